"""The ensemble that predicts a frame's loads. Each member is a regression and a network."""

from dataclasses import dataclass

from sklearn.neural_network import MLPRegressor

from groundstation.aircraft.configuration import TrainingSettings
from groundstation.training.networks import Reduction, fit_network
from groundstation.training.trend import Products, Trend, fit_trend
from kernels.arrays import Floats

#: The network's L2 penalty, which leaves the few harshest frames to the regression: a freer network
#: scatters there from seed to seed. Its inputs are scaled down to where tanh is not yet flat, and
#: it takes this many times the configured steps.
PENALTY, INPUT_GAIN, STEPS_FACTOR = 0.06, 2 / 3, 5 / 3


@dataclass(frozen=True)
class Inputs:
    """From a frame's features to what the load models see."""

    reduction: Reduction
    products: Products

    def terms(self, features: Floats) -> Floats:
        """The first columns are the reduced features, which are all that a network sees."""
        return self.products.terms(features, self.reduction.transform(features))

    def reduced(self, terms: Floats) -> Floats:
        return terms[:, : len(self.reduction.limits)]


@dataclass(frozen=True)
class Member:
    trend: Trend
    network: MLPRegressor

    def predict(self, terms: Floats) -> Floats:
        """In the load's own unit."""
        reduced = terms[:, : self.network.n_features_in_]
        return self.trend.predict(terms) + self.network.predict(reduced)


def fit_member(
    terms: Floats,
    width: int,
    quantities: Floats,
    penalty: float,
    settings: TrainingSettings,
    seed: int,
) -> Member:
    """`width` of the terms are reduced features, and `penalty` is the regression's."""
    trend = fit_trend(terms, quantities, penalty)
    # One scale for all: an error in the middle moves a peak as much as one in the half range.
    scale = quantities.std(axis=0).max()
    network = MLPRegressor(
        hidden_layer_sizes=(settings.hidden, settings.hidden),
        activation="tanh",
        alpha=PENALTY,
        random_state=seed,
    )
    missed = (quantities - trend.predict(terms)) / scale
    steps = round(STEPS_FACTOR * settings.steps)
    fit_network(network, INPUT_GAIN * terms[:, :width], missed, steps)
    network.coefs_[0] *= INPUT_GAIN
    network.coefs_[-1] *= scale
    network.intercepts_[-1] *= scale
    return Member(trend, network)
