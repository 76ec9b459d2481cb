"""The crack solver against exact solutions, published finite elements and the handbook.

The published values were compared with a third party's transcription of the NASA tables, and not
with the reports themselves.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy import special

from groundstation.cracks import intensities, solve_crack
from onboard.shell.console import table

#: The load, a/c, a/t, and K·√Q / (S·√(πa)) at the surface and at the deepest point.
#: Newman and Raju, NASA TP-1578, table I, for c/b = 0.2.
SURFACE = [
    ("tension", 0.2, 0.2, 0.617, 1.173),
    ("tension", 0.2, 0.8, 1.190, 1.851),
    ("tension", 0.4, 0.4, 0.896, 1.225),
    ("tension", 1, 0.2, 1.174, 1.049),
    ("tension", 1, 0.8, 1.464, 1.112),
    ("tension", 2, 0.4, 0.848, 0.501),
    ("bending", 0.2, 0.2, 0.572, 0.862),
    ("bending", 1, 0.2, 1.076, 0.742),
    ("bending", 1, 0.6, 1.003, 0.207),
]
#: Raju and Newman, NASA TM-89070, table 1, for c/b = 0.04.
CORNER = [
    ("tension", 0.2, 0.5, 0.7905, 1.5232),
    ("tension", 0.4, 0.2, 0.7851, 1.1316),
    ("tension", 0.4, 0.5, 0.9498, 1.3250),
    ("tension", 0.4, 0.8, 1.2761, 1.6630),
    ("tension", 1, 0.2, 1.1480, 1.1653),
    ("tension", 1, 0.5, 1.2421, 1.2041),
    ("tension", 1, 0.8, 1.4313, 1.3720),
    ("tension", 2, 0.2, 0.8006, 0.5860),
    ("tension", 2, 0.8, 0.8636, 0.6460),
]
#: a/c, a/t, r/t and the number of cracks.
AT_HOLE = [
    (aspect, depth, radius, cracks)
    for aspect, depth, radius in [
        *((aspect, depth, 1) for aspect in (0.5, 1, 2) for depth in (0.2, 0.5, 0.8)),
        *((1, 0.5, radius) for radius in (0.5, 2)),
    ]
    for cracks in (2, 1)
]
THICKNESS_MM, STRESS_MPA = 10, 100


def case_text(**tables: dict) -> str:
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())
        for name, keys in tables.items()
    )


def solved(solid: dict, crack: dict, load: str = "tension", refinement: float = 1):
    """The solution, and its nodes' x, y and K per MPa."""
    with tempfile.TemporaryDirectory() as folder:
        text = case_text(
            solid={"model": "plate", "thickness_mm": THICKNESS_MM} | solid,
            crack=crack,
            load={f"{load}_mpa": STRESS_MPA},
            mesh={"refinement": refinement},
        )
        (path := Path(folder, "case.toml")).write_text(text)
        found = solve_crack(path)
    return found, *np.array([(n.x_mm, n.y_mm, n.k / STRESS_MPA) for n in found.front]).T


def irwin(a: float, c: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """K per MPa on an ellipse in an infinite solid, for a ≤ c (Irwin 1962)."""
    angular = ((y / a) ** 2 + (a * x / c**2) ** 2) ** 0.25
    return np.sqrt(np.pi * a / 1000) * angular / special.ellipe(1 - (a / c) ** 2)


def embedded(aspect: float, refinement: float = 1):
    """The solution in a cube of 20 crack lengths, and its error at each node."""
    found, x, y, k = solved(
        {"thickness_mm": 200, "width_mm": 200, "length_mm": 200},
        {"shape": "embedded", "half_depth_mm": 5 * aspect, "half_length_mm": 5},
        refinement=refinement,
    )
    return found, k / irwin(5 * aspect, 5, x, y) - 1


def factors(shape: str, load: str, aspect: float, depth: float, refinement: float = 1):
    """The solution, and the tables' factor at the surface and at the deepest point."""
    a = depth * THICKNESS_MM
    c = a / aspect
    width, key = (10 * c, "half_length_mm") if shape == "surface" else (25 * c, "length_mm")
    found, _, y, k = solved(
        {"width_mm": width, "length_mm": max(width * (1 if shape == "surface" else 4), 60)},
        {"shape": shape, "depth_mm": a, key: c},
        load,
        refinement,
    )
    root_q = special.ellipe(1 - min(aspect, 1 / aspect) ** 2)
    return found, k[[0, y.argmax()]] * root_q / np.sqrt(np.pi * a / 1000)


def at_hole(aspect: float, depth: float, radius: float, cracks: int, refinement: float = 1):
    """The solution, and the handbook's error at 0, 45 and 90° from the plate's face."""
    a, r = depth * THICKNESS_MM, radius * THICKNESS_MM
    c = a / aspect
    width = 10 * (r + c)
    found, x, y, k = solved(
        {"model": "plate-with-hole", "width_mm": width, "length_mm": 2 * width}
        | {"hole_diameter_mm": 2 * r},
        {"shape": "corner", "depth_mm": a, "length_mm": c, "cracks": cracks},
        refinement=refinement,
    )
    angles = np.radians([0, 45, 90])
    betas = intensities.corner_at_hole(np.array(a), c, angles, THICKNESS_MM, width, r, cracks)
    own = np.interp(angles, np.arctan2(y / a, x / c), k)
    return found, betas * np.sqrt(np.pi * a / 1000) / own - 1


def study(name: str, refinement: float) -> str:
    def row(labels, found, *values):
        shares = (f"{100 * value:+.1f}" for value in values)
        return *labels, *shares, f"{100 * found.mesh_error:.1f}", f"{found.cpu_seconds:.1f}"

    rows = []
    if name == "embedded":
        header = ["a/c", "least error, %", "most"]
        for aspect in 1, 0.5, 0.2:
            found, errors = embedded(aspect, refinement)
            rows.append(row([aspect], found, errors.min(), errors.max()))
    elif name == "hole":
        header = ["a/c", "a/t", "r/t", "cracks", "handbook's error at the face, %", "45°", "bore"]
        for case in AT_HOLE:
            found, errors = at_hole(*case, refinement)
            rows.append(row(case, found, *errors))
    else:
        header = ["load", "a/c", "a/t", "surface", "deepest", "off the table, %", "deepest"]
        for *case, surface, deepest in SURFACE if name == "surface" else CORNER:
            found, own = factors(name, *case, refinement)
            rows.append(row([*case, *own.tolist()], found, *(own / [surface, deepest] - 1)))
    return table([*header, "estimated mesh error, %", "CPU s"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=["embedded", "surface", "corner", "hole"])
    parser.add_argument("--refinement", type=float, default=1)
    arguments = parser.parse_args()
    for name in arguments.studies:
        print(name, study(name, arguments.refinement), sep="\n", flush=True)
