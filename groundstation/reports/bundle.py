"""A bundle against measured loads."""

import dataclasses
import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.models.comparison import ComparedFrames, compare_frames
from groundstation.models.evaluation import ComponentEvaluation, evaluate_flights
from groundstation.models.trained import TrainedModel, load_model
from groundstation.recordings import Flight
from groundstation.recordings.memory import Recordings, files_among, recordings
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
from kernels.quality import GAP
from onboard.bundle import Bundle
from onboard.frames import Frames, examine_flight
from onboard.loads import extremes
from onboard.shell.files import destination

TRACE_S, MOST_POINTS = 40.0, 20_000


def model_report(
    bundle: Bundle | str | PathLike[str],
    flights: Recordings,
    out: str | PathLike[str],
    *,
    note: str = "",
) -> Path:
    """Write a page on how a bundle does on flights with measured loads.

    Args:
        bundle: The path of a bundle, or one from `load_bundle`.
        flights: Files or DataFrames: one, a list, or a dict by name.
        out: The HTML file to write. It is also what is returned.
        note: A line for the top of the page.

    Examples:
        >>> model_report("model.bundle", "test/flight-6.csv", "model.html").name
        'model.html'
    """
    paths, model = recordings(flights), load_model(bundle)
    path = destination(out, [model.bundle.path, *files_among(paths)])
    recorded = [model.aircraft.read_flight(flight, with_loads=True) for flight in paths]
    predicted = [examine_flight(model.bundle, flight.parameters) for flight in recorded]
    result, manifest = evaluate_flights(model, recorded, predicted), model.bundle.manifest
    frames = [flight.frames for flight in predicted]
    alerts = [f"Not a test: the bundle was trained on {name}." for name in result.seen_in_training]
    alerts += [
        f"The onboard figure of {name} is below measured damage."
        for name, part in result.components.items()
        if part.damage_onboard < part.damage_measured
    ]
    alerts += [f"{n}: {text}." for n, part in result.components.items() for text in part.warnings]
    overall = Grid(
        [
            "component",
            "R² max",
            "R² min",
            "measured damage",
            "DLDM / measured",
            "onboard / measured",
            "unsupported, %",
        ],
        [
            (
                n,
                p.r2_max,
                p.r2_min,
                p.damage_measured,
                *(d / (p.damage_measured or math.nan) for d in (p.damage_dldm, p.damage_onboard)),
                round(100 * p.unsupported_share),
            )
            for n, p in result.components.items()
        ],
    )
    by_flight = [
        (
            flight.flight,
            *(
                d.damage_onboard / (d.damage_measured or math.nan)
                for d in flight.components.values()
            ),
        )
        for flight in result.flights
    ]
    distances = Grid(
        ["flight", "frames outside, %", "median distance", "furthest"],
        [(d.flight, 100 * d.share_outside, d.median, d.furthest) for d in result.envelope],
    )
    origin = (
        f"Bundle {model.bundle.id}, "
        f"trained on {len(manifest.provenance['flights'])} flights with seed "
        f"{manifest.provenance['seed']} by rotorlife {manifest.provenance['software']}."
    )
    sections: list[Part] = [
        (
            "Damage",
            [
                overall,
                "Onboard over measured damage, for each flight on its own:",
                Grid(["flight", *result.components], by_flight),
            ],
        ),
        *(
            (name, _component(model, index, recorded, frames, part))
            for index, (name, part) in enumerate(result.components.items())
        ),
        (
            "Training envelope",
            [_envelope(model, recorded), "A distance of 1 is the envelope's edge.", distances],
        ),
        (
            "Provenance",
            [origin, Grid(["test flight", "SHA-256"], [(f.name, f.sha256) for f in recorded])],
        ),
    ]
    headline = {
        "test flights": len(recorded),
        "hours": f"{result.hours:.2f}",
        "bundle": model.bundle.id[:12],
    }
    return write_page(
        path, f"Model report: {model.bundle.path.name}", note, alerts, headline, sections
    )


def _component(
    model: TrainedModel,
    index: int,
    flights: Sequence[Flight],
    frames: Sequence[Frames],
    result: ComponentEvaluation,
) -> list[str | Grid | Chart]:
    compared, coverage = compare_frames(model.bundle, index, flights, frames), result.coverage
    if not len(compared.true):
        return ["No timeframe has both the parameters and this load."]
    shares = [
        (side, *(100 * s for s in getattr(coverage, side))) for side in ("maximum", "minimum")
    ]
    *counts, missed = dataclasses.astuple(result.confusion)
    return [
        _scatter(model, index, compared),
        _trace(model, index, flights, frames),
        Grid(["% of measured below quantile", *(f"{q:.1%}" for q in coverage.quantiles)], shares),
        Grid(
            ["damaging frames found", "false alarms", "missed", "rightly none", "damage missed, %"],
            [(*counts, 100 * missed)],
        ),
    ]


