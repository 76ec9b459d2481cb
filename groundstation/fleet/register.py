"""What people enter: aircraft, parts, logbook hours, findings and caps."""

import json
import math
from pathlib import Path

from groundstation.fleet import exceedances
from groundstation.fleet.counts import counts_before
from groundstation.fleet.database import Database, now
from groundstation.fleet.details import details_of, forget, recall, set_details
from groundstation.fleet.inspections import InspectionEntry
from groundstation.fleet.standings import refresh
from groundstation.fleet.timeline import FlightCount, flight_label, place_after
from onboard.shell.errors import InputError, suggestion


def add_aircraft(
    database: Database,
    name: str,
    hours: float | None,
    correct: bool,
    starts: int | None = None,
    rotor_time: bool | None = None,
) -> str:
    """A correction keeps what it does not give."""
    if correct:
        identity = database.aircraft(name)["id"]
    else:
        name = _new_name(database, "aircraft", "name", name)
        identity = database.insert("aircraft", name=name, hours_before=0.0)
        added = database.author.time
        database.insert("aircraft_details", aircraft=identity, added=added, logs_rotor_time=False)
    hours = database.aircraft(name)["hours_before"] if hours is None else _amount(hours, "hours")
    database.run("UPDATE aircraft SET hours_before = ? WHERE id = ?", hours, identity)
    database.run(
        """UPDATE aircraft_details SET starts_before = coalesce(?, starts_before),
        logs_rotor_time = coalesce(?, logs_rotor_time) WHERE aircraft = ?""",
        *(starts and _amount(starts, "starts"), rotor_time, identity),
    )
    refresh(database, [identity])
    text = f"{'corrected' if correct else 'added'} aircraft {name}, with {hours:g} h"
    text += f"{f' and {starts} starts' * (starts is not None)} before monitoring"
    kept = "rotor time" if rotor_time else "time in the air"
    return text + f"; its logbook keeps {kept}" * (rotor_time is not None)


def add_part(
    database: Database,
    serial: str,
    component: str,
    hours: float | None,
    damage: float | None,
    correct: bool,
    starts: int | None = None,
    landings: int | None = None,
    part_number: str | None = None,
) -> str:
    """A correction keeps what it does not give."""
    known = dict(map(tuple, database.rows("SELECT name, design_damage_per_hour FROM components")))
    if component not in known:
        raise InputError(
            f"{database.path}: no component {component!r}{suggestion(component, known)}"
        )
    if not correct:
        name = _new_name(database, "parts", "serial", serial)
        database.insert("parts", serial=name, component=component, hours_before=0.0)
    part = database.part(serial)
    if part["component"] != component:
        raise InputError(f"{database.path}: {serial} is a {part['component']}, not a {component}")
    if hours is not None or damage is not None:
        hours = part["hours_before"] if hours is None else _amount(hours, "hours")
        entered = (part["damage_before"] or 0.0) * details_of(database, part["id"])["scale"]
        if damage is None and entered > hours * known[component]:
            damage = entered
        database.run(
            "UPDATE parts SET hours_before = ?, damage_before = ? WHERE id = ?",
            *(hours, damage and _amount(damage, "damage"), part["id"]),
        )
        if correct:
            forget(database, part)
    recall(database, part)
    more = ""
    if starts is not None or landings is not None:
        # Every start ends in a landing.
        before = counts_before(database, part["id"]) or (landings or 0, 0)
        starts = before[0] if starts is None else starts
        landings = max(before[1], starts) if landings is None else landings
        _amount(min(starts, landings), "starts and landings")
        database.insert("part_counts", True, part=part["id"], starts=starts, landings=landings)
        more += f", {starts} starts and {landings} landings"
    if part_number is not None:
        set_details(database, part["id"], part_number=_printable("part number", part_number))
        more += f", part number {part_number.strip()}"
    refresh(database, parts=[part["id"]])
    hours, damage = (database.part(serial)[key] for key in ("hours_before", "damage_before"))
    charged = "at the design rate" if damage is None else f"and damage {damage:g}"
    verb = "corrected" if correct else "added"
    return f"{verb} {component} {serial}, with {hours:g} h before monitoring {charged}{more}"


