"""The keys of a state folder: the ground's that it trusts, and its own."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from onboard.events import Event
from onboard.ledger.keeper import Ledger
from onboard.ledger.records import MALFORMED
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.signing.downloads import PRIVATE_KEY, require_signed_trailer
from onboard.signing.keys import (
    Enrolled,
    PrivateKey,
    PublicKey,
    find_key,
    read_public_key,
    require_new,
    write_public_key,
)

KEYRING = "keyring"


def trusted_keys(state: Path) -> dict[str, Enrolled]:
    """By id, revoked ones too. A damaged keyring raises: it must not pass for none."""
    path = state / KEYRING
    if not path.exists():
        return {}
    try:
        return {
            key["id"]: Enrolled(key["id"], key["value"], tuple(key["signs"]), key["revoked"])
            for key in read_sealed(path, "keyring").data["keys"]
        }
    except MALFORMED as error:
        cause = error if isinstance(error, InputError) else f"{path}: is corrupt"
        raise InputError(f"{cause}; remove it and enrol the keys again") from None


def enrol(ledger: Ledger, path: Path, only: str | None = None, replace: str | None = None) -> str:
    """Trust a key of the ground. It signs what the key that it replaces did, or else both kinds."""
    state, key = ledger.folder.path, read_public_key(path)
    if key.ledger:
        raise InputError(f"{path}: is a monitor's key; enrol it in the fleet file")
    keys, text = trusted_keys(state), ""
    require_new(path, keys, key)
    signs: tuple[str, ...] = ("bundles", "baselines")
    if replace:
        old = find_key(state, keys, replace)
        keys[old.id] = dataclasses.replace(old, revoked=True)
        signs, text = old.signs, f", and revoked key {old.id}"
    signs = (only,) if only else signs
    keys[key.id] = Enrolled(key.id, key.value, signs)
    return _store(ledger, keys, f"enrolled key {key.id} for {' and '.join(signs)}{text}")


def revoke(ledger: Ledger, identity: str) -> str:
    """Revoking the last key does not bring unsigned files back: then none is taken."""
    keys = trusted_keys(ledger.folder.path)
    key = find_key(ledger.folder.path, keys, identity)
    keys[key.id] = dataclasses.replace(key, revoked=True)
    return _store(ledger, keys, f"revoked key {key.id}")


def make_own_key(ledger: Ledger, out: Path, replace: bool = False) -> str:
    """The key that signs downloads. Its public half goes to `out`."""
    state = ledger.folder.path
    if (state / PRIVATE_KEY).exists() and not replace:
        raise InputError(f"{state}: has a key already; `keys export` it, or give --replace")
    _require_outside(state, out)
    key = PrivateKey.make(state / PRIVATE_KEY).public
    ledger.note(Event.MAINTENANCE, text := f"made key {key.id} for downloads")
    write_public_key(out, PublicKey(key.value, ledger.book.summary.ledger))
    return text


def export_own_key(state: Path, out: Path) -> str:
    """Write the public half again. Returns its id."""
    from onboard.status import read_status

    ledger, key = read_status(state).ledger, own_key(state)
    if key is None:
        raise InputError(f"{state}: has no key of its own; `keys make` makes one")
    _require_outside(state, out)
    write_public_key(out, PublicKey(key.value, ledger))
    return key.id


def own_key(state: Path) -> PublicKey | None:
    return PrivateKey.read(state / PRIVATE_KEY).public if (state / PRIVATE_KEY).exists() else None


def require_own_download(state: Path, path: Path, trailer: Mapping[str, Any] | None) -> None:
    """No raw data is freed for a download that the fleet would refuse, or that claims more."""
    if key := own_key(state):
        keys = {key.id: Enrolled(key.id, key.value, ("downloads",))}
        try:
            require_signed_trailer(path, trailer or {}, keys)
        except InputError as error:
            raise InputError(f"{error}; download again, and acknowledge that") from None


def _require_outside(state: Path, out: Path) -> None:
    if destination(out, []).resolve().is_relative_to(state.resolve()):
        raise InputError(f"{out}: lies in the state folder; write the public key elsewhere")


def _store(ledger: Ledger, keys: Mapping[str, Enrolled], text: str) -> str:
    write_sealed(ledger.folder.path / KEYRING, "keyring", {"keys": plain(list(keys.values()))})
    ledger.note(Event.MAINTENANCE, text)
    return text
