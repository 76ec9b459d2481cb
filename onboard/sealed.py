"""Small JSON files with a format version and a checksum."""

import json
from pathlib import Path
from typing import Any

from onboard.ledger.records import MALFORMED, json_payload, require_format
from onboard.sha import sha256
from onboard.shell.errors import InputError
from onboard.shell.files import replacing
from onboard.shell.settings import Section
from onboard.shell.text import decode, read_bytes

#: By kind of file, where it is not 1.
FORMATS = {"baseline": 2}
LARGEST_BYTES = 2**24


def write_sealed(path: Path, kind: str, content: dict[str, Any]) -> None:
    document = {"kind": kind, "format": FORMATS.get(kind, 1), **content}
    with replacing(path) as file:
        file.write(json.dumps(document | {"sha256": _checksum(document)}, indent=1).encode())


def read_sealed(path: Path, kind: str) -> Section:
    """Line ends, indentation and encoding may have changed on the way; values may not."""
    try:
        document = json_payload(decode(read_bytes(path, LARGEST_BYTES), str(path)).encode())
        require_format(document, path, FORMATS.get(kind, 1))
        if document["kind"] != kind:
            raise ValueError(f"it is a {document['kind']}")
        if document["sha256"] != _checksum(document):
            raise ValueError("it does not match its checksum")
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(f"{path}: not a {kind}, or a corrupt one: {error}") from None
    return Section(document, str(path))


def _checksum(document: dict[str, Any]) -> str:
    content = {key: value for key, value in document.items() if key != "sha256"}
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
