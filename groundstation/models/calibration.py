"""One aircraft's bias, updated from a few of its flights with measured loads."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.aircraft.provenance import Provenance, provenance_of
from groundstation.models.comparison import compare_frames
from groundstation.models.error_model import ErrorModel
from groundstation.models.evaluation import seen_in_training
from groundstation.models.gauges import screen_gauges
from groundstation.models.trained import TrainedModel, load_model
from groundstation.recordings.memory import Recordings, files_among, recordings
from groundstation.results import Result, View
from kernels.arrays import Floats
from onboard.bundle import Bundle
from onboard.frames import predict_flight
from onboard.loads import peaks
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain
from onboard.shell.errors import InputError
from onboard.shell.files import destination

KIND = "calibration"
#: A Mahalanobis distance in three dimensions exceeds this once in a thousand times.
CONTRADICTION = 4.03
#: The bias is that of this share of the frames, with the furthest loads. They do the damage, and
#: an aircraft whose loads are higher in proportion is further off there than on average.
HARD_SHARE = 1 / 3


@dataclass(frozen=True)
class AircraftBias:
    """Of a frame's middle, half range and activity, in standard deviations of their errors."""

    mean: Floats
    covariance: Floats
    #: Before these flights.
    prior_covariance: Floats
    #: The flights' Mahalanobis distance from the prior. Above `CONTRADICTION` it is widened.
    surprise: float


@dataclass(frozen=True)
class Calibration(Result):
    components: dict[str, AircraftBias]
    provenance: Provenance
    #: About the measured loads.
    warnings: tuple[str, ...] = ()

    def _view(self) -> View:
        shown = "middle", "half_range", "activity"
        rows = [
            (name, dict(zip(shown, bias.mean.tolist(), strict=True), surprise=bias.surprise))
            for name, bias in self.components.items()
        ]
        return View("component", rows, shown, "bias, in standard deviations of the error")


def calibrate(
    bundle: Bundle | str | PathLike[str], flights: Recordings, out: str | PathLike[str]
) -> Calibration:
    """Measure how one aircraft's loads differ from the survey aircraft's, for `pldm`.

    Args:
        bundle: The path of a bundle, or one from `load_bundle`.
        flights: Of that aircraft, with measured loads.
            Files or DataFrames: one, a list, or a dict by name.
        out: The calibration file to write. It holds for this aircraft and this bundle.

    Returns:
        Each component's bias, in standard deviations of its prediction errors.

    Examples:
        >>> flights = ["test/flight-6.csv", "test/flight-7.csv"]
        >>> list(calibrate("model.bundle", flights, "tail-17.calibration").to_frame().index)
        ['link']
    """
    model, paths = load_model(bundle), recordings(flights)
    destination(out, [model.bundle.path, *files_among(paths)])
    recorded = [model.aircraft.read_flight(path, with_loads=True) for path in paths]
    recorded, warnings = screen_gauges(recorded, model.aircraft.signals, model.aircraft.components)
    if seen := seen_in_training(model.bundle, recorded):
        raise InputError(f"{seen[0]}: the bundle was trained on it, so it shows no bias")
    if len({flight.sha256 for flight in recorded}) < len(recorded):
        raise InputError("a flight is given twice, and would count as twice the evidence")
    frames = [predict_flight(model.bundle, flight.parameters)[0] for flight in recorded]
    components = {}
    for index, component in enumerate(model.bundle.manifest.components):
        errors, residuals = model.errors[component.name], []
        for flight, part in zip(recorded, frames, strict=True):
            compared = compare_frames(model.bundle, index, [flight], [part])
            if not len(compared.true):
                raise InputError(
                    f"{flight.name}: no timeframe has both {component.load!r} and the parameters"
                )
            reach = np.abs(
                np.array(peaks(compared.predicted)) - np.median(compared.predicted[:, 0])
            )
            hard = reach.max(axis=0) >= np.quantile(reach.max(axis=0), 1 - HARD_SHARE)
            residuals.append(errors.standardised(compared.predicted[hard], compared.true[hard]))
        components[component.name] = bias = update_bias(errors, residuals)
        if bias.surprise > CONTRADICTION and bias.mean @ errors.aircraft_gradient < 0:
            raise InputError(
                f"{component.load!r} is lower than the bundle allows for any aircraft, which would "
                "lower the damage on these flights' word alone; check the gauge and its unit"
            )
    result = Calibration(components, provenance_of(model.bundle, recorded), warnings)
    write_sealed(Path(out), KIND, plain(result))
    return result


def update_bias(errors: ErrorModel, flights: Iterable[Floats]) -> AircraftBias:
    """The normal posterior, from each flight's standardised errors.

    A flight's mean error is the aircraft's bias, its own, and what its frames did not average out.
    """
    memory = np.sqrt((1 + errors.persistence) / (1 - errors.persistence))
    precision, pull = np.zeros((3, 3)), np.zeros(3)
    for frames in flights:
        noise = errors.flight_covariance + errors.frame_covariance * np.outer(memory, memory) / len(
            frames
        )
        precision += np.linalg.inv(noise)
        pull += np.linalg.solve(noise, frames.mean(axis=0))
    noise = np.linalg.inv(precision)
    observed, prior = noise @ pull, errors.aircraft_covariance
    surprise = float(np.sqrt(observed @ np.linalg.solve(prior + noise, observed)))
    # Flights that the prior cannot explain must not be pulled back to it: widen it until it can.
    widened = prior + np.outer(observed, observed) * (surprise > CONTRADICTION)
    gain = widened @ np.linalg.inv(widened + noise)
    return AircraftBias(gain @ observed, gain @ noise, prior, surprise)


def calibrated_errors(
    model: TrainedModel, path: str | PathLike[str] | None
) -> tuple[Mapping[str, ErrorModel], str | None]:
    """The bundle's error models for one aircraft, and the checksum of its calibration file."""
    if path is None:
        return model.errors, None
    document = read_calibration(Path(path), model.bundle.id)
    return with_biases(model, document), document["sha256"]


def read_calibration(path: Path, bundle: str) -> Mapping[str, Any]:
    section = read_sealed(path, KIND)
    if (made_for := section.section("provenance").text("bundle")) != bundle:
        raise InputError(f"{path}: was made for another bundle, {made_for[:12]}, not {bundle[:12]}")
    return section.data


def with_biases(model: TrainedModel, calibration: Mapping[str, Any]) -> Mapping[str, ErrorModel]:
    errors = {}
    for name, prior in model.errors.items():
        bias = calibration["components"][name]
        errors[name] = dataclasses.replace(
            prior,
            aircraft_mean=np.array(bias["mean"]),
            aircraft_covariance=np.array(bias["covariance"]),
        )
    return errors
