"""The instrumented flights as a training set of overlapping timeframes, in folds by time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from groundstation.aircraft.configuration import FOLDS, Aircraft
from groundstation.models.gauges import screen_gauges
from groundstation.models.measured import FrameLoads, frame_loads, join_frame_loads
from groundstation.recordings import Flight
from groundstation.recordings.windows import cut, spans_overlap
from kernels.arrays import Floats
from onboard.checks import screen_for
from onboard.frames import framer_for
from onboard.shell.errors import InputError

#: Frames overlap by up to 80 % (Dekker 2018, I.2), but by less where that would give more than
#: this many: the networks gain nothing from them.
MOST_FRAMES = 60_000
#: Below this, neither a network nor the distribution of its errors can be fitted.
FEWEST_FRAMES = 100
#: What the smallest survey leaves for each of the usual number of folds.
FEWEST_IN_PIECE = FEWEST_FRAMES // FOLDS
#: The aircraft is idle where no load moves by this share of its range in so many frames: gauge
#: noise stays below that, and a fold of nothing else would show no error in damage.
IDLE_SHARE, IDLE_FRAMES = 0.03, 10


@dataclass(frozen=True)
class Survey:
    #: The recordings without their false samples, or their pieces if they are fewer than the folds.
    flights: Sequence[Flight]
    #: For each flight, the fold that holds it out. A fold's flights are neighbours, so that what
    #: drifts from flight to flight shows up as error.
    flight_folds: NDArray[np.intp]
    #: The rest have a row for each sound frame.
    features: Floats
    flight: NDArray[np.intp]
    start: NDArray[np.intp]
    #: Whether the monitor would cut this frame too. Those do not overlap.
    flown: NDArray[np.bool_]
    #: By the name of the load.
    loads: Mapping[str, FrameLoads]
    #: What was screened, and what is doubtful but was kept.
    warnings: tuple[str, ...] = ()

    @property
    def fold(self) -> NDArray[np.intp]:
        return self.flight_folds[self.flight]

    @property
    def folds(self) -> int:
        return int(self.flight_folds[-1]) + 1


def build_survey(aircraft: Aircraft, flights: Sequence[Flight]) -> Survey:
    """Screen the gauges and cut the frames. Fewer flights than folds are split by time."""
    _check_flights(flights)
    flights, warnings = screen_gauges(flights, aircraft.signals, aircraft.components)
    flights = [
        replace(
            flight,
            parameters=screen_for(aircraft.checks, aircraft.signals).check(flight.parameters)[0],
            rate_hz=aircraft.signals.rate_hz,
        )
        for flight in flights
    ]
    survey = _framed(aircraft, flights, warnings)
    for name, load in survey.loads.items():
        _check_load(survey, name, load)
    if len(flights) < aircraft.training.folds:
        survey = _framed(aircraft, _pieces(survey, aircraft), warnings)
    return survey


def _framed(aircraft: Aircraft, flights: Sequence[Flight], warnings: tuple[str, ...]) -> Survey:
    length = aircraft.signals.frame_length
    samples = sum(len(flight.parameters) for flight in flights)
    hops = [hop for hop in range(1, length + 1) if length % hop == 0 and 5 * hop >= length]
    framer = framer_for(
        aircraft.signals, next((hop for hop in hops if samples / hop <= MOST_FRAMES), length)
    )
    features, starts = [], []
    for flight in flights:
        cut = [framer.feed(flight.parameters), framer.finish()]
        vectors, quality, first = (np.concatenate(part) for part in zip(*cut, strict=True))
        first[len(cut[0][2]) :] += len(flight.parameters)
        features.append(vectors[quality == 0])
        starts.append(first[quality == 0])
        if not len(starts[-1]):
            raise InputError(f"{flight.name}: {_why_unusable(flight, aircraft)}")
    folds = min(aircraft.training.folds, len(flights))
    start = np.concatenate(starts)
    return Survey(
        flights=flights,
        flight_folds=np.arange(len(flights)) * folds // len(flights),
        features=np.concatenate(features),
        flight=np.repeat(np.arange(len(flights)), [len(first) for first in starts]),
        start=start,
        flown=start % length == 0,
        loads={
            name: join_frame_loads(
                frame_loads(flight.loads[name], first, aircraft.signals)
                for flight, first in zip(flights, starts, strict=True)
            )
            for name in flights[0].loads
        },
        warnings=warnings,
    )


def _pieces(survey: Survey, aircraft: Aircraft) -> list[Flight]:
    """One for each fold, with about the same number of frames to learn from.

    They are cut between the monitor's frames, and together they are the whole recordings.
    """
    rows = _telling_rows(survey)
    starts = [survey.start[rows[survey.flight[rows] == at]] for at in range(len(survey.flights))]
    frames, counts = np.array([len(first) for first in starts]), np.ones(len(starts), np.intp)
    for _ in range(aircraft.training.folds - len(starts)):
        shares = frames / (counts + 1)
        if shares.max() >= FEWEST_IN_PIECE:
            counts[shares.argmax()] += 1
    if counts.sum() < 2:
        raise InputError(
            f"{survey.flights[0].name}: only {len(rows)} timeframes have all loads and parameters "
            f"at once; splitting one recording by time needs {2 * FEWEST_IN_PIECE}"
        )
    pieces = []
    for flight, first, count in zip(survey.flights, starts, counts, strict=True):
        inner = first[np.arange(1, count) * len(first) // count].tolist()
        borders = pairwise([0, *inner, len(flight.parameters)])
        pieces += [cut(flight, *border) for border in borders] if inner else [flight]
    return pieces


def _telling_rows(survey: Survey) -> NDArray[np.intp]:
    """The monitor's frames that have every load; without the ground time, if enough remain."""
    rows = np.flatnonzero(survey.flown & np.all([v.measured for v in survey.loads.values()], 0))
    if len(rows) < FEWEST_FRAMES:
        return rows
    active = np.zeros(len(rows), bool)
    for load in survey.loads.values():
        middle, half, _ = load.quantities[rows].T
        highs = maximum_filter1d(middle + half, IDLE_FRAMES)
        lows = minimum_filter1d(middle - half, IDLE_FRAMES)
        active |= highs - lows > IDLE_SHARE * (highs.max() - lows.min())
    return rows[active] if active.sum() >= FEWEST_FRAMES else rows


