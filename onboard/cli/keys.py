"""`rotorlife-onboard keys`: whose files the monitor takes, and the key that it signs with."""

import argparse
from collections.abc import Callable
from pathlib import Path

from onboard.cli.status import add_state
from onboard.shell.console import Commands, Output, add_command, add_group, table, with_warnings
from onboard.shell.errors import InputError


def register(commands: Commands) -> None:
    group = add_group(
        commands,
        "keys",
        "make, enrol, list, replace and revoke keys",
        "rotorlife-onboard keys list --state /var/lib/rotorlife",
    )

    def command(
        name: str, run: Callable[[argparse.Namespace], Output], summary: str, example: str
    ) -> argparse.ArgumentParser:
        example = f"rotorlife-onboard keys {name} --state /var/lib/rotorlife {example}".strip()
        parser = add_command(group, name, run, summary, example)
        parser.set_defaults(change=name)
        add_state(parser)
        return parser

    make = command("make", _change, "make the key that signs downloads", "--out D-HXYZ.pub")
    make.add_argument("--replace", action="store_true", help="destroy the one that is there")
    export = command("export", _export, "write that key's public half again", "--out D-HXYZ.pub")
    for parser in make, export:
        parser.add_argument(
            "--out", type=Path, required=True, metavar="FILE", help="for the public half"
        )
    parser = command(
        "enrol", _change, "trust a key of the ground, and refuse unsigned files", "office.pub"
    )
    parser.add_argument("file", type=Path, metavar="PUBLIC_KEY")
    parser.add_argument("--only", choices=["bundles", "baselines"], help="default: both")
    parser.add_argument("--replace", metavar="ID", help="revoke this key in the same step")
    parser = command("revoke", _change, "stop trusting a key, for good", "3fa94c01")
    parser.add_argument("id", metavar="ID", help="or its first digits")
    command("list", _list, "list the keys", "")


def _change(arguments: argparse.Namespace) -> Output:
    from onboard.ledger.keeper import open_ledger
    from onboard.signing import keyring
    from onboard.signing.starting import key_trouble

    with open_ledger(arguments.state) as ledger:
        match arguments.change:
            case "make":
                done = keyring.make_own_key(ledger, arguments.out, arguments.replace)
            case "enrol":
                done = keyring.enrol(ledger, arguments.file, arguments.only, arguments.replace)
            case _:
                done = keyring.revoke(ledger, arguments.id)
        trouble = key_trouble(arguments.state, ledger.book.bundle)
    warnings = [trouble] if trouble else []
    return Output({"done": done, "warnings": warnings}, with_warnings(warnings, f"Done: {done}."))


def _export(arguments: argparse.Namespace) -> Output:
    from onboard.signing.keyring import export_own_key

    identity = export_own_key(arguments.state, arguments.out)
    return Output(
        {"id": identity, "public": arguments.out}, f"Wrote {arguments.out}: key {identity}."
    )


def _list(arguments: argparse.Namespace) -> Output:
    from onboard.ledger.folder import StateFolder
    from onboard.signing.keyring import own_key, trusted_keys

    StateFolder(arguments.state).require_ledger()
    keys, own, warnings = list(trusted_keys(arguments.state).values()), None, []
    try:
        own = key.id if (key := own_key(arguments.state)) else None
    except InputError as error:
        warnings.append(str(error))
    rows = [(k.id, ", ".join(k.signs), "revoked" if k.revoked else "stands") for k in keys]
    text = with_warnings(
        warnings,
        table(["key", "signs", "state"], rows, words=3)
        if keys
        else "No key is enrolled: unsigned bundles and baselines are taken.",
        f"Downloads are signed by key {own}." if own else "Downloads are not signed.",
    )
    return Output({"keys": keys, "own": own, "warnings": warnings}, text)
