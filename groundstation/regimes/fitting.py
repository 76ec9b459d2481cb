"""Training the classifier on labelled survey flights."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.covariance import ledoit_wolf
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from groundstation.aircraft.configuration import Aircraft
from groundstation.regimes.features import frame_features
from groundstation.regimes.recognisers import UNRECOGNISED, Classifier, Regimes
from kernels.arrays import Floats
from onboard.shell.errors import InputError

FOLDS, HIDDEN, STEPS, BATCH, DECAY = 4, 64, 600, 200, 0.3
#: ADS-79D-HDBK lets 3 % of the flying go to a wrong and milder regime. One member may do that with
#: nearly as much of the flights that it has not seen. The whole ensemble does better, which leaves
#: room for aircraft and flying that differ from the survey's.
MILDER_SHARE = 0.025
#: A frame is unlike its regime this many times as far out as all but a thousandth of held-out ones.
FAR = 1.5
#: No regime is narrower than this share of the whole survey's scatter, so that a parameter that
#: stood still in it does not rule the distance.
NARROWEST = 0.1


def fit_classifier(
    aircraft: Aircraft, flights: Sequence[tuple[Floats, Regimes]], rates: Floats, seed: int
) -> tuple[Classifier, Regimes, Regimes]:
    """`flights` are samples with each frame's regime, and `rates` is component × regime.

    Also returns the labelled frames' regimes, and what members that had not seen them answer.
    """
    parts = []
    for samples, regimes in flights:
        features, known = frame_features(samples, aircraft.signals)
        parts.append((features[known & (regimes >= 0)], regimes[known & (regimes >= 0)]))
    features, truth = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    if len(np.unique(truth)) < 2 or len(truth) < 10 * FOLDS:
        raise InputError(
            f"the survey has {len(truth)} labelled timeframes; too few, or of one kind"
        )
    sizes = [len(regimes) for _, regimes in parts]
    # Whole flights are held out, or stretches of time if they are too few.
    fold = (np.arange(len(sizes)) % FOLDS).repeat(sizes)
    if len(np.unique(fold)) < FOLDS:
        fold = np.arange(len(truth)) * FOLDS // len(truth)
    rng = np.random.default_rng(seed)
    centre, scale = features.mean(axis=0), features.std(axis=0)
    scale = np.where(scale > 0, scale, 1.0)
    scaled = (_misrigged(features, aircraft, rng) - centre) / scale
    width, count = len(aircraft.signals.features), rates.shape[1]
    members, answers = [], np.empty((3, len(truth)))
    for held in range(FOLDS):
        seen = scaled[fold != held], truth[fold != held], count
        members.append(_network(*seen, int(rng.integers(2**32))))
        member = _ensemble(centre, scale, members[-1:], _shapes(*seen, width))
        answers[:, fold == held] = member.judge(features[fold == held])
    best, probability, distance = answers[0].astype(np.intp), answers[1], answers[2]
    most = FAR * float(np.quantile(distance, 0.999))
    milder = (rates[:, best] < rates[:, truth]) & (distance <= most)
    least = _least_probability(probability, milder)
    whole = _ensemble(centre, scale, members, _shapes(scaled, truth, count, width))
    classifier = replace(whole, least_probability=least, most_distance=most)
    sure = (probability >= least) & (distance <= most)
    return classifier, truth, np.where(sure, best, UNRECOGNISED)


def _ensemble(
    centre: Floats,
    scale: Floats,
    members: Sequence[Sequence[Floats]],
    shapes: tuple[Floats, Floats],
) -> Classifier:
    """One that answers for every frame."""
    inner, inner_biases, outer, outer_biases = map(np.array, zip(*members, strict=True))
    return Classifier(centre, scale, inner, inner_biases, outer, outer_biases, *shapes, 0, math.inf)


def _misrigged(features: Floats, aircraft: Aircraft, rng: np.random.Generator) -> Floats:
    """Each frame as another aircraft within the tolerances would have recorded it."""
    widths = np.array([aircraft.tolerances.get(name, 0.0) for name in aircraft.signals.features])
    moved = features.copy()
    moved[:, : len(widths)] += widths * rng.uniform(-1, 1, (len(features), len(widths)))
    return moved


def _network(scaled: Floats, truth: Regimes, count: int, seed: int) -> tuple[Floats, ...]:
    """Its weights, with an output for every regime, seen or not."""
    batch = min(BATCH, len(truth))
    network = MLPClassifier(
        (HIDDEN,),
        alpha=DECAY,
        batch_size=batch,
        learning_rate_init=3e-3,
        max_iter=math.ceil(STEPS * batch / len(truth)),
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit(scaled, truth)
    weights, biases = np.zeros((HIDDEN, count)), np.full(count, -1e6)
    biases[network.classes_] = 0.0
    # With two classes there is one output: the second's odds over the first's.
    outputs = network.classes_[-network.n_outputs_ :]
    weights[:, outputs], biases[outputs] = network.coefs_[1], network.intercepts_[1]
    return network.coefs_[0], network.intercepts_[0], weights, biases


def _shapes(scaled: Floats, truth: Regimes, count: int, width: int) -> tuple[Floats, Floats]:
    middles, whitening = np.zeros((count, width)), np.zeros((count, width, width))
    for regime in range(count):
        means = scaled[truth == regime, :width]
        means = means if len(means) > 1 else scaled[:, :width]
        covariance = ledoit_wolf(means)[0] + NARROWEST**2 * np.eye(width)
        middles[regime] = means.mean(axis=0)
        whitening[regime] = np.linalg.cholesky(np.linalg.inv(covariance))
    return middles, whitening


def _least_probability(probability: Floats, milder: np.ndarray) -> float:
    """The lowest at which no component has more than `MILDER_SHARE` of the frames too mild."""
    allowed = int(MILDER_SHARE * len(probability))
    wrong = [np.sort(probability[row])[::-1] for row in milder]
    return max((math.nextafter(row[allowed], 2) for row in wrong if len(row) > allowed), default=0)
