"""What the monitor has to say: events, which happen, and faults, which last."""

from enum import IntFlag, StrEnum, auto
from typing import TypeAlias


class Event(StrEnum):
    POWER_CUT = auto()
    RECOVERED = auto()
    STARTED_IN_FLIGHT = auto()
    RUNNING_LANDING = auto()
    NO_END_OF_FLIGHT = auto()
    UNSEEN_FLYING = auto()
    CLOCK_JUMP = auto()
    LINK_NOISE = auto()
    GAP = auto()
    OUT_OF_RANGE = auto()
    RATE_OF_CHANGE = auto()
    STUCK = auto()
    SENSOR_DRIFT = auto()
    OUTSIDE_ENVELOPE = auto()
    UNFAMILIAR_FLYING = auto()
    LOAD_BEYOND_SURVEY = auto()
    EXCEEDANCE = auto()
    OVERLOAD = auto()
    RAW_DATA_LOST = auto()
    FAULT = auto()
    FAULT_CLEARED = auto()
    MAINTENANCE = auto()


#: An event and the parameter or component that it concerns.
Finding: TypeAlias = tuple[Event, str]
#: How the exceedance of a load begins, before its component's name.
PREDICTED_LOAD = "the predicted load of "
SENSOR_FAILURES = (Event.OUT_OF_RANGE, Event.RATE_OF_CHANGE, Event.STUCK)
#: The kinds of finding whose subject is a parameter that cannot be trusted.
SENSOR_FAULTS = (*SENSOR_FAILURES, Event.SENSOR_DRIFT)
#: A figure is warned of when the survey does not support this share of it. Flying like the
#: survey's has a few per cent.
NOTABLE_SHARE = 0.15


class Fault(IntFlag):
    """The values are bits of the status message."""

    STORAGE = 1
    PORT = 2
    LINK_SILENT = 4
    WRONG_SIGNALS = 8
    LIFE_EXPIRED = 16
    SENSOR = 32
    DISK_LOW = 64
    LINK_UNUSABLE = 128
    CHANNEL_MISSING = 256
    INSPECTION_DUE = 512
    SIGNATURE = 1024

    @property
    def label(self) -> str:
        return str(self.name).lower()
