import contextlib
import runpy
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rainflow as peer
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from groundstation.spectra import (
    LoadHistory,
    SpectrumModel,
    describe,
    read_history,
    vibration_factor,
)
from groundstation.spectra.arma import LAGS, TEST_LAGS
from groundstation.spectra.density import _cross_validated
from groundstation.spectra.generators import reconstruct
from groundstation.spectra.history import close_cycles, count_cycles, turning_points
from groundstation.spectra.levels import LevelCounts
from kernels import BasquinCurve, DamageLaw
from kernels.ground.generating import insert_cycles
from onboard import InputError
from onboard.shell.console import plain

ROOT = Path(__file__).parents[2]
ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def arma(count, seed=0, ar=(1.2, -0.6), ma=(0.5,)):
    noise = np.random.default_rng(seed).normal(0, 2, count + 500)
    return 100 + signal.lfilter([1, *ma], [1, *(-np.array(ar))], noise)[500:]


def fit(*signals):
    return SpectrumModel.fit(LoadHistory.of(*signals))


def pseudo_damage(values):
    return sum(count * size**5 for size, count in peer.count_cycles(values))


def test_the_astm_example_under_both_residue_rules():
    half = describe(LoadHistory.of(ASTM), bins=9, slope=2, equivalent_cycles=1)
    assert half.exceedances.tolist() == [4, 4, 4, 4, 3.5, 2, 2, 1.5, 1.5, 0.5]
    assert half.level_crossings.tolist() == [0, 1, 2, 3, 4, 4, 3, 3, 2, 1]
    assert half.equivalent_range**2 == half.damage == pytest.approx(4.5 + 24 + 18 + 64 + 40.5)
    assert (half.from_to[3, 7], half.from_to[7, 3], half.range_mean[4, 5]) == (1, 0, 1.5 - 0.5)
    assert half.damage_matrix.sum() == pytest.approx(half.damage)
    repeating = count_cycles(np.array(ASTM, float), "repeating")
    assert sorted(np.abs(repeating[:, 1] - repeating[:, 0])) == [3, 4, 7, 9]


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=40))
def test_a_repeating_history_has_the_cycles_that_one_more_pass_adds(loads):
    found, passes = Counter(), [Counter(dict(peer.count_cycles(loads * n))) for n in (4, 5)]
    for start, end, count in count_cycles(np.array(loads, float), "repeating"):
        found[abs(end - start)] += count
    assert found == {size: n for size, n in (passes[1] - passes[0]).items() if size}


