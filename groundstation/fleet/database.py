"""An open fleet file, and changing it all at once or not at all."""

import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundstation.fleet.log import Author, chain_rows
from onboard.shell.console import progress
from onboard.shell.errors import InputError, suggestion

if TYPE_CHECKING:
    from groundstation.models.trained import TrainedModel

#: How long a command waits for another one's transaction: in all, and at a time.
PATIENCE_S, STEP_S = 600.0, 0.5


class Database:
    def __init__(
        self, path: Path, connection: sqlite3.Connection, cleanup: ExitStack, author: Author
    ) -> None:
        self.author = author
        self.path, self.connection, self._cleanup = path, connection, cleanup
        self._models: dict[str, TrainedModel] = {}

    def run(self, statement: str, *values: object) -> sqlite3.Cursor:
        """Waits for another command in short steps, between which Ctrl-C gets through."""
        deadline, told = time.monotonic() + PATIENCE_S, False
        while True:
            try:
                return self.connection.execute(statement, values)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                if not told:
                    progress(f"{self.path}: waiting for another command to finish; Ctrl-C gives up")
                    told = True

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
            self.run("COMMIT")
        except BaseException:
            self.connection.rollback()
            raise

    def log(
        self,
        text: str,
        part: int | None = None,
        aircraft: int | None = None,
        correction: bool = False,
    ) -> None:
        # After the highest number that there has been, so that a deleted row stays missed.
        number = self.value("""SELECT max(id) FROM (SELECT max(id) AS id FROM changes
            UNION SELECT max(id) FROM change_details)""")
        self.insert("changes", id=(number or 0) + 1, time=now(), text=text)
        chain_rows(self.connection, number or 0, self.author, part, aircraft, correction)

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


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
