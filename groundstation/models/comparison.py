"""Predicted frames beside measured ones, and what that says about the error models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundstation.models.error_model import ErrorModel
from groundstation.models.measured import frame_loads, join_frame_loads
from groundstation.recordings import Flight
from kernels.arrays import Floats
from kernels.quality import GAP
from onboard.bundle import Bundle
from onboard.frames import Frames
from onboard.loads import allowed, extremes
from onboard.manifest import Component

QUANTILES = (0.001, 0.01, 0.05, 0.5, 0.95, 0.99, 0.999)
#: For each frame. The outermost quantiles rest on two of them.
DRAWS = 2000
MOST_FRAMES_FOR_COVERAGE = 20_000


@dataclass(frozen=True)
class ComparedFrames:
    """A row for each frame that has both a prediction and a measured load."""

    true: Floats
    predicted: Floats
    true_damage: Floats
    probability: Floats


@dataclass(frozen=True)
class Coverage:
    """The share of measured extremes that lie below each predicted quantile."""

    quantiles: tuple[float, ...]
    maximum: tuple[float, ...]
    minimum: tuple[float, ...]


@dataclass(frozen=True)
class Confusion:
    """Frames, by whether they do damage inside themselves and whether the RVM says so."""

    true_positive: int
    false_positive: int
    false_negative: int
    true_negative: int
    #: Of all measured in-frame damage, the share in the false negatives.
    missed_damage_share: float


def compare_frames(
    bundle: Bundle, index: int, flights: Sequence[Flight], frames: Sequence[Frames]
) -> ComparedFrames:
    component, signals = bundle.manifest.components[index], bundle.manifest.signals
    true = join_frame_loads(
        frame_loads(flight.loads[component.load], part.starts[(part.quality & GAP) == 0], signals)
        for flight, part in zip(flights, frames, strict=True)
    )
    rows = true.measured
    return ComparedFrames(
        true.quantities[rows],
        np.concatenate([part.loads[:, index] for part in frames])[rows],
        true.damage(component.law)[rows],
        np.concatenate([part.probability[:, index] for part in frames])[rows],
    )


def extreme_r2(true: Floats, predicted: Floats, component: Component) -> tuple[float, float]:
    """R² of the frames' maxima and of their minima. NaN without two frames to compare."""
    from sklearn.metrics import r2_score  # PLDM needs none of it, and starts a second sooner

    if len(true) < 2:
        return np.nan, np.nan
    maxima, minima = extremes(predicted, component)
    middle, half = true[:, 0], true[:, 1]
    return float(r2_score(middle + half, maxima)), float(r2_score(middle - half, minima))


def coverage(frames: ComparedFrames, errors: ErrorModel, component: Component) -> Coverage:
    """For an unknown aircraft: its bias is among the errors that are drawn."""
    rng, step = np.random.default_rng(0), len(frames.true) // MOST_FRAMES_FOR_COVERAGE + 1
    scores = rng.multivariate_normal(
        np.zeros(3), errors.flight_covariance + errors.frame_covariance, DRAWS
    )
    biases = rng.multivariate_normal(errors.aircraft_mean, errors.aircraft_covariance, DRAWS)
    ranks = []
    for start in range(0, len(frames.true), 500 * step):
        rows = slice(start, start + 500 * step, step)
        true, predicted = frames.true[rows], allowed(frames.predicted[rows], component)
        middle, half = (
            column[:, None] + levels.quantile(column, score) + np.outer(levels.spread(column), bias)
            for levels, column, score, bias in zip(
                errors.quantities[:2], predicted.T, scores.T, biases.T, strict=False
            )
        )
        below = [
            middle + s * np.abs(half) < (true[:, 0] + s * true[:, 1])[:, None] for s in (1, -1)
        ]
        ranks.append(np.mean(below, axis=2))
    if not ranks:
        return Coverage(QUANTILES, *[(np.nan,) * len(QUANTILES)] * 2)
    shares = (np.hstack(ranks)[..., None] < QUANTILES).mean(axis=1)
    return Coverage(QUANTILES, tuple(shares[0].tolist()), tuple(shares[1].tolist()))


def confusion(frames: ComparedFrames, threshold: float) -> Confusion:
    does, said, total = (
        frames.true_damage > threshold,
        frames.probability >= 0.5,
        frames.true_damage.sum(),
    )
    return Confusion(
        true_positive=int((does & said).sum()),
        false_positive=int((~does & said).sum()),
        false_negative=int((does & ~said).sum()),
        true_negative=int((~does & ~said).sum()),
        missed_damage_share=float(frames.true_damage[does & ~said].sum() / total) if total else 0.0,
    )
