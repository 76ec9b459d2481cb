"""What a fleet file with keys lets in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from groundstation.fleet.database import Database
from groundstation.fleet.keys import enrolled_keys, file_checksum
from onboard.download import Download
from onboard.ledger.records import SIGNATURE, RecordReader, json_payload
from onboard.packets import Message, frame
from onboard.sha import sha256
from onboard.shell.errors import InputError
from onboard.signing.bundles import require_signed_bundle
from onboard.signing.downloads import require_signed_trailer
from onboard.signing.keys import Enrolled, require_signature


@dataclass
class SignedPart(Download):
    """A damaged download, up to its last good signature. Its header tells how long the rest was."""

    signed_records: int

    def _records(self) -> Iterator[Message]:
        return islice(super()._records(), self.signed_records)


def admit_bundle(database: Database, path: Path, identity: str) -> None:
    require_signed_bundle(path, identity, enrolled_keys(database))


def admit_recording(database: Database, path: Path) -> None:
    if enrolled_keys(database) and not _is_vouched_for(database, path):
        raise InputError(
            f"{path}: refused: the fleet has keys, and a recording is not signed; "
            "`rotorlife keys vouch` lets it in"
        )


def admit_download(database: Database, download: Download) -> Download:
    """As much of it as its own monitor has signed."""
    keys = enrolled_keys(database)
    if not keys or _is_vouched_for(database, download.path):
        return download
    own = {key.id: key for key in keys.values() if key.ledger == download.ledger}
    if download.trailer is None:
        return SignedPart(**vars(download), signed_records=_signed_records(download.path, own))
    require_signed_trailer(download.path, download.trailer, own)
    return download


def _signed_records(path: Path, keys: Mapping[str, Enrolled]) -> int:
    digest, signed = sha256(), 0
    with path.open("rb") as file:
        for index, record in enumerate(RecordReader(file)):
            if record.kind == SIGNATURE:
                signatures = [json_payload(record.payload)]
                try:
                    require_signature(path, "downloads", digest.hexdigest(), signatures, keys)
                except InputError:
                    if signed:
                        break
                    raise
                signed = index
            digest.update(frame(*record))
    if not signed:
        raise InputError(f"{path}: refused: it is cut short, and has no signature; fetch it again")
    return signed


def _is_vouched_for(database: Database, path: Path) -> bool:
    return bool(
        database.value(
            """SELECT 1 FROM vouched_files JOIN signing_keys ON id = key
            WHERE sha256 = ? AND revoked IS NULL""",
            file_checksum(path),
        )
    )
