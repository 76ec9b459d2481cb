"""Where frames outside the envelope come thick, the minutes around them earn no credit.

The envelope sees only the frames that stand out. Those between them belong to the same kind of
flying, which the survey never had, and their predictions are no better for looking familiar.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from onboard.signals import Signals

#: Thick is this share of the frames in this long. Sound flying has a thousandth outside, and one
#: stray event, a gust or a glitch, lasts a few frames.
THICK_SHARE, THICK_S = 0.1, 60.0
#: The flying that is charged before and after a thick stretch, within its flight.
AROUND_S = 120.0
#: What is remembered of a frame, as bits.
_OUTSIDE, _THICK, _CHARGED = 1, 2, 4


class UnfamiliarFlying:
    """Follows the frames of one flight after another, in any chunking."""

    def __init__(self, signals: Signals, state: Sequence[int] = ()) -> None:
        self._frame_s = signals.timeframe_s
        self._window, self._around = (
            math.ceil(seconds / signals.timeframe_s) for seconds in (THICK_S, AROUND_S)
        )
        self._enough = max(math.ceil(THICK_SHARE * self._window - 1e-9), 2)
        #: The latest frames of this flight.
        self._marks = np.array(state, dtype=np.uint8)
        if self._marks.ndim != 1 or len(self._marks) > self._window + self._around:
            raise ValueError("the state of unfamiliar flying does not fit the signals")

    def add(self, outside: NDArray[np.bool_]) -> float:
        """Returns the seconds that are newly to be charged, beside the frames outside."""
        old, marks = len(self._marks), np.concatenate([self._marks, outside.view(np.uint8)])
        charged = 0
        if marks.any():
            marks[old:][_recent(marks & _OUTSIDE, self._window)[old:] >= self._enough] |= _THICK
            thick = (marks & _THICK) != 0
            after = _recent(thick, self._around + 1) > 0
            before = _recent(thick[::-1], self._window + self._around)[::-1] > 0
            due = (after | before) & ((marks & (_OUTSIDE | _CHARGED)) == 0)
            marks[due] |= _CHARGED
            charged = int(np.count_nonzero(due))
        self._marks = marks[-(self._window + self._around) :]
        return charged * self._frame_s

    def end_flight(self) -> None:
        self._marks = self._marks[:0]

    def state(self) -> list[int]:
        return self._marks.tolist()


def _recent(marked: NDArray[np.uint8] | NDArray[np.bool_], length: int) -> NDArray[np.intp]:
    """How many of the `length` frames up to each are marked."""
    counts = np.cumsum(marked, dtype=np.intp)
    counts[length:] -= counts[:-length].copy()
    return counts