def _check_flights(flights: Sequence[Flight]) -> None:
    if not flights:
        raise InputError("training needs at least one recording")
    for earlier, flight in combinations(flights, 2):
        if flight.sha256 == earlier.sha256 and spans_overlap(flight.span_s, earlier.span_s):
            raise InputError(
                f"{flight.name}: the same recording as {earlier.name}; a flight given "
                "twice would be tested on itself"
            )


def _why_unusable(flight: Flight, aircraft: Aircraft) -> str:
    valid = np.isfinite(flight.parameters).sum(axis=0)
    return (
        f"no timeframe has all parameters: {aircraft.signals.parameters[valid.argmin()]!r} has "
        f"{valid.min()} valid samples of {len(flight.parameters)}"
    )


def _check_load(survey: Survey, name: str, load: FrameLoads) -> None:
    usable = load.measured & survey.flown
    for index, flight in enumerate(survey.flights):
        if not usable[survey.flight == index].any():
            raise InputError(f"{flight.name}: no timeframe has both {name!r} and the parameters")
    if usable.sum() < FEWEST_FRAMES:
        subject = "the flights have" if survey.flights[1:] else f"{survey.flights[0].name}: has"
        raise InputError(
            f"{subject} {usable.sum()} timeframes with {name!r} and all parameters; "
            f"training needs at least {FEWEST_FRAMES}"
        )
    if not np.ptp(load.quantities[usable], axis=0).any():
        raise InputError(f"the load {name!r} is the same in every timeframe: is its gauge dead?")
