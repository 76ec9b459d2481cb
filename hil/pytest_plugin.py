"""The `rig` fixture. Pytest loads this wherever rotorlife is installed, so it imports late."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Mapping
    from os import PathLike
    from typing import Any

    from hil.rig.running import Alteration
    from hil.rig.scenario import Source
    from hil.rig.verdict import Verdict

__all__ = ["rig"]


@pytest.fixture(scope="session")
def rig() -> Callable[..., list[Verdict]]:
    """rig(bundle, flights, scenario): run a fault scenario against the real onboard process.

    The scenario is a file, a standard name or a dict. The test fails or is skipped with it.
    """
    try:
        from hil.rig.benches import Board
        from hil.rig.reference import Reference
        from hil.rig.running import run_scenarios
    except ModuleNotFoundError as error:
        from onboard.shell.system import missing_module

        pytest.fail(missing_module(error.name or "a library", "hil") or str(error), pytrace=False)

    def run(
        bundle: str | PathLike[str],
        flights: Iterable[str | PathLike[str]],
        scenario: Source = "clean",
        *,
        alter: Alteration | None = None,
        seed: int = 0,
        speed: float | None = None,
        board: Mapping[str, Any] | None = None,
    ) -> list[Verdict]:
        __tracebackhide__ = True
        verdicts = run_scenarios(
            Reference(bundle, flights),
            [scenario],
            board=Board(**board) if board else None,
            speed=speed,
            seed=seed,
            alter=alter,
        )
        for outcome, end in (("failed", pytest.fail), ("skipped", pytest.skip)):
            if causes := [f"{v.scenario}: {v.cause}" for v in verdicts if v.outcome == outcome]:
                end("\n".join(causes))
        for check in (c for v in verdicts for c in v.checks if c.outcome == "skipped"):
            warnings.warn(str(check), stacklevel=2)
        return verdicts

    return run
