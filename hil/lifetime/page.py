"""One page on the lives of a simulated fleet's parts."""

from pathlib import Path

import numpy as np

from groundstation.fleet import Fleet
from groundstation.reports.page import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Chart,
    Grid,
    chart,
    panels,
    write_page,
)
from hil.lifetime.running import Lifetime

MANOEUVRES_DRAWN = 6


def parts_grid(lifetime: Lifetime) -> Grid:
    rows = [
        (
            *(p.serial, p.aircraft, p.usage, p.limited_by, f"{p.hours:.1f}"),
            *(f"{p.hours / p.design_hours:.2f} ×", f"{p.damage:.2f}", f"{p.true_damage:.2f}"),
        )
        for p in sorted(lifetime.parts, key=lambda p: (len(p.aircraft), p.aircraft))
    ]
    header = ["part", "aircraft", "usage", "limit", "hours", "design life", "damage", "true damage"]
    return Grid(header, rows)


def conclusions(lifetime: Lifetime) -> list[str]:
    gains = "; ".join(f"{usage} {gain:.2f}" for usage, gain in lifetime.life_gained.items())
    lines = [
        f"Of {len(lifetime.parts)} retired parts, {lifetime.flown_too_long} have a true damage "
        f"above 1. The design life alone would have left {lifetime.too_long_by_design_life} on too "
        "long.",
        f"Hours over the design life, by usage: {gains}.",
    ]
    if (used := lifetime.median_true_damage) is not None:
        lines.append(f"Parts that the cap did not stop have a median true damage of {used:.2f}.")
    return lines


def lifetime_page(lifetime: Lifetime, component: str, out: Path) -> Path:
    """With the manoeuvres behind the longest and the shortest life of one `component`."""
    sections: list[tuple[str, list[str | Grid | Chart]]] = [
        ("Lives", [_lives(lifetime, component), *conclusions(lifetime)]),
        ("Retired parts", [parts_grid(lifetime)]),
    ]
    headline = {
        "retired parts": len(lifetime.parts),
        "flown too long": lifetime.flown_too_long,
        "too long by the design life alone": lifetime.too_long_by_design_life,
    }
    return write_page(out, "From new parts to retirement", lifetime.note, [], headline, sections)


def _lives(lifetime: Lifetime, component: str) -> Chart:
    figure, (lives, causes) = panels(2, 3.6)
    parts, names = lifetime.parts, sorted({part.component for part in lifetime.parts})
    colours = dict(zip(lifetime.life_gained, (BLUE, ORANGE, INK, GREY), strict=False))
    height = 0.8 / len(colours)
    for at, (usage, colour) in enumerate(colours.items()):
        own = [[p.hours for p in parts if (p.component, p.usage) == (n, usage)] for n in names]
        places = np.arange(len(names)) + (at + 0.5) * height - 0.4
        hours = [np.mean(found or [0]) for found in own]
        lives.barh(places, hours, height, color=colour, label=f"{usage} flying")
    lives.axvline(parts[0].design_hours, color=INK, linestyle="--", label="design life")
    lives.set_yticks(range(len(names)), [name.replace("_", " ") for name in names])
    lives.set(xlabel="hours until retirement", ylim=(len(names) - 0.5, -0.5))
    figure.legend(frameon=False, loc="outside upper left", ncols=5)
    ranked = sorted((p for p in parts if p.component == component), key=lambda p: p.hours)
    fleet, pair = Fleet(lifetime.folder / "fleet.db"), (ranked[-1], ranked[0])
    rates = [{s.name: s.damage / p.hours for s in fleet.usage(p.serial).shares} for p in pair]
    shown = sorted(rates[1], key=lambda name: -rates[1][name])[:MANOEUVRES_DRAWN]
    for shift, part, rate in zip((-0.2, 0.2), pair, rates, strict=True):
        widths = [100 * rate.get(name, 0.0) for name in shown]
        causes.barh(np.arange(len(shown)) + shift, widths, 0.4, color=colours[part.usage])
    causes.set_yticks(range(len(shown)), [name.replace("_", " ") for name in shown])
    words = component.replace("_", " ")
    causes.set(xlabel=f"% of the {words}'s life per flight hour", ylim=(len(shown) - 0.5, -0.5))
    return chart(
        figure,
        f"Left: how long the parts stayed on. Right: the manoeuvres that used up the {words} with "
        "the longest life, and the one with the shortest.",
    )
