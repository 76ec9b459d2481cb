"""Proof that a fleet file is whole."""

import json

from groundstation.fleet.database import Database
from groundstation.fleet.log import broken_link
from groundstation.fleet.samples import load_samples
from groundstation.fleet.standings import part_standing
from onboard.shell.console import plain
from onboard.shell.errors import InputError


def check(database: Database) -> int:
    if (verdict := database.value("PRAGMA integrity_check")) != "ok":
        raise InputError(f"{database.path}: is damaged: {verdict}")
    if cause := broken_link(database.connection):
        raise InputError(f"{database.path}: {cause}")
    for (identity,) in database.rows("SELECT id FROM bundles"):
        database.model(identity)
    flights = database.rows("SELECT * FROM flights")
    for flight in flights:
        load_samples(database, flight)
    for part, serial, stored in database.rows(
        "SELECT id, serial, standing FROM parts LEFT JOIN part_standings ON part = id"
    ):
        standing = plain(part_standing(database, part))
        if json.loads(stored or "null") != standing:
            raise InputError(
                f"{database.path}: the figures of {serial} do not follow from its records"
            )
    return len(flights)
