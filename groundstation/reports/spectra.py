"""Pages on a load spectrum: its description, its extrapolation, and the effect of vibration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from groundstation.aircraft.provenance import require_unread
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
from groundstation.spectra.description import Description
from groundstation.spectra.extrapolation import Extrapolation
from groundstation.spectra.vibration import VibrationResult

RESIDUE_WORDS = {
    "half": "half cycles",
    "repeating": "closed as a repeating history",
    "counted": "none: the cycles came counted",
}


def description_headline(found: Description) -> dict[str, object]:
    return {
        "samples": found.samples,
        "cycles": f"{found.cycles:.10g}",
        ", ".join(filter(None, ("largest range", found.unit))): found.largest_range,
        f"equivalent range, {found.equivalent_cycles:g} cycles at slope {found.slope:g}": (
            found.equivalent_range
        ),
        f"damage, {found.damage_rule}": found.damage,
        "residue": RESIDUE_WORDS[found.residue],
    }


def description_page(found: Description, out: Path) -> Path:
    figure, (from_to, range_mean, damage) = panels(3, 3)
    levels, ranges = found.levels, found.ranges
    _matrix(from_to, levels, levels, found.from_to, "from-to, cycles", "to", "from")
    _matrix(range_mean, levels, ranges, found.range_mean, "range-mean, cycles", "mean", "range")
    shares = found.damage_matrix / (found.damage or 1)
    _matrix(damage, levels, ranges, shares * (shares > 1e-4), "share of damage", "mean", "range")
    matrices = chart(figure, "Colours are logarithmic. Damage shares below 1e-4 are left blank.")
    figure, (crossings, exceeded) = panels(2)
    crossings.semilogx(np.ma.masked_equal(found.level_crossings, 0), levels, color=BLUE)
    crossings.set(xlabel="upward crossings", ylabel="load")
    exceeded.semilogx(np.ma.masked_equal(found.exceedances, 0), ranges, color=BLUE)
    exceeded.set(xlabel="cycles of this range or more", ylabel="range")
    sections: list[Part] = [
        ("Matrices", [matrices]),
        (
            "Crossings and exceedances",
            [chart(figure, "Left: level crossings. Right: exceedances.")],
        ),
        files_part(found.records),
    ]
    return write_page(
        out, "Load spectrum", "", found.warnings, description_headline(found), sections
    )


def extrapolation_headline(found: Extrapolation) -> dict[str, object]:
    return {
        "times the measured length": found.times,
        "range bandwidth": found.range_bandwidth,
        "mean bandwidth": found.mean_bandwidth,
        "range exceeded once": found.largest_range,
        f"damage, {found.damage_rule}": found.damage_extrapolated,
        "measured damage, scaled": found.damage_scaled,
    }


def extrapolation_page(found: Extrapolation, out: Path) -> Path:
    sections: list[Part] = [("Exceedances", [_exceedances({"": found})])]
    headline = extrapolation_headline(found)
    return write_page(out, "Extrapolated spectrum", "", found.warnings, headline, sections)


def vibration_headline(found: VibrationResult) -> dict[str, object]:
    return {
        "vibration factor": found.vibration_factor,
        "damage a flight": found.damage_per_flight,
        "of the basic cycles alone": found.basic_damage_per_flight,
        "flights generated": found.flights,
    }


def phases_grid(found: VibrationResult) -> Grid:
    header = ["phase", "measured s", "cycles a flight", "range bandwidth", "damage / measured"]
    rows = [
        (
            *(name, phase.measured_seconds, phase.cycles_per_flight, e.range_bandwidth),
            e.damage_extrapolated / e.damage_scaled if e.damage_scaled else None,
        )
        for name, phase in found.phases.items()
        for e in [phase.extrapolation]
    ]
    return Grid(header, rows)


def vibration_page(found: VibrationResult, out: Path) -> Path:
    require_unread(out, found.records)
    curves = _exceedances({name: phase.extrapolation for name, phase in found.phases.items()})
    sections: list[Part] = [("Phases", [curves, phases_grid(found)]), files_part(found.records)]
    return write_page(out, "Vibration", "", found.warnings, vibration_headline(found), sections)


def _matrix(panel: Any, x: Any, y: Any, values: Any, title: str, *labels: str) -> None:
    if values.any():
        norm = LogNorm(values[values > 0].min() / 4, values.max())
        cells = np.ma.masked_equal(values, 0)
        mesh = panel.pcolormesh(x, y, cells, cmap="Blues", norm=norm, rasterized=True)
        panel.figure.colorbar(mesh)
    panel.set(title=title, xlabel=labels[0], ylabel=labels[1])


def _exceedances(phases: Mapping[str, Extrapolation]) -> Chart:
    figure, axes = panels(len(phases))
    for panel, (name, found) in zip(axes, phases.items(), strict=True):
        for counts, colour, label in (
            (found.exceedances_measured, GREY, "measured"),
            (found.exceedances_measured * found.times, BLUE, "measured, scaled"),
            (found.exceedances_extrapolated, ORANGE, "extrapolated"),
        ):
            panel.semilogx(np.ma.masked_less(counts, 0.5), found.ranges, color=colour, label=label)
        panel.set(title=literal(name), xlabel="cycles of this range or more", ylabel="range")
    axes[-1].legend(frameon=False)
    return chart(
        figure, "The extrapolation should follow the scaled curve, and pass beyond its end."
    )
