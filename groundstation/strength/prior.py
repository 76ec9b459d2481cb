"""What earlier test programmes say about the scatter of a new part's strength."""

import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.recordings.table import read_table
from groundstation.strength.scatter import Scatter
from onboard.shell.errors import InputError

#: Curves through fewer tests are overfitted and show too little scatter (Dekker 3.5.1).
LEAST_TESTS = 4


@dataclass(frozen=True)
class Prior:
    """The weighted average of what each programme says of σ10 (Dekker 2018, eq. 3.10)."""

    sigma10: tuple[float, ...]
    tests: tuple[float, ...]
    #: Equal if there are none.
    weights: tuple[float, ...] = ()
    #: Where the programmes come from, and that file's checksum.
    source: str = ""
    sha256: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", tuple(self.weights) or (1.0,) * len(self.tests))
        for name in ("sigma10", "tests", "weights"):
            values = tuple(map(float, getattr(self, name)))
            object.__setattr__(self, name, values)
            if not values or len(values) != len(self.sigma10):
                raise InputError(f"a prior needs as many {name} as programmes, at least one")
            if not all(0 < value < math.inf for value in values):
                raise InputError(f"a prior's {name} must be finite numbers above 0")
        if min(self.tests) < LEAST_TESTS:
            raise InputError(f"each programme of a prior needs at least {LEAST_TESTS} tests")

    def scatter(self) -> Scatter:
        weights = np.array(self.weights)
        return Scatter(np.array(self.sigma10), np.array(self.tests) - 1, weights / weights.sum())


#: Dekker's programmes are private. These eight are imaginary: the ends of their range are set to
#: meet the two percentiles that he prints, 35 % below 0.027 and 5 % above 0.1.
APPROXIMATE_PRIOR = Prior(
    tuple(np.geomspace(0.01451, 0.07178, 8)), (6,) * 8, source="built-in approximation"
)


def read_prior(path: str | PathLike[str]) -> tuple[Prior, int]:
    """A table of `sigma10`, `tests` and perhaps `weight`, and how many rows had too few tests."""
    table = read_table(Path(path), ("sigma10", "tests"))
    sigma10, tests = table.numbers("sigma10"), table.numbers("tests")
    weight = "weights" if "weights" in table else "weight"
    weights = table.numbers(weight) if weight in table else np.ones(len(table))
    for name, good, cause in (
        ("sigma10", (sigma10 > 0) & (sigma10 < 1), "must lie between 0 and 1, as 0.04 does"),
        ("tests", np.isfinite(tests) & (tests >= 1) & (tests == tests.round()), "must be a count"),
        (weight, np.isfinite(weights) & (weights > 0), "must be a number above 0"),
    ):
        if not good.all():
            raise table.error(int(good.argmin()), name, cause)
    kept = tests >= LEAST_TESTS
    if not kept.any():
        raise InputError(f"{path}: no programme has the {LEAST_TESTS} tests that a prior needs")
    prior = Prior(
        tuple(sigma10[kept]),
        tuple(tests[kept]),
        tuple(weights[kept]),
        Path(path).name,
        table.sha256,
    )
    return prior, int((~kept).sum())
