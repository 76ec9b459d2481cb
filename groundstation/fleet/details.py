"""What is known of a part beside its history: its names, its state, its figures' floors."""

import json
from sqlite3 import Row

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


def names_of(database: Database, part: Row) -> frozenset[str]:
    """Its serial and those before it, in one letter case. An aircraft may go by any of them."""
    former = json.loads(details_of(database, part["id"])["former"])
    return frozenset(name.casefold() for name in (part["serial"], *former))
