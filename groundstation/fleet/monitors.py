"""Which aircraft a monitor's ledger belongs to."""

from sqlite3 import Row

from groundstation.fleet.database import Database
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.standings import refresh
from groundstation.fleet.timeline import flight_label
from onboard.shell.errors import InputError

#: The id of the ledger that numbers an aircraft's plain recordings, before the aircraft's own id.
RECORDINGS = "recordings of "


def ledger_of(database: Database, aircraft: Row, identity: str) -> Row:
    if not database.value("SELECT 1 FROM ledgers WHERE id = ?", identity):
        rank = _next_rank(database, aircraft)
        database.insert(
            "ledgers", id=identity, aircraft=aircraft["id"], rank=rank, flights=0, seconds=0
        )
    return database.rows("SELECT * FROM ledgers WHERE id = ?", identity)[0]


def stays_of(database: Database, root: str) -> list[Row]:
    """A row of `ledgers` for each aircraft that a state folder has been on, in order."""
    return database.rows(
        """SELECT l.*, name, coalesce(after_flight, -1) AS after_flight FROM ledgers l
        JOIN aircraft a ON a.id = aircraft LEFT JOIN ledger_starts ON ledger = l.id
        WHERE l.id = ?1 OR root = ?1 ORDER BY after_flight""",
        root,
    )


def _next_rank(database: Database, aircraft: Row) -> int:
    query = "SELECT coalesce(max(rank) + 1, 0) FROM ledgers WHERE aircraft = ?"
    return int(database.value(query, aircraft["id"]))


def move_computer(database: Database, old: str, new: str, after_flight: int) -> str:
    """The monitor's flights after that one are the new aircraft's, and keep their numbers."""
    before, after = database.aircraft(old), database.aircraft(new)
    found = database.rows(
        """SELECT l.*, coalesce(root, id) AS root, coalesce(after_flight, -1) AS after_flight,
        coalesce(after_seconds, 0) AS after_seconds FROM ledgers l LEFT JOIN ledger_starts
        ON ledger = id WHERE aircraft = ? AND monitor IS NULL
        AND id NOT IN (SELECT follows FROM ledger_starts) ORDER BY rank DESC LIMIT 1""",
        before["id"],
    )
    if not found or before["id"] == after["id"]:
        raise InputError(f"{database.path}: {old} has no monitor to give to {new}")
    ledger, rank = found[0], _next_rank(database, after)
    if not ledger["after_flight"] < after_flight <= ledger["flights"]:
        raise InputError(
            f"{database.path}: the records have the monitor of {old} from flight "
            f"{max(ledger['after_flight'], 0) + 1} to {ledger['flights']}; ingest its later "
            "downloads first, without --aircraft"
        )
    first = ledger["rank"] * LEDGER_PLACES
    span = before["id"], first, first + after_flight, first + LEDGER_PLACES
    # Where flights are missing around the move, both aircraft pay for them.
    ((ended_s, begun_s),) = database.rows(
        """SELECT max(CASE WHEN place <= ?3 THEN start_s + seconds END),
        min(CASE WHEN place > ?3 THEN start_s END) FROM flights
        WHERE aircraft = ?1 AND place > ?2 AND place < ?4""",
        *span,
    )
    start_s, end_s = (
        ended_s or ledger["after_seconds"],
        ledger["seconds"] if begun_s is None else begun_s,
    )
    query = "SELECT 1 FROM flights WHERE aircraft = ? AND place = ? AND start_s IS NOT NULL"
    if not after_flight or database.value(query, before["id"], span[2]):
        end_s = start_s
    elif after_flight == ledger["flights"] or database.value(query, before["id"], span[2] + 1):
        start_s = end_s
    identity = f"{ledger['root']} after {after_flight}"
    counts = {"flights": ledger["flights"], "seconds": ledger["seconds"]}
    database.insert("ledgers", id=identity, aircraft=after["id"], rank=rank, **counts)
    database.run(
        "INSERT INTO ledger_starts VALUES (?, ?, ?, ?, ?)",
        *(identity, ledger["root"], ledger["id"], after_flight, start_s),
    )
    database.run(
        "UPDATE ledgers SET flights = ?, seconds = ? WHERE id = ?",
        after_flight,
        end_s,
        ledger["id"],
    )
    database.run(
        """UPDATE flights SET aircraft = ?5, place = place - ?2 + ?6
        WHERE aircraft = ?1 AND place > ?3 AND place < ?4""",
        *(*span, after["id"], rank * LEDGER_PLACES),
    )
    for table, column in ("events", "flight"), ("readings", "flight"), ("downloads", "flights"):
        database.run(
            f"UPDATE {table} SET ledger = ? WHERE ledger = ? AND {column} > ?",
            *(identity, ledger["id"], after_flight),
        )
    refresh(database, [before["id"], after["id"]])
    return (
        f"the monitor of {before['name']} went to {after['name']} after its flight {after_flight}, "
        f"and goes on there with flight {flight_label(rank * LEDGER_PLACES + after_flight + 1)}"
    )


def move_monitor(database: Database, identity: str, aircraft: Row) -> None:
    """All its flights, since it was last moved, go from an aircraft that never flew them."""
    identity = next((stay["id"] for stay in reversed(stays_of(database, identity))), identity)
    for old, rank, name in database.rows(
        """SELECT aircraft, rank, name FROM ledgers l JOIN aircraft a ON a.id = aircraft
        WHERE l.id = ? AND aircraft != ?""",
        *(identity, aircraft["id"]),
    ):
        # Entries keep their flight numbers, which must still mean the same flights afterwards.
        first = rank * LEDGER_PLACES
        entered = database.value(
            """SELECT max(place) FROM (SELECT aircraft, place FROM logbook
            UNION SELECT aircraft, after_place FROM calibrations
            UNION SELECT aircraft, coalesce(last_place, after_place) FROM installations)
            WHERE aircraft = ?""",
            old,
        )
        newest = database.value("SELECT max(rank) FROM ledgers WHERE aircraft = ?", old)
        if rank < newest or (rank and (entered or 0) >= first):
            raise InputError(
                f"{database.path}: later entries for {name} count on this monitor's flights"
            )
        if serial := database.value(
            """SELECT p.serial FROM flights f JOIN flight_damage d ON d.flight = f.id
            JOIN parts p ON p.serial = d.serial JOIN installations i ON i.part = p.id
            WHERE f.aircraft = ?1 AND i.aircraft = ?1 AND place >= ?2 AND place > after_place
            AND place <= coalesce(last_place, place)""",
            *(old, first),
        ):
            raise InputError(
                f"{database.path}: this monitor has flown with {serial} on {name}, whose damage "
                "would fall. If the computer was moved, enter that with `rotorlife fleet move`; "
                f"if {serial} was never on {name}, `undo` that first"
            )
        new_rank = _next_rank(database, aircraft)
        database.run(
            "UPDATE flights SET aircraft = ?, place = place + ? WHERE aircraft = ? AND place >= ?",
            *(aircraft["id"], (new_rank - rank) * LEDGER_PLACES, old, first),
        )
        database.run(
            "UPDATE ledgers SET aircraft = ?, rank = ? WHERE id = ?",
            *(aircraft["id"], new_rank, identity),
        )
        for identity_of in (old, aircraft["id"]):
            text = f"moved all of a monitor's flights from {name} to {aircraft['name']}"
            database.log(text, aircraft=identity_of, correction=True)
        refresh(database, [old])
