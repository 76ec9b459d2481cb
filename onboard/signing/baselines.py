"""A baseline's signature, and the number that puts signed baselines in order."""

import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from onboard.baseline import read_baseline
from onboard.ledger.records import MOST_SAMPLES
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.errors import InputError
from onboard.signing.keys import Enrolled, PrivateKey, require_signature


def sign_baseline(path: Path, key: PrivateKey, after: int = 0) -> int:
    """Returns its issue number: the time in milliseconds, but above `after` in any case."""
    read_baseline(path)
    issue = max(time.time_ns() // 10**6, after + 1)
    if issue >= MOST_SAMPLES:
        raise InputError(f"{path}: no issue number can follow {after}")
    content = _content(read_sealed(path, "baseline").data) | {"issue": issue}
    signature = key.sign("baselines", json.dumps(content, sort_keys=True))
    write_sealed(path, "baseline", content | {"signatures": [signature]})
    return issue


def require_new_baseline(path: Path, last: int, keys: Mapping[str, Enrolled]) -> int:
    """Refuse one that is not signed, or not issued after the `last`. Returns the new last."""
    if not keys:
        return last
    section = read_sealed(path, "baseline")
    subject, given = json.dumps(_content(section.data), sort_keys=True), section.data
    signatures = given["signatures"] if isinstance(given.get("signatures"), list) else []
    require_signature(path, "baselines", subject, signatures, keys)
    issue = section.integer("issue", at_least=1, at_most=MOST_SAMPLES - 1)
    if issue <= last:
        raise InputError(
            f"{path}: refused: it is issue {issue}, and the monitor has taken issue {last} "
            "already; take a new baseline from the records"
        )
    return issue


def _content(document: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if key not in ("sha256", "signatures")}
