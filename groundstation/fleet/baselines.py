"""The baselines for the aircraft: each fitted part's whole-life figures and limits."""

import dataclasses
import hashlib
import json
import re
import secrets
from collections import defaultdict
from pathlib import Path
from sqlite3 import Row

from groundstation.fleet.alert_kinds import Kind
from groundstation.fleet.database import Database, now
from groundstation.fleet.details import names_of
from groundstation.fleet.reconciling import names_another
from groundstation.fleet.schema import LEDGER_PLACES
from groundstation.fleet.standings import latest_result, part_flights, part_standing
from groundstation.fleet.status import cap_hours
from onboard.baseline import Baseline, PartBaseline, curve_id, write_baseline
from onboard.limits import INSPECTION, tightest
from onboard.version import VERSION

#: A baseline names this many of those before it: years of weekly ones that were never taken.
MOST_KNOWN = 500
#: Names that Windows keeps for devices, whatever their suffix.
_DEVICE = re.compile(r"^(?:con|prn|aux|nul|com\d|lpt\d)$", re.IGNORECASE)


def write_baselines(database: Database, folder: Path) -> list[Path]:
    """One for each aircraft with a monitor. It is on record before its file can be taken."""
    parts: dict[tuple[int, str, str], dict[str, PartBaseline]] = defaultdict(dict)
    baselines = {}
    with database.transaction():
        for fitted in database.rows(
            """SELECT i.id, part, i.aircraft, name, coalesce(root, l.id) AS ledger, rank, seconds,
                l.flights, l.id AS stay FROM installations i JOIN aircraft a ON a.id = i.aircraft
            JOIN ledgers l ON l.aircraft = i.aircraft LEFT JOIN ledger_starts s ON s.ledger = l.id
            WHERE last_place IS NULL AND l.id NOT IN (SELECT follows FROM ledger_starts)
            AND rank = (SELECT max(rank) FROM ledgers WHERE aircraft = i.aircraft)"""
        ):
            if found := _part_baseline(database, fitted):
                parts[fitted["aircraft"], fitted["name"], fitted["ledger"]].update([found])
        for (aircraft, name, ledger), figures in parts.items():
            safe = _DEVICE.sub(r"\g<0>_", re.sub(r"[^\w-]", "_", name))
            path = folder / f"{safe if safe == name else f'{safe}.{aircraft}'}.baseline"
            baselines[path] = _issue(database, aircraft, name, ledger, figures)
    for path, baseline in baselines.items():
        folder.mkdir(parents=True, exist_ok=True)
        write_baseline(path, baseline)
    return list(baselines)


def _part_baseline(database: Database, fitted: Row) -> tuple[str, PartBaseline] | None:
    """None where the aircraft's count may be another part's: the baseline would erase that."""
    reported = [
        flight
        for flight in part_flights(database, fitted["part"])
        if flight["installation"] == fitted["id"]
        and flight["counted"] is not None
        and flight["place"] // LEDGER_PLACES == fitted["rank"]
    ]
    standing = part_standing(database, fitted["part"])
    names = names_of(database, database.part(standing.serial))
    if (
        not reported
        or Kind.NOT_FITTED in standing.alert_kinds
        or names_another(reported[-1], names)
    ):
        return None
    last, result = reported[-1], latest_result(database, fitted["part"])
    manifest = database.model(result["bundle"] if result else None).bundle.manifest
    curves = {component.name: curve_id(component) for component in manifest.components}
    due, cap = standing.inspection_due_hours, cap_hours(database)[standing.component]
    return standing.component, PartBaseline(
        *(last["fitting"], 0, last["place"] % LEDGER_PLACES, last["counted"], standing.damage),
        curves[standing.component],
        limits=tightest(standing.limits, {"hours": cap}, {} if due is None else {INSPECTION: due}),
        used=standing.used,
        ledger_hours=fitted["seconds"] / 3600,
        ledger_flights=fitted["flights"],
        ledger_landings=database.value(
            "SELECT coalesce(max(landings), 0) FROM downloads WHERE ledger = ?", fitted["stay"]
        ),
        damage_entered=standing.damage_entered,
        hours_entered=standing.hours_entered,
    )


def _issue(
    database: Database, aircraft: int, name: str, ledger: str, parts: dict[str, PartBaseline]
) -> Baseline:
    """Figures that have not changed keep the id of the last baseline, and make no entry."""
    content = json.dumps({key: dataclasses.asdict(part) for key, part in parts.items()})
    digest = hashlib.sha256(content.encode()).hexdigest()
    query = "SELECT id, sha256 FROM baselines WHERE ledger = ? ORDER BY rowid DESC LIMIT ?"
    if database.value("SELECT sha256 FROM (" + query + ")", ledger, 1) != digest:
        database.insert(
            "baselines", id=secrets.token_hex(8), ledger=ledger, time=now(), sha256=digest
        )
        figures = ", ".join(f"{key} {part.ground:.4g}" for key, part in parts.items())
        database.log(f"issued a baseline for {name}: {figures}", aircraft=aircraft)
    newest, *earlier = (row["id"] for row in database.rows(query, ledger, MOST_KNOWN))
    provenance = {
        "bundle": database.setting("bundle"),
        "software": VERSION,
        "fleet": database.path.name,
    }
    return Baseline(ledger, parts, provenance, newest, tuple(earlier))
