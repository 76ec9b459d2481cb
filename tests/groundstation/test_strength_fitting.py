import hashlib
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.tolerance_limits import BASQUIN, WEIBULL, fitted_coverage, made_up_tests
from groundstation.aircraft.configuration import parse_aircraft, read_aircraft
from groundstation.cli import main
from groundstation.strength import Layout, Strength, fit_curve, fit_scatter, read_specimens
from groundstation.strength.shapes import log_amplitude
from groundstation.strength.specimens import Specimens
from kernels import BasquinCurve, DamageLaw, TabulatedCurve
from onboard.shell.errors import InputError
from onboard.shell.settings import Section

EXAMPLE = Path(__file__).parents[2] / "examples" / "strength"
TESTS = str(EXAMPLE / "made_up_tests.csv")


def censored_normal(values, failed):
    data = stats.CensoredData.right_censored(values, ~failed)
    mean, sigma = stats.norm.fit(data)
    density = stats.norm.logpdf(values[failed], mean, sigma).sum()
    return mean, sigma, density + stats.norm.logsf(values[~failed], mean, sigma).sum()


def check_line_against_scipy(tests):
    fit = fit_curve(tests, "basquin")
    curve = fit.curve
    lives, loads = np.log(tests.cycles), np.log(tests.amplitudes / curve.knee_amplitude)
    lower, best, higher = (
        censored_normal(lives + share * curve.slope * loads, tests.failed)
        for share in (0.99, 1, 1.01)
    )
    sigma = fit.likeliest_sigma10 * math.log(10) * curve.slope
    assert best == pytest.approx((math.log(curve.knee_cycles), sigma, fit.log_likelihood), abs=1e-3)
    assert best[2] > max(lower[2], higher[2])


@pytest.mark.parametrize(
    "curve",
    [
        WEIBULL,
        BasquinCurve(ultimate=2000, knee_amplitude=200, knee_cycles=1e6, slope=6),
        TabulatedCurve(ultimate=2000, amplitudes=(200, 300, 700), cycles=(1e7, 1e6, 2e4)),
    ],
)
def test_amplitude_is_the_inverse_of_the_damage_law(curve):
    cycles = np.geomspace(1e3, 1e9, 13)
    damage = DamageLaw(curve).damage(2 * np.exp(log_amplitude(curve, cycles)), np.zeros(13))
    assert damage * cycles == pytest.approx(1, rel=1e-6)


def test_a_line_without_run_outs_is_the_regression_of_life_on_load():
    tests = made_up_tests(BASQUIN, 10, 1e12, np.random.default_rng(0))
    (slope, _), (squares,), *_ = np.polyfit(
        np.log10(tests.amplitudes), np.log10(tests.cycles), 1, full=True
    )
    fit = fit_curve(tests, "basquin")
    strength = fit.strength()
    assert fit.curve.slope == pytest.approx(-slope, rel=1e-5)
    assert strength.sigma10 == pytest.approx(math.sqrt(squares / 8) / -slope, rel=1e-5)
    assert strength.freedom == 8
    squares = (np.log(tests.cycles) - np.log(tests.cycles).mean()) ** 2
    assert 1 / strength.effective_tests == pytest.approx(0.1 + squares.max() / squares.sum(), 1e-4)


