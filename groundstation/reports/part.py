"""One part: its damage, where that comes from, and when it comes off."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm

from groundstation.fleet.database import Database
from groundstation.fleet.forecast import UsageRate
from groundstation.fleet.history import PartHistory, part_history
from groundstation.fleet.loads import part_component, part_loads
from groundstation.fleet.opening import open_database
from groundstation.fleet.regimes import fleet_catalogue, part_breakdown
from groundstation.fleet.standing import AircraftStanding
from groundstation.fleet.status import TRUSTED_HOURS, PartStatus, fleet_status, part_status
from groundstation.reports import records
from groundstation.reports.cracks import inspections_part
from groundstation.reports.page import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Chart,
    Grid,
    Part,
    chart,
    literal,
    panels,
    write_page,
)
from groundstation.reports.regimes import regimes_part
from kernels import CycleMatrix, RainflowCounter
from onboard.shell.files import destination

HARSHEST, MATRIX_BINS, FORECASTS_DRAWN = 5, 32, 12
SOURCES = ("in_frame", "low_frequency", "margin", "gaps", "outside_envelope")


def part_report(
    fleet: str | PathLike[str], serial: str, out: str | PathLike[str], *, note: str = ""
) -> Path:
    """Write a page on a part's damage, where it came from, and the hours that are left.

    Args:
        fleet: The fleet file.
        serial: The part's serial number.
        out: The HTML file to write. It is also what is returned.
        note: A line for the top of the page.

    Examples:
        >>> part_report("fleet.db", "L-001", "part.html").name
        'part.html'
    """
    path = destination(out, [fleet])
    with open_database(fleet) as database:
        history = part_history(database, serial)
        matrix, aircraft = _matrix(database, history), fleet_status(database).aircraft
        usage = part_breakdown(database, serial) if fleet_catalogue(database) else None
    status, standing = history.status, history.status.standing
    shares = records.shares_grid(history)
    limit = "the cap on life extension" if status.limited_by == "cap" else status.limited_by
    retirement = (
        f"At {status.damage_per_hour:.3g} an hour "
        f"it comes off at {_at_most(status.hours + status.remaining_hours)} h, "
        f"limited by {limit}. "
        f"At the design rate it has {_at_most(status.remaining_hours_at_design_rate)} h left."
    )
    sections: list[Part] = [("Damage and retirement", [_over_hours(history), retirement, shares])]
    if usage and history.flights:
        sections.append(regimes_part(usage, status.hours, matrix[1]))
    if history.inspections or history.inspection_plan:
        sections.append(inspections_part(history))
    if history.exceedances:
        sections.append(("Exceedances", [records.exceedances_grid(history)]))
    if usages := _usages(status, aircraft):
        sections.append(("Forecast", _forecast(status, usages)))
    if history.flights:
        harshest = sorted(history.flights, key=lambda flight: -flight.onboard)[:HARSHEST]
        design = standing.design_damage_per_hour
        rows = [
            (
                *(f.time and f.time[:10], f.aircraft, f.label, f.hours, f.onboard),
                f.onboard / (f.hours or np.inf) / design,
            )
            for f in harshest
        ]
        header = ["date", "aircraft", "flight", "hours", "onboard damage", "times the design rate"]
        sections += [
            ("Where the damage comes from", [_sources(history, *matrix)]),
            ("Harshest flights", [Grid(header, rows)]),
        ]
    headline = {
        "damage": status.damage,
        "unsupported by the survey": f"{status.unsupported_share:.0%}",
        "hours": f"{status.hours:.1f}",
        "starts": standing.starts,
        "landings": standing.landings,
        "hours left": _at_most(status.remaining_hours),
        "design life, h": round(1 / standing.design_damage_per_hour),
        "aircraft": status.aircraft or ("SCRAPPED" if standing.scrapped else "not installed"),
    }
    headline |= {"part number": standing.part_number} if standing.part_number else {}
    title = f"Part report: {status.component} {status.serial}"
    if history.installations:
        sections.append(("Installations", [records.installations_grid(history)]))
    sections += [("Entries", records.entries_blocks(history)), _provenance(history)]
    if history.flights:
        sections.append(("Flights", records.flights_blocks(history)))
    return write_page(path, title, note, history.alerts, headline, sections)


def _at_most(hours: float) -> str:
    """Rounded down; to tenths where few are left."""
    return f"{int(10 * hours) / 10:.1f}" if 0 < hours < 20 else str(int(hours))


def _over_hours(history: PartHistory) -> Chart:
    status, standing = history.status, history.status.standing
    design = standing.design_damage_per_hour
    figure, (monitored, life) = panels(2)
    hours, onboard = (
        np.cumsum([0, *(getattr(f, name) for f in history.flights)])
        for name in ("hours", "onboard")
    )
    monitored.plot(hours, hours * design, "--", color=GREY, label="design usage")
    monitored.plot(hours, onboard, color=BLUE, label="onboard")
    results = history.results
    monitored.plot(
        [r.hours for r in results], [r.damage for r in results], "o", color=ORANGE, label="PLDM"
    )
    monitored.set(xlabel="monitored hours", ylabel="damage")
    monitored.ticklabel_format(axis="y", scilimits=(-2, 3))
    end = status.hours + status.remaining_hours
    life.plot([0, 1 / design], [0, 1], "--", color=GREY, label="design usage")
    life.plot(
        [0, standing.hours_before, status.hours],
        [0, standing.damage_before, status.damage],
        color=BLUE,
        label="so far",
    )
    reached = status.damage + status.remaining_hours * status.damage_per_hour
    life.plot([status.hours, end], [status.damage, reached], ":o", color=INK, label="projected")
    life.axvline(status.cap_hours, color=ORANGE, label="cap")
    life.set(xlabel="hours since new", ylabel="damage")
    for panel in monitored, life:
        panel.legend(frameon=False)
    return chart(
        figure,
        "Left: the monitored flights. Right: the whole life, which ends at a damage of 1 "
        "or at the cap.",
    )


def _usages(
    status: PartStatus, aircraft: Sequence[AircraftStanding]
) -> dict[str, UsageRate | None]:
    """None stands for the part's own."""
    usages: dict[str, UsageRate | None] = {"its own": None} if status.forecast else {}
    return usages | {f"as {a.name}": a.usage[status.component] for a in aircraft if a.usage}


