"""The fleet: what is due, all parts, and how good the data is."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from groundstation.fleet import Fleet
from groundstation.fleet.due import DueList
from groundstation.fleet.hours import AircraftHours
from groundstation.fleet.layouts import airframes_layout, due_layout, hours_layout, hours_summary
from groundstation.fleet.log import Entry
from groundstation.fleet.status import PartStatus
from groundstation.reports.page import Block, Grid, write_page
from groundstation.reports.records import entries_grid
from onboard.shell.files import destination

#: The latest so many are shown, for each aircraft and in all, so the page does not grow with age.
LOGBOOK_LINES, CORRECTIONS = 12, 20


def fleet_report(
    fleet: str | PathLike[str],
    out: str | PathLike[str],
    *,
    due_hours: float = 100.0,
    note: str = "",
) -> Path:
    """Write a page on all of a fleet's parts and aircraft.

    Args:
        fleet: The fleet file.
        out: The HTML file to write. It is also what is returned.
        due_hours: What is due within so many flight hours stands at the top.
        note: A line for the top of the page.

    Examples:
        >>> fleet_report("fleet.db", "fleet.html").name
        'fleet.html'
    """
    path, records = destination(out, [fleet]), Fleet(fleet)
    status, due = records.status(), records.due(due_hours)
    corrections = [entry for entry in records.entries() if entry.correction]
    quality = Grid(
        [
            "aircraft",
            "last heard",
            "flights",
            "monitored h",
            "doubtful h",
            "missing from sequence h",
            "missing from logbook h",
            "events",
        ],
        [
            (
                *(a.name, a.last_heard and a.last_heard[:10]),
                *(a.flights, a.hours_monitored, a.hours_doubtful),
                *(a.hours_missing_from_sequence, a.hours_missing_from_logbook),
                ", ".join(f"{n} {kind.replace('_', ' ')}" for kind, n in a.events.items()) or None,
            )
            for a in status.aircraft
        ],
    )
    headline = {
        "aircraft": len(status.aircraft),
        "parts": len(status.parts),
        f"due within {due_hours:g} h": len({item.serial for item in due.items}),
        "awaiting PLDM": sum(part.standing.out_of_date for part in status.parts),
    }
    method = (
        "Hours left are projected at each part's damage rate, within a cap of "
        f"{status.life_cap:g} times its design life, or at its component's own cap. "
        "Click a heading to sort."
    )
    return write_page(
        path,
        f"Fleet report: {Path(fleet).name}",
        note,
        status.typed_alerts,
        headline,
        [
            ("Due", _due(due)),
            ("All parts", [method, _parts(status.parts)]),
            (
                "Data quality",
                ["Doubtful and missing hours cost at least the design rate.", quality],
            ),
            ("Logbook against monitor", _logbooks(records.hours())),
            ("Corrections", _corrections(corrections)),
            (
                "Provenance",
                [f"The fleet's bundle is {status.bundle}. Each part's report has the rest."],
            ),
        ],
    )


def _due(due: DueList) -> list[Block]:
    now = {index for index, item in enumerate(due.items) if item.due_now}
    nothing = f"No installed part is due within {due.within_hours:g} hours."
    return [
        Grid(*due_layout(due.items), marked=now) if due.items else nothing,
        "Dates, and starts with ~, are estimates from each aircraft's recent flying:",
        Grid(*airframes_layout(due.aircraft)),
    ]


def _logbooks(aircraft: Iterable[AircraftHours]) -> list[Block]:
    blocks: list[Block] = []
    for each in aircraft:
        summary, latest = hours_summary(each), replace(each, lines=each.lines[-LOGBOOK_LINES:])
        if len(each.lines) > LOGBOOK_LINES:
            summary += f" The last {LOGBOOK_LINES} of its {len(each.lines)} entries:"
        blocks += [summary, *[Grid(*hours_layout(latest))] * bool(each.lines)]
    return blocks


def _corrections(entries: Sequence[Entry]) -> list[Block]:
    older = len(entries) > CORRECTIONS
    note = f"The last {CORRECTIONS} of {len(entries)}. The fleet's log has them all."
    grid = replace(entries_grid(entries[-CORRECTIONS:]), marked=())
    return [*[note] * older, grid] if entries else ["None."]


def _parts(parts: Iterable[PartStatus]) -> Grid:
    return Grid(
        [
            "serial",
            "component",
            "aircraft",
            "hours",
            "damage",
            "hours left",
            "at design rate",
            "limit",
            "PLDM",
            "inspect in",
            "unsupported, %",
        ],
        [
            (
                *(p.serial, p.component, "scrapped" if p.standing.scrapped else p.aircraft),
                *(p.hours, p.damage, int(p.remaining_hours)),
                *(
                    int(p.remaining_hours_at_design_rate),
                    p.limited_by,
                    "due" if p.standing.out_of_date else "done",
                    None if p.hours_to_inspection is None else int(p.hours_to_inspection),
                    round(100 * p.unsupported_share),
                ),
            )
            for p in parts
        ],
    )
