"""Two bundles on the same flights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from groundstation.aircraft.flights import read_usage
from groundstation.aircraft.provenance import Provenance
from groundstation.models.comparison import compare_frames, extreme_r2
from groundstation.models.evaluation import onboard_damage, seen_in_training
from groundstation.models.gauges import gauge_faults
from groundstation.models.measured import measured_damage
from groundstation.models.trained import TrainedModel, load_model
from groundstation.pldm.reprocessing import pldm
from onboard.download import is_download
from onboard.frames import predict_flight
from onboard.monitor import Monitor


@dataclass(frozen=True)
class Figures:
    """Of one component under one bundle, on that bundle's working curve."""

    strength_factor: float
    design_damage_per_hour: float
    margin_factor: float
    hours_outside_envelope: float
    damage_dldm: float
    damage_onboard: float
    damage_pldm: float
    #: Over those of the flights that have the measured load. None if there are none.
    damage_measured: float | None = None
    onboard_on_measured_flights: float | None = None
    r2_max: float | None = None
    r2_min: float | None = None


@dataclass(frozen=True)
class Comparison:
    #: For each component of both bundles: "old" and "new".
    components: dict[str, dict[str, Figures]]
    changes: tuple[str, ...]
    warnings: tuple[str, ...]
    below_measured: bool
    seed: int
    provenance: dict[str, Provenance]


def compare(
    old: Path, new: Path, flights: Sequence[Path], seed: int, progress: Callable[[str], None]
) -> Comparison:
    models = {"old": load_model(old), "new": load_model(new)}
    figures, provenance, warnings = {}, {}, list[str]()
    for label, model in models.items():
        progress(f"the {label} bundle")
        figures[label], provenance[label] = _figures(model, flights, seed, warnings)
    before, after = (model.bundle.manifest for model in models.values())
    if (before.signals.parameters, before.signals.rate_hz) != (
        after.signals.parameters,
        after.signals.rate_hz,
    ):
        warnings.append("the signals differ, so an aircraft's ledger will refuse the new bundle")
    for name in sorted(figures["old"].keys() - figures["new"].keys()):
        warnings.append(f"the new bundle lacks {name}, so an aircraft's ledger will refuse it")
    below = [
        name
        for name, part in figures["new"].items()
        if (part.onboard_on_measured_flights or 0) < (part.damage_measured or 0)
    ]
    warnings += [f"the new onboard figure of {name} is BELOW MEASURED damage" for name in below]
    warnings += [
        f"the new onboard figure of {name} is below PLDM's"
        for name, part in figures["new"].items()
        if part.damage_onboard < part.damage_pldm
    ]
    curves = {component.name: component.curve for component in before.components}
    changes = [
        f"the S-N curve of {c.name}" if c.name in curves else f"{c.name} is new"
        for c in after.components
        if curves.get(c.name) != c.curve
    ]
    first, second = ({f["sha256"] for f in m.provenance["flights"]} for m in (before, after))
    if first != second:
        changes.append(
            f"{len(second - first)} training flights added, {len(first - second)} dropped"
        )
    shared = [name for name in figures["new"] if name in figures["old"]]
    components = {name: {label: figures[label][name] for label in models} for name in shared}
    return Comparison(
        components, tuple(changes), tuple(dict.fromkeys(warnings)), bool(below), seed, provenance
    )


def _figures(
    model: TrainedModel, flights: Sequence[Path], seed: int, warnings: list[str]
) -> tuple[dict[str, Figures], Provenance]:
    bundle, monitor = model.bundle, Monitor(model.bundle)
    reprocessed = pldm(bundle.path, flights, seed=seed)
    for source in read_usage(model.aircraft.signals, flights):
        monitor.feed(source.samples(model.aircraft))
        monitor.end_flight()
    recorded = [model.aircraft.read_as_measured(path) for path in flights if not is_download(path)]
    warnings += [
        f"{bundle.path.name} was trained on {n}" for n in seen_in_training(bundle, recorded)
    ]
    warnings += [
        f"{fault}, so its measured damage is too low to check a bundle by"
        for fault in gauge_faults(recorded, model.aircraft.signals)
    ]
    figures = {}
    for index, component in enumerate(bundle.manifest.components):
        damage, truth = monitor.damage[component.name], dict[str, float]()
        if gauged := [flight for flight in recorded if component.load in flight.loads]:
            frames = [predict_flight(bundle, flight.parameters)[0] for flight in gauged]
            compared = compare_frames(bundle, index, gauged, frames)
            truth["r2_max"], truth["r2_min"] = extreme_r2(
                compared.true, compared.predicted, component
            )
            loads = [flight.loads[component.load] for flight in gauged]
            truth["damage_measured"] = measured_damage(
                loads, component.law, component.rest_load
            ).damage
            truth["onboard_on_measured_flights"] = onboard_damage(bundle, gauged)[
                component.name
            ].total
        else:
            warnings.append(
                f"no flight has the load of {component.name}: its safety is not checked"
            )
        figures[component.name] = Figures(
            strength_factor=component.strength_factor,
            design_damage_per_hour=component.design_damage_per_hour,
            margin_factor=component.margin.factor,
            hours_outside_envelope=damage.outside_envelope / component.design_damage_per_hour,
            damage_dldm=damage.point_prediction,
            damage_onboard=damage.total,
            damage_pldm=reprocessed.components[component.name].damage,
            **truth,
        )
    return figures, reprocessed.provenance
