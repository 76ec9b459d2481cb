"""Opening a fleet file, and bringing an older format up to date."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path

from groundstation.fleet import schema
from groundstation.fleet.database import STEP_S, Database
from groundstation.fleet.log import Author, chain_rows
from groundstation.fleet.readings import store_removal
from groundstation.fleet.standings import refresh_all
from onboard.shell.errors import InputError
from onboard.version import VERSION


@contextmanager
def open_database(
    path: str | PathLike[str], new: bool = False, author: Author | None = None
) -> Iterator[Database]:
    """An older format is brought up to date. With `new`, the file must be empty."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such fleet file; `rotorlife fleet init` makes one")
    with ExitStack() as cleanup:
        try:
            connection = sqlite3.connect(path, timeout=STEP_S, isolation_level=None)
            cleanup.enter_context(closing(connection))
            connection.row_factory = sqlite3.Row
            database = Database(path, connection, cleanup, author or Author.of())
            database.run("PRAGMA foreign_keys = ON")
            # With less, a power cut just after a commit can bring its journal back, and undo it.
            database.run("PRAGMA synchronous = EXTRA")
            database.run("PRAGMA fullfsync = ON")  # on macOS, fsync stops at the disk's cache
            if not new and database.value("PRAGMA application_id") != schema.APPLICATION_ID:
                raise InputError(f"{path}: not a fleet file")
            _require_whole(database)
            _migrate(database)
            yield database
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: {error}") from None


def _require_whole(database: Database) -> None:
    """A write that was under way has lengthened the file, and only its journal can undo it."""
    with database.transaction(write=False):
        database.value("SELECT count(*) FROM sqlite_master")
        size = database.value("PRAGMA page_count") * database.value("PRAGMA page_size")
        if size != database.path.stat().st_size:
            raise InputError(
                f"{database.path}: is damaged: it was copied without its journal, during a command "
                "or after one was killed; use the original, or `rotorlife fleet restore` a backup"
            )


def _migrate(database: Database) -> None:
    latest = len(schema.MIGRATIONS)
    if (version := database.value("PRAGMA user_version")) > latest:
        raise InputError(
            f"{database.path}: fleet format {version} is newer than rotorlife {VERSION}, which "
            f"reads up to format {latest}; upgrade the software"
        )
    if version < latest:
        with database.transaction():
            # Asked again: another command may have done it while this one waited for the lock.
            version = database.value("PRAGMA user_version")
            for step in schema.MIGRATIONS[version:]:
                for statement in step.split(";"):
                    database.run(statement)
            database.run(f"PRAGMA application_id = {schema.APPLICATION_ID}")
            database.run(f"PRAGMA user_version = {latest}")
            if version == 1:
                chain_rows(database.connection, 0, Author(""))
                for event in database.rows("SELECT * FROM events WHERE kind = 'maintenance'"):
                    store_removal(database, event["ledger"], event)
            refresh_all(database)
