"""What is known of a part beside its history: its names, its state, its figures' floors."""

import json
from collections.abc import Iterable
from sqlite3 import Row
from typing import NamedTuple

from groundstation.fleet.database import Database


def details_of(database: Database, part: int) -> Row:
    return database.rows(
        """SELECT coalesce(part_number, '') AS part_number, coalesce(scrapped, 0) AS scrapped,
            coalesce(former, '[]') AS former, coalesce(rate, 0) AS rate,
            coalesce(curve_ratio, 1) AS curve_ratio, coalesce(scale, 1) AS scale,
            coalesce(damage_floor, 0) AS damage_floor, coalesce(hours_floor, 0) AS hours_floor
        FROM parts LEFT JOIN part_details ON part = id WHERE id = ?""",
        part,
    )[0]


def set_details(database: Database, part: int, **values: object) -> None:
    database.insert("part_details", True, part=part, **dict(details_of(database, part)) | values)


def raise_floor(database: Database, part: int, damage: float, hours: float) -> None:
    """Other records have held this much of the part beside its flights."""
    known = details_of(database, part)
    damage, hours = max(damage, known["damage_floor"]), max(hours, known["hours_floor"])
    set_details(database, part, damage_floor=damage, hours_floor=hours)


class Replaced(NamedTuple):
    """Where a part stood in the file that a backup has replaced."""

    damage: float = 0.0
    hours: float = 0.0
    starts: int = 0
    landings: int = 0
    damage_entered: float = 0.0
    hours_entered: float = 0.0


def replaced_standing(database: Database, names: Iterable[str]) -> Replaced:
    query = "SELECT standing FROM replaced_standings WHERE serial = ?"
    found = (database.value(query, name) for name in names)
    return max((Replaced(**json.loads(text)) for text in found if text), default=Replaced())


def recall(database: Database, part: Row) -> None:
    """Charge what had been entered for it in a file that a backup has replaced."""
    before = replaced_standing(database, names_of(database, part))
    raise_floor(database, part["id"], before.damage_entered, before.hours_entered)


def forget(database: Database, part: Row) -> None:
    """Its figures are entered anew, on purpose: whatever earlier records held is void."""
    for name in names_of(database, part):
        database.run("DELETE FROM replaced_standings WHERE serial = ?", name)
    floors = {"rate": 0.0, "damage_floor": 0.0, "hours_floor": 0.0}
    set_details(database, part["id"], curve_ratio=1.0, scale=1.0, **floors)


def names_of(database: Database, part: Row) -> frozenset[str]:
    """Its serial and those before it, in one letter case. An aircraft may go by any of them."""
    former = json.loads(details_of(database, part["id"])["former"])
    return frozenset(name.casefold() for name in (part["serial"], *former))