def test_a_line_with_run_outs_against_scipy():
    check_line_against_scipy(made_up_tests(BASQUIN, 20, 2e6, np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("name", "failures", "run_outs", "longest"),
    [
        ("laminatepanel", 115, 10, 20_916_300),
        ("superalloy", 22, 4, 211_629),
        ("pylife_fatigue-data-fractures", 22, 8, 1e7),
    ],
)
def test_public_tests(public_data, name, failures, run_outs, longest):
    tests = read_specimens(public_data / "sn" / f"{name}.csv")
    assert (tests.failed.sum(), (~tests.failed).sum()) == (failures, run_outs)
    assert tests.cycles.max() == pytest.approx(longest)
    check_line_against_scipy(tests)
    working = fit_curve(tests)
    limit = working.strength().factor() * np.exp(log_amplitude(working.curve, tests.cycles))
    assert np.all(limit < tests.amplitudes)


def test_many_tests_give_the_weibull_curve_back():
    tests = made_up_tests(WEIBULL, 3000, 5e6, np.random.default_rng(0))
    fit = fit_curve(tests, ultimate=2000)
    found = fit.curve.endurance, fit.curve.alpha, fit.curve.beta, fit.likeliest_sigma10
    assert found == pytest.approx((200, 4.5, 2.6, 0.04), rel=0.04)


def test_the_fitted_limit_covers_where_counting_every_test_does_not():
    _, _, built, naive = fitted_coverage(BASQUIN, (), 8, 5e6, np.random.default_rng(0), 150)
    assert built[1] > 90 > naive[1]


def test_tests_weaker_than_a_given_curve_lower_the_factor():
    cycles = np.geomspace(1e5, 1e7, 5)
    offsets = np.array([-0.1, -0.15, -0.05, -0.12, -0.08])
    amplitudes = np.exp(log_amplitude(WEIBULL, cycles)) * 10**offsets
    fit = fit_scatter(Specimens(amplitudes, cycles, np.ones(5, bool)), WEIBULL)
    expected = 10**-0.1 * Strength(offsets.std(ddof=1), 5).factor()
    assert fit.strength().factor() == pytest.approx(expected, rel=1e-5)
    one = fit_scatter(Specimens(amplitudes[:1], cycles[:1], np.ones(1, bool)), WEIBULL)
    expected = 10**-0.1 * Strength(None, 1, "bayes").factor()
    assert one.strength("bayes").factor() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Sa [MPa],Nf,Runout\n200,5000,\n100,2e6,x\n", {}),
        ("stress range;kilocycles;failed\n400;5;yes\n200;2000;no\n", {}),
        ("MaxStress,Cycles to failure,R,censored\n800,5000,0.5,0\n400,2e6,0.5,1\n", {}),
        ("mean stress,stress,megacycles,result\n0,200,0.005,Broken\n0,100,2,No failure\n", {}),
        (
            "a,b,c\n200,50,1\n100,20000,2\n",
            {"layout": Layout("a", "b", "c", "amplitude", 100, "1", "2")},
        ),
    ],
)
def test_usual_tables(tmp_path, text, options):
    (tmp_path / "t.csv").write_text(text)
    tests = read_specimens(tmp_path / "t.csv", **options)
    found = list(tests.amplitudes), list(tests.cycles), list(tests.failed)
    assert found == ([200, 100], [5000, 2e6], [True, False])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("inches,specimen,megacycles\n0.9,1,0.0\n", "no stress column"),
        ("stress,load,cycles\n1,2,30\n", "could be any of"),
        ("stress,cycles,status\n200,5000,1\n", "line 2, column 'status': is '1' a failure"),
        ("stress,cycles\n200,5000\n-3,6000\n", "line 3, column 'stress'"),
        ("stress,cycles\n200,5000\n100,\n", "line 3, column 'cycles'"),
        ("stress,cycles x 10^3\n200,50\n", "--cycles-unit"),
        ("max stress,cycles\n200,5000\n", "--stress-ratio"),
        ("stress,cycles,R\n200,5000,0.1\n100,9000,-1\n", "one stress ratio"),
        ("stress,cycles\n200,5000\n100,9000\n", "at least 3 failures"),
        ("stress,cycles\n200,5000\n200,9000\n200,7000\n", "2 load levels"),
        ("stress,cycles\n100,5000\n200,9000\n300,9500\n", "do not fall"),
        ("stress,cycles\n100,1280000\n200,160000\n400,20000\n", "no scatter"),
    ],
)
def test_bad_tables_are_named(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        fit_curve(read_specimens(tmp_path / "t.csv"), "basquin")


def configuration(folder, tables):
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    head = (EXAMPLE / "aircraft.toml").read_text().partition("# endurance")[0]
    (folder / "aircraft.toml").write_text(head + tables.replace("NAME", "pitch_link"))
    return folder / "aircraft.toml"


def test_the_example_is_parsed_again_without_its_files(capsys):
    aircraft = read_aircraft(EXAMPLE / "aircraft.toml")
    kept = json.loads(json.dumps(aircraft.document))
    assert parse_aircraft(Section(kept, "bundle")).components == aircraft.components
    strength = kept["components"]["pitch_link"]["strength"]
    programmes = EXAMPLE / "made_up_programmes.csv"
    assert strength["source"]["sha256"] == hashlib.sha256(Path(TESTS).read_bytes()).hexdigest()
    assert strength["prior"]["sha256"] == hashlib.sha256(programmes.read_bytes()).hexdigest()
    options = ["--ultimate", "24000", "--method", "bayes", "--prior", str(programmes), "--all"]
    assert main(["strength", TESTS, *options, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["factor"] == printed["factors"]["bayes"] != printed["factors"]["exact"]
    assert printed["factor"] == aircraft.components[0].strength_factor


@pytest.mark.parametrize(
    ("model", "plot", "mark"), [("weibull", "a.png", b"PNG"), ("basquin", "a.svg", b"run-outs")]
)
def test_the_printed_snippet_is_a_configuration(tmp_path, capsys, model, plot, mark):
    options = ["--model", model, "--ultimate", "24000", "--plot", str(tmp_path / plot)]
    assert main(["strength", TESTS, *options]) == 0
    snippet = "[components" + capsys.readouterr().out.partition("[components")[2]
    (part,) = read_aircraft(configuration(tmp_path, snippet.partition("caution")[0])).components
    fit = fit_curve(read_specimens(TESTS), model, ultimate=24000)
    assert part.strength_factor == pytest.approx(fit.strength().factor(), rel=1e-5)
    lives = fit.specimens.cycles
    assert log_amplitude(part.curve, lives) == pytest.approx(log_amplitude(fit.curve, lives))
    assert mark in (tmp_path / plot).read_bytes()


SN = '[components.NAME.sn]\nmodel = "weibull"\nultimate = 24000\nalpha = 4.2\nbeta = 2.6\n'
STRENGTH = "[components.NAME.strength]\n"
FILE = STRENGTH + 'File = "made_up_tests.csv"\n'


def test_a_configuration_keeps_what_it_gives(tmp_path):
    (part,) = read_aircraft(configuration(tmp_path, SN + "endurance = 4500\n" + FILE)).components
    assert part.curve.endurance == 4500
    assert part.strength.mean10 < -0.05
    (part,) = read_aircraft(
        configuration(tmp_path, SN + 'mean_stress = "gerber"\n' + FILE)
    ).components
    assert (part.curve.alpha, part.curve.mean_stress) == (4.2, "gerber")
    assert part.curve.endurance == pytest.approx(3000, rel=0.1)
    untested = SN + "endurance = 3000\n" + STRENGTH + 'tests = 0\nmethod = "bayes"\n'
    (part,) = read_aircraft(configuration(tmp_path, untested)).components
    assert part.strength == Strength(None, 0, "bayes")


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (SN + FILE + "sigma10 = 0.01\n", "one or the other"),
        (SN + FILE + 'metod = "bayes"\n', "metod: unknown key"),
        (SN + FILE + 'prior = "made_up_programmes.csv"\n', "needs the method 'bayes'"),
        (SN.replace("ultimate = 24000\n", "") + FILE, "ultimate: missing"),
        (SN.replace("24000", "240") + FILE, "check the units"),
    ],
)
def test_bad_configurations_are_named(tmp_path, tables, cause):
    with pytest.raises(InputError, match=cause):
        read_aircraft(configuration(tmp_path, tables))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "give a file"),
        (["--tests", "1"], "'bayes'"),
        (["--tests", "7", "--sigma10", "0.04", "--plot", "a.png"], "--plot needs a file"),
        ([TESTS, "--tests", "7"], "one or the other"),
        ([TESTS, "--slope", "5"], "weibull curve has no slope"),
        ([TESTS, "--plot", "a.doc"], "must end in"),
    ],
)
def test_bad_commands_are_named(capsys, options, cause):
    assert main(["strength", *options]) == 2
    assert cause in capsys.readouterr().err


