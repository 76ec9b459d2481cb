"""The limits on a part's life beside its damage. The aircraft and the ground judge them alike."""

import math
from collections.abc import Mapping

#: What a life can be limited in.
MEASURES = ("hours", "starts", "landings")
#: A part comes off at this many times its design life, unless the fleet sets another cap.
DEFAULT_LIFE_CAP = 2.0
#: The key under which the ground tells the aircraft a part's hours at its next inspection.
INSPECTION = "inspection"


def hours_left(limits: Mapping[str, float], used: Mapping[str, float]) -> dict[str, float]:
    """Until each limit. Starts and landings go on at the part's rate, or else at one an hour.

    >>> hours_left({"hours": 900, "starts": 500}, {"hours": 100, "starts": 200, "landings": 0})
    {'hours': 800.0, 'starts': 150.0}
    """
    left = {}
    for measure in (measure for measure in MEASURES if measure in limits):
        per_hour = used[measure] / used["hours"] if used[measure] and used["hours"] else 1.0
        left[measure] = max(limits[measure] - used[measure], 0) / per_hour
    return left


def tightest(*limits: Mapping[str, float]) -> dict[str, float]:
    keys = dict.fromkeys(key for each in limits for key in each)
    return {key: min(each.get(key, math.inf) for each in limits) for key in keys}
