"""`rotorlife-onboard status`: hours, damage and faults."""

import argparse
from pathlib import Path

from onboard.shell.console import Commands, Output, add_command, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "status",
        lambda arguments: status_output(arguments.state),
        "show hours, flights, damage by source, remaining hours and faults",
        "rotorlife-onboard status --state /var/lib/rotorlife",
    )
    add_state(parser)


def add_state(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--state", type=Path, required=True, metavar="DIR", help="the state folder")


def status_output(state: Path) -> Output:
    from onboard.status import read_status

    status = read_status(state)
    rows = {
        "serial": "serial",
        "damage": "damage",
        "  in-frame": "in_frame",
        "  low-frequency": "low_frequency",
        "  margin": "margin",
        "  gaps": "gaps",
        "  outside the envelope": "outside_envelope",
        "  before fitting": "carried",
        "  ground's correction": "reprocessed",
        "hours": "hours",
        "starts": "starts",
        "landings": "landings",
        "remaining hours": "remaining_hours",
        "  limited by": "limited_by",
    }
    parts = status.components.values()
    figures = [
        (label, *(None if getattr(part, key) == "" else getattr(part, key) for part in parts))
        for label, key in rows.items()
    ]
    events = ", ".join(f"{count} {kind}" for kind, count in status.event_counts.items())
    lines = [
        f"{status.hours:.3f} h in {status.flights} flights"
        + (", one open" if status.in_flight else "")
        + f"; bundle {status.bundle[:12]}; the monitor is "
        + ("running" if status.running else "stopped"),
        "",
        table(["", *status.components], figures),
        "",
        f"events: {events or 'none'}",
        *([f"FAULT {name}: {cause}" for name, cause in status.faults.items()] or ["faults: none"]),
    ]
    return Output(status, "\n".join(lines))
