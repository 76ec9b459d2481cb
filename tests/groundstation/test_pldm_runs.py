"""Whole runs: blocks, cache, cluster, calibration and the reliability test."""

import dataclasses
import os
import signal

import numpy as np
import pytest

from groundstation.models import evaluate
from groundstation.models.calibration import update_bias
from groundstation.models.trained import GROUND
from groundstation.pldm import blocks, fast, pldm, reprocessing
from groundstation.pldm.curves import CurveCounter, StrengthGrid
from groundstation.pldm.histories import History, LoadModel
from groundstation.pldm.target import Target
from onboard.bundle import MODEL, TEST_VECTORS, read_document, read_members, write_bundle
from tests.toy import flight_table


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_FLIGHTS", 1)


@pytest.fixture
def no_splitting(monkeypatch):
    monkeypatch.setattr(reprocessing, "MOST_CHAIN_FRAMES", 0)


def written(table, path):
    table.to_csv(path, index=False)
    return path


def test_both_methods_cover_the_measured_damage_and_charge_gaps_as_on_board(toy, tmp_path, command):
    table = flight_table(12, 60)
    table.loc[1000:1500, "speed"] = np.nan
    path = written(table, tmp_path / "gap.csv")
    fast, subset = (
        command("rotorlife", "pldm", toy.path, path, "--method", method, "--bootstraps", 30)[
            "components"
        ]
        for method in ("fast", "subset")
    )
    for name, truth in evaluate(toy.path, [path]).components.items():
        part = fast[name]
        assert (part["failure_probability"], part["confidence"]) == (1e-6, 0.95)
        assert part["damage"] > truth.damage_measured
        assert part["damage_gaps"] == pytest.approx(truth.onboard_by_source.gaps)
        assert part["share_from_strength"] > 0.5 > part["share_from_loads"] > 0
        error = np.hypot(part["monte_carlo_error"], subset[name]["monte_carlo_error"])
        assert abs(part["damage"] - subset[name]["damage"]) < 4 * error


def test_a_flight_with_no_usable_frame_is_all_gap(toy, tmp_path):
    path = written(flight_table(12, 36).assign(speed=np.nan), tmp_path / "blind.csv")
    beam = pldm(toy.path, [path]).components["beam"]
    cycle = toy.bundle.manifest.components[0].envelope_cycle_damage
    assert (beam.method, beam.damage) == ("none", pytest.approx(0.01 * 0.01 + cycle))


@pytest.mark.parametrize(
    ("changes", "expected"), [({"endurance": 2400}, 0), ({"ultimate": 500}, 1)]
)
def test_no_damage_and_damage_above_one(toy, tmp_path, changes, expected):
    manifest, members = toy.bundle.manifest, read_members(toy.path)
    beam = manifest.components[0]
    curve = dataclasses.replace(beam.curve, mean_stress="none", **changes)
    components = dataclasses.replace(beam, curve=curve), manifest.components[1]
    documents = {
        name: read_document(toy.path, members, name).data for name in (TEST_VECTORS, GROUND)
    }
    write_bundle(
        tmp_path / "b",
        dataclasses.replace(manifest, components=components),
        members[MODEL],
        documents,
    )
    part = pldm(tmp_path / "b", toy.survey[:1]).components["beam"]
    assert min(part.damage, 1) == expected
    assert np.isfinite(part.damage)
    assert bool(part.warnings) == bool(expected)


def test_blocks_that_are_joined_count_the_cycles_that_span_them(toy):
    model = LoadModel(toy.bundle.manifest.components[0], toy.model.errors["beam"])
    tally = CurveCounter(
        StrengthGrid(model, Target(toy.model.aircraft.components[0].strength, 1e-6, 0.95))
    )
    curve, none = 250 + 120 * np.sin(np.arange(400) / 40) + 20 * np.sin(np.arange(400)), np.empty(0)
    (first, left), (second, right) = (
        tally.closed(History(c, none, none)) for c in np.split(curve, 2)
    )
    spanning, residue = tally.join(left, right)
    whole = tally.whole(History(curve, none, none))
    np.testing.assert_allclose(first + second + spanning + tally.half_cycles(residue), whole)


def test_usage_too_long_to_split_is_widened_and_says_so(toy, monkeypatch):
    monkeypatch.setattr(fast, "NEGLIGIBLE", 1e-9)
    split = pldm(toy.path, toy.flights).components["beam"]
    monkeypatch.setattr(reprocessing, "MOST_CHAIN_FRAMES", 0)
    widened = pldm(toy.path, toy.flights).components["beam"]
    assert (split.method, split.warnings) == ("splitting", ())
    assert "one rare load error" in widened.warnings[0]
    assert widened.damage > split.damage


def test_a_run_resumes_and_added_flights_reuse_the_work(
    toy, tmp_path, small_blocks, no_splitting, monkeypatch
):
    monkeypatch.setattr(fast, "ROUNDS", fast.ROUNDS[:1] * 2)
    flights, cache = [*toy.flights, *toy.survey[:2]], tmp_path / "cache"

    def interrupt(message):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pldm(toy.path, flights[:3], cache=cache, progress=interrupt)
    assert pldm(toy.path, flights[:3], cache=cache).reused == 1
    entry = next(cache.iterdir())
    entry.write_bytes(entry.read_bytes()[:5000] + b"?" * 8 + entry.read_bytes()[5008:])
    longer = pldm(toy.path, flights, cache=cache)
    assert longer.reused == 2
    assert longer.components == pldm(toy.path, flights).components
    assert pldm(toy.path, flights[:1], cache=cache, seed=1).reused == 0


