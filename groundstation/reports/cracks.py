"""Crack growth results as tables and charts, for the terminal and for pages."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from groundstation.aircraft.provenance import FlightIdentity, require_unread
from groundstation.cracks.flaws import FlawInference
from groundstation.cracks.growth import Growth, LifeDistribution
from groundstation.cracks.hierarchy import LawFit
from groundstation.cracks.twin import CrackOutlook
from groundstation.fleet.history import PartHistory
from groundstation.reports.page import (
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Grid,
    Part,
    chart,
    files_part,
    panels,
    write_page,
)
from onboard.shell.console import figures, plain, table, with_warnings


@dataclass(frozen=True)
class Summary:
    title: str
    headline: Mapping[str, object]
    grids: Sequence[Grid]
    #: Drawn only if a page is written.
    chart: Callable[[], Chart]
    notes: Sequence[str] = ()
    #: Charts that stand before it.
    leading: Callable[[], Sequence[Chart]] = tuple


def summary_text(summary: Summary, warnings: Sequence[str]) -> str:
    tables = (table(g.header, g.rows, 1 if g.words is None else g.words) for g in summary.grids)
    return with_warnings(warnings, figures(summary.headline), *tables, *summary.notes)


def summary_page(
    summary: Summary, warnings: Sequence[str], files: Sequence[FlightIdentity], out: Path
) -> Path:
    require_unread(out, files)
    result: Part = ("Result", [*summary.leading(), summary.chart(), *summary.grids])
    sections = [result, files_part(files, *summary.notes)]
    return write_page(out, summary.title, "", warnings, summary.headline, sections)


def growth_summary(found: Growth) -> Summary:
    headline: dict[str, object] = {"cycles": _whole(found.cycles)}
    headline |= {"blocks": found.blocks} if found.blocks != found.cycles else {}
    headline |= {"hours": _whole(found.hours)} if found.hours else {}
    headline |= {"ends by": found.ending, "size, mm": found.depth_mm}
    two = found.length_mm != found.depth_mm
    headline |= {"surface length, mm": found.length_mm} if two else {}

    def draw() -> Chart:
        figure, (panel,) = panels(1)
        panel.plot(found.path[:, 0], found.path[:, 1], color=BLUE, label="depth")
        if two:
            panel.plot(found.path[:, 0], found.path[:, 2], color=ORANGE, label="surface length")
            panel.legend(frameon=False)
        panel.set(xlabel="cycles", ylabel="mm", ylim=(0, None))
        return chart(figure, "The crack over its life.")

    return Summary("Crack growth", headline, [], draw)


def scatter_summary(found: LifeDistribution) -> Summary:
    rows = [(f"{100 * p:g} %", _whole(n), _whole(found.hours[p])) for p, n in found.cycles.items()]
    return Summary(
        "Crack growth life",
        {"lives": found.samples} | {f"end by {name}": n for name, n in found.endings.items()},
        [Grid(["lives that are shorter", "cycles", "hours"], rows)],
        lambda: _paths(found.paths, [], None),
        [f"Seed {found.seed}."],
    )


def outlook_summary(found: CrackOutlook) -> Summary:
    headline: dict[str, object] = {"inspections": len(found.inspections), "risk": f"{found.risk:g}"}
    headline["next inspection, cycles after the last"] = _whole(found.next_inspection_cycles)
    if found.next_inspection_hours is not None:
        headline["in hours"] = _whole(found.next_inspection_hours)
    document = plain(found)
    notes = [f"{found.convergence} Seed {found.seed}."]
    return Summary(
        "Crack outlook", headline, [_remaining(document)], lambda: _outlook(document), notes
    )


def inspections_part(history: PartHistory) -> Part:
    rows = [
        (f"{e.hours:g}", f"{e.length_mm:g}" if e.length_mm else "none found")
        for e in history.inspections
    ]
    blocks: list[str | Grid | Chart] = (
        [Grid(["inspected at, h", "crack, mm"], rows)] if rows else []
    )
    if plan := history.inspection_plan:
        due = "never due" if plan.due_hours is None else f"due at {plan.due_hours:.1f} h"
        text = (
            f"For a risk of {plan.details['risk']:g}, the next inspection is {due}. Worked out at "
            f"{plan.time} from {plan.details['files'][0]['name']}, seed {plan.details['seed']}."
        )
        blocks = [text, _outlook(plan.details), *blocks, _remaining(plan.details)]
    return "Cracks", blocks


def laws_summary(found: LawFit) -> Summary:
    header = ["R", "specimens", "C", "m", "scatter of log10 rate", "of m", "R-hat"]
    rows = [
        (f.ratio, f.specimens, f.c, f.m, f.sigma10, f.sigma_m, f.convergence.r_hat)
        for f in found.ratios
    ]

    def draw() -> Chart:
        figure, (panel,) = panels(1, 4)
        for fit in found.ratios:
            (dots,) = panel.loglog(*fit.points.T, ".", alpha=0.4, label=f"R = {fit.ratio:g}")
            ends = np.array([fit.points[:, 0].min(), fit.points[:, 0].max()])
            panel.loglog(ends, fit.c * ends**fit.m, color=dots.get_color())
        panel.set(xlabel="ΔK, MPa √m", ylabel="m a cycle")
        panel.legend(frameon=False)
        return chart(figure, "Each specimen in each band, and the population's Paris line.")

    headline = {"specimens": sum(fit.specimens for fit in found.ratios)}
    return Summary("Growth laws", headline, [Grid(header, rows)], draw, [f"Seed {found.seed}."])


def flaws_summary(found: FlawInference) -> Summary:
    names = ("joint", "standard method") if found.convergence else ("updated", "before")
    both = dict(zip(names, (found.flaws, found.beside), strict=True))
    header = ["", "Weibull shape", "scale, mm", "growth scatter", "mean flaw, mm", "deviation, mm"]
    rows = [(name, *list(vars(sizes).values())[:5]) for name, sizes in both.items()]

    def draw() -> Chart:
        figure, (panel,) = panels(1)
        for (name, sizes), colour in zip(both.items(), (BLUE, GREY), strict=True):
            shares, values = np.array(list(sizes.quantiles_mm.items())).T
            panel.semilogx(values, special.ndtri(shares), "o-", color=colour, label=name)
        panel.set_yticks(special.ndtri(shares), [f"{100 * share:g} %" for share in shares])
        panel.set(xlabel="initial flaw, mm", ylabel="flaws that are smaller")
        panel.legend(frameon=False)
        return chart(figure, "The flaw of a part that has not been inspected.")

    headline = {"99 % of flaws are below, mm": found.flaws.quantiles_mm[0.99]}
    notes = [f"{found.convergence} Seed {found.seed}."] if found.convergence else []
    return Summary("Initial flaw sizes", headline, [Grid(header, rows)], draw, notes)


def _whole(value: float | None) -> float | str | None:
    """Rounded down, as befits a life."""
    if value is None or value < 100:
        return value
    return "unlimited" if math.isinf(value) else int(value)


def _remaining(outlook: Mapping[str, Any]) -> Grid:
    """From the result in JSON's types, as the fleet records keep it: infinity is null there."""
    rows = [
        (
            *(f"{100 * float(share):g} %", "unlimited" if cycles is None else _whole(cycles)),
            *(_whole(outlook["remaining_hours"][share]), outlook["length_mm"][share]),
        )
        for share, cycles in outlook["remaining_cycles"].items()
    ]
    return Grid(["quantile", "cycles left", "hours left", "crack at the last inspection, mm"], rows)


def _outlook(outlook: Mapping[str, Any]) -> Chart:
    inspections, interval = outlook["inspections"], outlook["next_inspection_cycles"]
    last = max((entry["cycles"] for entry in inspections), default=0)
    return _paths(outlook["paths"], inspections, None if interval is None else last + interval)


def _paths(paths: Any, inspections: Sequence[Mapping[str, Any]], due: float | None) -> Chart:
    figure, (panel,) = panels(1)
    for path in np.array(paths, dtype=float):
        panel.plot(path[:, 0], path[:, 2], color=BLUE, alpha=0.3, linewidth=0.8)
    for entry in inspections:
        if entry["length_mm"]:
            panel.plot(entry["cycles"], entry["length_mm"], "o", color=ORANGE)
        else:
            panel.axvline(entry["cycles"], color=GREY, linestyle=":")
    if due is not None:
        panel.axvline(due, color=ORANGE, linestyle="--")
    panel.set(xlabel="cycles", ylabel="crack, mm", ylim=(0, None))
    legend = " Dots: measured cracks. Dotted: none was found. Dashed: the next inspection."
    return chart(figure, "A few of the possible lives." + legend * (due is not None))
