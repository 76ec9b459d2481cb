"""The steps of training, in order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from groundstation.aircraft.configuration import Aircraft, read_aircraft
from groundstation.aircraft.signs import sign_warnings
from groundstation.models.comparison import extreme_r2
from groundstation.models.error_model import LIMIT_MARGIN
from groundstation.models.measured import measured_damage
from groundstation.models.trained import GROUND, load_model
from groundstation.pldm.target import Target
from groundstation.recordings import Flight
from groundstation.recordings.memory import Recordings, files_among, recordings
from groundstation.recordings.windows import in_windows
from groundstation.results import Result, View
from groundstation.training.bursts import burst_steps
from groundstation.training.crosscheck import fit_cross_check
from groundstation.training.envelope import fit_limits, fit_novelty
from groundstation.training.export import Models, export, reference_outputs
from groundstation.training.fitting import ComponentFit, fit_components
from groundstation.training.folds import with_gradient
from groundstation.training.margin import calibrate_margin, no_margin
from groundstation.training.members import Inputs
from groundstation.training.networks import fit_reduction
from groundstation.training.rigging import misrigged
from groundstation.training.sensitivity import SensorDrift, drift_cover, sensor_drifts
from groundstation.training.sensors import fit_checks
from groundstation.training.stops import fit_beginning, in_the_air, missing_rest_loads
from groundstation.training.survey import Survey, build_survey
from groundstation.training.trend import fit_products
from groundstation.training.trials import Allowance, extrapolating, learn_allowance
from onboard.bundle import TEST_VECTORS, Bundle, load_bundle, write_bundle
from onboard.manifest import Component, Manifest
from onboard.network import Network
from onboard.shell.console import plain, ratio
from onboard.shell.files import destination
from onboard.version import VERSION

CHECKED_FRAMES, STORED_FRAMES = 2000, 8
#: A frame may do this many times the damage of the survey's worst.
FRAME_DAMAGE_MARGIN = 2.0
#: A load cannot be predicted if its margin more than doubles the damage, to above the design rate,
#: or if the models explain less than half of its variance.
WORST_PRICE, LEAST_R2 = 2.0, 0.5


@dataclass(frozen=True)
class ComponentTraining:
    """Figures on the training flights, each predicted by networks that had not seen it."""

    strength_factor: float
    r2_max: float
    r2_min: float
    margin_factor: float
    allowance: Allowance
    #: For each fold of flights.
    damage_measured: tuple[float, ...]
    damage_pldm: tuple[float, ...]
    damage_onboard: tuple[float, ...]
    overloads_measured: float


@dataclass(frozen=True)
class Training(Result):
    bundle: Path
    bundle_id: str
    flights: int
    hours: float
    components: dict[str, ComponentTraining]
    warnings: tuple[str, ...]
    #: By parameter.
    drift: dict[str, SensorDrift]

    def _view(self) -> View:
        summed = "damage_onboard", "damage_pldm", "damage_measured"
        rows = [
            (name, vars(part) | {key: sum(getattr(part, key)) for key in summed})
            for name, part in self.components.items()
        ]
        headline = {"flights": self.flights, "hours": self.hours}
        return View("component", rows, summed, "damage over the held-out flights", headline)


def train(
    aircraft: Bundle | str | PathLike[str],
    flights: Recordings,
    out: str | PathLike[str],
    *,
    seed: int = 0,
    windows: Sequence[tuple[float, float]] = (),
    progress: Callable[[str], None] = lambda message: None,
) -> Training:
    """Train a load and damage model for every component, and write them as a bundle.

    Args:
        aircraft: The configuration file, or a loaded bundle whose configuration is used again.
        flights: The load survey, with the parameters and the measured loads in the
            configuration's units. Files or DataFrames: one, a list, or a dict by name.
        out: The bundle to write.
        seed: Of the random draws. The same seed gives the same result.
        windows: The stretches of each recording to learn from, in seconds; by default all.
        progress: Is called with a line of text at each step.

    Returns:
        How each component's models do on survey flights that they had not seen. Read its
        `warnings`.

    Examples:
        >>> survey = [f"survey/flight-{number}.csv" for number in range(6)]
        >>> training = train("aircraft.toml", survey, "new.bundle")
        >>> training.components["link"].r2_max > 0.9
        True
    """
    out, paths = Path(out), recordings(flights)
    if isinstance(aircraft, Bundle):
        destination(out, files_among(paths))
        settings = load_model(aircraft).aircraft
    else:
        destination(out, [Path(aircraft), *files_among(paths)])
        settings = read_aircraft(aircraft)
    progress(f"reading {len(paths)} flights")
    recorded = in_windows([settings.read_flight(path, with_loads=True) for path in paths], windows)
    # Sums that are split over threads round differently on another number of cores.
    with threadpool_limits(1):
        survey = build_survey(settings, recorded)
        examples = misrigged(survey.features, settings, seed)
        inputs = Inputs(
            fit_reduction(examples, settings.training), fit_products(examples, settings.signals)
        )
        fitted = fit_components(settings, survey, examples, inputs, seed, progress)
        novelty = fit_novelty(survey, settings, seed % 2**32)
        progress("learning how the sensors check one another")
        beginning = fit_beginning(settings, recorded)
        flying = in_the_air(survey, settings, beginning)
        cross_check = fit_cross_check(flying, settings, seed % 2**32)
        progress("calibrating the margins")
        fits, components, figures = zip(
            *(_calibrate(settings, survey, fit, seed) for fit in fitted), strict=True
        )
        models = Models(inputs, novelty, cross_check, fits)
        drift = sensor_drifts(models, components, flying, settings)
        components, figures = zip(
            *(_covering(*pair, drift, settings) for pair in zip(components, figures, strict=True)),
            strict=True,
        )
        manifest = Manifest(
            settings.signals,
            fit_checks(settings, survey.flights),
            fit_limits(survey, settings),
            components,
            {"software": VERSION, "seed": seed, "flights": [*map(_identity, recorded)]},
            cross_check.limits,
            settings.limits,
            beginning,
        )
        progress("exporting to ONNX")
        _write(out, manifest, settings, survey, models)
    results = {c.name: found for c, found in zip(components, figures, strict=True)}
    hours = sum(len(f.parameters) for f in recorded) / settings.signals.rate_hz / 3600
    return Training(
        bundle=out,
        bundle_id=load_bundle(out).id,
        flights=len(recorded),
        hours=hours,
        components=results,
        warnings=(
            *_warnings(settings, survey, manifest),
            *_unpredictable(settings, results, hours),
        ),
        drift=drift,
    )


def _identity(flight: Flight) -> dict[str, object]:
    span = {"span_s": list(flight.span_s)} if flight.span_s else {}
    return {
        "name": flight.name,
        "sha256": flight.sha256,
        "samples_sha256": flight.samples_sha256,
        **span,
    }


def _unpredictable(
    aircraft: Aircraft, results: Mapping[str, ComponentTraining], hours: float
) -> Iterator[str]:
    for component in aircraft.components:
        found, design = results[component.name], component.design_damage_per_hour * hours
        onboard, measured = sum(found.damage_onboard), sum(found.damage_measured)
        r2 = max(found.r2_max, found.r2_min)
        if onboard > max(design, WORST_PRICE * measured) or r2 < LEAST_R2:
            yield (
                f"{component.name}: the parameters cannot predict {component.load!r} "
                f"(R² {r2:.2f}): with its margin, monitoring costs {onboard / design:.3g} times "
                f"the design rate, and the measured load {measured / design:.3g} times. Add the "
                "parameters that drive this load, or keep the part on its design life"
            )


def _warnings(aircraft: Aircraft, survey: Survey, manifest: Manifest) -> Iterator[str]:
    yield from survey.warnings
    yield from sign_warnings(aircraft.components, survey.flights)
    yield from (f"{c.name}: {caution}" for c in aircraft.components for caution in c.cautions)
    yield from missing_rest_loads(aircraft, survey)
    if settings := [name for name, check in manifest.checks.items() if check.stuck_s is None]:
        yield (
            f"no check sees {', '.join(settings)} getting stuck, as the survey has them standing "
            "still; set stuck_s in [signals.checks.NAME] where that matters"
        )


def _component(aircraft: Aircraft, survey: Survey, fit: ComponentFit) -> Component:
    """As yet without a margin."""
    settings = fit.settings
    loads = [flight.loads[settings.load] for flight in survey.flights]
    low = min(float(load.values.min()) for load in loads)
    high = max(float(load.values.max()) for load in loads)
    room = LIMIT_MARGIN * (high - low)
    return Component(
        name=settings.name,
        load=settings.load,
        unit=settings.unit,
        curve=settings.curve,
        strength_factor=settings.strength_factor,
        design_damage_per_hour=settings.design_damage_per_hour,
        load_envelope=(low, high),
        load_limits=(low - room, high + room),
        frame_damage_limit=FRAME_DAMAGE_MARGIN * float(fit.targets.damage.max()),
        margin=no_margin(),
        rest_load=settings.rest_load,
        life_limits=settings.life_limits,
        burst_steps=burst_steps(settings, survey, aircraft.signals.timeframe_s),
    )


def _calibrate(
    aircraft: Aircraft, survey: Survey, fit: ComponentFit, seed: int
) -> tuple[ComponentFit, Component, ComponentTraining]:
    settings, spectrum = fit.settings, fit.errors.spectrum
    truth = survey.loads[settings.load]
    rows = truth.measured & survey.flown
    component = _component(aircraft, survey, fit)
    hours = int(rows.sum()) * aircraft.signals.timeframe_s / 3600
    allowance = learn_allowance(component, spectrum, fit.trials, hours)
    component = extrapolating(component, spectrum, truth.quantities[rows], allowance)
    errors = fit.errors.growing(component.borders, allowance.spread_growth)
    fit = with_gradient(component, replace(fit, errors=errors), survey)
    loads = [flight.loads[settings.load] for flight in survey.flights]
    sums = [
        measured_damage(
            (load for load, fold in zip(loads, survey.flight_folds, strict=True) if fold == held),
            component.law,
            component.rest_load,
        )
        for held in range(survey.folds)
    ]
    measured = np.array([total.damage for total in sums])
    target = Target(settings.strength, aircraft.failure_probability, aircraft.confidence)
    calibrated = calibrate_margin(
        component, fit, survey, measured, target, allowance.spread_growth, seed
    )
    r2_max, r2_min = extreme_r2(truth.quantities[rows], fit.unseen_loads[rows], component)
    return (
        fit,
        calibrated.component,
        ComponentTraining(
            allowance=allowance,
            strength_factor=settings.strength_factor,
            r2_max=r2_max,
            r2_min=r2_min,
            margin_factor=calibrated.component.margin.factor,
            damage_measured=tuple(measured.tolist()),
            damage_pldm=tuple(calibrated.pldm.tolist()),
            damage_onboard=tuple(calibrated.onboard.tolist()),
            overloads_measured=sum(total.overloads for total in sums),
        ),
    )


def _covering(
    component: Component,
    found: ComponentTraining,
    drift: dict[str, SensorDrift],
    aircraft: Aircraft,
) -> tuple[Component, ComponentTraining]:
    price = ratio(sum(found.damage_onboard), sum(found.damage_measured)) or 0.0
    more = drift_cover(component.name, price, drift, aircraft)
    margin = replace(component.margin, factor=more * component.margin.factor)
    onboard = tuple(more * damage for damage in found.damage_onboard)
    found = replace(found, margin_factor=margin.factor, damage_onboard=onboard)
    return replace(component, margin=margin), found


def _write(
    out: Path,
    manifest: Manifest,
    aircraft: Aircraft,
    survey: Survey,
    models: Models,
) -> None:
    model = export(models)
    features = survey.features[np.linspace(0, len(survey.features) - 1, CHECKED_FRAMES, dtype=int)]
    expected = reference_outputs(models, features)
    if wrong := Network(model, manifest).disagreements(features, expected, tolerance=1e-9):
        raise RuntimeError(f"onnxruntime and scikit-learn disagree on {', '.join(wrong)}")
    # Frames from all over the survey, and each component's harshest.
    stored = np.r_[
        0 : CHECKED_FRAMES : CHECKED_FRAMES // STORED_FRAMES, expected["damage"].argmax(0)
    ]
    vectors = {name: rows[stored] for name, rows in ({"features": features} | expected).items()}
    components = {
        fit.settings.name: {"errors": fit.errors, "damage_threshold": fit.targets.threshold}
        for fit in models.fits
    }
    ground = {"aircraft": aircraft.document, "components": components}
    write_bundle(out, manifest, model, {TEST_VECTORS: plain(vectors), GROUND: plain(ground)})
