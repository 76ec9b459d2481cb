"""Putting parts on aircraft, taking them off, and taking such an entry back."""

from sqlite3 import Row

from groundstation.fleet.alert_kinds import Kind
from groundstation.fleet.database import Database
from groundstation.fleet.details import details_of
from groundstation.fleet.standings import part_standing, refresh
from groundstation.fleet.status import cap_hours, part_status
from groundstation.fleet.timeline import FlightCount, flight_label, place_after
from onboard.shell.errors import InputError


def install(database: Database, serial: str, name: str, after_flight: FlightCount | None) -> str:
    """By default, an aircraft's first part of a kind has been on it from the start."""
    part, aircraft = database.part(serial), database.aircraft(name)
    if details_of(database, part["id"])["scrapped"]:
        raise InputError(f"{database.path}: {serial} is scrapped, and must not fly again")
    if (own := _latest_of(database, part)) and own["last_place"] is None:
        raise InputError(f"{database.path}: {serial} is on {own['name']}; remove it first")
    earlier = _latest_on(database, aircraft["id"], part["component"])
    if earlier and earlier["last_place"] is None:
        raise InputError(
            f"{database.path}: {name} has the {part['component']} {earlier['serial']}; "
            "remove it first"
        )
    free = earlier["last_place"] if earlier else 0
    place = free if after_flight is None else place_after(database, aircraft["id"], after_flight)
    if earlier and place < free:
        raise InputError(
            f"{database.path}: {earlier['serial']} was on {name} "
            f"through flight {flight_label(free)}"
        )
    row = database.insert(
        "installations", part=part["id"], aircraft=aircraft["id"], after_place=place
    )
    database.insert("installation_dates", installation=row, installed=database.author.time[:10])
    refresh(database, [aircraft["id"]])
    status = part_status(
        part_standing(database, part["id"]), cap_hours(database)[part["component"]]
    )
    bars = [text for kind, text in status.typed_alerts if kind.holds_part or kind == Kind.REMOVE]
    text = f"installed {part['serial']} on {aircraft['name']} from flight {flight_label(place + 1)}"
    return text + f". WARNING, it must not fly as it stands: {'; '.join(bars)}" * bool(bars)


def remove(database: Database, serial: str, after_flight: FlightCount) -> str:
    """The flight's number is required: flights before the removal may not be downloaded yet."""
    fitted = _latest_of(database, database.part(serial))
    if fitted is None or fitted["last_place"] is not None:
        raise InputError(f"{database.path}: {serial} is not installed")
    place = place_after(database, fitted["aircraft"], after_flight)
    if place < fitted["after_place"]:
        raise InputError(
            f"{database.path}: {serial} went on {fitted['name']} only after flight "
            f"{flight_label(fitted['after_place'])}"
        )
    database.run("UPDATE installations SET last_place = ? WHERE id = ?", place, fitted["id"])
    _date_removal(database, fitted["id"], database.author.time[:10])
    refresh(database, [fitted["aircraft"]])
    later = database.value(
        "SELECT count(*) FROM flights WHERE aircraft = ? AND place > ?", fitted["aircraft"], place
    )
    remark = f"; {later} later flights no longer count for it" if later else ""
    return f"removed {serial} from {fitted['name']} after flight {flight_label(place)}{remark}"


def undo(database: Database, serial: str) -> str:
    """Take back the part's last installation or removal. The log keeps both entries."""
    part = database.part(serial)
    if (last := _latest_of(database, part)) is None:
        raise InputError(f"{database.path}: {serial} has never been installed")
    if last["last_place"] is None:
        database.run("DELETE FROM installations WHERE id = ?", last["id"])
        undone = f"installation of {part['serial']} on"
    else:
        newest = _latest_on(database, last["aircraft"], part["component"])
        if newest and newest["id"] != last["id"]:
            raise InputError(
                f"{database.path}: {newest['serial']} has gone on {last['name']} since; "
                "undo that first"
            )
        if details_of(database, part["id"])["scrapped"]:
            raise InputError(f"{database.path}: {serial} is scrapped; take that back first")
        database.run("UPDATE installations SET last_place = NULL WHERE id = ?", last["id"])
        _date_removal(database, last["id"], None)
        undone = f"removal of {part['serial']} from"
    refresh(database, [last["aircraft"]], [part["id"]])
    return f"took back the {undone} {last['name']}"


def _date_removal(database: Database, installation: int, date: str | None) -> None:
    database.run(
        """INSERT INTO installation_dates VALUES (?1, NULL, ?2)
        ON CONFLICT (installation) DO UPDATE SET removed = ?2""",
        *(installation, date),
    )


def _latest_of(database: Database, part: Row) -> Row | None:
    return database.run(
        """SELECT i.*, name FROM installations i JOIN aircraft a ON a.id = aircraft
        WHERE part = ? ORDER BY i.id DESC LIMIT 1""",
        part["id"],
    ).fetchone()


def _latest_on(database: Database, aircraft: int, component: str) -> Row | None:
    return database.run(
        """SELECT i.*, serial FROM installations i JOIN parts p ON p.id = part
        WHERE aircraft = ? AND component = ? ORDER BY i.id DESC LIMIT 1""",
        *(aircraft, component),
    ).fetchone()
