"""Damage inside a frame, in two steps: whether there is any, and then how much.

Dekker 2018, section 4.2.1.3 and I.4. Both models see the reduced features and the predicted loads.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import StandardScaler

from groundstation.aircraft.configuration import ComponentSettings
from groundstation.models.measured import FrameLoads
from groundstation.models.rvm import RelevanceVectorClassifier
from groundstation.training.networks import Ensemble, fit_network
from kernels import DamageLaw
from kernels.arrays import Floats
from onboard.shell.errors import InputError

#: Each class needs this share of the frames, and this many, to be learnt.
LEAST_SHARE, FEWEST = 0.005, 30
#: A curve without an endurance limit gives every frame some damage. Below this share of the
#: survey's mean, it counts as none.
NEGLIGIBLE = 1e-4
#: Enlarged cycles do at most this share of the design damage, unless the real ones do more.
ENLARGED_SHARE = 0.1
#: The predicted loads say more than any principal component, so they enter this much larger.
LOAD_WEIGHT = 3.0


@dataclass(frozen=True)
class DamageTargets:
    damage: Floats
    #: A frame with more than this does damage.
    threshold: float


def damage_targets(loads: FrameLoads, component: ComponentSettings, hours: float) -> DamageTargets:
    """In-frame damage on the working curve, of larger cycles where too few frames have any.

    Lowering the curve instead would bring its ultimate strength down to the steady load. `hours`
    are those of all the frames.
    """
    measured = loads.measured
    needed = max(int(LEAST_SHARE * measured.sum()), FEWEST)
    law = DamageLaw(component.curve, component.strength_factor)
    for step in range(200):
        damage = FrameLoads(loads.quantities, loads.cycles * [1.05**step, 1, 1, 1]).damage(law)
        ranked = np.sort(damage[measured])
        threshold = max(min(NEGLIGIBLE * ranked.mean(), ranked[-needed] / 2), ranked[needed])
        if threshold < ranked[-needed]:
            allowed = ENLARGED_SHARE * component.design_damage_per_hour * hours
            scale = min(max(loads.damage(law).sum(), allowed) / damage.sum(), 1)
            return DamageTargets(scale * damage, float(scale * threshold))
    raise InputError(
        f"component {component.name}: the load {component.load!r} hardly varies inside the "
        "timeframes; record it faster, or raise timeframe_s"
    )


def fit_load_scaler(loads: Floats) -> StandardScaler:
    scaler = StandardScaler().fit(loads)
    scaler.scale_ /= LOAD_WEIGHT
    return scaler


def fit_damage_network(inputs: Floats, damage: Floats, steps: int, seed: int) -> MLPRegressor:
    """Poisson loss gives the mean damage and weighs the harsh frames, which rule the sum.

    A fit to log damage would give the median, and spend itself on frames that do not matter.
    """
    scale = damage.mean()
    network = MLPRegressor(
        loss="poisson", hidden_layer_sizes=(8, 8), activation="tanh", alpha=0.3, random_state=seed
    )
    fit_network(network, inputs, damage / scale, steps)
    network.intercepts_[-1] += np.log(scale)
    return network


@dataclass(frozen=True)
class FrameDamageModel:
    scaler: StandardScaler
    classifier: RelevanceVectorClassifier
    networks: Ensemble[MLPRegressor]

    def predict(
        self, reduced: Floats, loads: Floats, fold: NDArray[np.intp] | None = None
    ) -> tuple[Floats, Floats]:
        """The probability of damage and its amount; given `fold`, by networks new to each frame."""
        inputs = damage_inputs(self.scaler, reduced, loads)
        networks = self.networks
        return (
            self.classifier.predict_proba(inputs)[:, 1],
            networks.predict(inputs) if fold is None else networks.predict_unseen(inputs, fold),
        )


def damage_inputs(scaler: StandardScaler, reduced: Floats, loads: Floats) -> Floats:
    return np.hstack([reduced, scaler.transform(loads)])
