"""The file of design rates and caps, which configurations and fleet records take theirs from."""

import dataclasses
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain

KIND = "life file"


@dataclass(frozen=True)
class StoredLife:
    design_damage_per_hour: float
    #: None if none was worked out, or the life is unlimited.
    cap_hours: float | None
    #: The working curve that they hold for.
    strength_factor: float
    curve: dict[str, Any]

    def holds_for(self, curve: object, strength_factor: float) -> bool:
        """A curve that was fitted on another machine may differ in its last digits."""
        ours, theirs = (
            json.loads(json.dumps(curve_record(values)), parse_float=lambda x: f"{float(x):.5g}")
            for values in (self.curve, curve)
        )
        return ours == theirs and math.isclose(strength_factor, self.strength_factor, rel_tol=1e-5)


def curve_record(curve: object) -> dict[str, Any]:
    """A curve as life files hold it: with `symmetric` only if it is."""
    return {key: value for key, value in plain(curve).items() if value or key != "symmetric"}


def write_lives(path: Path, lives: dict[str, StoredLife], provenance: object) -> None:
    components = {
        name: {key: value for key, value in dataclasses.asdict(life).items() if value is not None}
        for name, life in lives.items()
    }
    write_sealed(path, KIND, plain({"components": components, "provenance": provenance}))


def read_lives(path: Path) -> dict[str, StoredLife]:
    return {
        name: StoredLife(
            entry.number("design_damage_per_hour", at_least=0),
            entry.number("cap_hours", None, at_least=0),
            entry.number("strength_factor", above=0),
            dict(entry.section("curve").data),
        )
        for name, entry in read_sealed(path, KIND).section("components").sections().items()
    }
