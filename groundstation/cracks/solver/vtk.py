"""Solutions as VTK's XML files of unstructured grids, for ParaView."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from groundstation.cracks.solver.elements import derivatives, gathered, rule
from groundstation.cracks.solver.problem import Intensities, Part
from kernels.arrays import Floats
from onboard.shell.files import replacing

if TYPE_CHECKING:
    from groundstation.cracks.solver.elasticity import Elasticity

POLY_LINE, QUADRATIC_TETRA = 4, 24
_TYPES = {"f8": "Float64", "i8": "Int64", "u1": "UInt8"}


def write_solid(
    path: Path, body: "Elasticity", part: Part, solution: Floats, nearest_k: Floats
) -> None:
    """The meshed piece, in the solid's own coordinates. A node has its elements' mean stress."""
    mesh, axes = body.mesh, np.array(part.axes)
    jacobians = derivatives(mesh.nodes[mesh.tetrahedra], 3)
    gradients = body.volume.derivatives(solution, slice(None)) @ np.linalg.inv(jacobians)
    volumes = (np.linalg.det(jacobians) * rule(3)[0])[..., None, None]
    sums, weights = (
        gathered(mesh.tetrahedra, np.repeat(v.sum(axis=1)[:, None], 10, axis=1), len(mesh.nodes))
        for v in (volumes * body.stresses(gradients), volumes)
    )
    stress = sums / weights
    deviator = stress - np.trace(stress, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
    values = {
        "displacement_mm": body.at_nodes(solution) @ axes / part.young_mpa,
        "opening_stress_mpa": stress[:, 2, 2],
        "von_mises_mpa": np.sqrt(1.5 * (deviator**2).sum(axis=(1, 2))),
        "k": np.where(np.isin(np.arange(len(mesh.nodes)), mesh.front), nearest_k, 0),
    }
    cells = mesh.tetrahedra[:, [0, 1, 2, 3, 4, 7, 5, 6, 8, 9]]
    sizes = np.full(len(cells), 10)
    _write(path, mesh.nodes @ axes + part.origin_mm, cells.ravel(), sizes, QUADRATIC_TETRA, values)


def write_fronts(path: Path, part: Part, stages: Sequence[Sequence[Intensities]]) -> None:
    """A line for each front, in the solid's own coordinates."""
    fronts = [front for stage in stages for front in stage]
    points = np.concatenate([f.points for f in fronts]) @ np.array(part.axes)[:2] + part.origin_mm
    numbers = [np.full(len(f.k), n) for n, stage in enumerate(stages, 1) for f in stage]
    values = {
        "k": np.concatenate([front.k for front in fronts]),
        "k_error": np.concatenate([front.error for front in fronts]),
        "stage": np.concatenate(numbers),
    }
    sizes = np.array([len(front.k) for front in fronts])
    _write(path, points, np.arange(len(points)), sizes, POLY_LINE, values)


def _write(
    path: Path,
    points: Floats,
    nodes: NDArray[Any],
    sizes: NDArray[Any],
    kind: int,
    values: Mapping[str, NDArray[Any]],
) -> None:
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(sizes)}">',
        f"<Points>{_array('points', points, 'f8')}</Points>",
        "<Cells>",
        _array("connectivity", nodes, "i8"),
        _array("offsets", sizes.cumsum(), "i8"),
        _array("types", np.full(len(sizes), kind), "u1"),
        "</Cells><PointData>",
        *(_array(name, array, "f8") for name, array in values.items()),
        "</PointData></Piece></UnstructuredGrid></VTKFile>",
    ]
    with replacing(path) as file:
        file.write("\n".join(lines).encode())


def _array(name: str, values: NDArray[Any], kind: str) -> str:
    content = values.astype(f"<{kind}").tobytes()
    text = base64.b64encode(len(content).to_bytes(8, "little") + content).decode()
    return (
        f'<DataArray Name="{name}" type="{_TYPES[kind]}" format="binary" '
        f'NumberOfComponents="{values[0].size}">{text}</DataArray>'
    )
