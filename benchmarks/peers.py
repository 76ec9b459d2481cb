"""rotorlife beside its peers, on the same input and one thread: `make bench`.

Each comparison first checks that the answers agree.
"""

import argparse
import contextlib
import io
import os
import runpy
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

os.environ["RAYON_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import numpy as np
import typhoon
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import log_loss

from benchmarks import subject
from benchmarks.subject import race
from groundstation.cracks import fit_fronts, grow_crack, life_distribution
from groundstation.models import RelevanceVectorClassifier
from groundstation.models.measured import frame_loads
from groundstation.models.trained import load_model
from kernels import BasquinCurve, CycleList, DamageLaw, DamageSum, RainflowCounter, rainflow
from kernels.vector import instruction_sets, use_instructions
from onboard import Monitor
from onboard.frames import BATCH, framer_for
from onboard.network import OUTPUTS
from onboard.shell.console import progress, table

SAMPLES = 10**7
EXAMPLES = Path(__file__).parents[1] / "examples" / "cracks"
#: Work, peer, our seconds, and the peer's.
Row = tuple[str, str, float, float]


def agree(ours: object, theirs: object, tolerance: float) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=tolerance)


def noise() -> np.ndarray:
    # typhoon counts in float32, so the loads are ones that it can hold.
    return np.random.default_rng(0).normal(size=SAMPLES).astype(np.float32).astype(float)


def pylife_cycles(signal: np.ndarray) -> tuple[LoopValueRecorder, np.ndarray]:
    detector = FourPointDetector(recorder=LoopValueRecorder()).process(signal)
    return detector.recorder, detector.residuals


def cycles() -> Iterator[Row]:
    # This width gives one reversal in ten samples.
    for name, signal in ("white noise", noise()), ("smooth", gaussian_filter1d(noise(), 3.9)):
        ours, (theirs, _) = rainflow(signal), pylife_cycles(signal)
        agree(
            np.sort(ours[ours[:, 2] == 1, 0]),
            np.sort(abs(theirs.values_to - theirs.values_from)),
            0,
        )
        for instructions in instruction_sets():
            use_instructions(instructions)
            times = race(lambda s=signal: rainflow(s), lambda s=signal: pylife_cycles(s))
            yield f"cycles, {name}, {instructions}", "pyLife", *times


