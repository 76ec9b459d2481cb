"""From samples to predicted timeframes. The monitor and all ground work go through here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.arrays import Floats
from kernels.quality import GAP, OUTSIDE
from kernels.timeframes import Timeframer
from onboard.bundle import Bundle
from onboard.checks import screen_for
from onboard.doubt import Doubt
from onboard.events import PREDICTED_LOAD, SENSOR_FAILURES, Event, Finding
from onboard.exceedances import ExceedanceWatch, Limit
from onboard.loads import within
from onboard.manifest import Component
from onboard.network import HALF_RANGE, MIDDLE
from onboard.signals import Signals
from onboard.unfamiliar import UnfamiliarFlying

#: Frames in one call of the network: its working memory stays in the cache, and bounded.
BATCH = 256
#: A frame is credible while no parameter is further off what the others say of it than this many
#: times the limit of sound frames. Harder flying moves them together; a glitch moves one.
CREDIBLE = 2.0
#: A load is an exceedance this share of the survey's range beyond it: twice as far as a prediction
#: can go that is not credible.
FAR_SHARE = 0.2


@dataclass(frozen=True)
class Frames:
    """Successive timeframes of one flight."""

    #: For every frame: its bits of `kernels.quality`.
    quality: NDArray[np.uint8]
    #: For every frame: its first sample, counted from the first one fed in this call.
    starts: NDArray[np.intp]
    #: The rest have a row for each frame that is not in a gap, as in `network.OUTPUTS`.
    loads: Floats
    probability: Floats
    damage: Floats
    #: 1 on the edge of the training envelope, more outside it.
    distance: Floats
    members: Floats
    #: No columns where the bundle has no cross-check.
    residuals: Floats
    #: All frames, where the bundle cannot tell the ground from the air.
    airborne: NDArray[np.bool_]

    @property
    def evidence(self) -> tuple[Floats, Floats]:
        """The residuals and distances for the drift watch. The sensors agree only in flight."""
        return self.residuals[self.airborne], self.distance[self.airborne]


def framer_for(signals: Signals, hop: int | None = None, **state: Any) -> Timeframer:
    length = signals.frame_length
    return Timeframer(signals.periods, length, hop or length, signals.bridge_length, **state)


@dataclass(frozen=True)
class PredictedFlight:
    frames: Frames
    doubt: Doubt
    findings: frozenset[Finding]
    #: The parameters that lack samples, if there is a gap.
    missing: tuple[str, ...]

    def subjects(self, *kinds: Event) -> list[str]:
        return sorted({subject for kind, subject in self.findings if kind in kinds})


def examine_flight(bundle: Bundle, samples: Floats, begun: bool = False) -> PredictedFlight:
    """`begun` says that the samples are known to be a later stretch of their flight."""
    stream = FrameStream(bundle, {"begun": begun})
    parts = list(stream.feed(samples))
    last = stream.finish()
    parts.append(replace(last, starts=last.starts + len(samples)))
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Frames))
    frames, signals = Frames(*map(np.concatenate, columns)), bundle.manifest.signals
    missing = []
    if len(starts := frames.starts[(frames.quality & GAP) != 0].clip(0, len(samples) - 1)):
        absent = ~np.isfinite(samples[starts]).all(axis=0)
        missing = [name for name, lacks in zip(signals.parameters, absent, strict=True) if lacks]
    return PredictedFlight(frames, stream.take_doubt(), frozenset(stream.findings), tuple(missing))


def predict_flight(bundle: Bundle, samples: Floats) -> tuple[Frames, Doubt]:
    """All frames of one flight, and the doubt in them."""
    flight = examine_flight(bundle, samples)
    return flight.frames, flight.doubt


def _far_loads(component: Component) -> Limit:
    low, high = component.load_envelope
    low, high = component.with_rest(low - FAR_SHARE * (high - low), high + FAR_SHARE * (high - low))
    return Limit(high, low)


class FrameStream:
    """Checks the samples of one flight after another, and turns them into `Frames`."""

    def __init__(self, bundle: Bundle, state: Mapping[str, Any] | None = None) -> None:
        state = state or {}
        self._network, self._checks = bundle.network, bundle.manifest.checks
        self._signals = signals = bundle.manifest.signals
        self._screen = screen_for(self._checks, signals, state.get("screen"))
        self._framer = framer_for(signals, **state.get("framer", {}))
        self._flight_gap_s = float(state.get("flight_gap_s", 0.0))
        envelope = bundle.manifest.envelope
        lowest, highest = np.array(envelope.lowest), np.array(envelope.highest)
        self._centre = np.tile((highest + lowest) / 2, signals.frame_length)
        self._reach = np.tile((highest - lowest) / 2, signals.frame_length)
        self._components = bundle.manifest.components
        self._unfamiliar = None
        if any(component.extrapolation for component in self._components):
            self._unfamiliar = UnfamiliarFlying(signals, state.get("unfamiliar", ()))
        self._beginning = bundle.manifest.beginning
        #: Whether this flight has had a frame outside a gap, and the frames before that one.
        self.begun, self._blank = bool(state.get("begun", False)), int(state.get("blank", 0))
        limits, names = bundle.manifest.limits, signals.parameters
        self._limits = ExceedanceWatch(limits, names, signals.rate_hz, state.get("limits"))
        far = {PREDICTED_LOAD + c.name: _far_loads(c) for c in self._components if c.extrapolation}
        self._far = ExceedanceWatch(
            far,
            [PREDICTED_LOAD + c.name for c in self._components],
            1 / signals.timeframe_s,
            state.get("far"),
        )
        self._middles = np.array([sum(c.load_envelope) / 2 for c in self._components])
        self._doubt = Doubt()
        #: What has been noticed. Whoever reports it clears it.
        self.findings: set[Finding] = set()

    def feed(self, samples: Floats) -> Iterator[Frames]:
        batch = BATCH * self._signals.frame_length
        for start in range(0, len(samples), batch):
            # Before the checks, which take a gross exceedance for a failed sensor.
            self._note_exceedances(self._limits.feed(samples[start : start + batch]))
            checked, failures = self._screen.check(samples[start : start + batch])
            if failures.any():
                self._charge_failures(failures)
            features, quality, starts = self._framer.feed(checked)
            if len(quality):
                yield self._predict(features, quality, starts + start)

    def skip(self, count: int) -> Iterator[Frames]:
        """As `count` rows of NaN, in a time that does not depend on the count."""
        signals = self._signals
        # Beyond this many, every further frame lies wholly in the gap.
        certain = 2 * (signals.bridge_length + signals.frame_length + 1)
        whole_frames = max(count - certain, 0) // signals.frame_length
        count -= whole_frames * signals.frame_length
        yield from self.feed(np.full((count, len(signals.parameters)), np.nan))
        if whole_frames:
            self._limits.skip(whole_frames * signals.frame_length)
            self._far.skip(whole_frames)
            self._blank += 0 if self.begun else whole_frames
            self._charge_gap(whole_frames * signals.timeframe_s)

    def finish(self) -> Frames:
        frames = self._predict(*self._framer.finish())
        self._screen.reset()
        self._flight_gap_s, self.begun, self._blank = 0.0, False, 0
        self._note_exceedances(self._limits.finish() + self._far.finish())
        if self._unfamiliar:
            self._unfamiliar.end_flight()
        return frames

    def take_doubt(self) -> Doubt:
        """All since the last call."""
        doubt, self._doubt = self._doubt, Doubt()
        return doubt

    def state(self) -> dict[str, Any]:
        return {
            "screen": self._screen.memory.tolist(),
            "framer": {"tail": self._framer.tail.tolist(), "cursor": self._framer.cursor},
            "flight_gap_s": self._flight_gap_s,
            "begun": self.begun,
            "blank": self._blank,
            "limits": self._limits.state(),
            "far": self._far.state(),
            "unfamiliar": self._unfamiliar.state() if self._unfamiliar else [],
        }

    def _predict(
        self, features: Floats, quality: NDArray[np.uint8], starts: NDArray[np.intp]
    ) -> Frames:
        known = (quality & GAP) == 0
        features = features if known.all() else features[known]
        if not self.begun:
            self._blank += int(known.argmax()) if len(features) else len(known)
        with np.errstate(over="ignore", invalid="ignore"):
            airborne = self._airborne(features)
        self.begun |= len(features) > 0
        with np.errstate(over="ignore"):
            offsets = np.abs(features - self._centre)
            offsets /= self._reach
        distance = offsets.max(axis=1)
        if distance.max(initial=0) > 1:
            # A wild value must not overflow in the network. Its frame is charged as outside.
            features = features.clip(self._centre - 2 * self._reach, self._centre + 2 * self._reach)
            self._name_outliers(offsets)
        outputs = self._network.run(features, self._network.outputs)
        loads, probability, damage, novelty, members = outputs[:5]
        residuals = outputs[5] if len(outputs) > 5 else features[:, :0]
        if np.abs(residuals).max(initial=0) > CREDIBLE:
            doubted = np.abs(residuals).max(axis=1) > CREDIBLE
            for index, component in enumerate(self._components):
                for predicted in (loads, members):
                    rows = predicted[doubted, index]
                    predicted[doubted, index] = within(rows, *component.load_limits)
        furthest = np.full((len(known), len(self._middles)), np.nan)
        middles = loads[..., MIDDLE]
        furthest[known] = middles + np.copysign(loads[..., HALF_RANGE], middles - self._middles)
        self._note_exceedances(self._far.feed(furthest))
        if ((novelty > 1) & (distance <= 1)).any():
            self.findings.add((Event.OUTSIDE_ENVELOPE, "the combination of parameters"))
        distance = np.maximum(distance, novelty)
        quality[known] |= np.uint8(OUTSIDE) * (distance > 1)
        if quality.any():
            # Each frame has one cause.
            outside = int(np.count_nonzero(quality == OUTSIDE))
            missing, seconds = len(known) - len(distance), self._signals.timeframe_s
            faulty = int(np.count_nonzero(quality)) - outside - missing
            self._doubt += Doubt(faulty * seconds, outside * seconds)
            if missing:
                self._charge_gap(missing * seconds)
        if self._unfamiliar and (seconds := self._unfamiliar.add(distance > 1)):
            self._doubt += Doubt(outside_seconds=seconds)
            self.findings.add((Event.UNFAMILIAR_FLYING, "frames outside the envelope come thick"))
        return Frames(
            quality, starts, loads, probability, damage, distance, members, residuals, airborne
        )

    def _airborne(self, features: Floats) -> NDArray[np.bool_]:
        """Also notices a flight that begins in the air. A gap before it is part of the charge."""
        if not (beginning := self._beginning):
            return np.ones(len(features), dtype=bool)
        airborne = beginning.airborne(features, self._signals)
        missed_s = beginning.missed_s - self._blank * self._signals.timeframe_s
        if not self.begun and airborne[:1].any() and missed_s > 0:
            text = f"its first frame shows flying; {missed_s:.0f} s are charged"
            self.findings.add((Event.STARTED_IN_FLIGHT, text))
            self._charge_gap(missed_s, noted=True)
        return airborne

    def _note_exceedances(self, texts: list[str]) -> None:
        self.findings.update((Event.EXCEEDANCE, text) for text in texts)

    def _charge_failures(self, failures: NDArray[np.intp]) -> None:
        for name, (*counts, became_stuck) in zip(
            self._signals.parameters, failures.tolist(), strict=True
        ):
            self.findings.update(
                (kind, name) for kind, n in zip(SENSOR_FAILURES, counts, strict=True) if n
            )
            if became_stuck:
                # It was stuck all the time that it took to be sure.
                self._charge_gap(became_stuck * (self._checks[name].stuck_s or 0.0))

    def _charge_gap(self, seconds: float, noted: bool = False) -> None:
        before, self._flight_gap_s = self._flight_gap_s, self._flight_gap_s + seconds
        self._doubt += Doubt(seconds) + Doubt.of_growing_gap(before, self._flight_gap_s)
        if not noted:
            cause = "parameters are missing or invalid for too long to bridge"
            self.findings.add((Event.GAP, cause))

    def _name_outliers(self, offsets: Floats) -> None:
        names = self._signals.features
        beyond = (offsets > 1).reshape(-1, len(names)).any(axis=0)
        self.findings.update((Event.OUTSIDE_ENVELOPE, names[i]) for i in np.flatnonzero(beyond))
