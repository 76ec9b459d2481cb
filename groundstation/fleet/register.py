"""What people enter: aircraft, parts, logbook hours, findings and caps."""

import json
import math
from pathlib import Path

from groundstation.fleet import exceedances
from groundstation.fleet.database import Database, now
from groundstation.fleet.inspections import InspectionEntry
from groundstation.fleet.standings import refresh
from groundstation.fleet.timeline import FlightCount, flight_label, place_after
from onboard.errors import InputError, suggestion


def add_aircraft(database: Database, name: str, hours: float, correct: bool) -> str:
    if correct:
        identity = database.aircraft(name)["id"]
        database.run(
            "UPDATE aircraft SET hours_before = ? WHERE id = ?", _amount(hours, "hours"), identity
        )
    else:
        name = _new_name(database, "aircraft", "name", name)
        identity = database.insert("aircraft", name=name, hours_before=_amount(hours, "hours"))
    refresh(database, [identity])
    verb = "corrected" if correct else "added"
    return f"{verb} aircraft {name}, with {hours:g} h before monitoring"


def add_part(
    database: Database,
    serial: str,
    component: str,
    hours: float,
    damage: float | None,
    correct: bool,
    starts: int | None = None,
    landings: int | None = None,
) -> str:
    known = [row[0] for row in database.rows("SELECT name FROM components")]
    if component not in known:
        raise InputError(
            f"{database.path}: no component {component!r}{suggestion(component, known)}"
        )
    history = _amount(hours, "hours"), None if damage is None else _amount(damage, "damage")
    if correct:
        part = database.part(serial)
        identity = part["id"]
        if part["component"] != component:
            raise InputError(
                f"{database.path}: {serial} is a {part['component']}, not a {component}"
            )
        database.run(
            "UPDATE parts SET hours_before = ?, damage_before = ? WHERE id = ?", *history, identity
        )
    else:
        identity = database.insert(
            "parts",
            serial=_new_name(database, "parts", "serial", serial),
            component=component,
            hours_before=history[0],
            damage_before=history[1],
        )
    counts = ""
    if starts is not None or landings is not None:
        # Every start ends in a landing.
        starts, landings = (landings if starts is None else starts) or 0, landings or starts or 0
        _amount(min(starts, landings), "starts and landings")
        database.insert("part_counts", True, part=identity, starts=starts, landings=landings)
        counts = f", {starts} starts and {landings} landings"
    refresh(database, parts=[identity])
    charged = "at the design rate" if damage is None else f"and damage {damage:g}"
    verb = "corrected" if correct else "added"
    return f"{verb} {component} {serial}, with {hours:g} h before monitoring {charged}{counts}"


def sign_off(
    database: Database, serial: str, reason: str, damage: float, flight: FlightCount | None
) -> str:
    label = None if flight is None else str(flight).strip().removeprefix("1/")
    text = exceedances.sign_off(database, serial, reason, damage, label)
    refresh(database, parts=[database.part(serial)["id"]])
    return text


def log_hours(
    database: Database, name: str, hours: float, after_flight: FlightCount | None, correct: bool
) -> str:
    """A second entry after the same flight replaces the first. With `correct`, it also replaces
    those that it contradicts.
    """
    aircraft = database.aircraft(name)
    if _amount(hours, "hours") < aircraft["hours_before"]:
        raise InputError(
            f"{database.path}: {name} had {aircraft['hours_before']:g} h before monitoring; "
            "give the airframe's total hours"
        )
    place = place_after(database, aircraft["id"], after_flight)
    for entry in database.rows(
        """SELECT * FROM logbook WHERE aircraft = ?1
        AND (place <= ?2 AND hours > ?3 OR place > ?2 AND hours < ?3)""",
        *(aircraft["id"], place, hours),
    ):
        if not correct:
            raise InputError(
                f"{database.path}: {name} has {entry['hours']:g} h after flight "
                f"{flight_label(entry['place'])}, and a total cannot fall; --correct replaces that"
            )
        database.run("DELETE FROM logbook WHERE id = ?", entry["id"])
    exact = after_flight is not None
    database.insert("logbook", True, aircraft=aircraft["id"], place=place, hours=hours, exact=exact)
    refresh(database, [aircraft["id"]])
    return f"{aircraft['name']} has {hours:g} h in its logbook after flight {flight_label(place)}"


