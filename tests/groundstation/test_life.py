import contextlib
import dataclasses
import json
import math
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rainflow as peer
from scipy import special, stats

from benchmarks.classic_life import known
from groundstation.aircraft.configuration import read_aircraft
from groundstation.aircraft.life_file import StoredLife, write_lives
from groundstation.fleet import Fleet
from groundstation.life import service_life
from groundstation.life.curves import LifeCurve, scores_down_to
from groundstation.life.scatter import NORMALS, fit_scatter
from groundstation.life.spectrum import DesignSpectrum, LoadTests
from kernels import BasquinCurve, DamageLaw
from kernels.ground.row_damage import row_damage
from onboard import InputError, load_bundle
from onboard.bundle import MANIFEST, MODEL, read_members, write_bundle
from onboard.shell.console import plain

ROOT = Path(__file__).parents[2]
TOY_BUNDLE = ROOT / "tests/stored/format-1/toy.bundle"
CURVE = BasquinCurve(ultimate=20000, knee_amplitude=2000, knee_cycles=1e7, slope=6)


@pytest.fixture
def example(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "classic-life", tmp_path / "example")
    with contextlib.chdir(folder):
        runpy.run_path("make_survey.py")
    return folder


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def life_of(folder, **options):
    return service_life(folder / "profile.toml", sorted(folder.glob("survey-*.csv")), **options)


def peer_damage(signal, law):
    return sum(n * law.damage(size, mean) for size, mean, n, *_ in peer.extract_cycles(signal))


def test_a_repeating_row_costs_what_one_more_pass_adds():
    signals, factors = np.random.default_rng(0).normal(500, 900, (20, 31)), np.linspace(0.5, 1, 20)
    found = [row_damage(DamageLaw(CURVE), signals, factors, repeating=r) for r in (False, True)]
    for signal, factor, once, repeating in zip(signals, factors, *found, strict=True):
        passes = [peer_damage(np.tile(signal, n), DamageLaw(CURVE, factor)) for n in (1, 2, 3)]
        assert (once, repeating) == pytest.approx((passes[0], passes[2] - passes[1]))


def test_the_example_meets_a_count_by_other_means_and_feeds_the_configuration(example, command):
    flights, out = sorted(example.glob("survey-*.csv")), example / "design.life"
    with pytest.raises(InputError, match="rotorlife life --out"):
        read_aircraft(example / "aircraft.toml")
    options = "--usage", flights[0], "--out", out, "--report", example / "life.html"
    result = command("rotorlife", "life", example / "profile.toml", *flights, *options)
    law, expected = DamageLaw(CURVE, 0.4285402), 0.0
    for share, paths in (0.3, flights[:2]), (0.7, flights[2:]):
        table, curve = pd.concat(map(pd.read_csv, paths)), {}
        for name, percent in {"hover": 20, "flare": 1, "turn": 9, "cruise": 70}.items():
            tests = table.link_force[table.manoeuvre == name].to_numpy().reshape(8, 300)
            expected += share * percent / 100 * sum(peer_damage(t, law) for t in tests) * 3600 / 48
            curve[name] = [tests.max(1).mean(), tests.min(1).mean(), tests.max(1).mean()]
        order = ["hover", "cruise", "turn", "cruise", "flare", "hover"]
        flight = [0, *(load for name in order for load in curve[name])]
        expected += share * 2 * (peer_damage(flight * 3, law) - peer_damage(flight * 2, law))
    link = result["components"]["link"]
    assert link["design_damage_per_hour"] == pytest.approx(expected, rel=1e-3)
    assert 0.5 < link["simulation"]["hours"] * expected < 1.25
    assert link["analytical"]["failure_probability_at"]["1"] == pytest.approx(1e-6, rel=0.02)
    assert 0.7 < link["cap_hours"] / link["simulation"]["fallback_hours"] < 1
    assert link["cap_hours"] > 1 / expected
    assert result["usage"]["flown"]["shares"]["turn"] == pytest.approx(0.25, abs=0.01)
    assert "Usage beside the profile" in (example / "life.html").read_text()
    (component,) = read_aircraft(example / "aircraft.toml").components
    assert component.design_damage_per_hour == link["design_damage_per_hour"]
    edit(example / "aircraft.toml", "slope = 6", "slope = 5")
    with pytest.raises(InputError, match="another working curve"):
        read_aircraft(example / "aircraft.toml")


def test_loads_that_vary_by_flight_average_out(example):
    edit(example / "profile.toml", "rest =", 'loads_vary = "per_flight"\nrest =')
    link = life_of(example).components["link"]
    assert link.simulation.hours == pytest.approx(link.analytical.hours, rel=0.2)


