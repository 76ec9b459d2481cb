"""The tables of a part's records, which its report and its log card share."""

from collections.abc import Sequence
from itertools import accumulate

from groundstation.fleet.flight_groups import LISTED_FLIGHTS, flight_runs
from groundstation.fleet.history import PartHistory
from groundstation.fleet.log import Entry
from groundstation.reports.page import Block, Grid


def installations_grid(history: PartHistory) -> Grid:
    header = ["aircraft", "installed", "removed", "from flight", "through flight", "flights"]
    rows = [
        (
            *(i.aircraft, i.installed, "still installed" if i.last_flight is None else i.removed),
            *(i.first_flight, i.last_flight, len(flown), f"{sum(f.hours for f in flown):.2f}"),
        )
        for i in history.installations
        for flown in [[f for f in history.flights if f.installation == i.id]]
    ]
    return Grid([*header, "monitored h"], rows, words=3)


def entries_grid(entries: Sequence[Entry]) -> Grid:
    rows = [
        (
            *(e.date, "CORRECTION: " * e.correction + e.text, e.by or None),
            *(e.reason or None, e.work_order or None, e.time[:10]),
        )
        for e in entries
    ]
    marked = {index for index, entry in enumerate(entries) if entry.correction}
    return Grid(["date", "entry", "by", "reason", "work order", "entered"], rows, marked=marked)


def entries_blocks(history: PartHistory) -> list[Block]:
    """Weekly PLDM runs would bury what people entered, so only the one that stands is listed."""
    runs = tuple(
        f"with bundle {result.bundle[:12]}: PLDM gives {result.damage:.4g}"
        for result in history.results
    )
    earlier = set([i for i, entry in enumerate(history.entries) if entry.text.endswith(runs)][:-1])
    shown = [entry for index, entry in enumerate(history.entries) if index not in earlier]
    notes = [f"Earlier PLDM runs, {len(earlier)} in all, are in the fleet's log."] * bool(earlier)
    return [entries_grid(shown), *notes] if shown else ["None."]


def exceedances_grid(history: PartHistory) -> Grid:
    dates = {(f.aircraft, f.label): f.time and f.time[:10] for f in history.flights}
    rows = [
        (dates.get((e.aircraft, e.flight)), e.aircraft, e.flight, e.text, e.signed_off or "OPEN")
        for e in history.exceedances
    ]
    marked = {index for index, e in enumerate(history.exceedances) if not e.signed_off}
    return Grid(["date", "aircraft", "flight", "what", "signed off"], rows, marked=marked)


def shares_grid(history: PartHistory) -> Grid:
    s = history.status.standing
    rows = [
        ("before monitoring", s.hours_before, s.damage_before),
        ("monitored flights: the latest PLDM result", _hours(history, True), s.damage_pldm),
        (
            "monitored flights that PLDM has not seen: the onboard figure",
            *(_hours(history, False), s.damage_not_reprocessed),
        ),
        ("missing flying, at no less than the design rate", s.hours_missing, s.damage_missing),
        *[
            (
                "on board or in earlier records, beyond these",
                s.hours_unexplained,
                s.damage_unexplained,
            )
        ]
        * bool(s.damage_unexplained or s.hours_unexplained),
        *[("added for exceedances", 0.0, s.damage_added)] * bool(s.damage_added),
        ("total", s.hours, s.damage),
    ]
    shown = [(name, f"{hours:.2f}", damage) for name, hours, damage in rows]
    return Grid(["share", "hours", "damage"], shown, words=1)


def flights_blocks(history: PartHistory) -> list[Block]:
    flights = history.flights
    if len(flights) <= LISTED_FLIGHTS:
        header = ["date", "aircraft", "flight", "file", "samples", "bundle", "PLDM", "hours"]
        listed = [
            (
                *(f.time and f.time[:10], f.aircraft, f.label, f.source, f.sha256[:12]),
                *(f.bundle[:12], "done" if f.reprocessed else "due", f"{f.hours:.2f}", f.onboard),
            )
            for f in flights
        ]
        return [Grid([*header, "onboard damage"], listed, words=7) if flights else "None."]
    runs = flight_runs(flights)
    header = ["from", "to", "aircraft", "flights", "PLDM", "count", "hours", "hours so far"]
    rows = [
        (
            *(*run.dates, run.flights[0].aircraft, run.labels),
            "done" if all(flight.reprocessed for flight in run.flights) else "due",
            *(len(run.flights), f"{run.hours:.2f}", f"{total:.2f}", f"{run.onboard:.3e}"),
        )
        for run, total in zip(runs, accumulate(run.hours for run in runs), strict=True)
    ]
    note = (
        f"{len(flights)} monitored flights, grouped by installation and date. "
        "The fleet's export lists each, with its file and checksums."
    )
    return [note, Grid([*header, "onboard damage"], rows, words=5)]


def _hours(history: PartHistory, reprocessed: bool) -> float:
    return sum(flight.hours for flight in history.flights if flight.reprocessed == reprocessed)
