"""What a bundle says about itself: signals, components, limits and margins."""

import dataclasses
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import DamageLaw
from kernels.curves import (
    BELOW_KNEE_RULES,
    CURVE_MODELS,
    MEAN_STRESS_RULES,
    SNCurve,
)
from onboard.checks import SensorCheck, read_checks
from onboard.drift import DriftLimits, read_drift_limits
from onboard.exceedances import Limit, read_limits
from onboard.limits import MEASURES
from onboard.shell.settings import Section
from onboard.signals import Signals, parameter_named, read_signals

#: The lengths of gap at which the charge for a burst of hard flying grows.
GAP_STEPS_S = (0, 4, 8, 16, 32, 64, 128, 256, 512)


@dataclass(frozen=True)
class Widening:
    """How far a predicted extreme is moved outwards, as a function of its level."""

    levels: tuple[float, ...]
    amounts: tuple[float, ...]

    def at(self, loads: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.interp(loads, self.levels, self.amounts)

    def scaled(self, factor: float) -> "Widening":
        return Widening(self.levels, tuple(factor * amount for amount in self.amounts))


@dataclass(frozen=True)
class Margin:
    """What makes the onboard figure conservative: wider extremes, then a factor on all damage."""

    maximum: Widening
    minimum: Widening
    factor: float


@dataclass(frozen=True)
class InFrameSpectrum:
    """The cycles inside a frame of activity 1, which give its damage at any strength."""

    amplitudes: tuple[float, ...]
    counts: tuple[float, ...]
    #: The most activity that a frame can have, in half ranges.
    activity_limit: float

    def damage(
        self, law: DamageLaw, middles: NDArray[np.float64], activities: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Inside each frame."""
        return np.dot(self.counts, law.damage(2 * np.outer(self.amplitudes, activities), middles))


@dataclass(frozen=True)
class Extrapolation:
    """How predicted loads are taken in flying that is later and harder than the survey."""

    #: All but a thousandth of the survey's frames keep within these loads, on either side.
    supported: tuple[float, float]
    #: The allowance for errors that last: a predicted load of `predicted` counts as that of
    #: `allowed`, with straight lines between. No prediction goes beyond the first and the last.
    predicted: tuple[float, ...]
    allowed: tuple[float, ...]
    #: The in-frame models level off beyond the survey, and this goes on rising with the loads.
    spectrum: InFrameSpectrum


@dataclass(frozen=True)
class Component:
    """One monitored part type."""

    name: str
    load: str
    unit: str
    curve: SNCurve
    #: The working curve is `curve` times this.
    strength_factor: float
    design_damage_per_hour: float
    #: The lowest and the highest load of the training flights.
    load_envelope: tuple[float, float]
    #: Predictions that are not credible are cut off at these loads, and the in-frame models at
    #: this damage of one frame (Dekker 2018, I.9).
    load_limits: tuple[float, float]
    frame_damage_limit: float
    margin: Margin
    #: What the survey's hardest stretch, as long as a gap, does beyond the design rate: the
    #: increase at each of `GAP_STEPS_S`.
    burst_steps: tuple[float, ...]
    #: None in a bundle of format 1, which holds no prediction beyond `load_limits` credible.
    extrapolation: Extrapolation | None = None
    #: With the rotor stopped: every flight begins and ends there. None joins one to the next.
    rest_load: float | None = None
    #: The most hours, starts and landings of one part, where there are such limits.
    life_limits: dict[str, float] = field(default_factory=dict)

    def with_rest(self, low: float, high: float) -> tuple[float, float]:
        """These loads, widened to hold the load at rest."""
        rest = low if self.rest_load is None else self.rest_load
        return min(low, rest), max(high, rest)

    @property
    def reach(self) -> tuple[float, float]:
        """Credible predictions are cut off at these loads."""
        if self.extrapolation is None:
            return self.load_limits
        return self.extrapolation.predicted[0], self.extrapolation.predicted[-1]

    @property
    def supported(self) -> tuple[float, float]:
        """The loads that the survey reached more than once or twice."""
        return self.extrapolation.supported if self.extrapolation else self.load_envelope

    @property
    def borders(self) -> tuple[float, float, float, float]:
        """The reach, with the supported loads between."""
        return self.reach[0], *self.supported, self.reach[1]

    @property
    def law(self) -> DamageLaw:
        return DamageLaw(self.curve, self.strength_factor)

    @cached_property
    def envelope_cycle_damage(self) -> float:
        """The damage of one cycle across the load envelope, and to the load at rest."""
        low, high = self.with_rest(*self.load_envelope)
        return float(self.law.damage(high - low, (high + low) / 2))

    @property
    def stop_damage(self) -> float:
        """What the start and stop of a flight that nobody saw may have done."""
        return 0.0 if self.rest_load is None else self.envelope_cycle_damage


@dataclass(frozen=True)
class Envelope:
    """The flight parameters that training has seen: one by one, and in combination."""

    #: For each feature of one sample.
    lowest: tuple[float, ...]
    highest: tuple[float, ...]


@dataclass(frozen=True)
class Beginning:
    """How the survey's flights begin. One that begins otherwise was joined in the air."""

    #: For the parameters that tell: the lowest and the highest mean of a first frame.
    limits: dict[str, tuple[float, float]]
    #: What is charged for such a flight, as a gap.
    missed_s: float

    def airborne(self, features: NDArray[np.float64], signals: Signals) -> NDArray[np.bool_]:
        """For each frame: whether most of the telling parameters, or three, are off their limits.

        A rotor that turns on the ground puts two off, its speed and the torque. A hover adds the
        collective, but no airspeed.
        """
        columns = [signals.features.index(name) for name in self.limits]
        samples = features.reshape(len(features), signals.frame_length, signals.sample_width)
        means, (low, high) = samples[..., columns].mean(axis=1), np.array([*self.limits.values()]).T
        return ((means < low) | (means > high)).sum(axis=1) > min(len(columns) / 2, 2)


@dataclass(frozen=True)
class Manifest:
    signals: Signals
    checks: dict[str, SensorCheck]
    envelope: Envelope
    components: tuple[Component, ...]
    #: Software version, seed, settings and flights of the training.
    provenance: dict[str, Any]
    #: None in a bundle of format 1, which has no cross-check of the sensors.
    drift: DriftLimits | None = None
    #: By parameter: the values that are an exceedance.
    limits: dict[str, Limit] = field(default_factory=dict)
    beginning: Beginning | None = None

    def document(self) -> dict[str, Any]:
        document = dataclasses.asdict(self, dict_factory=_without_none)
        for entry, component in zip(document["components"], self.components, strict=True):
            entry["curve"] = {"model": component.curve.model, **entry["curve"]}
        return document


def _without_none(items: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in items if value is not None}


def read_manifest(section: Section) -> Manifest:
    signals = read_signals(section.section("signals"))
    limits = section.section("envelope")
    envelope = Envelope(limits.numbers("lowest"), limits.numbers("highest"))
    if not len(envelope.lowest) == len(envelope.highest) == signals.sample_width:
        raise section.error("envelope", "does not fit the signals")
    components = tuple(_read_component(entry) for entry in section.array("components"))
    if not components or len({component.name for component in components}) < len(components):
        raise section.error("components", "needs at least one, each with a name of its own")
    checks = read_checks(section.section("checks"), signals)
    drift = read_drift_limits(section.section("drift"), signals) if "drift" in section else None
    provenance = dict(section.section("provenance").data)
    return Manifest(
        *(signals, checks, envelope, components, provenance, drift),
        read_limits(section.section("limits", required=False), signals),
        _read_beginning(section.section("beginning"), signals) if "beginning" in section else None,
    )


def _read_beginning(section: Section, signals: Signals) -> Beginning:
    if not (limits := section.section("limits")).keys():
        raise section.error("limits", "needs at least one parameter")
    return Beginning(
        {
            parameter_named(limits, key, signals.parameters): _read_interval(limits, key)
            for key in limits.keys()  # noqa: SIM118
        },
        section.number("missed_s", above=0),
    )


def read_life_limits(section: Section, prefix: str = "") -> dict[str, float]:
    given = {measure: section.number(prefix + measure, None, above=0) for measure in MEASURES}
    return {measure: limit for measure, limit in given.items() if limit is not None}


def read_curve(section: Section) -> SNCurve:
    """An S-N curve from a configuration or a manifest."""
    model = section.choice("model", CURVE_MODELS)
    values: dict[str, Any] = {
        "ultimate": section.number("ultimate"),
        "stress_ratio": section.number("stress_ratio", -1.0),
        "mean_stress": section.choice("mean_stress", MEAN_STRESS_RULES, "goodman"),
        "yield_strength": section.number("yield_strength", None),
        "compression_credit": section.flag("compression_credit", False),
        # False only silences a warning. It is the same curve, and must keep its identity.
        "symmetric": section.flag("symmetric", None) or None,
    }
    if model == "weibull":
        values |= {key: section.number(key) for key in ("endurance", "alpha", "beta")}
    else:
        values["below_knee"] = section.choice("below_knee", BELOW_KNEE_RULES, "haibach")
    if model == "basquin":
        values |= {key: section.number(key) for key in ("knee_amplitude", "knee_cycles", "slope")}
    if model == "table":
        values |= {key: section.numbers(key) for key in ("amplitudes", "cycles")}
    try:
        return CURVE_MODELS[model](**values)
    except ValueError as error:
        raise section.error("model", f"is no possible {model} curve: {error}") from None


def _read_component(section: Section) -> Component:
    margin = section.section("margin")
    bursts = section.numbers("burst_steps")
    if len(bursts) != len(GAP_STEPS_S) or min(bursts) < 0:
        raise section.error("burst_steps", f"needs {len(GAP_STEPS_S)} damages from 0 up")
    return Component(
        burst_steps=bursts,
        rest_load=section.number("rest_load", None),
        life_limits=read_life_limits(section.section("life_limits", required=False)),
        extrapolation=_read_extrapolation(section) if "extrapolation" in section else None,
        name=section.text("name"),
        load=section.text("load"),
        unit=section.text("unit"),
        curve=read_curve(section.section("curve")),
        strength_factor=section.number("strength_factor", above=0),
        design_damage_per_hour=section.number("design_damage_per_hour", above=0),
        load_envelope=_read_interval(section, "load_envelope"),
        load_limits=_read_interval(section, "load_limits"),
        frame_damage_limit=section.number("frame_damage_limit", at_least=0),
        margin=Margin(
            _read_widening(margin.section("maximum")),
            _read_widening(margin.section("minimum")),
            margin.number("factor", at_least=1),
        ),
    )


def _read_extrapolation(component: Section) -> Extrapolation:
    section = component.section("extrapolation")
    predicted, allowed = section.numbers("predicted"), section.numbers("allowed")
    rising = all(sorted(loads) == list(loads) for loads in (predicted, allowed))
    if not (rising and 2 <= len(predicted) == len(allowed)):
        raise section.error("allowed", "needs one rising load for each rising predicted one")
    spectrum = section.section("spectrum")
    amplitudes, counts = spectrum.numbers("amplitudes"), spectrum.numbers("counts")
    if len(amplitudes) != len(counts) or min((*amplitudes, *counts), default=0) < 0:
        raise spectrum.error("counts", "needs one value from 0 up for each amplitude")
    return Extrapolation(
        _read_interval(section, "supported"),
        predicted,
        allowed,
        InFrameSpectrum(amplitudes, counts, spectrum.number("activity_limit", above=0)),
    )


def _read_interval(section: Section, key: str) -> tuple[float, float]:
    values = section.numbers(key)
    if len(values) != 2 or not 0 <= values[1] - values[0] < math.inf:
        raise section.error(key, "must be two loads, the lower first")
    return values[0], values[1]


def _read_widening(section: Section) -> Widening:
    levels, amounts = section.numbers("levels"), section.numbers("amounts")
    if not 0 < len(levels) == len(amounts) or min(amounts) < 0 or sorted(levels) != list(levels):
        raise section.error("amounts", "needs one value from 0 up for each rising level")
    return Widening(levels, amounts)