def add_calibration(
    database: Database, name: str, path: Path | None, after_flight: FlightCount | None
) -> str:
    """It holds until the aircraft's next one. Without a file, the one before ends there."""
    from groundstation.models.calibration import read_calibration  # it brings the models

    aircraft, bundle = database.aircraft(name), database.setting("bundle")
    if path is None and after_flight is None:
        raise InputError("give a calibration file, or the flight after which the last one ends")
    place = 0 if after_flight is None else place_after(database, aircraft["id"], after_flight)
    entry = {}
    if path:
        document = read_calibration(path, bundle)
        entry = {"bundle": bundle, "sha256": document["sha256"], "content": json.dumps(document)}
    database.insert("calibrations", aircraft=aircraft["id"], after_place=place, **entry)
    refresh(database, [aircraft["id"]])
    what = f"the calibration {path.name}, id {entry['sha256'][:12]}," if path else "no calibration"
    return f"{aircraft['name']} has {what} from flight {flight_label(place + 1)}"


def add_inspection(database: Database, serial: str, hours: float, length_mm: float | None) -> str:
    """A second entry at the same hours replaces the first."""
    part = database.part(serial)
    if length_mm is not None and not 0 < length_mm < math.inf:
        raise InputError(f"a crack's length must be above 0, not {length_mm:g}")
    database.insert(
        "inspections", True, part=part["id"], hours=_amount(hours, "hours"), length_mm=length_mm
    )
    refresh(database, parts=[part["id"]])
    found = "no crack was found" if length_mm is None else f"a crack of {length_mm:g} mm was found"
    return f"{found} in {part['serial']} at {hours:g} h"


def withdraw_inspection(database: Database, serial: str, hours: float) -> str:
    part = database.part(serial)
    query = "DELETE FROM inspections WHERE part = ? AND hours = ?"
    if not database.run(query, part["id"], hours).rowcount:
        raise InputError(f"{database.path}: {serial} has no inspection at {hours:g} h")
    refresh(database, parts=[part["id"]])
    return f"withdrew the inspection of {part['serial']} at {hours:g} h"


def store_plan(
    database: Database, serial: str, used: list[InspectionEntry], interval: float, details: object
) -> None:
    """The next inspection is due `interval` hours after the last of those `used`."""
    part, due = database.part(serial), max((entry.hours for entry in used), default=0) + interval
    database.insert(
        "inspection_plans",
        part=part["id"],
        time=now(),
        inspections=json.dumps([entry.id for entry in used]),
        due_hours=due if due < math.inf else None,
        details=json.dumps(details),
    )
    refresh(database, parts=[part["id"]])
    database.log(f"the next inspection of {part['serial']} is due at {due:.1f} h")


def set_life_cap(database: Database, factor: float) -> str:
    if not 1 <= factor < math.inf:
        raise InputError(f"the cap is a multiple of the design life, from 1 up, not {factor:g}")
    database.insert("settings", True, key="life_cap", value=factor)
    database.run("UPDATE components SET cap_hours = NULL")
    return f"parts come off at {factor:g} times their design life at the latest"


def take_life_caps(database: Database, path: Path) -> str:
    """Components that the file has no cap for keep theirs."""
    from groundstation.life.stored import read_lives  # it brings numpy, and `--help` must not

    lives, caps = read_lives(path), {}
    for component in database.model().bundle.manifest.components:
        if (life := lives.get(component.name)) and life.cap_hours:
            if not life.holds_for(component.curve, component.strength_factor):
                raise InputError(
                    f"{path}: the cap of {component.name} is for another working curve than that "
                    "of the fleet's bundle; run `rotorlife life` again"
                )
            caps[component.name] = life.cap_hours
    if not caps:
        raise InputError(f"{path}: has no cap for any component of {database.path}")
    for name, hours in caps.items():
        database.run("UPDATE components SET cap_hours = ? WHERE name = ?", hours, name)
    return f"caps from {path.name}: " + ", ".join(f"{n} {int(h)} h" for n, h in caps.items())


def _new_name(database: Database, table: str, column: str, name: str) -> str:
    name = name.strip()
    if not (0 < len(name) <= 64 and name.isprintable()):
        raise InputError(f"the {column} {name!r} must be 1 to 64 printable characters")
    if database.value(f"SELECT 1 FROM {table} WHERE {column} = ?", name):
        raise InputError(f"{database.path}: {name!r} is there already")
    return name


def _amount(value: float, name: str) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"{name} must be a number from 0 up, not {value:g}")
    return value
