"""The reliability test of Dekker 2018, sections 4.2.6 and 4.3.4, on flights with measured loads.

With the true loads, only the strength is uncertain. A figure demonstrates the share of bootstrapped
strength distributions whose damage at the failure probability it covers, or the confidence that the
strength's method really gives at that share, if that is less.
"""

import bisect
import dataclasses
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from os import PathLike

import numpy as np
from joblib import cpu_count
from scipy import special
from threadpoolctl import threadpool_limits

from groundstation.aircraft.provenance import Provenance, provenance_of
from groundstation.models.calibration import calibrated_errors
from groundstation.models.evaluation import seen_in_training
from groundstation.models.gauges import gauge_faults
from groundstation.models.trained import load_model
from groundstation.pldm.curves import StrengthGrid
from groundstation.pldm.fast import PRECISION, fast_estimate, on_the_safe_side
from groundstation.pldm.histories import LoadModel
from groundstation.pldm.reprocessing import MOST_CHAIN_FRAMES
from groundstation.pldm.target import BOOTSTRAPS, Target
from groundstation.recordings.memory import Recordings, recordings
from groundstation.results import Result, View
from kernels import DamageLaw, rainflow
from kernels.arrays import Floats
from onboard.account import Account, Damage
from onboard.bundle import Bundle
from onboard.doubt import Doubt
from onboard.frames import Frames, predict_flight
from onboard.network import ACTIVITY, MIDDLE
from onboard.shell.errors import InputError

SCATTER_FACTORS = (1.0, 0.75, 0.5, 0.25)


@dataclass(frozen=True)
class Demonstrated:
    damage: float
    confidence: float
    #: The damage over that of the measured loads. NaN if they do none.
    price: float


@dataclass(frozen=True)
class ScatterCase:
    scatter: float
    strength_factor: float
    damage_measured: float
    damage_design: float
    dldm: Demonstrated
    onboard: Demonstrated
    pldm: Demonstrated


@dataclass(frozen=True)
class Substantiation(Result):
    components: dict[str, tuple[ScatterCase, ...]]
    failure_probability: float
    #: The aim. What each figure reaches is in its `Demonstrated`.
    confidence: float
    hours: float
    seed: int
    seen_in_training: tuple[str, ...]
    provenance: Provenance
    #: What the fatigue tests and their methods do not support.
    warnings: tuple[str, ...] = ()

    def _view(self) -> View:
        rows = [
            (f"{name} at scatter {case.scatter:g}", {"component": name, **vars(case)})
            for name, cases in self.components.items()
            for case in cases
        ]
        shown = ["pldm.confidence", "onboard.confidence", "dldm.confidence"]
        return View("case", rows, shown, "confidence demonstrated", {"hours": self.hours})


