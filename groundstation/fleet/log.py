"""The log of every entry. Each row is chained to the one before, so none can change unnoticed."""

import getpass
import hashlib
import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from onboard.shell.errors import InputError

#: No monitor flew before this year, so an earlier date is a clock that was never set.
FIRST_YEAR = 2020
_ROWS = """SELECT id, time, text, who, reason, work_order, date, part, aircraft, correction, chain
    FROM changes LEFT JOIN change_details USING (id) ORDER BY id"""


@dataclass(frozen=True)
class Author:
    """Who makes an entry, and why."""

    by: str
    reason: str = ""
    work_order: str = ""
    #: When the work was done, if that was not today.
    date: str | None = None

    @classmethod
    def of(
        cls, by: str | None = None, reason: str = "", work_order: str = "", date: str | None = None
    ) -> "Author":
        if date is not None and not known_time(date):
            raise InputError(f"the date {date!r} must be YYYY-MM-DD, and not in the future")
        return cls((by or "").strip() or _login(), reason.strip(), work_order.strip(), date)

    @property
    def time(self) -> str:
        return known_time(self.date) or datetime.now(UTC).isoformat(timespec="milliseconds")


@dataclass(frozen=True)
class Entry:
    #: When it was entered, in UTC.
    time: str
    text: str
    #: Empty where format 1 did not keep it.
    by: str
    reason: str
    work_order: str
    #: When the work was done.
    date: str
    #: Whether it takes back or replaces an earlier entry.
    correction: bool


def known_time(text: object) -> str | None:
    """In UTC and in one spelling, so that times sort as text. None if it cannot be true."""
    try:
        time = datetime.fromisoformat(str(text))
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    possible = time.year >= FIRST_YEAR and time <= datetime.now(UTC) + timedelta(days=1)
    return time.isoformat(timespec="milliseconds") if possible else None


def chain_rows(
    connection: sqlite3.Connection,
    after: int,
    author: Author,
    part: int | None = None,
    aircraft: int | None = None,
    correction: bool = False,
) -> None:
    """Give details to the rows of `changes` after that one."""
    head = _head(connection)
    for identity, time, text in connection.execute(
        "SELECT * FROM changes WHERE id > ?", (after,)
    ).fetchall():
        date = (known_time(author.date) or time)[:10]
        details = author.by, author.reason, author.work_order, date, part, aircraft, int(correction)
        head = _link(head, (identity, time, text, *details))
        connection.execute(
            "INSERT INTO change_details VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (identity, *details, head),
        )
    connection.execute("INSERT OR REPLACE INTO settings VALUES ('log_head', ?)", (head,))


def broken_link(connection: sqlite3.Connection) -> str | None:
    """Where the log was changed, in words."""
    head = ""
    for *values, chain in connection.execute(_ROWS):
        if (head := _link(head, tuple(values))) != chain:
            return f"entry {values[0]} of the log was edited or added, or one before it was deleted"
    return None if head and head == _head(connection) else "the last entries of the log are gone"


def read_entries(connection: sqlite3.Connection) -> Iterator[tuple[Entry, sqlite3.Row]]:
    """Each with its row, which names the `part` and the `aircraft` that it is about."""
    for row in connection.execute(_ROWS):
        texts = (row[key] or "" for key in ("time", "text", "who", "reason", "work_order", "date"))
        time, text, by, reason, order, date = texts
        yield Entry(time, text, by, reason, order, date, bool(row["correction"])), row


def _head(connection: sqlite3.Connection) -> str:
    row = connection.execute("SELECT value FROM settings WHERE key = 'log_head'").fetchone()
    return row[0] if row else ""


def _link(before: str, values: tuple[object, ...]) -> str:
    return hashlib.sha256(json.dumps([before, *values], default=repr).encode()).hexdigest()


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"
