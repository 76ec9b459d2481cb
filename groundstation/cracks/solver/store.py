"""Solved fronts, each in a sealed file that is named by the checksum of its problem."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.cracks.solver.problem import Intensities
from onboard.ledger.records import MALFORMED, require_format
from onboard.sealed import read_sealed, write_sealed
from onboard.shell.console import plain
from onboard.shell.errors import InputError

KIND, FORMAT = "solved front", 1


@dataclass
class Store:
    folder: Path
    reused: int = 0

    def keep(self, key: str, fields: Mapping[str, Any]) -> Intensities:
        found = Intensities(**fields)
        self.folder.mkdir(exist_ok=True)
        content = plain(found) | {"points": found.points.ravel().tolist()}
        write_sealed(self.folder / f"{key}.json", KIND, content)
        return found

    def load(self, key: str) -> Intensities | None:
        """None if it is missing or damaged, and so to be solved. A newer format is refused."""
        path = self.folder / f"{key}.json"
        try:
            section = read_sealed(path, KIND)
        except InputError:
            try:
                version = int(json.loads(path.read_bytes())["format"])
            except (OSError, *MALFORMED):
                return None
            if version > FORMAT:
                require_format({"format": version}, path, FORMAT)
            return None
        self.reused += 1
        points, k, shear, error = (
            np.array(section.numbers(name)) for name in ("points", "k", "shear", "error")
        )
        counts = section.integer("unknowns"), section.number("cpu_seconds")
        return Intensities(points.reshape(-1, 2), k, shear, error, *counts)