def test_the_life_by_the_hour_has_that_hazard_for_a_lognormal_life():
    law, scores = stats.lognorm(0.8, scale=1e5), scores_down_to(1e-9)
    curve = LifeCurve(scores, 1 / law.ppf(special.ndtr(scores)))
    hours = curve.hours_by_hazard(1e-9)
    assert (law.cdf(hours + 1) - law.cdf(hours)) / law.sf(hours) == pytest.approx(1e-9, rel=0.03)
    assert curve.failure_probability(5000) == pytest.approx(law.cdf(5000))


def test_drawn_manoeuvres_have_the_margins_and_the_dependence_of_the_tests():
    rng = np.random.default_rng(0)
    ranks = stats.t.cdf(stats.multivariate_t(shape=[[1, 0.7], [0.7, 1]], df=3).rvs(3000, rng), 3)
    highs, lows = stats.genextreme(0.2, 1000, 80).ppf(ranks).T
    tests = LoadTests.of(np.column_stack([highs, -lows, highs]), np.ones(3000))
    spectrum = DesignSpectrum(CURVE, (tests,), np.ones(1), ())
    scatter = fit_scatter(spectrum, 0.5)
    maxima, minima, rates = scatter.draw(rng.normal(size=(20000, NORMALS)), np.full(20000, -0.7))
    assert stats.ks_2samp(maxima[:, 0], highs).statistic < 0.03
    assert stats.kendalltau(maxima[:, 0], -minima[:, 0]).statistic == pytest.approx(0.494, abs=0.03)
    damages = tests.damages(DamageLaw(CURVE, math.exp(-0.7)))
    assert stats.ks_2samp(rates[:, 0], damages).statistic < 0.04
    assert scatter.freedom <= 8


@pytest.mark.slow
def test_the_reference_problem_of_the_thesis():
    simulated, analytical = known(0, 0.04, lives=20_000, tests=1000)
    # With so few samples the figure scatters by a fifth. The benchmark has enough for 15 %.
    assert 0.6e-3 < simulated < 1.5e-3
    assert analytical > 2e-3


def test_a_configuration_without_tests_takes_the_harshest_and_says_so(example):
    for number in 1, 2:
        edit(example / f"survey-{number}.csv", "flare", "autorotation")
    life = life_of(example, simulation=False)
    assert "flare was not flown as light" in life.components["link"].warnings[0]
    assert "autorotation" in life.warnings[0]
    assert sum(entry.share for entry in life.components["link"].regimes) == pytest.approx(1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("percent = 70, when", "percent = 60, when", "add up to 90"),
        ('"turn", "cruise"', '"tunr", "cruise"', "did you mean 'turn'"),
        ("flare = { percent = 1,", 'flare = { labels = ["x"], percent = 1,', "the survey has no"),
        ("survey-[34]", "survey-[3]", "survey-4.csv: must match"),
        ("{ bank =", "{ bnak =", "did you mean 'bank'"),
    ],
)
def test_a_bad_profile_is_named(example, old, new, cause):
    edit(example / "profile.toml", old, new)
    with pytest.raises(InputError, match=cause):
        life_of(example)


def test_the_fleet_takes_each_component_s_cap(tmp_path, command):
    fleet = Fleet.create(tmp_path / "fleet.db", TOY_BUNDLE)
    fleet.add_part("B", "beam", hours=90, damage=0)
    fleet.add_part("R", "rod", hours=900, damage=0)
    beam = load_bundle(TOY_BUNDLE).manifest.components[0]
    life = StoredLife(0.01, 130.0, beam.strength_factor, plain(beam.curve))
    write_lives(tmp_path / "other", {"beam": dataclasses.replace(life, strength_factor=0.9)}, {})
    refusal = command("rotorlife", "fleet", "cap", fleet.path, tmp_path / "other", code=2)
    assert "another working curve" in refusal
    write_lives(tmp_path / "caps", {"beam": life}, {})
    command("rotorlife", "fleet", "cap", fleet.path, tmp_path / "caps")
    assert [part.remaining_hours for part in fleet.status().parts] == [40, 100]
    fleet.set_life_cap(1.5)
    assert fleet.history("B").status.remaining_hours == 60


