"""Notices a sensor that has drifted, from the slow mean of the cross-check's residuals.

`DriftWindows` turns one flight's residuals into a few rows, and knows no other flight.
`DriftWatch` takes the rows of all flights in order. See docs/drift.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.arrays import Floats
from onboard.shell.settings import Section
from onboard.signals import Signals

#: Longer than a manoeuvre, whose errors cancel from entry to recovery; short beside a flight.
WINDOW_S = 30.0
#: Residuals count in full up to here, about the scatter of sound frames, and by their logarithm
#: beyond. A glitch then weighs little, and a large offset still keeps its size.
KNEE = 0.2
#: No reading is further off than this many times the limit of a sound frame.
WILDEST = 1e6
#: Terms are whole multiples of this, so that their sums are exact in any order.
GRAIN = 2.0**-24
#: A window counts as at most this many allowances, so that one odd stretch raises no alarm.
MOST_STEP = 3.0
#: Evidence is kept up to this many times the alarm's, so that a repaired sensor soon clears.
CEILING = 2.0
#: The offset is the mean over about this much flying: all phases of a short flight.
MEMORY_S = 1200.0
#: What one sensor's offset does to the others' residuals varies with the flying by this share.
COUPLING_DOUBT = 0.5
#: The columns of a row: its length, the part of it that is evidence, then each residual's mean.
SECONDS, EVIDENCE_S, MEANS = 0, 1, slice(2, None)
_SIGNS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True)
class DriftLimits:
    """For each parameter, how far the slow mean of its residual may go on a sound aircraft."""

    #: The offset, in the parameter's unit, that moves its residual by 1. 0: it is not checked.
    scales: tuple[float, ...]
    #: A mean that stays beyond this is a drift.
    allowances: tuple[float, ...]
    #: A drift began when the mean last went beyond this.
    onsets: tuple[float, ...]
    #: The evidence that raises the alarm: seconds at twice the allowance.
    alarms_s: tuple[float, ...]
    #: Row after row, for an offset that moves this residual by x: every residual moves by its
    #: coupling times x, and its curvature times x².
    couplings: tuple[float, ...]
    curvatures: tuple[float, ...]


def read_drift_limits(section: Section, signals: Signals) -> DriftLimits:
    """The limits as a manifest holds them."""
    count = len(signals.parameters)
    values = {key: section.numbers(key) for key in ("scales", "allowances", "onsets", "alarms_s")}
    for key, numbers in values.items():
        if len(numbers) != count or min(numbers) < 0:
            raise section.error(key, f"needs {count} values from 0 up, one for each parameter")
        if key != "scales" and min(numbers) < GRAIN:
            raise section.error(key, "must be above 0")
    for key in ("couplings", "curvatures"):
        values[key] = section.numbers(key)
        if len(values[key]) != count**2:
            raise section.error(key, f"needs {count**2} values, one for each pair of parameters")
    limits = DriftLimits(**values)
    if any(onset > most for onset, most in zip(limits.onsets, limits.allowances, strict=True)):
        raise section.error("onsets", "must not be above the allowances")
    return limits


class DriftWindows:
    """Turns the residuals of a flight into one row for each window, however they are chunked."""

    def __init__(self, signals: Signals, state: Mapping[str, Any] | None = None) -> None:
        self._frame_s = signals.timeframe_s
        self._length = round(WINDOW_S / signals.timeframe_s)
        #: Of the open window: frames, their weight, and each residual's weighted sum.
        self._sums = np.zeros(2 + len(signals.parameters))
        if state is not None:
            self._sums = sums = _stored(state, "sums", self._sums.shape)
            frames, weight = sums[SECONDS], sums[EVIDENCE_S]
            most = weight * np.arcsinh(WILDEST / KNEE) + frames * GRAIN
            if frames % 1 or not 0 <= weight <= frames < self._length or abs(sums[2:]).max() > most:
                raise ValueError("the state of the drift windows has impossible sums")

    def feed(self, residuals: Floats, distance: Floats | None = None) -> Floats:
        """The rows of the windows that these frames complete. Frames in a gap are left out.

        `distance` is each frame's from the envelope, 1 at its edge.
        """
        terms = np.ones((len(residuals), len(self._sums)))
        # A residual that is no number says nothing; fmax and fmin would make it an extreme.
        known = np.where(np.isnan(residuals), 0.0, residuals)
        terms[:, MEANS] = np.arcsinh(known.clip(-WILDEST, WILDEST) / KNEE)
        if distance is not None:
            terms[:, EVIDENCE_S:] *= _weights(distance)[:, None]
        terms = np.rint(terms / GRAIN) * GRAIN
        room = self._length - int(self._sums[SECONDS])
        if len(terms) < room:
            self._sums += terms.sum(axis=0)
            return terms[:0]
        terms = np.vstack([self._sums, terms, np.zeros_like(self._sums)])
        sums = np.add.reduceat(terms, np.r_[0, room + 1 : len(terms) : self._length])
        self._sums = sums[-1].copy()
        return self._rows(sums[:-1])

    def finish(self) -> Floats:
        """The row of the flight's last, shorter window, if it has one."""
        sums, self._sums = self._sums[None], np.zeros_like(self._sums)
        return self._rows(sums[sums[:, SECONDS] > 0])

    def state(self) -> dict[str, Any]:
        return {"sums": self._sums.tolist()}

    def _rows(self, sums: Floats) -> Floats:
        means = sums[:, MEANS] / np.maximum(sums[:, EVIDENCE_S, None], GRAIN)
        return np.hstack([sums[:, :2] * self._frame_s, KNEE * np.sinh(means)])


