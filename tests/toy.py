"""A small made-up machine that trains in seconds: a slow load and a vibrating one."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

CONFIGURATION = """
[signals]
rate_hz = 10
parameters = ["speed", "lever", "pressure", "heading"]
angles = { heading = 360 }
tolerances = { lever = 0.01 }

[training]
folds = 3
hidden = 12
steps = 400

[components.beam]
load = "bending"
unit = "N m"
design_damage_per_hour = 0.01
strength = { sigma10 = 0.04, tests = 7 }
sn = { model = "weibull", ultimate = 2500, endurance = 70, alpha = 4.5, beta = 2.6 }

[components.rod]
load = "force"
unit = "N"
design_damage_per_hour = 0.002
strength = { sigma10 = 0.03, tests = 6 }
sn = { model = "basquin", ultimate = 3000, knee_amplitude = 150, knee_cycles = 1e8, slope = 5 }
"""


def flight_table(seed, seconds=150.0):
    """Loads at 50 Hz, parameters on every fifth row."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * 50)) / 50

    def wander(seconds):
        walk = gaussian_filter1d(rng.normal(size=len(time)), seconds * 50, mode="wrap")
        return np.tanh(walk / walk.std())

    speed, lever = 50 + 30 * wander(4), wander(1.5)
    parameters = {
        "speed": speed + rng.normal(0, 0.2, len(time)),
        "lever": lever + rng.normal(0, 0.005, len(time)),
        "pressure": 101325 + 0.02 * wander(5),
        "heading": (rng.uniform(0, 360) + 6 * time) % 360 - 180,
    }
    table = pd.DataFrame(parameters).where(pd.Series(np.arange(len(time)) % 5 == 0), axis=0)
    table.insert(0, "time", time)
    table["bending"] = 200 + 110 * lever + 0.02 * speed**2 + 4 * wander(0.7)
    table["force"] = 100 + (20 + 0.012 * speed**2) * (1 + 0.05 * wander(1)) * np.sin(34 * time)
    return table


def write_flights(folder, seeds, seconds=150.0):
    paths = [folder / f"toy-{seed}.csv" for seed in seeds]
    for seed, path in zip(seeds, paths, strict=True):
        flight_table(seed, seconds).round(6).to_csv(path, index=False)
    return paths


PROFILE = """
aircraft = "aircraft.toml"
regimes.pull = { percent = 20, when = { lever = { above = 0.6 } } }
regimes.push = { percent = 20, when = { lever = { below = -0.6 } } }
regimes.cruise = { percent = 60, when = {} }
sequences = [{ per_hour = 20, regimes = ["cruise", "pull", "cruise", "push", "cruise"] }]
"""


def write_labelled(folder, seeds, seconds=150.0):
    """The profile, and flights whose manoeuvre follows the lever from second to second."""
    (folder / "aircraft.toml").write_text(CONFIGURATION)
    (folder / "profile.toml").write_text(PROFILE)
    paths = [folder / f"labelled-{seed}.csv" for seed in seeds]
    for seed, path in zip(seeds, paths, strict=True):
        table = flight_table(seed, seconds)
        lever = table.lever.groupby(table.index // 50).transform("mean")
        table["manoeuvre"] = np.select([lever > 0.6, lever < -0.6], ["pull", "push"], "cruise")
        table.round(6).to_csv(path, index=False)
    return folder / "profile.toml", paths