def test_missing_samples_are_made_up_for_and_no_output_replaces_an_input(example, command):
    whole = life_of(example, simulation=False).components["link"].design_damage_per_hour
    for path in example.glob("survey-*.csv"):
        table = pd.read_csv(path)
        table.loc[table.index % 1200 // 40 == 24, "link_force"] = np.nan
        table.to_csv(path, index=False)
    given = "life", example / "profile.toml", *example.glob("survey-*.csv"), "--no-simulation"
    link = command("rotorlife", *given)["components"]["link"]
    assert link["design_damage_per_hour"] == pytest.approx(whole, rel=0.01)
    assert "lack some of the load" in link["warnings"][0]
    for option in "--out", "--report":
        refusal = command("rotorlife", *given, option, example / "aircraft.toml", code=2)
        assert "one of the inputs" in refusal


def resurvey(folder, change, pattern="survey-*.csv"):
    """The analytical life after a change to the flights, and all that is said of it."""
    for path in folder.glob(pattern):
        change(pd.read_csv(path)).to_csv(path, index=False)
    life = life_of(folder, simulation=False)
    link = life.components["link"]
    return link.analytical.hours, " ".join([*life.warnings, *link.warnings])


def test_a_faulty_gauge_lengthens_no_life_in_silence(example):
    sound, said = resurvey(example, lambda table: table)
    assert not said
    hours, said = resurvey(
        example, lambda t: t.assign(link_force=t.link_force.where(t.index < len(t) / 2, 500.0))
    )
    assert hours == pytest.approx(sound, rel=0.2) and "stands still" in said
    with pytest.raises(InputError, match="clipped at 1300"):
        resurvey(example, lambda t: t.assign(link_force=t.link_force.clip(upper=1300)))
    with pytest.raises(InputError, match="gauge dead"):
        resurvey(example, lambda table: table.assign(link_force=0.0), "survey-4.csv")


def test_unlabelled_flying_and_a_faster_recording_dilute_no_manoeuvre(example):
    def transit(table):
        return table.assign(manoeuvre=table.manoeuvre.ffill().where(table.index % 300 < 150, "x"))

    def faster_turns(table):
        turns = table[table.manoeuvre == "turn"]
        between = turns.assign(time=turns.time + 0.01, airspeed=np.nan, bank=np.nan)
        return pd.concat([table, between]).sort_values("time")

    labelled = resurvey(example, transit)[0]
    assert resurvey(example, lambda table: table.replace("x", "")) == (labelled, "")
    assert resurvey(example, faster_turns)[0] == pytest.approx(labelled, rel=0.01)


def test_loads_that_the_life_does_not_do_justice_to_are_named(example):
    edit(example / "profile.toml", '"turn", "cruise"', '"cruise"')
    assert "turn has a load beyond those of the sequences" in resurvey(example, lambda t: t)[1]
    for scale, cause in (20, "beyond the working ultimate"), (1e-4, "check the load's unit"):
        said = resurvey(example, lambda t, k=scale: t.assign(link_force=k * t.link_force))[1]
        assert cause in said


def test_a_fit_holds_the_one_harsh_test_that_was_flown():
    sizes = np.r_[np.random.default_rng(0).normal(1000, 30, 31), 1600]
    tests = LoadTests.of([size * np.array([-1.0, 1, -1, 1]) for size in sizes], [0.01] * 32)
    scatter = fit_scatter(DesignSpectrum(CURVE, (tests,), np.ones(1), ()), 0.5)
    normals = np.random.default_rng(1).standard_normal((20_000, NORMALS))
    maxima = scatter.draw(normals, np.full(len(normals), math.log(0.5)))[0]
    assert (maxima >= 1600).mean() == pytest.approx(1 / 66, rel=0.2)


def test_no_probability_is_understated_beyond_the_median_life():
    scores = scores_down_to(1e-3)
    assert LifeCurve(scores, np.exp(-scores)).failure_probability(10) == 1


def test_a_cap_lapses_with_its_working_curve(tmp_path):
    manifest, members = load_bundle(TOY_BUNDLE).manifest, read_members(TOY_BUNDLE)
    beam, *others = manifest.components
    weaker = (dataclasses.replace(beam, strength_factor=0.3), *others)
    kept = {n: json.loads(c) for n, c in members.items() if n.endswith(".json") and n != MANIFEST}
    write_bundle(
        tmp_path / "other", dataclasses.replace(manifest, components=weaker), members[MODEL], kept
    )
    fleet = Fleet.create(tmp_path / "fleet.db", TOY_BUNDLE)
    fleet.add_part("B", "beam", hours=90, damage=0)
    life = StoredLife(0.01, 130.0, beam.strength_factor, plain(beam.curve))
    write_lives(tmp_path / "caps", {"beam": life}, {})
    fleet.take_life_caps(tmp_path / "caps")
    for bundle, cap in (TOY_BUNDLE, 130), (tmp_path / "other", 200):
        fleet.set_bundle(bundle)
        assert fleet.history("B").status.cap_hours == cap
