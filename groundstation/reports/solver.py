"""The crack solver's results: the part, its fronts, and K along them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection

from groundstation.cracks.fronts.shapes import lengths_along
from groundstation.cracks.solver.database import SolvedDatabase
from groundstation.cracks.solver.problem import CrossSection, Face
from groundstation.cracks.solver.solution import CrackSolution
from groundstation.reports.cracks import Summary
from groundstation.reports.page import BLUE, GREY, INK, ORANGE, Chart, Grid, chart, panels
from kernels.arrays import Floats

K_LABEL = "K, MPa √m"
#: From x, y and z to the right and up on the page: z runs across it, and y points down.
VIEW = np.array([[0.5, 0.5], [0, -0.82], [0.866, -0.29]])


def solution_summary(found: CrackSolution) -> Summary:
    nodes = np.array([list(vars(node).values()) for node in found.front])
    points, (k, error, shear) = nodes[:, :2], nodes[:, 2:].T
    headline = {f"largest {K_LABEL}": float(k.max()), "smallest": float(k.min())}
    headline["estimated mesh error, %"] = round(100 * found.mesh_error, 1)
    headline["shear over opening, %"] = round(100 * found.mode_mixity, 1)

    def draw() -> Chart:
        figure, (cut, along) = panels(2, 3.6)
        _section(cut, found.section, [points])
        cut.plot(*points.T, color=BLUE)
        cut.plot(*points[0], "o", color=ORANGE)
        way = lengths_along(points)
        along.fill_between(way, k - error, k + error, color=BLUE, alpha=0.2, linewidth=0)
        along.plot(way, k, color=BLUE, label="opening")
        if shear.any():
            along.plot(way, shear, color=ORANGE, label="shear")
            along.legend(frameon=False)
        along.set(xlabel="along the front from the dot, mm", ylabel=K_LABEL)
        along.update_datalim([(0, 0)])
        return chart(figure, "The front in its section, and K with its estimated mesh error.")

    # Every other node: K is a spline, with a knot at every fourth.
    rows = [(f"{x:.3f}", f"{y:.3f}", k, f"{e:.2g}") for x, y, k, e, _ in nodes[::2].tolist()]
    return Summary(
        "Stress intensities",
        headline,
        [Grid(["x, mm", "y, mm", K_LABEL, "±"], rows, words=0)],
        draw,
        [f"{found.unknowns:,} unknowns, in {found.cpu_seconds:.1f} s of one core."],
        lambda: [_part(found.section, [points])],
    )


def database_summary(found: SolvedDatabase) -> Summary:
    rows = []
    for stage in found.stages:
        *values, error = stage.figures().values()
        rows.append((stage.name, *values, error and round(100 * error, 1)))
    header = ["stage", "fronts", "failed", f"least {K_LABEL}", "most", "largest mesh error, %"]
    headline = {
        "fronts": sum(len(stage.fronts) for stage in found.stages),
        "failed": sum(len(stage.failures) for stage in found.stages),
        "core minutes": round(found.cpu_seconds / 60, 1),
    }
    pilot = [front.points for front in found.pilot]

    def way() -> Chart:
        figure, (cut,) = panels(1)
        _section(cut, found.section, pilot)
        cut.add_collection(LineCollection(pilot, color=BLUE, linewidth=0.9))
        return chart(figure, "The pilot crack, grown with the solver at every step.")

    def draw() -> Chart:
        figure, (cut, along) = panels(2, 3.6)
        _section(cut, found.section, pilot)
        for number, stage in enumerate(found.stages):
            style: dict[str, Any] = {"color": colormaps["tab10"](number % 10), "linewidth": 0.5}
            lines = [front.points for front in stage.fronts]
            cut.add_collection(LineCollection(lines, **style))
            for front in stage.fronts:
                lengths = lengths_along(front.points)
                along.plot(100 * lengths / lengths[-1], front.k, alpha=0.6, **style)
            along.plot([], color=style["color"], label=f"stage {stage.name}")
        along.set(xlabel="along the front, anticlockwise in x and y, %", ylabel=K_LABEL)
        along.set_ylim(bottom=0)
        figure.legend(frameon=False, loc="outside upper center", ncols=8)
        return chart(figure, "The fronts of the database, and K along each.")

    notes = [f"Wrote {found.study}, for `rotorlife crack fronts`. Seed {found.seed}."]
    notes += [f"{found.reused} solutions were there from an earlier run."] * bool(found.reused)
    return Summary(
        "Database of fronts",
        headline,
        [Grid(header, rows)],
        draw,
        notes,
        lambda: [_part(found.section, pilot[::4]), way()],
    )


def faces_summary(faces: Sequence[Face]) -> Summary:
    def triple(values: Sequence[float]) -> str:
        return ", ".join(f"{value:g}" for value in values)

    def draw() -> Chart:
        figure, (panel,) = panels(1, 6)
        _wires(panel, [edge for face in faces for edge in face.edges], GREY)
        box = {"facecolor": "white", "edgecolor": BLUE, "boxstyle": "round,pad=0.15"}
        for face in faces:
            # Between its centre and an edge, for a bore's centre is that of the faces around it.
            edge = max(face.edges, key=lambda edge: float(np.ptp(edge, axis=0).sum()))
            middle = (edge[len(edge) // 2] + edge[(len(edge) - 1) // 2]) / 2
            place = (middle + face.centre_mm) / 2 if face.flat else middle
            panel.text(*place @ VIEW, face.number, ha="center", va="center", bbox=box)
        return chart(figure, "The faces by their numbers, the hidden ones too.")

    rows = [
        (
            *(face.number, face.name, "flat" if face.flat else "curved", face.area_mm2),
            *(triple(face.centre_mm), triple(face.extent_mm)),
        )
        for face in faces
    ]
    header = ["face", "name", "shape", "area, mm²", "centre, mm", "extent, mm"]
    return Summary("Faces", {"faces": len(faces)}, [Grid(header, rows, words=3)], draw)


def _section(panel: Any, section: CrossSection, fronts: Sequence[Floats]) -> None:
    """The cut around the fronts, with the depth downwards."""
    points = np.concatenate([*fronts, np.zeros((1, 2))])
    margin = 0.15 * np.ptp(points, axis=0).max()
    (left, top), (right, bottom) = points.min(axis=0) - margin, points.max(axis=0) + margin
    panel.fill(*section.outline.T, facecolor="#eceff2", edgecolor=INK, linewidth=0.8)
    for hollow in section.hollows:
        panel.fill(*hollow.T, facecolor="white", edgecolor=INK, linewidth=0.8)
    panel.set(xlim=(left, right), ylim=(bottom, top), xlabel="x, mm", ylabel="y, mm", aspect=1)


def _part(section: CrossSection, fronts: Sequence[Floats]) -> Chart:
    figure, (panel,) = panels(1, 4)
    _wires(panel, section.edges, GREY)
    panel.fill(*(section.outline @ VIEW[:2]).T, color=BLUE, alpha=0.25, linewidth=0)
    for front in fronts:
        panel.plot(*(front @ VIEW[:2]).T, color=ORANGE, linewidth=1.2)
    panel.plot(0, 0, "o", color=ORANGE, markersize=14, fillstyle="none")
    return chart(figure, "The part in the crack's axes, with its section. Ring: the crack.")


def _wires(panel: Any, edges: Sequence[Floats], colour: str) -> None:
    """With an arrow for each axis."""
    lines = [edge @ VIEW for edge in edges]
    panel.add_collection(LineCollection(lines, color=colour, linewidth=0.8))
    points = np.concatenate(lines)
    length = 0.07 * np.ptp(points, axis=0).max()
    start = points.min(axis=0) + np.array([-1.5, 1]) * length
    for name, tip in zip("xyz", start + length * VIEW, strict=True):
        panel.annotate(name, start, tip, ha="center", va="center", arrowprops={"arrowstyle": "<-"})
    panel.update_datalim([start, start - [0, length]])
    panel.autoscale_view()
    panel.set_aspect(1)
    panel.set_axis_off()
