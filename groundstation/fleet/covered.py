"""Which flights a stored result covers, in a size that hardly grows with their number."""

import hashlib
import json
from collections.abc import Sequence
from sqlite3 import Row


def pack_covered(flights: Sequence[Row]) -> str:
    """Runs of consecutive ids, in the order flown, and one checksum over the flights' own."""
    runs: list[list[int]] = []
    for flight in flights:
        if runs and runs[-1][1] + 1 == flight["id"]:
            runs[-1][1] += 1
        else:
            runs.append([flight["id"], flight["id"]])
    digest = hashlib.sha256("".join(flight["sha256"] for flight in flights).encode())
    return json.dumps({"runs": runs, "sha256": digest.hexdigest()}, separators=(",", ":"))


def unpack_covered(text: str) -> set[int]:
    """The flights' ids. Older results list every flight as its id and its checksum."""
    stored = json.loads(text)
    if isinstance(stored, list):
        return {identity for identity, *_ in stored}
    return {identity for first, last in stored["runs"] for identity in range(first, last + 1)}