def rename_part(database: Database, serial: str, new: str) -> str:
    """Flights that an aircraft counted under the old serial stay the part's."""
    part = database.part(serial)
    other_case = new.strip().casefold() == part["serial"].casefold()
    new = new.strip() if other_case else _new_name(database, "parts", "serial", new)
    former = [*json.loads(details_of(database, part["id"])["former"]), part["serial"]]
    database.run("UPDATE parts SET serial = ? WHERE id = ?", new, part["id"])
    set_details(database, part["id"], former=json.dumps(former))
    refresh(database, parts=[part["id"]])
    return f"the {part['component']} {part['serial']} is now called {new}"


def scrap_part(database: Database, serial: str, correct: bool) -> str:
    part = database.part(serial)
    if database.value(
        "SELECT 1 FROM installations WHERE part = ? AND last_place IS NULL", part["id"]
    ):
        raise InputError(f"{database.path}: {serial} is installed; remove it first")
    if bool(details_of(database, part["id"])["scrapped"]) != correct:
        raise InputError(
            f"{database.path}: {serial} is {'not scrapped' if correct else 'scrapped already'}"
        )
    set_details(database, part["id"], scrapped=not correct)
    refresh(database, parts=[part["id"]])
    return f"{'took back the scrapping of' if correct else 'scrapped'} {part['serial']}"


def set_silence(database: Database, days: float) -> str:
    if not 0 < days < math.inf:
        raise InputError(f"the days must be above 0, not {days:g}")
    database.insert("settings", True, key="silence_days", value=days)
    return f"an aircraft is silent after {days:g} days without a download"


def sign_off(
    database: Database, serial: str, reason: str, damage: float, flight: FlightCount | None
) -> str:
    label = None if flight is None else str(flight).strip().removeprefix("1/")
    text = exceedances.sign_off(database, serial, reason, damage, label)
    refresh(database, parts=[database.part(serial)["id"]])
    return text


def log_hours(
    database: Database,
    name: str,
    hours: float,
    after_flight: FlightCount | None,
    correct: bool,
    starts: int | None = None,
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
    database.run("DELETE FROM logbook WHERE aircraft = ? AND place = ?", aircraft["id"], place)
    row = database.insert("logbook", aircraft=aircraft["id"], place=place, hours=hours, exact=exact)
    counted = starts and _amount(starts, "starts")
    database.insert("logbook_details", entry=row, time=database.author.time, starts=counted)
    refresh(database, [aircraft["id"]])
    total = f"{hours:g} h" + f" and {starts} starts" * (starts is not None)
    return f"{aircraft['name']} has {total} in its logbook after flight {flight_label(place)}"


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
    database.log(f"the next inspection of {part['serial']} is due at {due:.1f} h", part["id"])


def set_life_cap(database: Database, factor: float) -> str:
    if not 1 <= factor < math.inf:
        raise InputError(f"the cap is a multiple of the design life, from 1 up, not {factor:g}")
    database.insert("settings", True, key="life_cap", value=factor)
    database.run("UPDATE components SET cap_hours = NULL")
    return f"parts come off at {factor:g} times their design life at the latest"


def take_life_caps(database: Database, path: Path) -> str:
    """Components that the file has no cap for keep theirs."""
    from groundstation.aircraft.life_file import (
        read_lives,  # it brings numpy, and `--help` must not
    )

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
    name = _printable(column, name)
    if database.value(f"SELECT 1 FROM {table} WHERE {column} = ?", name):
        raise InputError(f"{database.path}: {name!r} is there already")
    return name


def _printable(what: str, name: str) -> str:
    if not (0 < len(name := name.strip()) <= 64 and name.isprintable()):
        raise InputError(f"the {what} {name!r} must be 1 to 64 printable characters")
    return name


def _amount(value: float, name: str) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"{name} must be a number from 0 up, not {value:g}")
    return value
