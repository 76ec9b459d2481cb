"""The fleet: what is due, all parts, and how good the data is."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from groundstation.fleet import Fleet
from groundstation.fleet.status import PartStatus
from groundstation.reports.page import Grid, write_page
from onboard.files import destination


def fleet_report(
    fleet: str | PathLike[str],
    out: str | PathLike[str],
    *,
    due_hours: float = 100.0,
    note: str = "",
) -> Path:
    """An installed part is due if it has at most `due_hours` left, or to its next inspection."""
    path, status = destination(out, [fleet]), Fleet(fleet).status()
    due = [
        part
        for part in status.parts
        if part.aircraft
        and any(
            h is not None and h <= due_hours
            for h in (part.remaining_hours, part.hours_to_inspection)
        )
    ]
    quality = Grid(
        [
            "aircraft",
            "flights",
            "monitored h",
            "doubtful h",
            "missing from sequence h",
            "missing from logbook h",
            "events",
        ],
        [
            (
                *(a.name, a.flights, a.hours_monitored, a.hours_doubtful),
                *(a.hours_missing_from_sequence, a.hours_missing_from_logbook),
                ", ".join(f"{n} {kind.replace('_', ' ')}" for kind, n in a.events.items()) or None,
            )
            for a in status.aircraft
        ],
    )
    headline = {
        "aircraft": len(status.aircraft),
        "parts": len(status.parts),
        f"due within {due_hours:g} h": len(due),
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
        status.alerts,
        headline,
        [
            (
                "Due",
                [_parts(due) if due else f"No installed part is due within {due_hours:g} hours."],
            ),
            ("All parts", [method, _parts(status.parts)]),
            (
                "Data quality",
                ["Doubtful and missing hours cost at least the design rate.", quality],
            ),
            (
                "Provenance",
                [f"The fleet's bundle is {status.bundle}. Each part's report has the rest."],
            ),
        ],
    )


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
                *(p.serial, p.component, p.aircraft, p.hours, p.damage, int(p.remaining_hours)),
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
