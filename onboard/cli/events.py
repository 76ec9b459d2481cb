"""`rotorlife-onboard events`: the log of exceedances, faults and maintenance."""

import argparse

from onboard.cli.status import add_state
from onboard.shell.console import Commands, Output, add_command, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "events",
        run,
        "list exceedances, faults and maintenance",
        "rotorlife-onboard events --state /var/lib/rotorlife",
    )
    add_state(parser)


def run(arguments: argparse.Namespace) -> Output:
    from onboard.status import read_events

    events = read_events(arguments.state)
    columns = ["time", "flight", "hours", "kind", "text"]
    rows = [[event[column] for column in columns] for event in events]
    return Output({"events": events}, table(columns, rows, words=5) if events else "No events.")
