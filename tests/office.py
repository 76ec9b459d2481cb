"""Long and dated histories, written straight into a fleet file: ingesting takes minutes."""

import json
from datetime import UTC, datetime, timedelta

from groundstation.fleet.opening import open_database
from groundstation.fleet.standings import refresh_all

TODAY = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)


def day(offset):
    return (TODAY + timedelta(days=offset)).date().isoformat()


def fly(fleet, name, days, *, hours=1.0, ground=0.0, damage=1e-4, lost=()):
    """Flights on these days from today, or undated for None. Those numbered `lost` are missing."""
    with open_database(fleet.path) as database, database.transaction():
        aircraft, seconds = database.aircraft(name)["id"], 3600 * hours
        totals = {"flights": len(days), "seconds": len(days) * seconds}
        database.insert("ledgers", id=name, aircraft=aircraft, rank=0, **totals)
        sources = dict.fromkeys(("low_frequency", "margin", "gaps", "outside_envelope"), 0.0)
        for number, offset in enumerate(days, 1):
            if number in lost:
                continue
            flight = database.insert(
                "flights",
                aircraft=aircraft,
                place=number,
                start_s=(number - 1) * seconds,
                seconds=seconds,
                valid_values=1,
                doubtful_seconds=0.0,
                sha256=f"{number:064x}",
                source=f"{name}.download",
                bundle=database.setting("bundle"),
            )
            time = None if offset is None else f"{day(offset)}T00:00:00.000+00:00"
            database.insert("flight_details", flight=flight, time=time, ground_s=3600 * ground)
            for component in "beam", "rod":
                figures = {"onboard": damage, "in_frame": damage, **sources}
                database.insert("flight_damage", flight=flight, component=component, **figures)
        refresh_all(database)


def exceed(fleet, name, number, text):
    with open_database(fleet.path) as database, database.transaction():
        query = "SELECT id FROM flights WHERE aircraft = ? AND place = ?"
        flight = database.value(query, database.aircraft(name)["id"], number)
        database.insert("exceedances", flight=flight, text=text)
        refresh_all(database)


def limit(fleet, component, **limits):
    """As if the bundle had them."""
    with open_database(fleet.path) as database, database.transaction():
        text = json.dumps(limits)
        database.insert("component_limits", True, name=component, limits=text, stop_damage=0.0)
        refresh_all(database)


def plan(fleet, serial, due_hours):
    from groundstation.fleet.inspections import part_inspections
    from groundstation.fleet.register import store_plan

    with open_database(fleet.path) as database, database.transaction():
        used = part_inspections(database, database.part(serial)["id"])
        last = max((entry.hours for entry in used), default=0)
        store_plan(database, serial, used, due_hours - last, {"warnings": []})
