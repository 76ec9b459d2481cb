"""Where a figure comes from."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from onboard.bundle import Bundle
from onboard.shell.errors import InputError
from onboard.version import VERSION


class Recorded(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def sha256(self) -> str: ...


@dataclass(frozen=True)
class FlightIdentity:
    name: str
    sha256: str


@dataclass(frozen=True)
class Provenance:
    #: The bundle's id. It stands for the configuration, the training flights and their seed.
    bundle: str
    flights: tuple[FlightIdentity, ...]
    software: str = VERSION


def identities(flights: Iterable[Recorded]) -> tuple[FlightIdentity, ...]:
    return tuple(FlightIdentity(flight.name, flight.sha256) for flight in flights)


def provenance_of(bundle: Bundle, flights: Iterable[Recorded]) -> Provenance:
    return Provenance(bundle.id, identities(flights))


def file_identity(path: Path) -> FlightIdentity:
    return FlightIdentity(path.name, hashlib.sha256(path.read_bytes()).hexdigest())


def is_fleet_file(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def require_unread(out: Path, read: Iterable[Recorded]) -> Path:
    """`out`, unless it is a file that a study named and that was read, or a fleet file."""
    if out.is_file() and (
        is_fleet_file(out) or file_identity(out).sha256 in {f.sha256 for f in read}
    ):
        raise InputError(f"{out}: is one of the inputs, and the output would replace it")
    return out
