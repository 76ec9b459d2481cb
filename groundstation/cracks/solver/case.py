"""A solver's case file: solid, crack and load."""

import codecs
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundstation.aircraft.provenance import FlightIdentity, file_identity
from groundstation.cracks.solver.cracks import Crack, read_crack
from groundstation.cracks.solver.problem import Faces, Load, Part, Solid, Support, Vector
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.shell.settings import Section, read_settings
from onboard.shell.text import read_bytes

MODELS = ("plate", "plate-with-hole", "lug", "flanged-plate", "step")
LARGEST_STEP_BYTES = 2**27
#: No dimension of a built-in solid is more than this many times another: it would not mesh.
SLENDERNESS = 5000
#: In MPa or kN. A larger one is in pascals or newtons by mistake.
LARGEST_LOAD = 1e5
_AXES: tuple[Vector, Vector, Vector] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


@dataclass(frozen=True)
class Sampling:
    """The `[database]` table."""

    final_mm: float
    fronts: int
    spread: float
    exponent: float


@dataclass(frozen=True)
class SolverCase:
    part: Part
    crack: Crack
    refinement: float
    #: The stress that a load history stands for; all the loads rise and fall with it.
    reference_mpa: float | None
    sampling: Sampling | None
    files: tuple[FlightIdentity, ...]


def read_solver_case(path: Path) -> SolverCase:
    section = read_settings(path)
    body, cut, load = (section.section(key) for key in ("solid", "crack", "load"))
    model, paths = body.choice("model", MODELS), [path]
    if model == "step":
        paths.append(path.parent / body.text("file"))
        solid = read_step(paths[-1])
    else:
        solid = Solid(model, _sizes(body, model))
    crack = read_crack(cut)
    origin, axes = _frame(cut, solid, crack)
    if model == "step":
        loads, reference = _face_loads(load)
        supports = tuple(
            Support(_faces(entry), entry.flag("sliding", False)) for entry in section.array("held")
        )
    else:
        (loads, reference), supports = _plain_loads(load, solid), ()
    upright = model != "step" and axes == _AXES
    material = section.section("material", required=False)
    part = Part(
        source=str(path),
        solid=solid,
        origin_mm=origin,
        axes=axes,
        loads=loads,
        supports=supports,
        poisson=material.number("poisson", 0.3, at_least=0, at_most=0.45),
        young_mpa=material.number("young_mpa", 70_000, above=0),
        halved=upright and origin[2] == 0 and not any(any(own.pin_kn) for own in loads),
    )
    centred = upright and origin[0] == 0
    if crack.centred_through and not centred:
        raise cut.error(
            "half_length_mm", "is for the middle of a plate; from an edge, give length_mm"
        )
    if cut.integer("cracks", 1, at_least=1, at_most=2) == 2:
        if not (upright and origin[0] > 0):
            raise cut.error(
                "cracks", "two need a built-in solid, and must lie across it at its hole"
            )
        part = replace(part, mirror_mm=-origin[0])
    elif centred and (crack.symmetric or crack.centred_through):
        part = replace(part, mirror_mm=0.0)
    case = SolverCase(
        part=part,
        crack=crack,
        refinement=section.section("mesh", required=False).number(
            "refinement", 1, at_least=0.6, at_most=3
        ),
        reference_mpa=load.number("reference_mpa", reference, above=0),
        sampling=_sampling(section.section("database")) if "database" in section else None,
        files=tuple(map(file_identity, paths)),
    )
    section.finish()
    return case


def read_step(path: Path) -> Solid:
    content = read_bytes(path, LARGEST_STEP_BYTES).removeprefix(codecs.BOM_UTF8)
    if b"ISO-10303-21" not in content[:200]:
        raise InputError(f"{path}: not a STEP file: it does not begin with ISO-10303-21")
    return Solid("step", {}, content)


def _sizes(section: Section, model: str) -> dict[str, float]:
    sizes: dict[str, float] = {}

    def read(key: str, above: float = 0, below: float | None = None) -> float:
        sizes[key] = section.number(key, above=above, below=below)
        if max(sizes.values()) > SLENDERNESS * min(sizes.values()):
            raise section.error(key, f"differs from another size by over {SLENDERNESS} times")
        return sizes[key]

    thickness, width, length = read("thickness_mm"), read("width_mm"), read("length_mm")
    if model == "flanged-plate":
        read("flange_height_mm", above=thickness)
        read("rim_thickness_mm", above=thickness)
        room = min(width - 2 * read("flange_thickness_mm", below=width / 2), length)
        room -= read("hole_diameter_mm", below=room)
        read("taper_mm", below=room / 2 - read("rim_width_mm", below=room / 2))
    elif model != "plate":
        read("hole_diameter_mm", below=min(width, length * (2 if model == "lug" else 1)))
    return sizes


