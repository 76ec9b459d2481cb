"""The fleet's regime file, and each flight's manoeuvres by it."""

import functools
import json
from collections.abc import Callable
from pathlib import Path

from groundstation.fleet.database import Database
from groundstation.fleet.opinions import doubt_damage
from groundstation.fleet.samples import load_samples
from groundstation.fleet.standings import (
    covered_flights,
    latest_result,
    part_flights,
    part_standing,
    refresh_all,
)
from groundstation.fleet.timeline import flight_label
from groundstation.regimes.attribution import FlightUsage, flight_usage
from groundstation.regimes.breakdown import DOUBT, Breakdown, Flown, break_down
from groundstation.regimes.catalogue import KIND, Catalogue, catalogue_of
from kernels.arrays import Floats
from onboard.frames import Frames, predict_flight
from onboard.sealed import read_sealed
from onboard.shell.errors import InputError


def adopt_regimes(database: Database, path: Path, progress: Callable[[str], None]) -> str:
    """All flights are recognised again. No part's damage depends on it."""
    document = dict(read_sealed(path, KIND).data)
    catalogue, bundle = catalogue_of(document, str(path)), database.model().bundle
    catalogue.require_fit(path, bundle.manifest.signals)
    database.insert("settings", True, key="regimes", value=json.dumps(document))
    database.run("DELETE FROM flight_regimes")
    flights = database.rows("SELECT * FROM flights")
    for number, flight in enumerate(flights, 1):
        samples = load_samples(database, flight)
        store_usage(database, flight["id"], samples, predict_flight(bundle, samples)[0])
        if not number % 100:
            progress(f"{number} of {len(flights)} flights recognised")
    match_curves(database)
    refresh_all(database)
    lacking = [c.name for c in bundle.manifest.components if not catalogue.loads_for(c)]
    return f"the fleet's regimes are those of {path.name}, id {document['sha256'][:12]}" + (
        f"; {', '.join(lacking)} gets no second opinion, as it has another working curve there"
        * bool(lacking)
    )


def match_curves(database: Database) -> None:
    """Keep second opinions for the components whose working curve the regime file is for."""
    if catalogue := fleet_catalogue(database):
        found = {
            c.name: catalogue.loads_for(c) for c in database.model().bundle.manifest.components
        }
        scatter = {name: loads.scatter for name, loads in found.items() if loads}
        database.insert("settings", True, key="regime_scatter", value=json.dumps(scatter))


def fleet_catalogue(database: Database) -> Catalogue | None:
    text = database.setting("regimes")
    return _parsed(text, str(database.path)) if text else None


@functools.lru_cache(maxsize=1)
def _parsed(text: str, source: str) -> Catalogue:
    return catalogue_of(json.loads(text), source)


def store_usage(database: Database, flight: int, samples: Floats, frames: Frames) -> None:
    if catalogue := fleet_catalogue(database):
        for name, usage in flight_usage(catalogue, database.model(), samples, frames).items():
            values = {"regime_based": usage.regime_based, "usage": json.dumps(vars(usage))}
            database.insert("flight_regimes", flight=flight, component=name, **values)


def part_breakdown(database: Database, serial: str) -> Breakdown:
    with database.transaction(write=False):
        if not (catalogue := fleet_catalogue(database)):
            raise InputError(
                f"{database.path}: has no regimes; `rotorlife fleet regimes` adds them"
            )
        part, flown = database.part(serial), []
        standing, flights = part_standing(database, part["id"]), part_flights(database, part["id"])
        query = "SELECT usage FROM flight_regimes WHERE flight = ? AND component = ?"
        for flight in flights:
            if text := database.value(query, flight["id"], part["component"]):
                name = f"{flight['aircraft_name']} {flight_label(flight['place'])}"
                samples = functools.partial(load_samples, database, flight)
                usage = FlightUsage(**json.loads(text))
                flown.append(Flown(name, flight["sha256"], usage, samples))
        monitored = standing.damage_pldm + standing.damage_not_reprocessed
        covered = covered_flights(result := latest_result(database, part["id"]))
        doubt = min(doubt_damage([f for f in flights if f["id"] not in covered], result), monitored)
        others = {
            DOUBT: doubt,
            "(missing hours)": standing.damage_missing,
            "(before monitoring)": standing.damage_before,
            "(added for exceedances)": standing.damage_added,
            "(not explained by the records)": standing.damage_unexplained,
        }
        model = database.model()
        return break_down(catalogue, model, part["component"], flown, monitored - doubt, others)