def _scatter(model: TrainedModel, index: int, compared: ComparedFrames) -> Chart:
    component = model.bundle.manifest.components[index]
    unit, rows = literal(component.unit), slice(None, None, len(compared.true) // MOST_POINTS + 1)
    true, predicted = compared.true[rows], compared.predicted[rows]
    figure, axes = panels(4, 2.7)
    dots = {"s": 4, "color": BLUE, "alpha": 0.4, "linewidths": 0, "rasterized": True}
    for panel, name, sign, guess in zip(
        axes, ("maximum", "minimum"), (1, -1), extremes(predicted, component), strict=False
    ):
        panel.scatter(true[:, 0] + sign * true[:, 1], guess, **dots)
        panel.axline((guess[0], guess[0]), slope=1, color=INK, linewidth=0.8)
        panel.set(xlabel=f"measured {name}, {unit}", ylabel="predicted")
    for column, (panel, name) in enumerate(zip(axes[2:], ("middle", "half range"), strict=True)):
        levels = np.linspace(predicted[:, column].min(), predicted[:, column].max(), 60)
        band = (
            model.errors[component.name]
            .quantities[column]
            .quantile(levels, np.array([-1.96, 1.96]))
        )
        panel.scatter(predicted[:, column], (true - predicted)[:, column], **dots)
        panel.plot(levels, band, color=ORANGE)
        panel.set(xlabel=f"predicted {name}, {unit}", ylabel="error")
    return chart(
        figure,
        "Left: each timeframe's extremes. Right: measured less predicted, with the band "
        "that should hold 95 % on the survey aircraft.",
    )


def _trace(
    model: TrainedModel, index: int, flights: Sequence[Flight], frames: Sequence[Frames]
) -> Chart:
    component, signals = model.bundle.manifest.components[index], model.aircraft.signals
    flight, part = max(
        zip(flights, frames, strict=True),
        key=lambda pair: pair[0].loads[component.load].values.max(),
    )
    load = flight.loads[component.load]
    peak = load.time_s[load.values.argmax()]
    times = part.starts[(part.quality & GAP) == 0] / signals.rate_hz + signals.timeframe_s / 2
    near, shown = np.abs(load.time_s - peak) < TRACE_S / 2, np.abs(times - peak) < TRACE_S / 2
    figure, (panel,) = panels(1, 2.3)
    panel.plot(load.time_s[near], load.values[near], color=GREY, linewidth=0.7, rasterized=True)
    for extreme in extremes(part.loads[shown, index], component):
        panel.step(times[shown], extreme, where="mid", color=BLUE)
    panel.set(xlabel="time, s", ylabel=literal(component.unit or "load"))
    return chart(
        figure,
        f"Around the highest load, in {flight.name}: measured in grey, and the predicted "
        "extremes without the margin.",
    )


def _envelope(model: TrainedModel, flights: Sequence[Flight]) -> Chart:
    signals, envelope = model.aircraft.signals, model.bundle.manifest.envelope
    samples = np.concatenate([flight.parameters for flight in flights])
    figure, (panel,) = panels(1, 1 + 0.22 * len(signals.parameters))
    column = 0
    for row, period in enumerate(signals.periods):
        values = samples[np.isfinite(samples[:, row]), row]
        values = np.sin(2 * np.pi * values / period) if period else values
        low, high = envelope.lowest[column], envelope.highest[column]
        if len(values):
            spread = (np.quantile(values, [0, 0.05, 0.95, 1]) - low) / (high - low)
            panel.hlines([row, row], spread[:2], spread[:1:-1], color=BLUE, linewidths=[1, 5])
        column += 2 if period else 1
    panel.axvspan(0, 1, color="#eceff2", zorder=0)
    panel.set_yticks(range(len(signals.parameters)), map(literal, signals.parameters))
    panel.invert_yaxis()
    panel.set(xlabel="place between the envelope's limits")
    return chart(
        figure,
        "The range of each parameter in the test flights, with its middle 90 % thick; an "
        "angle by its sine. The shaded band is the envelope.",
    )
