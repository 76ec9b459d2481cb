"""A bundle as the ground sees it: what flies, with the configuration and the error models."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike

from groundstation.aircraft.configuration import Aircraft, parse_aircraft
from groundstation.models.error_model import ErrorModel
from onboard.bundle import Bundle, load_bundle, read_document, read_members
from onboard.shell.errors import InputError

GROUND = "ground.json"


@dataclass(frozen=True)
class TrainedModel:
    bundle: Bundle
    aircraft: Aircraft
    #: By component.
    errors: Mapping[str, ErrorModel]
    #: By component: a frame with more damage inside it than this "does damage".
    damage_thresholds: Mapping[str, float]


def load_model(given: Bundle | str | PathLike[str]) -> TrainedModel:
    if not isinstance(given, Bundle | str | PathLike):
        raise InputError(
            f"a bundle is a path or comes from load_bundle, not {type(given).__name__}"
        )
    bundle = given if isinstance(given, Bundle) else load_bundle(given)
    path = bundle.path
    ground = read_document(path, read_members(path, bundle.content), GROUND)
    aircraft = parse_aircraft(ground.section("aircraft"))
    try:
        entries = {c.name: ground.data["components"][c.name] for c in bundle.manifest.components}
        return TrainedModel(
            bundle,
            aircraft,
            {name: ErrorModel.from_document(entry["errors"]) for name, entry in entries.items()},
            {name: float(entry["damage_threshold"]) for name, entry in entries.items()},
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: corrupt bundle: {GROUND} has no error model: {error}") from None
