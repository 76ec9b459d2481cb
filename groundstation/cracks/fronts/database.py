"""A solver's fronts and stress intensity factors, and the section that they lie in."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import FlightIdentity, file_identity
from groundstation.cracks.fronts.shapes import respaced, turning
from groundstation.recordings.table import read_table
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.settings import Section, read_settings

#: A quarter of a stage's fronts are kept for the test, and the rest must be enough to learn from.
LEAST_FRONTS, MOST_FRONTS = 20, 4000


@dataclass(frozen=True)
class FrontDatabase:
    #: By stage: front × node × (x and y in mm from the crack's origin, K per MPa), anticlockwise.
    stages: dict[str, Floats]
    outline: Floats
    #: The shape of a new crack, if the study gives one.
    first: Floats | None
    variance_kept: float
    shortest_wave: int
    files: tuple[FlightIdentity, ...]


def read_front_study(path: Path) -> FrontDatabase:
    section = read_settings(path)
    x, y = section.numbers("outline_x_mm"), section.numbers("outline_y_mm")
    origin = section.numbers("origin_mm", (0.0, 0.0))
    if len(x) != len(y) or len(x) < 3:
        raise section.error("outline_y_mm", "needs as many values as outline_x_mm, at least three")
    if len(origin) != 2:
        raise section.error("origin_mm", "needs x and y")
    stress, nodes = (
        section.number("stress_mpa", above=0),
        section.integer("nodes", 21, at_least=5, at_most=201),
    )
    kept = section.number("variance_kept", 0.99999, at_least=0.5, below=1)
    first = _first_front(section, origin, nodes)
    wave = section.integer("shortest_wave", None, at_least=3, at_most=nodes) or 0
    columns = ["x_mm", "y_mm", "k"]
    table = read_table(path.parent / section.text("database"), ["front", *columns])
    section.finish()
    values = np.column_stack(list(map(table.numbers, columns, ("mm", "mm", "MPa√m"))))
    if len(bad := np.argwhere(~np.isfinite(values) | (values <= [-np.inf, -np.inf, 0]))):
        raise table.error(int(bad[0, 0]), columns[bad[0, 1]], "needs a number, and k above 0")
    values = (values - [*origin, 0]) / [1, 1, stress]
    labels = table.texts("stage") if "stage" in table else ["1"] * len(table)
    rows: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(labels, table.texts("front"), strict=True)):
        rows.setdefault(key, []).append(row)
    stages: dict[str, list[Floats]] = {}
    for (stage, _), own in rows.items():
        front = values[own]
        if len(own) < 4 or not np.diff(front[:, :2], axis=0).any(axis=1).all():
            raise table.error(own[0], "front", "needs at least four nodes, each in a new place")
        front = front if turning(front[:, :2]) > 0 else front[::-1]
        stages.setdefault(stage, []).append(respaced(front[None], nodes)[0])
    for stage, fronts in stages.items():
        if not LEAST_FRONTS <= len(fronts) <= MOST_FRONTS:
            raise InputError(
                f"{table.source}: stage {stage!r} has {len(fronts)} fronts, and needs "
                f"{LEAST_FRONTS} to {MOST_FRONTS}"
            )
    files = file_identity(path), FlightIdentity(Path(table.source).name, table.sha256)
    arrays = {stage: np.array(fronts) for stage, fronts in stages.items()}
    return FrontDatabase(arrays, np.column_stack([x, y]) - origin, first, kept, wave, files)


def _first_front(section: Section, origin: tuple[float, ...], nodes: int) -> Floats | None:
    x, y = section.numbers("first_x_mm", ()), section.numbers("first_y_mm", ())
    if not (x or y):
        return None
    if len(x) != len(y) or len(x) < 4:
        raise section.error("first_y_mm", "needs as many values as first_x_mm, at least four")
    front = np.column_stack([x, y]) - origin
    if not (np.diff(front, axis=0).any(axis=1).all() and front.any(axis=0).all()):
        raise section.error("first_x_mm", "needs a length, a depth, and each node in a new place")
    return respaced((front if turning(front) > 0 else front[::-1])[None], nodes)[0]