def flight_rows(signals: Signals, residuals: Floats, distance: Floats | None = None) -> Floats:
    """The rows of one whole flight."""
    windows = DriftWindows(signals)
    return np.vstack([windows.feed(residuals, distance), windows.finish()])


class DriftWatch:
    """Page's (1954) cumulative sums, upwards and downwards, on each residual's window means."""

    def __init__(
        self, limits: DriftLimits, signals: Signals, state: Mapping[str, Any] | None = None
    ) -> None:
        self._names, count = signals.parameters, len(signals.parameters)
        self._limits = limits
        self._allowances, self._alarms_s = np.array(limits.allowances), np.array(limits.alarms_s)
        self._onsets = np.array(limits.onsets) / self._allowances
        #: These four are sign × parameter. The sums beyond the allowance and beyond the onset:
        self._evidence, self._suspicion = np.zeros((2, count)), np.zeros((2, count))
        #: The seconds since the suspicion was last 0 that have not been charged.
        self._owed_s = np.zeros((2, count))
        self._alarmed = np.zeros((2, count), dtype=bool)
        #: Each residual's mean over the last `_span_s`, in allowances.
        self._levels, self._span_s = np.zeros(count), 0.0
        if state is not None:
            self._restore(state)

    def add(self, rows: Floats) -> float:
        """Take the next windows. Returns the seconds of flying that are newly to be charged."""
        charged = 0.0
        for row in rows:
            seconds, weight = float(row[SECONDS]), float(row[EVIDENCE_S])
            levels = row[MEANS] / self._allowances
            steps = (_SIGNS * levels).clip(-MOST_STEP, MOST_STEP)
            ceiling = CEILING * self._alarms_s
            self._evidence = (self._evidence + weight * (steps - 1)).clip(0, ceiling)
            self._suspicion = (self._suspicion + weight * (steps - self._onsets)).clip(0, ceiling)
            self._owed_s = np.where(self._suspicion > 0, self._owed_s + seconds, 0.0)
            self._alarmed = (self._evidence >= self._alarms_s) | (
                self._alarmed & (self._evidence > 0)
            )
            if self._alarmed.any():
                # All debts reach up to now, so the longest holds the others.
                due = float(self._owed_s[self._alarmed].max())
                self._owed_s = np.maximum(self._owed_s - due, 0.0)
                charged += due
            self._span_s = min(self._span_s + weight, MEMORY_S) if self._evidence.any() else 0.0
            if self._span_s:
                self._levels += (levels - self._levels) * (weight / self._span_s)
        return charged

    @property
    def alarmed(self) -> NDArray[np.bool_]:
        """For each parameter, whether its residual is off. One drift may put several off."""
        return self._alarmed[0] | self._alarmed[1]

    @property
    def drifted(self) -> dict[str, float]:
        """The sensors held to have drifted, the likeliest first, with how much too high they read.

        It is empty exactly while no flying is being charged.
        """
        suspects, found = self.alarmed, {}
        levels, doubt = self._levels.copy(), 0.0
        while suspects.any():
            tried = np.flatnonzero(suspects)
            sizes = (levels * self._allowances)[tried, None]
            couplings, curvatures = self._signatures[:, tried]
            explained = sizes * (couplings + sizes * curvatures)
            # Large offsets move other residuals out of proportion, so these count by their ratio.
            misfits = ((np.arcsinh(levels) - np.arcsinh(explained)) ** 2).sum(axis=1)
            best = int(tried[misfits.argmin()])
            found[self._names[best]] = float(
                levels[best] * self._allowances[best] * self._limits.scales[best]
            )
            doubt += COUPLING_DOUBT * np.abs(explained[misfits.argmin()]).max()
            levels -= explained[misfits.argmin()]
            suspects &= np.abs(levels) > 1 + doubt
            suspects[best] = False
        return found

    @cached_property
    def _signatures(self) -> Floats:
        """The couplings and the curvatures, in allowances of the residual that is moved."""
        limits, count = self._limits, len(self._names)
        both = np.reshape([limits.couplings, limits.curvatures], (2, count, count))
        return both / self._allowances

    def state(self) -> dict[str, Any]:
        return {
            "evidence": self._evidence.tolist(),
            "suspicion": self._suspicion.tolist(),
            "owed_s": self._owed_s.tolist(),
            "alarmed": self._alarmed.astype(int).tolist(),
            "levels": self._levels.tolist(),
            "span_s": self._span_s,
        }

    def _restore(self, state: Mapping[str, Any]) -> None:
        evidence, suspicion, owed_s, alarmed = (
            _stored(state, key, self._evidence.shape)
            for key in ("evidence", "suspicion", "owed_s", "alarmed")
        )
        self._levels = _stored(state, "levels", self._levels.shape)
        self._span_s = float(_stored(state, "span_s", ()))
        possible = (
            (evidence >= 0)
            & (evidence <= suspicion)
            & (suspicion <= CEILING * self._alarms_s)
            & (owed_s >= 0)
            & ((owed_s == 0) | (suspicion > 0))
            & np.where(alarmed == 1, evidence > 0, (alarmed == 0) & (evidence < self._alarms_s))
        )
        if not possible.all() or not 0 <= self._span_s <= MEMORY_S:
            raise ValueError("the state of the drift watch has impossible sums")
        self._evidence, self._suspicion, self._owed_s = evidence, suspicion, owed_s
        self._alarmed = alarmed == 1


def restated_watch(
    state: Mapping[str, Any] | None, old: DriftLimits | None, new: DriftLimits | None
) -> dict[str, Any] | None:
    """A watch's state for another bundle: as near to each alarm as it was, and owing as much."""
    if not (state and old and new):
        return None
    alarms_s = np.array(new.alarms_s)
    evidence, suspicion = (
        np.minimum(np.divide(state[key], old.alarms_s), CEILING) * alarms_s
        for key in ("evidence", "suspicion")
    )
    alarmed = np.array(state["alarmed"], dtype=bool) | (evidence >= alarms_s)
    sums = {"evidence": evidence, "suspicion": suspicion, "alarmed": alarmed.astype(int)}
    return {**state, **{key: values.tolist() for key, values in sums.items()}}


def _weights(distance: Floats) -> Floats:
    """Outside the envelope the cross-check extrapolates, and its frames are weaker evidence."""
    return 1 / np.fmin(np.fmax(distance, 1.0), 2.0) ** 2


def _stored(state: Mapping[str, Any], key: str, shape: tuple[int, ...]) -> Floats:
    try:
        values = np.array(state[key], dtype=np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(f"the stored drift state has no numbers for {key!r}") from None
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"the stored drift state's {key!r} does not fit the signals")
    return values
