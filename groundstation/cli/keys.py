"""`rotorlife keys`: keys and signatures on the ground."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from onboard.shell.console import (
    Commands,
    Output,
    add_command,
    add_group,
    progress,
    table,
    whole_number,
)

if TYPE_CHECKING:
    from groundstation.fleet.keys import FleetKeys


def register(commands: Commands) -> None:
    group = add_group(
        commands,
        "keys",
        "make keys, sign files, and say whose files a fleet file takes",
        "rotorlife keys make office.key",
    )

    def command(
        name: str, run: Callable[[argparse.Namespace], Output], summary: str, example: str
    ) -> argparse.ArgumentParser:
        parser = add_command(group, name, run, summary, f"rotorlife keys {name} {example}")
        if example.startswith("fleet.db"):
            parser.add_argument("fleet", type=Path, metavar="FLEET", help="the fleet file")
        return parser

    parser = command("make", _make, "make a private key, and its public half", "office.key")
    parser.add_argument("file", type=Path, metavar="PRIVATE_KEY")

    parser = command(
        "sign", _sign, "sign a bundle or a baseline, in place", "model.bundle --key office.key"
    )
    parser.add_argument("file", type=Path, metavar="BUNDLE_OR_BASELINE")
    parser.add_argument("--key", type=Path, required=True, metavar="PRIVATE_KEY")
    parser.add_argument(
        "--after",
        type=whole_number(0),
        default=0,
        metavar="ISSUE",
        help="number a baseline above this, whatever the clock says",
    )

    parser = command(
        "enrol",
        lambda a: _done(_keys(a).enrol(a.file, a.only, a.replace)),
        "trust a key of the ground or of a monitor, and refuse unsigned files",
        "fleet.db D-HXYZ.pub",
    )
    parser.add_argument("file", type=Path, metavar="PUBLIC_KEY")
    parser.add_argument(
        "--only", choices=["bundles", "baselines", "files"], help="default: all three"
    )
    parser.add_argument("--replace", metavar="ID", help="revoke this key in the same step")

    parser = command(
        "revoke",
        lambda a: _done(_keys(a).revoke(a.id)),
        "stop trusting a key, for good",
        "fleet.db 3fa94c01",
    )
    parser.add_argument("id", metavar="ID", help="or its first digits")

    command("list", _list, "list a fleet file's keys", "fleet.db")

    parser = command(
        "vouch",
        lambda a: _done(_keys(a).vouch(a.files, a.key, a.reason)),
        "let recordings or unsigned downloads be ingested",
        "fleet.db flight-12.csv --key office.key --reason 'read from the recorder by J. Doe'",
    )
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--key", type=Path, required=True, metavar="PRIVATE_KEY")
    parser.add_argument("--reason", required=True, metavar="TEXT")


def sign_baselines(fleet: Path, baselines: list[Path], key: Path | None) -> None:
    """For `fleet reprocess`."""
    from groundstation.fleet.keys import FleetKeys

    for text in FleetKeys(fleet).sign_baselines(baselines, key):
        progress(f"WARNING {text}")


def _keys(arguments: argparse.Namespace) -> "FleetKeys":
    from groundstation.fleet.keys import FleetKeys

    return FleetKeys(arguments.fleet)


def _done(text: str) -> Output:
    return Output({"done": text}, f"Done: {text}.")


def _make(arguments: argparse.Namespace) -> Output:
    from onboard.signing.keys import make_key

    key, public = make_key(arguments.file)
    return Output(
        {"id": key.id, "private": arguments.file, "public": public},
        f"Made key {key.id}. Keep {arguments.file} secret, and enrol {public}.",
    )


def _sign(arguments: argparse.Namespace) -> Output:
    from onboard.signing.baselines import sign_baseline
    from onboard.signing.bundles import sign_bundle
    from onboard.signing.keys import PrivateKey

    path, key = arguments.file, PrivateKey.read(arguments.key)
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    name, value = (
        ("bundle", sign_bundle(path, key))
        if is_zip
        else ("issue", sign_baseline(path, key, arguments.after))
    )
    return Output(
        {"file": path, "key": key.public.id, name: value},
        f"Signed {path} with key {key.public.id}: {name} {value}.",
    )


def _list(arguments: argparse.Namespace) -> Output:
    keys = _keys(arguments).enrolled()
    rows = [
        (k.id, ", ".join(k.signs), k.ledger, "revoked" if k.revoked else "stands") for k in keys
    ]
    text = table(["key", "signs", "state folder", "state"], rows, words=4)
    return Output({"keys": keys}, text if keys else "No key is enrolled: unsigned files are taken.")
