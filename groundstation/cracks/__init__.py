"""Crack growth: of one crack, of many with scatter, and of a part that has been inspected."""

from typing import TYPE_CHECKING

from onboard.shell.lazy import lazy_names

if TYPE_CHECKING:
    from groundstation.cracks.flaws import infer_flaws
    from groundstation.cracks.fronts.fitting import fit_fronts
    from groundstation.cracks.growth import grow_crack, life_distribution
    from groundstation.cracks.hierarchy import fit_growth_law
    from groundstation.cracks.solver.database import build_database
    from groundstation.cracks.solver.solution import solve_crack
    from groundstation.cracks.twin import update_crack

__all__ = [
    "build_database",
    "fit_fronts",
    "fit_growth_law",
    "grow_crack",
    "infer_flaws",
    "life_distribution",
    "solve_crack",
    "update_crack",
]
# The solver's own processes import this package, and need none of these.
__getattr__ = lazy_names(
    __name__,
    build_database="solver.database",
    fit_fronts="fronts.fitting",
    fit_growth_law="hierarchy",
    grow_crack="growth",
    infer_flaws="flaws",
    life_distribution="growth",
    solve_crack="solver.solution",
    update_crack="twin",
)