def substantiate(
    bundle: Bundle | str | PathLike[str],
    flights: Recordings,
    *,
    scatter: Sequence[float] = SCATTER_FACTORS,
    seed: int = 0,
    calibration: str | PathLike[str] | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Substantiation:
    """The confidence that the point prediction, the onboard damage and PLDM demonstrate.

    This is the test of Dekker 2018, sections 4.2.6 and 4.3.4.

    Args:
        bundle: The path of a bundle, or one from `load_bundle`.
        flights: Up to 55 hours of one aircraft, with measured loads.
            Files or DataFrames: one, a list, or a dict by name.
        scatter: Factors on the scatter of strength. The smaller, the more load errors matter.
        seed: Of the random draws. The same seed gives the same result.
        calibration: A file from `calibrate`, for this aircraft.
        progress: Is called with a line of text at each step.

    Examples:
        >>> result = substantiate("model.bundle", "test/flight-6.csv", scatter=[1.0])
        >>> result.components["link"][0].pldm.confidence > 0.9
        True
    """
    model = load_model(bundle)
    aircraft, manifest = model.aircraft, model.bundle.manifest
    errors, _ = calibrated_errors(model, calibration)
    recorded = [aircraft.read_flight(path, with_loads=True) for path in recordings(flights)]
    for fault in gauge_faults(recorded, manifest.signals):
        raise InputError(f"{fault}, so that any figure would pass")
    predicted = [predict_flight(model.bundle, flight.parameters) for flight in recorded]
    frames, doubt = [part for part, _ in predicted], sum((d for _, d in predicted), Doubt())
    lengths = np.array([len(part.loads) for part in frames], dtype=np.intp)
    if not 0 < lengths.sum() <= MOST_CHAIN_FRAMES:
        raise InputError(
            f"the flights have {lengths.sum()} usable timeframes; "
            f"the test takes 1 to {MOST_CHAIN_FRAMES}"
        )
    hours = sum(len(flight.parameters) for flight in recorded) / manifest.signals.rate_hz / 3600
    components = {}
    with threadpool_limits(1), ThreadPoolExecutor(cpu_count()) as pool:
        for index, component in enumerate(manifest.components):
            progress(f"{component.name}: {len(scatter)} scatter factors")
            ends = [] if component.rest_load is None else [component.rest_load]
            case = _Component(
                LoadModel(component, errors[component.name]),
                index,
                frames,
                doubt,
                rainflow(
                    np.concatenate(
                        [np.r_[ends, f.loads[component.load].values, ends] for f in recorded]
                    )
                ),
                hours,
                seed,
            )
            reliability = aircraft.failure_probability, aircraft.confidence
            strength = aircraft.components[index].strength
            targets = [Target(strength, *reliability, factor) for factor in scatter]
            components[component.name] = tuple(pool.map(case.test, targets))
    return Substantiation(
        components,
        aircraft.failure_probability,
        aircraft.confidence,
        hours,
        seed,
        seen_in_training(model.bundle, recorded),
        provenance_of(model.bundle, recorded),
        tuple(f"{c.name}: {caution}" for c in aircraft.components for caution in c.cautions),
    )


@dataclass(frozen=True)
class _Component:
    model: LoadModel
    index: int
    frames: Sequence[Frames]
    doubt: Doubt
    #: Of the measured load.
    cycles: Floats
    hours: float
    seed: int

    def test(self, target: Target) -> ScatterCase:
        component = self.model.component
        members = np.concatenate([part.members[:, self.index] for part in self.frames])
        lengths = np.array([len(part.loads) for part in self.frames], dtype=np.intp)
        stretches = [self.model.stretch(member, lengths) for member in members.transpose(1, 0, 2)]
        found = fast_estimate(StrengthGrid(self.model, target), stretches, target, self.seed)
        found = on_the_safe_side(found, PRECISION)
        full, onboard = (
            self._onboard(component.strength_factor),
            self._onboard(target.working_factor),
        )
        # The design rate belongs to the full scatter. Left as it is, it would pass any test.
        charged = self.doubt.gap_damage(component) + self.doubt.outside_damage(component)
        charged *= onboard.total / full.total if full.total else 1.0
        measured = self._true_damage(target.working_factor)
        mu, sigma = target.bootstrap(BOOTSTRAPS)
        strengths = np.exp(mu + sigma * special.ndtri(target.failure_probability))

        def demonstrated(damage: float) -> Demonstrated:
            # The strengths rise, so the true damages fall.
            weaker = bisect.bisect(strengths, False, key=lambda s: self._true_damage(s) <= damage)
            price = damage / measured if measured else math.nan
            covered = dataclasses.replace(target, confidence=1 - weaker / BOOTSTRAPS)
            return Demonstrated(damage, covered.confidence_given, price)

        return ScatterCase(
            scatter=target.scatter,
            strength_factor=target.working_factor,
            damage_measured=measured,
            damage_design=self.hours * component.design_damage_per_hour,
            dldm=demonstrated(onboard.point_prediction),
            onboard=demonstrated(onboard.total + charged),
            pldm=demonstrated(found.damage + charged),
        )

    def _true_damage(self, strength_factor: float) -> float:
        ranges, means, counts = self.cycles.T
        return float(counts @ DamageLaw(self.model.curve, strength_factor).damage(ranges, means))

    def _onboard(self, strength_factor: float) -> Damage:
        """On another working curve, the in-frame models are moved there by the frames' spectrum."""
        component = self.model.component
        moved = dataclasses.replace(component, strength_factor=strength_factor)
        loads, probability, damage, members = (
            np.concatenate([getattr(part, name)[:, self.index] for part in self.frames])
            for name in ("loads", "probability", "damage", "members")
        )
        there, here = (
            self.model.errors.spectrum.damage(
                c.law, loads[:, MIDDLE], np.abs(loads[:, ACTIVITY])
            ).sum()
            for c in (moved, component)
        )
        account = Account(moved)
        columns = loads, probability, damage * (there / here if here else 1.0), members
        borders = np.cumsum([len(part.loads) for part in self.frames])[:-1]
        for flight in zip(*(np.split(column, borders) for column in columns), strict=True):
            account.add_frames(*flight)
            account.stop()
        return account.damage
