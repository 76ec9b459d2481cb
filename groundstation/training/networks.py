"""The scaling and PCA that all models share, and how their networks are fitted."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from groundstation.aircraft.configuration import TrainingSettings
from kernels.arrays import Floats

BATCH = 512
#: Share of the steps and learning rate. The slow phase settles the noise of the fast one.
SCHEDULE = ((0.8, 1e-2), (0.2, 1e-3))
#: Small surveys would be learnt by heart in more passes than this.
MOST_EPOCHS = 150
#: 1 would give all principal components the same scale, and 0 leave them as they are.
WHITENING = 0.9
#: The root mean square length of a network's input vector.
INPUT_LENGTH = 6.0
SCORE_MARGIN = 1.25


@dataclass(frozen=True)
class Reduction:
    """Scaling and PCA (Dekker 2018, I.2), and nearly equal scales for the principal components.

    The weak components hold the rates of change inside a frame, on which inertial loads depend.
    Scaled up, they also magnify a glitch, so each is cut off a little beyond what training saw.
    """

    pipeline: Pipeline
    limits: Floats

    def transform(self, features: Floats) -> Floats:
        return self.pipeline.transform(features).clip(-self.limits, self.limits)


def fit_reduction(features: Floats, settings: TrainingSettings) -> Reduction:
    scaler = StandardScaler().fit(features)
    scaled = scaler.transform(features)
    pca = PCA(settings.variance_kept, svd_solver="covariance_eigh").fit(scaled)
    scores = pca.transform(scaled)
    whitening = StandardScaler(with_mean=False).fit(scores)
    scale = whitening.scale_**WHITENING
    whitening.scale_ = scale * np.linalg.norm(whitening.scale_ / scale) / INPUT_LENGTH
    limits = SCORE_MARGIN * np.abs(scores).max(axis=0) / whitening.scale_
    return Reduction(make_pipeline(scaler, pca, whitening), limits)


def fit_network(network: MLPRegressor, inputs: Floats, targets: Floats, steps: int) -> MLPRegressor:
    """Adam for a fixed number of steps, so that the time is bounded. Returns float64 weights."""
    batch = min(BATCH, len(inputs))
    epochs = min(steps * batch / len(inputs), MOST_EPOCHS)
    single = inputs.astype(np.float32), targets.astype(np.float32)
    network.set_params(batch_size=batch, warm_start=True, n_iter_no_change=MOST_EPOCHS)
    for share, rate in SCHEDULE:
        network.set_params(max_iter=math.ceil(share * epochs), learning_rate_init=rate)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            network.fit(*single)
    network.coefs_ = [weights.astype(np.float64) for weights in network.coefs_]
    network.intercepts_ = [biases.astype(np.float64) for biases in network.intercepts_]
    return network


class Predictor(Protocol):
    def predict(self, inputs: Floats, /) -> Floats: ...


M = TypeVar("M", bound=Predictor)


@dataclass(frozen=True)
class Ensemble(Generic[M]):
    """Member i has not seen the flights of fold i."""

    members: Sequence[M]

    def predict_members(self, inputs: Floats) -> Floats:
        return np.array([member.predict(inputs) for member in self.members])

    def predict(self, inputs: Floats) -> Floats:
        return self.predict_members(inputs).mean(axis=0)

    def predict_unseen(self, inputs: Floats, fold: np.ndarray) -> Floats:
        """Each row by the member that has not seen its flight."""
        parts = [self.members[held].predict(inputs[fold == held]) for held in np.unique(fold)]
        return np.concatenate(parts)[np.argsort(np.argsort(fold, kind="stable"))]
