"""The kinds of alert. Code goes by the kind, and the text is for people alone."""

from enum import StrEnum, auto
from typing import NamedTuple


class Kind(StrEnum):
    REMOVE = auto()
    EXCEEDANCE = auto()
    OVERLOAD = auto()
    CRACK_FOUND = auto()
    INSPECT = auto()
    COUNTS_UNKNOWN = auto()
    GROUND_EXCEEDS_AIRCRAFT = auto()
    AIRCRAFT_KNOWS_MORE = auto()
    RECORDS_KNEW_MORE = auto()
    NOT_FITTED = auto()
    FLIGHTS_OUTSTANDING = auto()
    FLIGHTS_MISSING = auto()
    SENSOR_DRIFT = auto()
    ANOTHER_TYPE = auto()
    UNKNOWN_BUNDLE = auto()
    OPINIONS_DIFFER = auto()
    SILENT = auto()
    NOTE = auto()

    @property
    def urgent(self) -> bool:
        """Whether it calls for action now. Its text then begins in capitals."""
        return self is not Kind.NOTE

    @property
    def holds_part(self) -> bool:
        """Whether the part must be judged before it flies again."""
        return self in (Kind.EXCEEDANCE, Kind.OVERLOAD, Kind.CRACK_FOUND, Kind.INSPECT)


class Alert(NamedTuple):
    kind: Kind
    text: str