def small_pieces() -> Iterator[Row]:
    signal = noise()[: SAMPLES // 10]
    pieces, singles = (list(s.reshape(-1, 16)) for s in (signal, signal.astype(np.float32)))

    def ours() -> CycleList:
        feed = RainflowCounter(found := CycleList()).feed
        for piece in pieces:
            feed(piece)
        return found

    def theirs() -> typhoon.RainflowContext:
        process = (context := typhoon.RainflowContext()).process
        for piece in singles:
            process(piece)
        return context

    counted = Counter(theirs().to_dict())
    ranges = [abs(end - start) for start, end in counted.elements()]
    agree(np.sum(ours().cycles[:, 0] ** 5), np.sum(np.power(ranges, 5)), 1e-4)
    yield "cycles, 16 samples a call", "typhoon-rainflow", *race(ours, theirs)


def damage() -> Iterator[Row]:
    signal, slope = noise(), 5.3
    curve = {"knee_amplitude": 1, "knee_cycles": 1e9, "slope": slope, "below_knee": "same"}
    law, single = (
        DamageLaw(BasquinCurve(ultimate=1e3, mean_stress="none", **curve)),
        signal.astype(np.float32),
    )

    def ours() -> float:
        counter = RainflowCounter(total := DamageSum(law))
        counter.feed(signal)
        counter.finish()
        return total.damage

    def by_pylife() -> float:
        found, residue = pylife_cycles(signal)
        closed = np.sum((abs(found.values_to - found.values_from) / 2) ** slope)
        return (closed + np.sum((abs(np.diff(residue)) / 2) ** slope) / 2) / 1e9

    def by_typhoon() -> float:
        (context := typhoon.RainflowContext()).process(single)
        mode = typhoon.MinerDamageMode.ElementarMiner
        return context.fkm_miner_damage(0, 1e9, 1, slope, include_half_cycles=True, mode=mode)

    for name, theirs in ("pyLife", by_pylife), ("typhoon-rainflow", by_typhoon):
        agree(ours(), theirs(), 1e-3)
        yield "signal to damage", name, *race(ours, theirs, rounds=3)


def monitoring() -> Iterator[Row]:
    model = load_model(subject.bundle())
    flown = [
        model.aircraft.read_flight(path, False).parameters for path in subject.flights("service")
    ]
    flights = [np.concatenate(flown * 2)] * 5
    features = framer_for(model.aircraft.signals).feed(flights[0])[0]

    def ours() -> None:
        monitor = Monitor(model.bundle)
        for flight in flights:
            monitor.feed(flight)
            monitor.end_flight()

    def network() -> None:
        for _ in flights:
            for start in range(0, len(features), BATCH):
                model.bundle.network.run(features[start : start + BATCH], OUTPUTS)

    yield "flights to onboard damage", "onnxruntime alone", *race(ours, network)


def classifier() -> Iterator[Row]:
    """Whether a frame is among the harsher third, from its parameters."""
    from fastrvm import RVC

    aircraft, rows, activity = load_model(subject.bundle()).aircraft, [], []
    for path in subject.flights("survey")[:8]:
        flight = aircraft.read_flight(path, with_loads=True)
        features, _, starts = framer_for(aircraft.signals).feed(flight.parameters)
        load = flight.loads[aircraft.components[-1].load]
        rows.append(features[:, :: aircraft.signals.frame_length // 2 + 2])
        activity.append(frame_loads(load, starts, aircraft.signals).quantities[:, 2])
    x, y = np.concatenate(rows), np.concatenate(activity)
    x, y, known = (x - x.mean(axis=0)) / x.std(axis=0), y > np.nanquantile(y, 2 / 3), 2000
    models = RelevanceVectorClassifier(), RVC(kernel="linear", fit_intercept=True)
    times = race(*(lambda m=m: m.fit(x[:known], y[:known]) for m in models), rounds=2)
    ours, theirs = (log_loss(y[known:], m.predict_proba(x[known:])) for m in models)
    if ours > 1.05 * theirs:
        raise AssertionError(f"the held-out log loss is {ours:.3f}, and the peer's {theirs:.3f}")
    yield f"RVM fit, log loss {ours:.3f} and {theirs:.3f}", "fastrvm", *times


def crack() -> Iterator[Row]:
    import py_fatigue
    from py_fatigue.damage.crack_growth import get_crack_growth

    with tempfile.TemporaryDirectory() as folder:
        case, plate = Path(folder, "case.toml"), (EXAMPLES / "plate.toml").read_text()
        case.write_text(plate.replace("1e-11", "2e-12") + '[solver]\nmethod = "cycle-by-cycle"')
        life = grow_crack(case).cycles
        # The peer works in mm, and stops at a critical ΔK.
        law = py_fatigue.ParisCurve(
            slope=3, intercept=2e-9 / 1000**1.5, critical=100 * np.sqrt(20 * np.pi)
        )
        block = np.array([[round(1.001 * life)], [100], [50]], dtype=float)
        count = py_fatigue.CycleCount(
            count_cycle=block[0], stress_range=block[1], mean_stress=block[2]
        )

        def theirs() -> float:
            with contextlib.redirect_stdout(io.StringIO()):
                shape = py_fatigue.geometry.InfiniteSurface(initial_depth=1.0)
                return get_crack_growth(count, law, shape).final_cycles

        agree(life, theirs(), 1e-3)
        times = race(lambda: grow_crack(case), theirs, rounds=2)
    yield f"crack growth, {life / 1e6:.1f} million single cycles", "py-fatigue", *times


def fronts() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
        runpy.run_path("make_fronts.py", run_name="__main__")
        fit_fronts("fronts.toml", "fronts.onnx")
        started = time.perf_counter()
        life_distribution("corner.toml", 2000)
        seconds = time.perf_counter() - started
    yield "2,000 lives of a whole front", "12 s each, as published", seconds, 2000 * 12.0


WORK = {
    f.__name__: f for f in (cycles, small_pieces, damage, monitoring, classifier, crack, fronts)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", default=list(WORK), help=", ".join(WORK))
    rows = []
    for name in parser.parse_args().work:
        progress(name)
        rows += [(*row, row[3] / row[2]) for row in WORK[name]()]
    print(table(["work", "beside", "our seconds", "theirs", "times as fast"], rows, words=2))
