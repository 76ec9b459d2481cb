"""`rotorlife-onboard download`: raw parameters and ledger for the ground."""

import argparse
from pathlib import Path

from onboard.cli.status import add_state
from onboard.shell.console import Commands, Output, add_command


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "download",
        run,
        "write the raw parameters and the ledger since the last acknowledged download to one file",
        "rotorlife-onboard download --state /var/lib/rotorlife --out /media/usb/week12.download",
    )
    add_state(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="file to write")


def run(arguments: argparse.Namespace) -> Output:
    from onboard.download import write_download

    result = write_download(arguments.state, arguments.out)
    text = f"Wrote {result.path}: {result.flights} flights, {result.hours:.3f} h."
    if result.damaged_bytes:
        text += f" {result.damaged_bytes} bytes of the journal are damaged; they count as gaps."
    if result.signed_by:
        text += f" Signed by key {result.signed_by}."
    if result.not_signed:
        text += f"\nWARNING it is not signed: {result.not_signed}"
    return Output(result, text)
