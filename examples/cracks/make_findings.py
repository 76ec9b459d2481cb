"""Writes made-up crack paths and fleet findings for the plate of plate.toml."""

import numpy as np
import pandas as pd

#: By Paris's law with m = 3, one over the root of the length in mm falls by this much a cycle.
FALL = 0.5 * 1e-11 * (100 * np.sqrt(np.pi)) ** 3 / np.sqrt(1000)

rng, lengths = np.random.default_rng(1), np.geomspace(2, 20, 9)
steps = -np.diff(lengths**-0.5) / FALL * rng.lognormal(0, 0.1, (6, 1))
cycles = np.pad((steps * rng.lognormal(0, 0.04, steps.shape)).cumsum(axis=1), ((0, 0), (1, 0)))
panels = {f"panel {number}": path.round() for number, path in enumerate(cycles, 1)}
pd.DataFrame({"length_mm": lengths.round(2), **panels}).to_csv("panels.csv", index=False)

flaws, ages = rng.weibull(4, 30), rng.uniform(5e4, 5e5, 30).round()
found = (flaws**-0.5 - FALL * ages * rng.lognormal(0, 0.1, 30)) ** -2
pd.DataFrame({"cycles": ages, "length_mm": found.round(2)}).to_csv("cracks.csv", index=False)