def test_a_given_endurance_leaves_the_given_ultimate_alone():
    tests = read_specimens(TESTS)
    free, given = (fit_curve(tests, ultimate=24000, **keys) for keys in ({}, {"endurance": 0}))
    assert given.strength().factor() == pytest.approx(free.strength().factor(), rel=0.1)


def test_tests_in_another_unit_are_converted_or_refused(tmp_path):
    path = configuration(tmp_path, SN + "endurance = 3000\n" + FILE)
    (newtons,) = read_aircraft(path).components
    table = pd.read_csv(TESTS).rename(columns={"load amplitude [N]": "load"})

    def read(heading, factor):
        changed = table.assign(load=table.load * factor).rename(columns={"load": heading})
        changed.to_csv(tmp_path / "made_up_tests.csv", index=False)
        return read_aircraft(path).components[0]

    assert read("load [kN]", 1e-3).strength_factor == pytest.approx(newtons.strength_factor)
    for heading, factor, cause in (
        ("stress [MPa]", 1, "in 'MPa', which cannot be converted to 'N'"),
        ("load", 4.45, "ultimate cannot be"),
        ("load", 2.4, "lies above it"),
    ):
        with pytest.raises(InputError, match=cause):
            read(heading, factor)


def test_a_narrow_span_of_loads_gives_no_curve_or_a_caution(tmp_path):
    scatter = np.exp([0.1, -0.2, 0.3, -0.1, 0.0, 0.15])

    def tests(span):
        loads = np.linspace(5000, 5000 * span, 6)
        return Specimens(loads, 1e5 * (loads / 5000) ** -6 * scatter, np.ones(6, bool))

    for span, cause in (1.005, "load levels, not 1"), (1.1, "span only 10%"):
        with pytest.raises(InputError, match=cause):
            fit_curve(tests(span), "basquin")
    assert "too flat" in str(fit_curve(tests(1.2), "basquin").cautions)
    assert fit_curve(tests(1.005), "basquin", slope=6).fitted == ("knee_amplitude",)
    (part,) = read_aircraft(configuration(tmp_path, SN + FILE)).components
    assert "the curve is extrapolated" in part.cautions[-1]


@pytest.mark.parametrize(
    ("heading", "amplitude", "cycles"),
    [
        *((f"{name},N", 45, 1e5) for name in ("Fmax [kN]", "peak load", "σmax [MPa]")),
        *((f"{name},N", 50, 1e5) for name in ("peak-to-peak load", "double amplitude", "2Sa")),
        *((f"peak amplitude,{name}", 100, 5e4) for name in ("2Nf", "reversals")),
    ],
)
def test_a_heading_says_what_was_measured(tmp_path, heading, amplitude, cycles):
    (tmp_path / "t.csv").write_text(f"{heading},mean load\n100,1e5,55\n")
    tests = read_specimens(tmp_path / "t.csv", stress_ratio=0.1)
    assert (*tests.amplitudes, *tests.cycles) == pytest.approx((amplitude, cycles))
    with pytest.raises(InputError, match="--stress-ratio"):
        read_specimens(tmp_path / "t.csv")
