"""Which bundle a monitor with keys starts on. No trouble with keys stops it from counting."""

import importlib.util
from contextlib import suppress
from pathlib import Path

from onboard.bundle import Bundle, load_bundle
from onboard.ledger.folder import StateFolder
from onboard.ledger.recovery import recover
from onboard.shell.errors import InputError
from onboard.signing.bundles import bundle_id, require_signed_bundle
from onboard.signing.downloads import PRIVATE_KEY
from onboard.signing.keyring import KEYRING, trusted_keys


def bundle_to_start(path: Path, state: Path) -> tuple[Bundle, str | None]:
    """The bundle at `path`; or the ledger's own, and why the other was refused."""
    if not (state / KEYRING).exists():
        return load_bundle(path), None
    try:
        # Before it is loaded, since loading runs its model.
        require_signed_bundle(path, identity := bundle_id(path), trusted_keys(state))
        if (bundle := load_bundle(path)).id != identity:
            raise InputError(f"{path}: changed while it was read")
    except (InputError, OSError) as error:
        own = _own_bundle(StateFolder(state), path, str(error))
        return own, f"{error}; counting goes on with bundle {own.id[:12]}"
    return bundle, None


def key_trouble(state: Path, bundle: Bundle) -> str | None:
    """What is wrong with the keys of a monitor that runs on this bundle."""
    try:
        require_signed_bundle(bundle.path, bundle.id, trusted_keys(state))
    except (InputError, OSError) as error:
        return f"the bundle in use would not be taken again: {error}"
    if (state / PRIVATE_KEY).exists() and not importlib.util.find_spec("cryptography"):
        return "downloads cannot be signed; install rotorlife with the extra [keys]"
    return None


def _own_bundle(folder: StateFolder, offered: Path, refusal: str) -> Bundle:
    with suppress(InputError):
        return recover(folder).book.bundle
    # The folder's copy is lost. A file with the same id is the same bundle, signed or not.
    with suppress(InputError, OSError):
        if (tally := folder.read_tally()) and bundle_id(offered) == tally.summary.bundle:
            return load_bundle(offered)
    raise InputError(f"{refusal}; and {folder.path} has no whole ledger and bundle to go on with")
