"""A part's damage by manoeuvre, beside the design profile's, and its costliest flying."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from groundstation.models.trained import TrainedModel
from groundstation.regimes.attribution import FlightUsage
from groundstation.regimes.catalogue import Catalogue
from groundstation.regimes.features import frame_means
from groundstation.regimes.judging import UNRECOGNISED_NAME
from groundstation.results import Result, View
from kernels.arrays import Floats
from kernels.quality import GAP
from onboard.frames import predict_flight
from onboard.loads import extremes

STOPS, DOUBT = "(rotor stops)", "(gaps and unfamiliar flying)"
COSTLIEST_FLIGHTS, COSTLIEST_MOMENTS = 5, 3
#: A moment's traces reach this far to either side.
TRACE_S = 12.0


@dataclass(frozen=True)
class Share:
    #: A regime, or in brackets what belongs to none.
    name: str
    hours: float | None
    damage: float
    #: By the design profile, in the hours that have data.
    design_hours: float | None = None
    design_damage: float | None = None


@dataclass(frozen=True)
class CostlyFlight:
    flight: str
    hours: float
    #: Its part of the damage that the manoeuvres have.
    damage: float
    #: The one that cost most in it.
    regime: str


@dataclass(frozen=True)
class Moment:
    flight: str
    #: Into the flight.
    time_s: float
    regime: str
    damage: float
    #: A value for each timeframe around it: `time_s`, the predicted `load_max` and `load_min`.
    loads: dict[str, list[float]]
    #: Likewise; first those that move most, against their range in the survey.
    parameters: dict[str, list[float]]


@dataclass(frozen=True)
class Breakdown(Result):
    component: str
    #: The sum of the shares.
    damage: float
    #: The regimes, the costliest first, and then the rest.
    shares: tuple[Share, ...]
    flights: tuple[CostlyFlight, ...]
    moments: tuple[Moment, ...]
    #: The second opinion: `damage`, with the manoeuvres' part worked out from their regimes alone.
    #: None if the regime file is for another working curve.
    damage_regime_based: float | None

    def _view(self) -> View:
        rows, headline = [(share.name, share) for share in self.shares], {"total": self.damage}
        return View("regime", rows, ["damage", "design_damage"], "damage", headline)


@dataclass(frozen=True)
class Flown:
    name: str
    sha256: str
    usage: FlightUsage
    samples: Callable[[], Floats]


def break_down(
    catalogue: Catalogue,
    model: TrainedModel,
    component: str,
    flights: Sequence[Flown],
    predicted: float,
    others: Mapping[str, float],
) -> Breakdown:
    """The `predicted` damage is shared as the point predictions are; `others` stand beside it."""
    index = [c.name for c in model.bundle.manifest.components].index(component)
    surveyed = catalogue.loads_for(model.bundle.manifest.components[index])
    names, usages = [*catalogue.names, UNRECOGNISED_NAME, STOPS], [f.usage for f in flights]
    by_flight = np.reshape([usage.predicted for usage in usages], (-1, len(names)))
    hours = np.reshape([usage.seconds for usage in usages], (-1, len(names))).sum(axis=0) / 3600
    design = np.insert(surveyed.design, -1, 0.0) if surveyed else np.zeros(len(names))
    if (stops := catalogue.stop_regime) is not None:
        for table in by_flight, design:
            table[..., stops] += table[..., -1]
            table[..., -1] = 0.0
    scale, flown = predicted / (by_flight.sum() or np.inf), float(hours[:-1].sum())
    damages = by_flight.sum(axis=0) * scale
    damages[-2] += predicted - damages.sum() if not scale else 0.0
    shares = [
        Share(
            name,
            None if name == STOPS else float(hours[at]),
            float(damages[at]),
            flown * catalogue.shares[at] if at < len(catalogue.names) else None,
            flown * float(design[at]) if surveyed else None,
        )
        for at, name in enumerate(names)
    ]
    shares[:-2] = sorted(shares[:-2], key=lambda share: -share.damage)
    shares += [Share(name, None, damage) for name, damage in others.items() if damage]
    opinions = [usage.regime_based for usage in usages if usage.regime_based is not None]
    # A flight that was replayed is listed once.
    distinct = {flights[at].sha256: at for at in reversed(range(len(flights)))}.values()
    costliest = sorted(distinct, key=lambda at: -by_flight[at].sum())[:COSTLIEST_FLIGHTS]
    peaks = sorted(distinct, key=lambda at: -usages[at].moment_damage)[:COSTLIEST_MOMENTS]
    moments = [flights[at] for at in peaks]
    return Breakdown(
        component,
        predicted + sum(others.values()),
        tuple(shares),
        tuple(
            CostlyFlight(
                flights[at].name,
                sum(usages[at].seconds) / 3600,
                float(by_flight[at].sum() * scale),
                names[by_flight[at].argmax()],
            )
            for at in costliest
        ),
        tuple(
            Moment(
                flight.name,
                flight.usage.moment_s,
                names[flight.usage.moment_regime],
                float(flight.usage.moment_damage * scale),
                *_traces(model, index, flight.samples(), flight.usage.moment_s),
            )
            for flight in moments
            if flight.usage.moment_damage > 0
        ),
        sum(opinions) + sum(others.values()) if surveyed and len(opinions) == len(usages) else None,
    )


def _traces(
    model: TrainedModel, index: int, samples: Floats, time_s: float
) -> tuple[dict[str, list[float]], dict[str, list[float]]]:
    manifest = model.bundle.manifest
    signals, frames = manifest.signals, predict_flight(model.bundle, samples)[0]
    means = frame_means(samples, signals.frame_length)
    times, loads = (
        (np.arange(len(means)) + 0.5) * signals.timeframe_s,
        np.full((2, len(means)), np.nan),
    )
    places = frames.starts[(frames.quality & GAP) == 0] // signals.frame_length
    loads[:, places.clip(0, len(means) - 1)] = extremes(
        frames.loads[:, index], manifest.components[index]
    )
    shown = np.abs(times - time_s) <= max(TRACE_S, 2 * signals.timeframe_s)
    # A wrapping angle's mean is of no use, so it is shown by each frame's first sample.
    values = np.where(signals.periods, samples[:: signals.frame_length], means)[shown]
    widths = np.subtract(manifest.envelope.highest, manifest.envelope.lowest)
    ranges = [
        signals.angles.get(p) or widths[signals.features.index(p)] for p in signals.parameters
    ]
    moving = np.nan_to_num((np.fmax.reduce(values) - np.fmin.reduce(values)) / ranges)
    series = times[shown], loads[0, shown], loads[1, shown]
    return (
        dict(zip(("time_s", "load_max", "load_min"), (s.tolist() for s in series), strict=True)),
        {signals.parameters[at]: values[:, at].tolist() for at in np.argsort(-moving)},
    )
