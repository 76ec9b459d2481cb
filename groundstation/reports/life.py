"""Service life limits, the reliability without monitoring, and the usage beside the profile."""

import math
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import require_unread
from groundstation.life.limits import ComponentLife, ServiceLife
from groundstation.reports.page import (
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Grid,
    Part,
    chart,
    files_part,
    literal,
    panels,
    write_page,
)


def limits_grid(life: ServiceLife) -> Grid:
    header = [
        "component",
        "design damage an hour",
        "analytical, h",
        "simulated, h",
        "± %",
        "cap, h",
    ]
    hourly = any(c.analytical.hours_per_flight_hour is not None for c in life.components.values())
    rows = []
    for name, part in life.components.items():
        simulated = part.simulation
        row = [name, part.design_damage_per_hour, _hours(part.analytical.hours)]
        row += (
            [_hours(simulated.hours), round(100 * simulated.standard_error)]
            if simulated
            else [None] * 2
        )
        row += [_hours(part.cap_hours)]
        limits = (part.analytical, simulated) if hourly else ()
        rows.append(row + [_hours(m.hours_per_flight_hour) if m else None for m in limits])
    return Grid(header + ["analytical by the hour", "simulated by the hour"] * hourly, rows)


def usage_grid(life: ServiceLife) -> Grid:
    usages = life.usage.values()
    rows = [
        (
            name,
            round(100 * life.profile.get(name, 0.0), 1),
            *tuple(round(100 * usage.shares[name], 1) for usage in usages),
        )
        for name in next(iter(usages)).shares
        if name in life.profile or any(usage.shares[name] for usage in usages)
    ]
    columns = [f"{name}, % of {usage.hours:.3g} h" for name, usage in life.usage.items()]
    return Grid(["regime", "profile, %", *columns], rows)


def warnings_of(life: ServiceLife) -> list[str]:
    own = [f"{name}: {text}" for name, part in life.components.items() for text in part.warnings]
    return [*life.warnings, *own]


def life_page(life: ServiceLife, out: Path, note: str = "") -> Path:
    sections: list[Part] = [("Limits", [limits_grid(life)])] if life.components else []
    for name, part in life.components.items():
        methods = {"analytical": part.analytical, "simulated": part.simulation}
        remaining = Grid(
            ["failure probability without monitoring"]
            + [
                f"{multiple:g} × design life" for multiple in part.analytical.failure_probability_at
            ],
            [
                (label, *(f"{p:.1e}" for p in limit.failure_probability_at.values()))
                for label, limit in methods.items()
                if limit
            ],
        )
        sections.append((name, [_component_chart(part), remaining]))
    if life.usage:
        sections.append(("Usage beside the profile", [usage_grid(life)]))
    origin = life.provenance
    require_unread(out, origin.files)
    sections.append(files_part([*origin.files, *origin.flights], f"Seed {origin.seed}."))
    headline = {
        "failure probability": f"{life.failure_probability:g}",
        "confidence": f"{life.confidence:.1%}",
        "survey flights": len(origin.flights),
    }
    return write_page(out, "Service life limits", note, warnings_of(life), headline, sections)


def _hours(hours: float | None) -> int | str | None:
    return None if hours is None else "unlimited" if math.isinf(hours) else int(hours)


def _component_chart(part: ComponentLife) -> Chart:
    figure, (lives, sources) = panels(2, 3.6)
    for label, limit, colour in (
        ("analytical", part.analytical, BLUE),
        ("simulated", part.simulation, ORANGE),
    ):
        if limit:
            probabilities, hours = np.array(limit.curve).T
            lives.loglog(hours, probabilities, color=colour, label=label)
    if part.cap_hours and math.isfinite(part.cap_hours):
        lives.axvline(part.cap_hours, color=GREY, linestyle="--", label="cap")
    if part.design_damage_per_hour:
        design = part.analytical.hours
        lives.set_xlim(
            min(design, part.simulation.hours if part.simulation else design) / 2, 100 * design
        )
    lives.set(xlabel="hours of design usage", ylabel="failure probability")
    lives.legend(frameon=False)
    rates = {"ground-air-ground": part.sequence_damage_per_hour}
    for entry in part.regimes:
        rates[entry.regime] = rates.get(entry.regime, 0.0) + entry.damage_per_hour
    largest = sorted(rates, key=rates.__getitem__)[-12:]
    sources.barh([literal(name) for name in largest], [rates[name] for name in largest], color=BLUE)
    sources.set(xlabel="design damage an hour")
    sources.ticklabel_format(axis="x", scilimits=(-2, 3))
    return chart(
        figure,
        "Left: the risk of flying on with no monitoring, at the stated confidence. "
        "Right: where the design damage comes from.",
    )
