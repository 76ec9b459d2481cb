"""Notices a link that is alive but gives no samples, and measures for how long."""

import math

from onboard.link.timeline import Timeline

#: Bytes may come for this long without a sample. Autopilots answer a request well within it.
PATIENCE_S = 5.0
#: A link is alive while its bytes come no further apart than this: five heartbeats may be lost.
QUIET_S = 6.0
#: Fewer reads than this are a glitch on an idle line, such as a plug being pushed in.
FEWEST_READS = 3


class Hearing:
    """A spell runs from the first byte that leads to nothing, to the last one."""

    def __init__(self, timeline: Timeline, rate_hz: float) -> None:
        self._timeline, self._rate = timeline, rate_hz
        self._began = self._last = -math.inf
        self._reads = 0
        self._grounded = False
        #: Samples of this spell that the timeline has not been told of.
        self._doubtful = self._excused = 0.0

    @property
    def unusable(self) -> bool:
        return self._reads >= FEWEST_READS and self._last - self._began >= PATIENCE_S

    def understood(self) -> None:
        """The link has given what it should."""
        self._reads, self._doubtful, self._excused = 0, 0.0, 0.0

    def hear(self, now: float, grounded: bool) -> None:
        """Bytes came that gave no sample. With `grounded`, they show the aircraft at rest."""
        if not self._reads:
            self._began = now
        elif grounded and self._grounded:
            self._excused += (now - self._last) * self._rate
        else:
            self._doubtful += (now - self._last) * self._rate
        self._reads, self._last, self._grounded = self._reads + 1, now, grounded

    def settle(self, now: float) -> None:
        """Hand on the time of a spell that has lasted, and end one whose bytes have stopped."""
        if self.unusable:
            doubtful, excused = math.ceil(self._doubtful), math.floor(self._excused)
            self._doubtful -= doubtful
            self._excused -= excused
            self._timeline.unheard(doubtful, excused)
        if self._reads and now - self._last > QUIET_S:
            self._timeline.forget_unheard()
            self.understood()
