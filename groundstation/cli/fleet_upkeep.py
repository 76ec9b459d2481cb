"""The commands of `rotorlife fleet` that put records right, and keep the file safe."""

import argparse
from collections.abc import Callable
from pathlib import Path

from onboard.shell.console import number_between, whole_number


def register_upkeep(command: Callable[..., argparse.ArgumentParser]) -> None:
    parser = command(
        "rename", lambda f, a: f.rename(a.serial, a.new), "correct a part's serial", "M-1 M-7"
    )
    parser.add_argument("serial", metavar="SERIAL")
    parser.add_argument("new", metavar="NEW_SERIAL")

    parser = command(
        "scrap",
        lambda f, a: f.scrap(a.serial, correct=a.correct),
        "mark a part as scrapped, so that it cannot be installed",
        "M-7 --reason 'life expired'",
    )
    parser.add_argument("serial", metavar="SERIAL")
    parser.add_argument("--correct", action="store_true", help="take that mark back")

    parser = command(
        "move",
        lambda f, a: f.move_monitor(a.old, a.new, a.after_flight),
        "enter that a monitor went to another aircraft with its state folder",
        "D-HXYZ D-HABC --after-flight 412",
    )
    parser.add_argument("old", metavar="FROM")
    parser.add_argument("new", metavar="TO")
    parser.add_argument(
        "--after-flight", type=whole_number(0), required=True, metavar="N", help="its last on FROM"
    )

    parser = command(
        "withdraw",
        lambda f, a: f.withdraw_recordings(a.aircraft, a.flight),
        "take back recordings that were ingested by mistake",
        "D-HXYZ --flight 17",
    )
    parser.add_argument("aircraft", metavar="AIRCRAFT")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--flight", type=whole_number(1), action="append", metavar="N")
    which.add_argument("--all", action="store_true")

    parser = command(
        "silence",
        lambda f, a: f.set_silence(a.days),
        "set after how many days without a download an aircraft gets an alert",
        "14",
    )
    parser.add_argument("days", type=number_between(0), metavar="DAYS")

    parser = command(
        "backup",
        lambda f, a: f.backup(a.file),
        "write a checked copy, also while other commands run",
        "week12.db",
        entry=False,
    )
    parser.add_argument("file", type=Path, metavar="BACKUP")

    parser = command(
        "restore",
        lambda f, a: f.restore(a.file),
        "go back to a backup, and keep the file that it replaces",
        "week12.db",
    )
    parser.add_argument("file", type=Path, metavar="BACKUP")
