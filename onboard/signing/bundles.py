"""A bundle's signatures. They are its zip comment, so its id and its members stay as they are."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from onboard.bundle import CHECKSUMS, read_members
from onboard.ledger.records import MALFORMED, json_payload
from onboard.sha import sha256
from onboard.shell.files import replacing
from onboard.signing.keys import Enrolled, PrivateKey, require_signature


def bundle_id(path: Path) -> str:
    """Checks the checksums, and runs nothing of the model."""
    return sha256(read_members(path)[CHECKSUMS]).hexdigest()


def sign_bundle(path: Path, key: PrivateKey) -> str:
    """The signatures of other keys stay. Returns the bundle's id."""
    identity = bundle_id(path)
    others = [each for each in _signatures(path) if each.get("key") != key.public.id]
    content = io.BytesIO(path.read_bytes())
    with zipfile.ZipFile(content, "a") as archive:
        signatures = [*others, key.sign("bundles", identity)]
        archive.comment = json.dumps({"signatures": signatures}).encode()
    with replacing(path) as file:
        file.write(content.getvalue())
    return identity


def require_signed_bundle(path: Path, identity: str, keys: Mapping[str, Enrolled]) -> None:
    """Without keys, every bundle passes."""
    if keys:
        require_signature(path, "bundles", identity, _signatures(path), keys)


def _signatures(path: Path) -> list[dict[str, Any]]:
    try:
        with zipfile.ZipFile(path) as archive:
            return [dict(each) for each in json_payload(archive.comment)["signatures"]]
    except (zipfile.BadZipFile, *MALFORMED):
        return []
