"""Which flying has cost a part its life."""

import numpy as np
from matplotlib.figure import Figure

from groundstation.regimes.breakdown import Breakdown
from groundstation.reports.page import BLUE, GREY, ORANGE, Chart, Grid, Part, chart, literal, panels

#: Under each moment's load: this many of the parameters that move most.
TRACES = 3


def regimes_part(found: Breakdown, hours: float, unit: str) -> Part:
    parts: list[str | Grid | Chart] = [_bars(found), shares_grid(found), opinion(found, hours)]
    parts += [flights_grid(found)] * bool(found.flights)
    return "Which flying costs the life", parts + ([_moments(found, unit)] if found.moments else [])


def shares_grid(found: Breakdown) -> Grid:
    def hours(value: float | None) -> str | None:
        return None if value is None else f"{value:.2f}"

    rows = [
        (
            *(s.name, hours(s.hours), s.damage, f"{s.damage / (found.damage or 1):.0%}"),
            *(hours(s.design_hours), s.design_damage),
        )
        for s in found.shares
        if s.damage or s.hours or s.design_damage
    ]
    design = sum(share.design_damage or 0.0 for share in found.shares)
    total = "total", None, found.damage, None, None, design or None
    header = ["manoeuvre", "hours", "damage", "share", "design hours", "design damage"]
    return Grid(header, [*rows, total], words=1)


def flights_grid(found: Breakdown) -> Grid:
    rows = [(f.flight, f.regime, f"{f.hours:.2f}", f.damage) for f in found.flights]
    return Grid(["costliest flights", "mostly from", "hours", "damage"], rows, words=2)


def moments_grid(found: Breakdown) -> Grid:
    rows = [(m.flight, m.regime, round(m.time_s), m.damage) for m in found.moments]
    return Grid(["costliest moments", "manoeuvre", "at second", "damage"], rows)


def opinion(found: Breakdown, hours: float) -> str:
    if (second := found.damage_regime_based) is None:
        return "No second opinion: the regime file is for another working curve."
    text = f"Second opinion, from the regimes alone: a damage of {second:.3g}"
    if second and found.damage:
        return (
            f"{text} and a life of {hours / second:.3g} h, against {found.damage:.3g} and "
            f"{hours / found.damage:.3g} h by the load models, which decide."
        )
    return f"{text}."


def _bars(found: Breakdown) -> Chart:
    shares = [s for s in found.shares if s.damage or s.design_damage]
    figure, (damage, time) = panels(2, 1.2 + 0.3 * len(shares))
    places = np.arange(len(shares))
    for panel, name, label in (damage, "damage", "damage"), (time, "hours", "hours"):
        for shift, prefix, colour in (-0.2, "", BLUE), (0.2, "design_", GREY):
            widths = [getattr(share, prefix + name) or 0.0 for share in shares]
            legend = "design profile" if prefix else "this part"
            panel.barh(places + shift, widths, 0.4, color=colour, label=legend)
        panel.set(xlabel=label, ylim=(len(shares) - 0.4, -0.6))
    damage.set_yticks(places, [literal(share.name) for share in shares])
    damage.ticklabel_format(axis="x", scilimits=(-2, 3))
    time.set_yticks(places, [""] * len(shares))
    damage.legend(frameon=False, loc="center right")
    return chart(
        figure,
        "Damage and time by manoeuvre, beside the design profile's in as many monitored hours. A "
        "cycle that spans manoeuvres is shared between its two ends.",
    )


def _moments(found: Breakdown, unit: str) -> Chart:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    grid = figure.subplots(1 + TRACES, len(found.moments), sharex="col", squeeze=False)
    for moment, (top, *below) in zip(found.moments, grid.T, strict=True):
        time = moment.loads["time_s"]
        top.fill_between(time, moment.loads["load_min"], moment.loads["load_max"], color=BLUE)
        top.set_title(literal(f"{moment.flight}: {moment.regime}"), fontsize=10)
        top.set_ylabel(literal(f"load, {unit}".rstrip(", ")), fontsize=8)
        for panel, (name, values) in zip(below, moment.parameters.items(), strict=False):
            panel.plot(time, values, color=BLUE)
            panel.set_ylabel(literal(name), fontsize=8)
        for panel in (top, *below):
            panel.axvline(moment.time_s, color=ORANGE, linewidth=1)
            panel.spines[["top", "right"]].set_visible(False)
            panel.tick_params(labelsize=8)
        below[-1].set_xlabel("seconds into the flight")
    return chart(
        figure,
        "The costliest moments: the predicted load between its extremes, and the parameters that "
        "move most.",
    )
