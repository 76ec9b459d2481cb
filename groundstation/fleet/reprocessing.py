"""PLDM over each part's whole monitored life, and the baselines for the aircraft."""

import functools
import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Row

from groundstation.fleet.alerts import NOT_FITTED
from groundstation.fleet.calibrations import calibrations_of
from groundstation.fleet.covered import pack_covered
from groundstation.fleet.database import Database, now
from groundstation.fleet.reconciling import names_another
from groundstation.fleet.samples import load_samples
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.standings import (
    PartStanding,
    latest_result,
    part_flights,
    part_standing,
    refresh,
)
from groundstation.fleet.status import cap_hours
from groundstation.fleet.timeline import flight_label
from groundstation.models.calibration import with_biases
from groundstation.models.errors import ErrorModel
from groundstation.models.trained import TrainedModel
from groundstation.pldm.job import Job
from groundstation.pldm.reprocessing import reprocess
from groundstation.pldm.usage import Source, StoredSamples
from groundstation.pldm.workers import Workers
from onboard.baseline import Baseline, PartBaseline, curve_id, write_baseline
from onboard.console import plain
from onboard.limits import INSPECTION, tightest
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
    database: Database, workers: Workers, seed: int, everything: bool
) -> list[PartResult]:
    """No lock is held while PLDM runs, and each result is stored as soon as it is there."""
    together: dict[tuple[int, ...], list[tuple[Row, list[Row]]]] = defaultdict(list)
    with database.transaction(write=False):
        model = database.model()
        for part in database.rows(
            "SELECT * FROM parts JOIN part_standings ON part = id ORDER BY id"
        ):
            if everything or json.loads(part["standing"])["out_of_date"]:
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
                alerts = part_standing(database, part["id"]).alerts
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


def _limits(standing: PartStanding, cap: float) -> dict[str, float]:
    due = standing.inspection_due_hours
    return tightest(standing.limits, {"hours": cap}, {} if due is None else {INSPECTION: due})


def write_baselines(database: Database, folder: Path) -> list[Path]:
    """One for each aircraft with a monitor: the whole-life damage of the parts that it carries."""
    baselines: dict[tuple[int, str, str], dict[str, PartBaseline]] = defaultdict(dict)
    with database.transaction(write=False):
        caps = cap_hours(database)
        provenance = {
            "bundle": database.setting("bundle"),
            "software": VERSION,
            "fleet": database.path.name,
        }
        for fitted in database.rows(
            """SELECT i.id, part, i.aircraft, name, l.id AS ledger, rank, seconds, l.flights
            FROM installations i
            JOIN aircraft a ON a.id = i.aircraft JOIN ledgers l ON l.aircraft = i.aircraft
            WHERE last_place IS NULL
            AND rank = (SELECT max(rank) FROM ledgers WHERE aircraft = i.aircraft)"""
        ):
            reported = [
                flight
                for flight in part_flights(database, fitted["part"])
                if flight["installation"] == fitted["id"]
                and flight["counted"] is not None
                and flight["place"] // LEDGER_PLACES == fitted["rank"]
            ]
            standing = part_standing(database, fitted["part"])
            explained = not any(alert.startswith(NOT_FITTED) for alert in standing.alerts)
            if reported and explained and not names_another(reported[-1], standing.serial):
                last, result = reported[-1], latest_result(database, fitted["part"])
                manifest = database.model(result["bundle"] if result else None).bundle.manifest
                curves = {c.name: curve_id(c) for c in manifest.components}
                baselines[fitted["aircraft"], fitted["name"], fitted["ledger"]][
                    standing.component
                ] = PartBaseline(
                    last["fitting"],
                    0,
                    last["place"] % LEDGER_PLACES,
                    last["counted"],
                    standing.damage,
                    curves[standing.component],
                    _limits(standing, caps[standing.component]),
                    standing.used,
                    fitted["seconds"] / 3600,
                    fitted["flights"],
                )
    paths = []
    for (aircraft, name, ledger), parts in baselines.items():
        folder.mkdir(parents=True, exist_ok=True)
        safe = re.sub(r"[^\w-]", "_", name)
        paths.append(folder / f"{safe if safe == name else f'{safe}.{aircraft}'}.baseline")
        write_baseline(paths[-1], Baseline(ledger, parts, provenance))
    return paths