def test_a_cluster_that_loses_a_worker_gives_the_same_figure(toy, small_blocks, monkeypatch):
    from distributed import LocalCluster

    flights, killed = [*toy.flights, *toy.survey[:4]], []
    monkeypatch.setattr("groundstation.pldm.workers.cpu_count", lambda: 1)
    alone = pldm(toy.path, flights, seed=3)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:

        def kill_one(message):
            if not killed:
                killed.append(next(iter(cluster.workers.values())).pid)
                os.kill(killed[0], signal.SIGKILL)

        shared = pldm(
            toy.path, flights, seed=3, scheduler=cluster.scheduler_address, progress=kill_one
        )
    assert killed
    assert shared.components == alone.components


def test_the_bias_update_is_the_normal_posterior(toy):
    errors = dataclasses.replace(
        toy.model.errors["beam"],
        aircraft_covariance=4 * np.eye(3),
        flight_covariance=0.5 * np.eye(3),
        frame_covariance=0.5 * np.eye(3),
        persistence=np.zeros(3),
    )
    bias = update_bias(errors, [np.full((50, 3), 1.0), np.full((50, 3), 2.0)])
    variance = 1 / (1 / 4 + 2 / 0.51)
    np.testing.assert_allclose(bias.covariance, variance * np.eye(3), atol=1e-12)
    np.testing.assert_allclose(bias.mean, variance * 3 / 0.51)


def test_calibration_finds_an_aircraft_whose_loads_are_higher(toy, tmp_path, command):
    paths = [
        written(flight_table(n).eval("force = 100 + 1.2 * (force - 100)"), tmp_path / f"{n}.csv")
        for n in (20, 21, 22)
    ]
    file = tmp_path / "calibration"
    command("rotorlife", "calibrate", toy.path, *paths[:2], "--out", file)
    true = evaluate(toy.path, paths[2:]).components["rod"].damage_measured
    assert pldm(toy.path, paths[2:]).components["rod"].damage < true
    calibrated = command("rotorlife", "pldm", toy.path, paths[2], "--calibration", file)
    assert 1 <= calibrated["components"]["rod"]["damage"] / true < 1.6
    assert "trained on it" in command(
        "rotorlife", "calibrate", toy.path, toy.survey[0], "--out", file, code=2
    )


def test_a_dead_or_partial_gauge_proves_nothing(toy, tmp_path, command):
    table, out = flight_table(20, 40), ("--out", tmp_path / "out")
    dead = written(table.assign(force=0.0), tmp_path / "dead.csv")
    short = written(table.assign(force=table.force[:200]), tmp_path / "short.csv")
    halved = written(table.assign(force=table.force / 2), tmp_path / "halved.csv")
    for cause, arguments in {
        "dead.csv: the load 'force' never": ("train", toy.aircraft, *toy.survey, dead, *out),
        "gauge dead": ("calibrate", toy.path, dead, *out),
        "'force' is lower than": ("calibrate", toy.path, halved, *out),
        "covers only 10%": ("substantiate", toy.path, short),
    }.items():
        assert cause in command("rotorlife", *arguments, code=2)
    assert "never moves" in evaluate(toy.path, [dead]).warnings[-1]
    doubled = written(table.assign(force=2 * table.force), tmp_path / "doubled.csv")
    assert "rod is BELOW MEASURED" in evaluate(toy.path, [doubled]).warnings[-1]


def test_the_reliability_test(toy, command):
    result = command("rotorlife", "substantiate", toy.path, *toy.flights, "--scatter", 1, 0.5)
    evaluated, reprocessed = evaluate(toy.path, toy.flights), pldm(toy.path, toy.flights)
    for name, (full, half) in result["components"].items():
        assert full["damage_measured"] == pytest.approx(evaluated.components[name].damage_measured)
        assert full["dldm"]["damage"] == pytest.approx(evaluated.components[name].damage_dldm)
        assert full["onboard"]["damage"] == pytest.approx(evaluated.components[name].damage_onboard)
        assert full["pldm"]["damage"] == pytest.approx(reprocessed.components[name].damage)
        assert half["strength_factor"] == pytest.approx(full["strength_factor"] ** 0.5)
        for figure in (
            case[method] for case in (full, half) for method in ("dldm", "onboard", "pldm")
        ):
            assert (figure["confidence"] >= 0.9495) == (figure["price"] >= 1) or abs(
                figure["price"] - 1
            ) < 0.02
        assert min(full["pldm"]["confidence"], half["pldm"]["confidence"]) >= 0.95


def test_evaluate_shows_coverage_confusion_and_distance(toy, tmp_path):
    fast = written(flight_table(13, 60).eval("speed = speed + 25"), tmp_path / "fast.csv")
    result = evaluate(toy.path, toy.flights)
    for part in result.components.values():
        assert part.coverage.maximum[3] == pytest.approx(0.5, abs=0.25)
        assert part.coverage.maximum[-1] > 0.98 > 0.02 > part.coverage.minimum[0]
        assert sum(dataclasses.astuple(part.confusion)[:4]) == 2 * 121
        assert part.confusion.missed_damage_share < 0.1
    inside, outside = evaluate(toy.path, [toy.flights[0], fast]).envelope
    assert inside.share_outside < 0.05 < outside.share_outside
    assert outside.furthest > 1.3
