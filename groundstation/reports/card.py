"""A part's log card: its records without charts, to print, sign and keep with the part."""

from os import PathLike
from pathlib import Path

from groundstation.fleet import Fleet
from groundstation.fleet.history import PartHistory
from groundstation.fleet.layouts import tenths_down
from groundstation.reports import records
from groundstation.reports.page import Block, Facts, Grid, Part, Signatures, write_page
from onboard.shell.files import destination


def log_card(
    fleet: str | PathLike[str], serial: str, out: str | PathLike[str], *, note: str = ""
) -> Path:
    """Write a part's log card, to print and sign.

    Args:
        fleet: The fleet file.
        serial: The part's serial number.
        out: The HTML file to write. It is also what is returned.
        note: A line for the top of the page.

    Examples:
        >>> log_card("fleet.db", "L-001", "card.html").name
        'card.html'
    """
    path = destination(out, [fleet])
    return write_card(Fleet(fleet).history(serial), path, note)


def write_card(history: PartHistory, path: Path, note: str = "") -> Path:
    """An empty section says so: a reader must be able to tell it from a lost page."""
    status = history.status
    sections: list[Part] = [
        ("Identity", [_identity(history)]),
        ("Limits", _limits(history)),
        ("Hours and damage", [records.shares_grid(history)]),
        (
            "Installations",
            [records.installations_grid(history) if history.installations else "None."],
        ),
        ("Entries", records.entries_blocks(history)),
        ("Exceedances", [records.exceedances_grid(history) if history.exceedances else "None."]),
        ("Sign-offs", [_sign_offs(history) if history.sign_offs else "None."]),
        ("Inspections for cracks", _inspections(history)),
        ("Flights", records.flights_blocks(history)),
        ("Signatures", [_signatures(history)]),
    ]
    title = f"Log card: {status.component} {status.serial}"
    return write_page(path, title, note, history.alerts, {}, sections)


def _identity(history: PartHistory) -> Facts:
    status, standing = history.status, history.status.standing
    fitted = f"on {status.aircraft}" if status.aircraft else "not installed"
    return Facts(
        {
            "component": status.component,
            "part number": standing.part_number or "not entered",
            "serial": status.serial,
            "former serials": ", ".join(history.former_serials) or "none",
            "state": "SCRAPPED, must not fly" if standing.scrapped else fitted,
            "hours since new": f"{status.hours:.1f}",
            "starts": standing.starts,
            "landings": standing.landings,
        }
    )


def _limits(history: PartHistory) -> list[Block]:
    status, standing = history.status, history.status.standing
    rows = [("damage", "1", f"{status.damage:.4g}", f"{1 - status.damage:.4g}")]
    hours = {"hours, by the cap on life extension": status.cap_hours}
    hours |= {name: most for name, most in standing.limits.items() if name == "hours"}
    rows += [
        (name, tenths_down(most), f"{status.hours:.1f}", tenths_down(most - status.hours))
        for name, most in hours.items()
    ]
    rows += [
        (name, f"{most:.0f}", f"{standing.used[name]}", f"{most - standing.used[name]:.0f}")
        for name, most in standing.limits.items()
        if name != "hours"
    ]
    limit = "the cap" if status.limited_by == "cap" else status.limited_by
    outlook = (
        f"It comes off at the first of these limits. At {status.damage_per_hour:.3g} damage an "
        f"hour it has {int(status.remaining_hours)} h left, limited by {limit}; at the design "
        f"rate, {int(status.remaining_hours_at_design_rate)} h."
    )
    if not status.remaining_hours:
        outlook = "It has reached a limit, and must not fly."
    grid = Grid(["measure", "limit", "used", "left"], rows, words=1)
    counts = "Its starts and landings from before monitoring are not entered, and not counted here."
    return [grid, *[outlook] * (not standing.scrapped), *[counts] * (not history.counts_known)]


def _sign_offs(history: PartHistory) -> Grid:
    rows = [
        (s.date, s.by or None, s.work_order or None, s.reason, s.exceedances, s.damage)
        for s in history.sign_offs
    ]
    return Grid(["date", "by", "work order", "reason", "exceedances", "damage added"], rows)


def _inspections(history: PartHistory) -> list[Block]:
    rows = [
        (f"{e.hours:.1f} h", f"crack of {e.length_mm:g} mm" if e.length_mm else "no crack")
        for e in history.inspections
    ]
    marked = {index for index, entry in enumerate(history.inspections) if entry.length_mm}
    blocks: list[Block] = [Grid(["at", "finding"], rows, marked=marked) if rows else "None."]
    if (plan := history.inspection_plan) and plan.due_hours is not None:
        stale = "" if plan.current else ", which lacks the latest entries"
        due = tenths_down(plan.due_hours)
        blocks.append(f"The next is due at {due} h, by the plan of {plan.time[:10]}{stale}.")
    return blocks


def _signatures(history: PartHistory) -> Signatures:
    status, standing = history.status, history.status.standing
    statement = (
        f"This card shows the records of {status.component} {status.serial} at {status.hours:.1f} "
        f"h, {standing.starts} starts, {standing.landings} landings and a damage of "
        f"{status.damage:.4g}, through entry {history.last_entry} of the fleet's log, with bundle "
        f"{history.bundle[:12]}."
    )
    return Signatures(statement, ("prepared by", "checked by"))
