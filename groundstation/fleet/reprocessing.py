"""PLDM over each part's whole monitored life."""

import functools
import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from sqlite3 import Row

from groundstation.aircraft.flights import Source, StoredSamples
from groundstation.fleet.calibrations import calibrations_of
from groundstation.fleet.covered import pack_covered
from groundstation.fleet.database import Database, now
from groundstation.fleet.samples import load_samples
from groundstation.fleet.standings import part_flights, refresh
from groundstation.fleet.timeline import flight_label
from groundstation.models.calibration import with_biases
from groundstation.models.error_model import ErrorModel
from groundstation.models.trained import TrainedModel
from groundstation.pldm.job import Job
from groundstation.pldm.reprocessing import reprocess
from groundstation.pldm.workers import Workers
from onboard.shell.console import plain
from onboard.version import VERSION


@dataclass(frozen=True)
class PartResult:
    serial: str
    component: str
    hours: float
    damage_pldm: float
    #: Of the same flights.
    damage_onboard: float
    alerts: tuple[str, ...]


def reprocess_parts(
    database: Database,
    workers: Workers,
    seed: int,
    everything: bool,
    serials: Collection[str] | None = None,
) -> list[PartResult]:
    """No lock is held while PLDM runs, and each result is stored as soon as it is there."""
    together: dict[tuple[int, ...], list[tuple[Row, list[Row]]]] = defaultdict(list)
    with database.transaction(write=False):
        model, chosen = database.model(), {database.part(name)["id"] for name in serials or ()}
        for part in database.rows(
            "SELECT * FROM parts JOIN part_standings ON part = id ORDER BY id"
        ):
            due = everything or json.loads(part["standing"])["out_of_date"]
            if due and (serials is None or part["id"] in chosen):
                flights = part_flights(database, part["id"])
                together[tuple(flight["id"] for flight in flights)].append((part, flights))
    results = []
    for group in together.values():
        workers.progress(f"reprocessing {', '.join(part['serial'] for part, _ in group)}")
        calibrations = calibrations_of(database, group[0][1])
        runs = [
            reprocess(
                Job(
                    model, _errors(database, model, name), seed, {p["component"] for p, _ in group}
                ),
                functools.partial(_sources, database, group[0][1]),
                workers,
            )
            for name in calibrations
        ]
        with database.transaction():
            for part, flights in group:
                # A run has one bias for the whole life, so the most harmful of the part's stands.
                damages = [run.components[part["component"]].damage for run in runs]
                found = runs[highest := damages.index(max(damages))]
                figures, onboard = (
                    found.components[part["component"]],
                    sum(f["onboard"] for f in flights),
                )
                details = plain(figures) | {
                    "seed": seed,
                    "software": VERSION,
                    "settings": found.settings | {"calibration": calibrations[highest]},
                    "calibrations": calibrations,
                }
                database.insert(
                    "results",
                    part=part["id"],
                    bundle=model.bundle.id,
                    time=now(),
                    hours=found.hours,
                    damage=figures.damage,
                    onboard=onboard,
                    details=json.dumps(details),
                    flights=pack_covered(flights),
                )
                refresh(database, parts=[part["id"]])
                database.log(
                    f"reprocessed {part['serial']} over {len(flights)} flights with bundle "
                    f"{model.bundle.id[:12]}: PLDM gives {figures.damage:.4g}",
                    part["id"],
                )
                query = "SELECT standing FROM part_standings WHERE part = ?"
                alerts = tuple(json.loads(database.value(query, part["id"]))["alerts"])
                results.append(
                    PartResult(
                        part["serial"],
                        part["component"],
                        found.hours,
                        figures.damage,
                        onboard,
                        alerts,
                    )
                )
    return results


def _errors(
    database: Database, model: TrainedModel, calibration: str | None
) -> Mapping[str, ErrorModel]:
    content = database.value("SELECT content FROM calibrations WHERE sha256 = ?", calibration)
    return with_biases(model, json.loads(content)) if calibration else model.errors


def _sources(database: Database, flights: Sequence[Row]) -> list[Source]:
    signals, sources = database.model().aircraft.signals, []
    for flight in flights:
        name = f"{flight['aircraft_name']} {flight_label(flight['place'])}"
        nbytes = 8 * round(flight["seconds"] * signals.rate_hz) * len(signals.parameters)
        samples = StoredSamples(nbytes, functools.partial(load_samples, database, flight))
        sources.append(Source(name, flight["sha256"], samples))
    return sources
