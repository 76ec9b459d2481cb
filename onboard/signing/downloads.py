"""A download's signatures: one after its header, one after each flight, and one in its trailer."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from onboard.ledger.records import SIGNATURE, json_record
from onboard.shell.errors import InputError
from onboard.signing.keys import Enrolled, PrivateKey, require_signature

#: The monitor's own, in its state folder.
PRIVATE_KEY = "private.key"


class DownloadSigner:
    """Adds nothing where the monitor has no key, or cannot use it: the data must still get out."""

    def __init__(self, state: Path) -> None:
        self._key: PrivateKey | None = None
        #: Why a monitor that has a key cannot sign.
        self.failure: str | None = None
        try:
            if (state / PRIVATE_KEY).exists():
                self._key = PrivateKey.read(state / PRIVATE_KEY)
        except (InputError, OSError) as error:
            self.failure = str(error)
        self.key_id = self._key.public.id if self._key else None

    def record(self, digest: str) -> bytes:
        """Signs the download so far, which is then of use even if the rest is lost."""
        return json_record(SIGNATURE, self._key.sign("downloads", digest)) if self._key else b""

    def trailer(self, trailer: dict[str, Any]) -> dict[str, Any]:
        if self._key is None:
            return trailer
        return trailer | {"signature": self._key.sign("downloads", _subject(trailer))}


def require_signed_trailer(
    path: Path, trailer: Mapping[str, Any], keys: Mapping[str, Enrolled]
) -> None:
    """The trailer holds the checksum of all before it."""
    signatures = [trailer["signature"]] if "signature" in trailer else []
    require_signature(path, "downloads", _subject(trailer), signatures, keys)


def _subject(trailer: Mapping[str, Any]) -> str:
    return json.dumps({k: v for k, v in trailer.items() if k != "signature"}, sort_keys=True)