@given(
    st.lists(st.integers(-40, 40), min_size=2, max_size=80), st.integers(-1, 5), st.integers(0, 99)
)
def test_a_reconstruction_counted_again_gives_exactly_its_matrix(loads, exponent, seed):
    cycles, residue = close_cycles(np.empty(0), np.array(loads, float))
    matrix = LevelCounts.of(cycles, exponent)
    cycles, left = close_cycles(
        np.empty(0), reconstruct(matrix, residue, np.random.default_rng(seed))
    )
    assert plain(LevelCounts.of(cycles, exponent)) == plain(matrix)
    assert (left // matrix.step).tolist() == (residue // matrix.step).tolist()


def test_a_million_cycles_are_reconstructed_exactly():
    model = fit(np.random.default_rng(0).normal(size=3_100_000))
    again = fit(reconstruct(model.closed, model.residue, np.random.default_rng(1)))
    assert model.closed.counts.sum() > 1e6
    assert np.array_equal(again.closed.cells, model.closed.cells)
    assert np.array_equal(again.closed.counts, model.closed.counts)


def test_every_slope_that_spans_a_cycle_is_as_likely_and_none_is_an_error():
    levels = [3, 6, 2, 8, 0, 9, 7, 4]
    places = [insert_cycles(levels, 6, False, [1], [u]).tolist().index(6) for u in np.arange(8) / 8]
    assert Counter(places) == {3: 4, 5: 4}
    with pytest.raises(ValueError, match="no slope"):
        insert_cycles([0, 5, 7, 4], 2, False, [1], [0.5])


def test_a_markov_chain_keeps_the_transitions_and_loses_the_slow_cycles():
    time = np.arange(40_000)
    loads = 30 * np.sin(time / 300) + np.random.default_rng(0).normal(0, 2, len(time))
    ours, theirs = (np.diff(turning_points(v)) for v in (fit(loads).generate("markov"), loads))
    assert np.abs(ours).mean() == pytest.approx(np.abs(theirs).mean(), rel=0.03)
    assert not 0.8 < pseudo_damage(fit(loads).generate("markov")) / pseudo_damage(loads) < 1.25


def test_arma_recovers_known_coefficients_and_weighs_the_true_order():
    loads = arma(20_000)
    best, *others = fit(loads).arma.fits
    assert best.weight > 0.9
    error = np.r_[best.ar, best.ma] - [1.2, -0.6, 0.5]
    assert (np.abs(error) < 3 * np.sqrt(best.covariance.diagonal())).all() and abs(
        error
    ).max() < 0.02
    assert (best.mean, best.noise_deviation) == pytest.approx((100, 2), rel=0.02)
    assert next(f for f in others if (len(f.ar), len(f.ma)) == (2, 0)).weight == 0
    noise = best.residuals(loads)[LAGS:]
    lags, n = np.arange(1, TEST_LAGS + 1), len(noise)
    correlations = np.array([noise[k:] @ noise[:-k] for k in lags]) / (noise @ noise)
    statistic = n * (n + 2) * (correlations**2 / (n - lags)).sum()
    assert best.ljung_box_p == pytest.approx(stats.chi2.sf(statistic, TEST_LAGS - 3), abs=0.03)


def test_new_data_is_judged_by_its_bayes_factor_and_longer_periods_forecast_worse():
    model = fit(*(arma(1000, seed) for seed in range(6)))
    same = model.agreement(LoadHistory.of(arma(5000, 9)))
    assert same.log10_bayes_factor > 0 and not same.warnings
    errors = [period.mean_square_error for period in same.updating_periods]
    assert (errors[0], errors[-1]) == pytest.approx((4, arma(5000, 9).var()), rel=0.06)
    assert all(0.93 < period.coverage < 0.97 for period in same.updating_periods)
    other = model.agreement(LoadHistory.of(arma(5000, 9, ar=(1.3, -0.8))))
    assert other.log10_bayes_factor < -2 and len(other.warnings) == 2


def test_updating_in_steps_through_a_file_equals_fitting_at_once(tmp_path):
    parts = [np.full(3, 100.0), arma(700), 3 * arma(900, 1) - 500, arma(30, 2), arma(400, 3)]
    model = fit(*parts[:2])
    for part in parts[2:]:
        model.save(tmp_path / "model")
        model = SpectrumModel.load(tmp_path / "model").updated(LoadHistory.of(part))
    whole = fit(np.concatenate(parts))
    for method in "rainflow", "markov", "kde":
        assert np.array_equal(model.generate(method), whole.generate(method))
    assert model.lags.products == pytest.approx(whole.lags.products, rel=1e-9)
    assert model.generate("arma") == pytest.approx(whole.generate("arma"), abs=0.1)


def test_the_bandwidth_minimises_the_score_written_out():
    values = np.rint(np.random.default_rng(0).normal(150, 30, 300))
    gaps, n, widths = values[:, None] - values, len(values), np.geomspace(1, 60, 80)
    scores = [
        stats.norm.pdf(gaps, 0, h * 2**0.5).sum() / n**2
        - 2 * stats.norm.pdf(gaps, 0, h)[~np.eye(n, dtype=bool)].sum() / (n * (n - 1))
        for h in widths
    ]
    assert _cross_validated(values, np.ones(n)) == pytest.approx(widths[np.argmin(scores)], rel=0.1)


def test_the_density_goes_beyond_the_data_within_its_limits_and_warns_of_less_damage(
    tmp_path, command
):
    loads, path = arma(5000), tmp_path / "a.csv"
    model, low, high = fit(loads), loads.min() - 2, loads.max() + 2
    longer = model.generate("kde", 500_000, limits=(low, high))
    assert low <= longer.min() < loads.min() and loads.max() < longer.max() <= high
    assert 1 < pseudo_damage(longer[:50_000]) / pseudo_damage(loads) / 10 < 1.6
    for adaptive in False, True:
        total = model.density(None, adaptive, None).matrix.counts.sum()
        assert total == pytest.approx(model.repeating.counts.sum())
    pd.DataFrame({"load": [0, 10] * 50}).to_csv(path, index=False)
    options = "--times", 100, "--bandwidth", 1, "--report", tmp_path / "page.html"
    cut = command("rotorlife", "spectrum", "extrapolate", path, *options, "--limits", 0, 10)
    assert "less damage than was measured" in cut["warnings"][0]


@pytest.mark.parametrize("method", ["rainflow", "markov", "arma", "kde"])
def test_generate_writes_a_repeatable_history_as_long_as_the_input(tmp_path, command, method):
    loads = arma(8000)
    pd.DataFrame({"time": range(8000), "force": loads}).to_csv(tmp_path / "in.csv", index=False)
    texts = []
    for seed in 1, 1, 2:
        options = (
            "--column",
            "force",
            "--method",
            method,
            "--seed",
            seed,
            "--out",
            tmp_path / "o.csv",
        )
        command("rotorlife", "spectrum", "generate", tmp_path / "in.csv", *options)
        texts.append((tmp_path / "o.csv").read_text())
    made = pd.read_csv(tmp_path / "o.csv")
    assert texts[0] == texts[1] != texts[2] and (list(made), len(made)) == (["load"], 8000)
    tolerance = 0.01 if method == "rainflow" else 0.35
    assert pseudo_damage(made.load) == pytest.approx(pseudo_damage(loads), rel=tolerance)


def test_afgrow_and_turning_point_files_are_read_and_written(tmp_path, command):
    (tmp_path / "a.sp3").write_text("A title\nFlight\nBLOCKED\n2\n")
    (tmp_path / "a01.sub").write_text("1 2\n10 0 3\n8.5 -2 1\n2 1\n4 1 2\n")
    (tmp_path / "a02.sub").write_text("3 1\n7 6 1\n")
    cycles = [[0, 10, 3], [-2, 8.5, 1], [1, 4, 2], [6, 7, 1]]
    command("rotorlife", "spectrum", "convert", tmp_path / "a.sp3", "--out", tmp_path / "b.sp3")
    assert read_history([tmp_path / "b.sp3"]).cycles().tolist() == cycles
    (tmp_path / "c.txt").write_text("# loads\n" + "\n".join(f"{load},0" for load in ASTM))
    command("rotorlife", "spectrum", "convert", tmp_path / "c.txt", "--out", tmp_path / "d.sp3")
    assert sorted((tmp_path / "d01.sub").read_text().splitlines()) == sorted(
        ["1 4", "3.0 -1.0 1", "1.0 -2.0 1", "4.0 -3.0 1", "5.0 -4.0 1"]
    )
    for text, cause in (
        ("3 2\n7 6 1", "ends sooner"),
        ("3 1\n6 7 1", "line 2"),
        ("3 1\n7 6 1e9", "more than"),
    ):
        (tmp_path / "a02.sub").write_text(text)
        with pytest.raises(InputError, match=cause):
            read_history([tmp_path / "a.sp3"])


def test_the_vibration_example_meets_a_direct_count(tmp_path, command):
    with contextlib.chdir(shutil.copytree(ROOT / "examples" / "vibration", tmp_path / "example")):
        runpy.run_path("make_records.py")
        options = "--out", "flights.sp3", "--report", "page.html"
        found = command("rotorlife", "spectrum", "vibration", "study.toml", *options)
        written = read_history(["flights.sp3"])
        records = {p: 0.05 * pd.read_csv(f"{p}-1.csv").force for p in ("take-off", "landing")}
    curve = {"ultimate": 450, "knee_amplitude": 40, "knee_cycles": 1e6, "slope": 4}
    law, direct = DamageLaw(BasquinCurve(**curve, below_knee="same")), 0.0
    for loads, seconds in zip(records.values(), (45, 60), strict=True):
        for size, mean, count, *_ in peer.extract_cycles(loads):
            direct += count * law.damage(size, mean) * (1 if size > 40 else seconds / 20)
    basic = law.damage(45, 22.5) + law.damage(75, 37.5)
    assert found["basic_damage_per_flight"] == pytest.approx(basic, rel=0.1)
    assert found["damage_per_flight"] == pytest.approx(direct, rel=0.2)
    assert found["vibration_factor"] == pytest.approx(direct / basic - 1, rel=0.35)
    assert len(written.records) == 100
    assert describe(written, law=law).damage / 100 == pytest.approx(direct, rel=0.2)


def test_the_kite_s_drift_is_reported_and_updating_helps(public_data, command, tmp_path):
    records, model = sorted((public_data / "kite").glob("*.csv")), tmp_path / "model"
    column = "--column", "ground_tether_force"
    options = "--against", *records[30:], "--aircraft", public_data / "kite" / "aircraft.toml"
    found = command(
        "rotorlife", "spectrum", "forecast", *records[:30], *options, *column, "--period", 10
    )
    scaled = found["methods"]["proportional"]
    assert 0.4 < scaled["at_once"] / found["measured"] < 0.6
    assert scaled["at_once"] < scaled["updated"] < found["measured"]
    assert found["methods"]["rainflow"]["at_once"] == pytest.approx(scaled["at_once"], rel=0.02)
    assert any("no longer fit the model" in warning for warning in found["warnings"])
    command("rotorlife", "spectrum", "fit", *records[:2], *column, "--out", model)
    assert command("rotorlife", "spectrum", "update", model, *records[1:3], *column)["records"] == 3


def test_a_markov_chain_is_not_trapped_in_the_closing_loads():
    loads = np.r_[np.tile([50.0, 100], 200), np.tile([0.0, 5], 200)]
    for seed in range(3):
        walk = turning_points(fit(loads).generate("markov", 200 * len(loads), seed=seed))
        assert (walk > 25).mean() == pytest.approx(0.5, abs=0.1)


def test_generate_says_what_a_method_cannot_keep(tmp_path, command):
    noise = np.random.default_rng(0).normal(0, 0.01, 4000)
    np.savetxt(tmp_path / "tone.txt", 10 * np.sin(np.arange(4000) / 3) + noise)
    options = "--method", "arma", "--limits", -11, 11, "--out", tmp_path / "o.csv"
    said = str(command("rotorlife", "spectrum", "generate", tmp_path / "tone.txt", *options))
    assert "nearly periodic" in said and "kde alone" in said
    assert fit(arma(4000)).arma.warnings == ()
    with pytest.raises(InputError, match="signal 1: ARMA needs a history of at least 240"):
        fit(arma(200)).generate("arma")


def test_a_mirrored_load_has_the_same_vibration_factor_and_a_wrong_rate_is_seen(tmp_path):
    time = np.arange(4000) / 200
    swell = np.minimum(np.minimum(time, 20 - time) / 3, 1)
    load = swell * np.random.default_rng(0).normal(75, 12, len(time))

    def study(sign, rate_hz):
        pd.DataFrame({"time": time, "load": sign * load}).to_csv(tmp_path / "a.csv", index=False)
        (tmp_path / "study.toml").write_text(
            f"""rate_hz = {rate_hz}
            rest = 0
            flights = 20
            phases.a = {{ files = ["a.csv"], seconds = 20 }}
            [sn]
            model = "basquin"
            ultimate = 1e9
            knee_amplitude = 1
            knee_cycles = 1e12
            slope = 4"""
        )
        return vibration_factor(tmp_path / "study.toml")

    up, down = study(1, 200), study(-1, 200)
    assert down.vibration_factor == pytest.approx(up.vibration_factor, rel=0.03)
    assert "Hz" not in str(up.warnings) and "Hz, not 20" in study(1, 20).warnings[0]