def _frame(
    section: Section, solid: Solid, crack: Crack
) -> tuple[Vector, tuple[Vector, Vector, Vector]]:
    """By default a crack begins at the hole, at the plate's edge, or in its middle."""
    sizes, usual = solid.sizes, None
    if solid.model != "step":
        edge = sizes.get("hole_diameter_mm", -sizes["width_mm"]) / 2
        middle = sizes.get("rim_thickness_mm", sizes["thickness_mm"]) / 2
        centred = crack.shape in ("surface", "embedded") or crack.centred_through
        if solid.model == "plate" and centred:
            usual = (0.0, middle if crack.shape == "embedded" else 0.0, 0.0)
        elif crack.shape in ("corner", "through"):
            usual = (edge, 0.0, 0.0)
    origin = _vector(section, "origin_mm", usual)
    x = _direction(section, "length_direction", None if solid.model == "step" else _AXES[0])
    y = _direction(section, "depth_direction", None if solid.model == "step" else _AXES[1])
    if abs(np.dot(x, y)) > 0.01:
        raise section.error("depth_direction", "must be square to length_direction")
    z = np.cross(x, y) / np.linalg.norm(np.cross(x, y))
    return origin, (x, _plain(np.cross(z, x)), _plain(z))


def _plain_loads(section: Section, solid: Solid) -> tuple[tuple[Load, ...], float | None]:
    """On the ends of a built-in solid. A pin pulls along z, against the end at -z."""
    sizes, place = solid.sizes, f"{section.source}: [load]"
    back = sizes.get("rim_thickness_mm", sizes["thickness_mm"])
    y, keys = back - sizes["thickness_mm"] / 2, []
    keys += ["tension_mpa", "bending_mpa"] if solid.model != "lug" else []
    keys += ["pin_kn"] if solid.model in ("lug", "plate-with-hole") else []
    values = {key: _load(section, key) for key in keys}
    if not any(values.values()):
        section.finish()
        raise section.error(keys[0], f"missing or 0; this solid takes {', '.join(keys)}")
    tension, bending, pin = (values.get(k, 0) for k in ("tension_mpa", "bending_mpa", "pin_kn"))
    end = sizes["length_mm"] * (1 if solid.model == "lug" else 0.5)
    far = Load(Faces(place, at_mm=(0, y, -end)), tension, (0, -bending, 0), (0, 0, -pin))
    loads = [far]
    if solid.model != "lug":
        loads.append(Load(Faces(place, at_mm=(0, y, end)), tension, (0, -bending, 0)))
    bearing = 0.0
    if pin:
        hole = sizes["hole_diameter_mm"]
        loads.append(Load(Faces(place, at_mm=(0, y, hole / 2)), pin_kn=(0, 0, pin)))
        bearing = 1000 * pin / hole / sizes["thickness_mm"]
    return tuple(loads), abs(tension or bending or bearing)


def _face_loads(section: Section) -> tuple[tuple[Load, ...], float | None]:
    loads, stresses = [], []
    for entry in section.array("on"):
        tension, bending = (_load(entry, key) for key in ("tension_mpa", "bending_mpa"))
        towards = _direction(entry, "towards", None) if bending else _AXES[0]
        force, pin = (_vector(entry, key, (0, 0, 0)) for key in ("force_kn", "pin_kn"))
        loads.append(
            Load(_faces(entry), tension, _plain(np.multiply(towards, bending)), force, pin)
        )
        if not any((tension, bending, *force, *pin)):
            entry.finish()
            raise entry.error("tension_mpa", "missing; or give bending_mpa, force_kn or pin_kn")
        stresses += [abs(stress) for stress in (tension, bending) if stress]
    if not loads:
        raise section.error("on", "missing; a STEP solid needs a [[load.on]] for each loaded face")
    return tuple(loads), stresses[0] if stresses else None


def _load(section: Section, key: str) -> float:
    least = 0 if key == "pin_kn" else -LARGEST_LOAD
    return section.number(key, 0, at_least=least, at_most=LARGEST_LOAD)


def _faces(section: Section) -> Faces:
    numbers, names = section.numbers("faces", ()), section.texts("names", ())
    if any(number < 1 or not number.is_integer() for number in numbers):
        raise section.error("faces", "needs the numbers that `rotorlife crack faces` lists")
    point = _vector(section, "at_mm", None) if "at_mm" in section else None
    if not (numbers or names or point):
        raise section.error("faces", "missing; or give the faces' names, or a point at_mm on one")
    place = str(section.error("", "")).removesuffix(" : ")
    return Faces(place, tuple(map(int, numbers)), names, point)


def _sampling(section: Section) -> Sampling:
    return Sampling(
        final_mm=section.number("final_mm", above=0),
        fronts=section.integer("fronts", 300, at_least=25, at_most=4000),
        spread=section.number("spread", 1, at_least=0.1, at_most=3),
        exponent=section.number("exponent", 3, at_least=1, at_most=8),
    )


def _vector(section: Section, key: str, default: Vector | None) -> Vector:
    values = section.numbers(key, default) if default else section.numbers(key)
    if len(values) != 3:
        raise section.error(key, "needs x, y and z")
    return values[0], values[1], values[2]


def _direction(section: Section, key: str, default: Vector | None) -> Vector:
    if not any(vector := _vector(section, key, default)):
        raise section.error(key, "must not be all 0")
    return _plain(np.divide(vector, np.linalg.norm(vector)))


def _plain(values: Floats) -> Vector:
    x, y, z = (values + 0.0).tolist()
    return x, y, z
