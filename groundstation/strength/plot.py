"""The S-N diagram of a fit: tests, run-outs, and the mean and working curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from groundstation.strength.shapes import log_amplitude
from groundstation.strength.specimens import Specimens
from kernels.curves import SNCurve
from onboard.shell.errors import InputError
from onboard.shell.files import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Fit(Protocol):
    @property
    def specimens(self) -> Specimens: ...
    @property
    def curve(self) -> SNCurve: ...
    @property
    def mean10(self) -> float: ...


_FORMATS = ("png", "svg", "pdf")


def plot_fit(fit: _Fit, factor: float, label: str, path: Path) -> None:
    """Draw the working curve at `factor`, under that `label`, and dot what is extrapolated."""
    kind = path.suffix[1:].lower()
    if kind not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .{', .'.join(_FORMATS)}")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5.5), layout="constrained")
    draw_fit(figure.add_subplot(), fit, factor, label)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=120)


def draw_fit(axes: "Axes", fit: _Fit, factor: float | None = None, label: str = "") -> None:
    from matplotlib.ticker import LogFormatter

    tests = fit.specimens
    axes.set(xscale="log", yscale="log")
    for rows, name, marker, face in (
        (tests.failed, "failures", "o", "0.25"),
        (~tests.failed, "run-outs", ">", "none"),
    ):
        if rows.any():
            points = tests.cycles[rows], tests.amplitudes[rows]
            axes.plot(*points, marker, ms=5, mec="0.25", mfc=face, label=f"{name} ({rows.sum()})")
    first, last = tests.cycles.min(), tests.cycles.max()
    wide, tested = np.geomspace(max(first / 5, 2), last * 30, 300), np.geomspace(first, last, 300)
    for scale, name, colour in ((10**fit.mean10, "mean curve", "C0"), (factor, label, "C3")):
        if scale is None:
            continue
        axes.plot(wide, scale * np.exp(log_amplitude(fit.curve, wide)), ":", color=colour)
        axes.plot(tested, scale * np.exp(log_amplitude(fit.curve, tested)), c=colour, label=name)
    axes.set_xlabel("cycles (dotted: extrapolated)")
    axes.set_ylabel(f"amplitude at stress ratio {tests.stress_ratio:g}")
    axes.set_title(f"{Path(tests.source).name}: {fit.curve.model} curve", parse_math=False)
    axes.yaxis.set_major_formatter(LogFormatter())
    axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 1)))
    axes.grid(which="both", color="0.92")
