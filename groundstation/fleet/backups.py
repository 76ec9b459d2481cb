"""Copies of a fleet file that are whole, and going back to one without lowering a figure."""

import json
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from groundstation.fleet.checking import check
from groundstation.fleet.database import Database
from groundstation.fleet.details import Replaced, names_of, recall
from groundstation.fleet.log import Author
from groundstation.fleet.opening import open_database
from groundstation.fleet.standing import PartStanding
from groundstation.fleet.standings import refresh_all
from onboard.shell.errors import InputError
from onboard.shell.files import destination, drafting, move


def back_up(path: Path, out: Path) -> str:
    if out.exists():
        raise InputError(f"{out}: exists already; name a new file")
    with drafting(destination(out, [path])) as draft, open_database(path) as database:
        flights = _checked_copy(database, draft)
    return f"wrote {out}, which is whole, with {flights} flights"


def restore(path: Path, backup: Path, author: Author) -> str:
    """The file that is replaced is kept beside it. What it knew of each part stays charged."""
    if path.resolve() == backup.resolve():
        raise InputError(f"{path}: is the backup itself")
    text = f"restored the backup {backup.name}"
    aside = path.with_name(f"{path.name}.replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%f}")
    with drafting(path) as draft:
        with open_database(backup) as source:
            _checked_copy(source, draft)
        with open_database(draft, author=author) as database, database.transaction():
            if path.exists():
                text += f"; the file before it is kept as {aside.name}"
                try:
                    with open_database(path) as newer, newer.transaction():
                        text += _carry_over(database, newer)
                except InputError:
                    text += ", and cannot be read: enter again all that was entered since"
            refresh_all(database)
            database.log(text, correction=True)
        # A journal that stayed would be played into the restored file.
        for suffix in ("-journal", ""):
            with suppress(FileNotFoundError):
                move(Path(f"{path}{suffix}"), Path(f"{aside}{suffix}"))
    return text


def _checked_copy(database: Database, draft: Path) -> int:
    with closing(sqlite3.connect(draft)) as target, database.transaction(write=False):
        database.setting("bundle")  # takes the lock, with the usual patience
        database.connection.backup(target)
    try:
        with open_database(draft) as copy, copy.transaction(write=False):
            return check(copy)
    except InputError as error:
        raise InputError(str(error).replace(str(draft), str(database.path))) from None


def _carry_over(database: Database, newer: Database) -> str:
    """Its entries become floors, and its flights holes, until they are there again."""
    for row in newer.rows("SELECT * FROM replaced_standings"):
        database.insert("replaced_standings", True, **dict(row))
    for part in newer.rows("SELECT * FROM parts JOIN part_standings ON part = id"):
        standing = PartStanding(**json.loads(part["standing"]))
        figures = {key: getattr(standing, key) for key in Replaced._fields}
        for serial in names_of(newer, part):
            database.insert("replaced_standings", True, serial=serial, standing=json.dumps(figures))
    for part in database.rows("SELECT * FROM parts"):
        recall(database, part)
    for identity, flights, seconds in newer.rows(
        "SELECT id, flights, seconds FROM ledgers WHERE monitor IS NULL"
    ):
        database.run(
            "UPDATE ledgers SET flights = max(flights, ?), seconds = max(seconds, ?) WHERE id = ?",
            *(flights, seconds, identity),
        )
    for row in newer.rows("SELECT * FROM readings"):
        if database.value("SELECT 1 FROM ledgers WHERE id = ?", row["ledger"]):
            database.insert("readings", True, **dict(row))
    for table in ("signing_keys", "vouched_files"):  # a key that was revoked since stays so
        for row in newer.rows(f"SELECT * FROM {table}"):
            database.insert(table, True, **dict(row))
    if issue := newer.setting("baseline_issue"):
        database.insert("settings", True, key="baseline_issue", value=issue)
    known = {row[0] for row in database.rows("SELECT chain FROM change_details")}
    later = newer.rows("SELECT text, chain FROM changes JOIN change_details USING (id) ORDER BY id")
    lost = [text for text, chain in later if chain not in known]
    return f". Its {len(lost)} later entries are to be made again: {'; '.join(lost)}" * bool(lost)
