"""Opening a fleet file, and changing it all at once or not at all."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundstation.fleet import schema
from onboard.errors import InputError, suggestion
from onboard.version import VERSION

if TYPE_CHECKING:
    from groundstation.models.trained import TrainedModel

#: How long a command waits for another one's transaction.
PATIENCE_S = 600.0


class Database:
    def __init__(self, path: Path, connection: sqlite3.Connection, cleanup: ExitStack) -> None:
        self.path, self._connection, self._cleanup = path, connection, cleanup
        self._models: dict[str, TrainedModel] = {}

    def run(self, statement: str, *values: object) -> sqlite3.Cursor:
        return self._connection.execute(statement, values)

    def rows(self, statement: str, *values: object) -> list[sqlite3.Row]:
        return self.run(statement, *values).fetchall()

    def value(self, statement: str, *values: object) -> Any:
        row = self.run(statement, *values).fetchone()
        return row and row[0]

    def insert(self, table: str, replace: bool = False, /, **values: object) -> int:
        """Table and column names come from the code; users' text goes in as values alone."""
        statement = (
            f"INSERT {'OR REPLACE ' * replace}INTO {table} ({', '.join(values)}) "
            f"VALUES ({', '.join('?' * len(values))})"
        )
        return self.run(statement, *values.values()).lastrowid or 0

    @contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        """A writer takes the lock before it reads, so what it has read cannot go stale."""
        self.run("BEGIN IMMEDIATE" if write else "BEGIN")
        try:
            yield
        except BaseException:
            self._connection.rollback()
            raise
        self._connection.commit()

    def log(self, text: str) -> None:
        self.insert("changes", time=now(), text=text)

    def setting(self, key: str) -> Any:
        return self.value("SELECT value FROM settings WHERE key = ?", key)

    def aircraft(self, name: str) -> sqlite3.Row:
        return self._named("aircraft", "name", name, "aircraft")

    def part(self, serial: str) -> sqlite3.Row:
        return self._named("parts", "serial", serial, "part")

    def model(self, identity: str | None = None) -> "TrainedModel":
        """A stored bundle; by default the one in use."""
        # Not at the top: `status` needs no model, and scikit-learn takes seconds to import.
        from groundstation.models.trained import load_model

        identity = identity or self.setting("bundle")
        if identity not in self._models:
            path = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()), "stored.bundle")
            path.write_bytes(
                self.value("SELECT content FROM bundles WHERE id = ?", identity) or b""
            )
            try:
                self._models[identity] = load_model(path)
            except InputError as error:
                raise InputError(
                    str(error).replace(str(path), f"{self.path}: bundle {identity[:12]}")
                ) from None
        return self._models[identity]

    def _named(self, table: str, column: str, name: str, kind: str) -> sqlite3.Row:
        if found := self.rows(f"SELECT * FROM {table} WHERE {column} = ?", name.strip()):
            return found[0]
        known = (row[0] for row in self.rows(f"SELECT {column} FROM {table}"))
        raise InputError(f"{self.path}: no {kind} {name!r}{suggestion(name, known)}")


def is_fleet_file(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@contextmanager
def open_database(path: str | PathLike[str], new: bool = False) -> Iterator[Database]:
    """An older format is brought up to date. With `new`, the file must be empty."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such fleet file; `rotorlife fleet init` makes one")
    with ExitStack() as cleanup:
        try:
            connection = sqlite3.connect(path, timeout=PATIENCE_S, isolation_level=None)
            cleanup.enter_context(closing(connection))
            connection.row_factory = sqlite3.Row
            database = Database(path, connection, cleanup)
            database.run("PRAGMA foreign_keys = ON")
            # With less, a power cut just after a commit can bring its journal back, and undo it.
            database.run("PRAGMA synchronous = EXTRA")
            if not new and database.value("PRAGMA application_id") != schema.APPLICATION_ID:
                raise InputError(f"{path}: not a fleet file")
            _migrate(database)
            yield database
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: {error}") from None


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
            for step in schema.MIGRATIONS[database.value("PRAGMA user_version") :]:
                for statement in step.split(";"):
                    database.run(statement)
            database.run(f"PRAGMA application_id = {schema.APPLICATION_ID}")
            database.run(f"PRAGMA user_version = {latest}")
            # Not at the top: the standings are worked out with this module's help.
            from groundstation.fleet.standings import refresh_all

            refresh_all(database)