def _forecast(status: PartStatus, usages: dict[str, UsageRate | None]) -> list[str | Grid | Chart]:
    found = {name: part_status(status.standing, status.cap_hours, u) for name, u in usages.items()}
    rows = [
        (name, *(int(hours) for hours in vars(other.forecast).values()))
        for name, other in found.items()
    ]
    figure, (panel,) = panels(1, 1.2 + 0.3 * len(rows[:FORECASTS_DRAWN]))
    for place, (_, low, median, high) in enumerate(rows[:FORECASTS_DRAWN]):
        panel.plot([low, high], [place, place], color=BLUE, linewidth=5)
        panel.plot(median, place, "o", color=ORANGE)
    labels = [literal(name) for name in found][:FORECASTS_DRAWN]
    panel.set_yticks(range(len(labels)), labels)
    panel.set(xlabel="hours left", ylim=(len(labels) - 0.5, -0.5), xlim=(0, None))
    caption = (
        "The median and the 90 % interval, within the cap, if the usage stays as it has been. "
        f"Until a usage is known for {TRUSTED_HOURS:g} hours, it counts as at least the design's."
    )
    return [chart(figure, caption), Grid(["usage", "5 %", "50 %", "95 %"], rows)]


def _matrix(database: Database, history: PartHistory) -> tuple[CycleMatrix, str]:
    _, component = part_component(database, history.status.serial)
    flights = list(part_loads(database, history.status.serial))
    low = min([component.load_limits[0], *(flight.turning_points.min() for flight in flights)])
    high = max([component.load_limits[1], *(flight.turning_points.max() for flight in flights)])
    counter = RainflowCounter(matrix := CycleMatrix(low, high, (high - low) / MATRIX_BINS))
    for flight in flights:
        counter.feed(flight.turning_points)
    counter.finish()
    return matrix, component.unit


def _sources(history: PartHistory, matrix: CycleMatrix, unit: str) -> Chart:
    figure, (bars, cycles) = panels(2)
    totals = [
        sum(getattr(flight.by_source, name) for flight in history.flights) for name in SOURCES
    ]
    bars.barh([name.replace("_", " ") for name in SOURCES], totals, color=BLUE)
    bars.invert_yaxis()
    bars.set(xlabel="onboard damage")
    bars.ticklabel_format(axis="x", scilimits=(-2, 3))
    counts, norm = np.ma.masked_equal(matrix.counts, 0), LogNorm(0.2, max(matrix.counts.max(), 1))
    mesh = cycles.pcolormesh(
        matrix.means, matrix.ranges, counts, cmap="Blues", norm=norm, rasterized=True
    )
    figure.colorbar(mesh, label="cycles")
    cycles.set(xlabel=literal(f"mean, {unit}"), ylabel=literal(f"range, {unit}"))
    return chart(
        figure,
        "Left: the onboard figure by source. Right: the rainflow matrix of the predicted "
        "load history.",
    )


def _provenance(history: PartHistory) -> Part:
    results = Grid(
        [
            "PLDM run",
            "flights",
            "damage",
            "±",
            "reliability",
            "method",
            "seed",
            "software",
            "bundle",
            "calibration",
        ],
        [
            (
                r.time[:10],
                *(r.flights, r.damage, r.details["monte_carlo_error"]),
                f"{r.details['failure_probability']:g} at {r.details['confidence']:.1%}",
                *(r.details["method"], r.details["seed"], r.details["software"], r.bundle[:12]),
                (r.details["settings"]["calibration"] or "none")[:12],
            )
            for r in history.results
        ],
    )
    checksums = (
        "Bundles and samples are named by the start of their SHA-256. The last PLDM run stands."
    )
    cautions = dict.fromkeys(
        f"Caution: {text}." for r in history.results for text in r.details["cautions"]
    )
    return "Provenance", [checksums, results if history.results else "PLDM has not run.", *cautions]
