"""The simulated helicopter, judged from the files that it writes."""

import json
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rainflow

from groundstation.life.profile import read_profile
from hil.cli import main
from hil.helicopter import Airframe, dynamics, flights, simulate
from hil.helicopter.airframe import TOLERANCES, WEIGHT_TOLERANCE_KG
from hil.helicopter.ground_runs import with_ground_runs
from hil.helicopter.missions import MISSIONS, Leg, draw_plan
from hil.helicopter.noise import correlated_noise
from onboard.shell.errors import InputError

WORKING_FACTOR = 0.42854


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("flights")
    simulate(out, "survey", 1, seed=5)
    simulate(out, "gentle", 2, seed=5, minutes=4)
    return out


@pytest.fixture(scope="module")
def survey(folder):
    return pd.read_csv(folder / "survey-5-001.csv")


@pytest.fixture(scope="module")
def configuration(folder):
    return tomllib.loads((folder / "aircraft.toml").read_text())


@pytest.fixture(scope="module")
def history():
    rng = np.random.default_rng(0)
    # So light that the fuel burnt is more than the load.
    plan = replace(draw_plan(MISSIONS["gentle"], 1, 240, rng), load_lb=10.0)
    return with_ground_runs(dynamics.fly(plan, rng), rng)


def damage(load, sn):
    """Miner's sum on the working curve, independent of the project's kernels."""
    cycles = np.array([cycle[:3] for cycle in rainflow.extract_cycles(load.tolist())])
    size, mean, count = cycles.T / [[WORKING_FACTOR], [WORKING_FACTOR], [1]]
    amplitude = size / 2 / (1 - np.maximum(mean, 0) / sn["ultimate"])
    if sn["model"] == "basquin":
        ratio = amplitude / sn["knee_amplitude"]
        slope = np.where(ratio > 1, sn["slope"], 2 * sn["slope"] - 1)
        return np.sum(count * ratio**slope) / sn["knee_cycles"]
    above = amplitude > sn["endurance"]
    ratio = (sn["ultimate"] - sn["endurance"]) / (amplitude[above] - sn["endurance"])
    return np.sum(count[above] / 10 ** (sn["alpha"] * np.log(ratio) ** (1 / sn["beta"])))


def test_loads_are_on_every_row_and_parameters_on_every_tenth(survey, configuration):
    loads = [component["load"] for component in configuration["components"].values()]
    slow = [*configuration["signals"]["parameters"], "airborne", "manoeuvre"]
    assert list(survey) == ["time", *loads, *slow]
    np.testing.assert_allclose(survey.time, np.arange(len(survey)) / 100)
    assert np.isfinite(survey[loads]).all(axis=None)
    assert survey[slow].notna().eq(survey.index % 10 == 0, axis=0).all(axis=None)


def test_a_survey_flight_goes_from_the_ground_through_its_manoeuvres_to_the_ground(survey):
    rows = survey.dropna()
    assert rows.time.iloc[-1] == pytest.approx(8 * 60 + 10, abs=60)
    assert list(rows.airborne.iloc[[0, len(rows) // 2, -1]]) == [0, 1, 0]
    assert {"take_off", "hover", "climb", "cruise", "turn", "descent"} <= set(rows.manoeuvre)
    assert rows.airspeed_kt.max() > 90


def test_parameters_agree_with_flight_mechanics(survey):
    rows = survey.dropna()
    climbed = rows.vertical_speed_fpm.cumsum() / 600
    assert np.ptp(rows.pressure_altitude_ft - climbed) < 0.1 * np.ptp(climbed)
    banked = rows[rows.roll_deg.abs() > 15]
    level_turn = 1 / np.cos(np.radians(banked.roll_deg))
    assert banked.load_factor_g.mean() == pytest.approx(level_turn.mean(), rel=0.08)


def test_the_mast_bends_once_a_revolution(survey):
    spectrum = np.abs(np.fft.rfft(survey.mast_moment_nm))
    peak_hz = np.fft.rfftfreq(len(survey), 0.01)[spectrum.argmax()]
    assert peak_hz == pytest.approx(324 / 60, rel=0.025)


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("tail_drive", 0, 0.2), ("mast", 0.8, 1), ("pitch_link", 0.8, 1), ("blade_grip", 0, 1e-3)],
)
def test_share_of_damage_inside_frames(survey, configuration, name, least, most):
    component = configuration["components"][name]
    load, sn = survey[component["load"]].to_numpy(), component["sn"]
    frames = load[: len(load) // 100 * 100].reshape(-1, 100)
    assert least < sum(damage(frame, sn) for frame in frames) / damage(load, sn) < most
    assert np.abs(load).max() < 0.5 * WORKING_FACTOR * sn["ultimate"]


def test_gentle_flying_does_damage_below_the_design_rate(folder, configuration):
    flight = pd.read_csv(folder / "gentle-5-001.csv")
    # The grip counts stops, however gently the short flight between them is flown.
    for name in "tail_drive", "mast", "pitch_link":
        component = configuration["components"][name]
        rate = damage(flight[component["load"]], component["sn"]) / (len(flight) / 360_000)
        assert 0.03 < rate / component["design_damage_per_hour"] < 0.8


def test_a_flight_begins_and_ends_at_rest(folder, survey, configuration):
    rest = tomllib.loads((folder / "profile.toml").read_text())["rest"]
    assert rest == {name: c["rest_load"] for name, c in configuration["components"].items()}
    for end, label in (survey[:250], "start_up"), (survey[-250:], "shut_down"):
        assert set(end.manoeuvre.dropna()) == {label}
        assert end.rotor_speed_pct.abs().max() < 0.3
        assert end.engine_torque_pct.abs().max() < 2
        for component in configuration["components"].values():
            load = end[component["load"]]
            assert abs(load.mean() - component["rest_load"]) < 0.3 * load.std()
            assert load.std() < 0.01 * survey[component["load"]].max()
    assert survey.rotor_speed_pct.dropna().diff().abs().max() < 1


def test_the_run_up_takes_the_rotors_angular_momentum_from_the_engine(history):
    state = {name: v[history.manoeuvre == "start_up"] for name, v in history.state.items()}
    impulse = np.sum(state["engine_torque_lbft"] - state["rotor_torque_lbft"]) / dynamics.STATE_HZ
    assert impulse == pytest.approx(3000 * 324 * np.pi / 30, rel=0.06)


def test_the_rotor_coasts_down_against_quadratic_drag(history):
    down = history.manoeuvre == "shut_down"
    speed = history.state["rotor_rpm"][down] * np.pi / 30
    drag = history.state["rotor_torque_lbft"][down][0] / speed[0] ** 2
    # I dΩ/dt = −k Ω², so 1/Ω grows by k/I a second.
    early, late = speed[[10 * dynamics.STATE_HZ, 20 * dynamics.STATE_HZ]]
    assert (1 / late - 1 / early) / 10 == pytest.approx(drag / 3000, rel=0.01)


def test_vibration_follows_the_rotor_as_it_slows(survey):
    rpm = 3.24 * survey.rotor_speed_pct.interpolate()
    down = (survey.manoeuvre.ffill() == "shut_down") & (rpm > 150)
    moment, rpm = survey.mast_moment_nm[down].to_numpy(), rpm[down].to_numpy()
    assert np.sum(np.diff(np.sign(moment)) != 0) / 2 == pytest.approx(rpm.sum() / 6000, rel=0.03)
    assert moment[-200:].std() / moment[:200].std() == pytest.approx(
        np.mean(rpm[-200:] ** 2) / np.mean(rpm[:200] ** 2), rel=0.15
    )


def test_the_grip_is_ruled_by_one_centrifugal_cycle(survey, configuration):
    rows = survey.dropna()
    centrifugal = 100e3 * (rows.rotor_speed_pct / 100) ** 2
    assert np.abs(rows.blade_grip_force_n - centrifugal).max() < 6e3
    load, sn = survey.blade_grip_force_n, configuration["components"]["blade_grip"]["sn"]
    one_stop = damage(np.array([0, load.max(), 0]), sn)
    assert 0.5e-4 < one_stop < 2e-4
    assert damage(load, sn) == pytest.approx(one_stop, rel=0.02)


def test_fuel_burns_at_a_turboshafts_rate(history):
    flown = ~np.isin(history.manoeuvre, ("start_up", "shut_down"))
    weight = history.state["weight_lb"][flown]
    assert (np.diff(weight) <= 0).all()
    assert 450 < (weight[0] - weight[-1]) / (len(weight) / dynamics.STATE_HZ / 3600) < 700


def test_in_autorotation_the_descent_drives_the_rotor(survey):
    glide = survey.query("manoeuvre == 'autorotation'")[-50:]
    assert abs(glide.engine_torque_pct.mean()) < 0.5
    assert glide.rotor_speed_pct.between(94, 105).all()
    # Weight times sink rate is the power of level flight: some 600 hp for 9000 lb.
    assert -glide.vertical_speed_fpm.mean() == pytest.approx(600 * 33_000 / 9000, rel=0.2)
    assert survey.query("manoeuvre == 'power_recovery'").engine_torque_pct.max() > 25


def test_autorotations_are_regular_in_the_survey_and_rare_in_service():
    def flown(mission):
        rng = np.random.default_rng(0)
        plans = [draw_plan(MISSIONS[mission], number, 240, rng) for number in range(1, 301)]
        return [any(leg.power_off for leg in plan.legs) for plan in plans]

    assert flown("survey") == [True, False, False] * 100
    assert 15 < sum(flown("harsh")) < 45
    assert not any(flown("gentle"))


def test_without_stops_the_same_flight_is_recorded_at_speed(folder, tmp_path):
    options = "simulate --mission gentle --flights 1 --seed 5 --minutes 4 --no-stops --out"
    assert main([*options.split(), str(tmp_path)]) == 0
    short, whole = (pd.read_csv(f / "gentle-5-001.csv").dropna() for f in (tmp_path, folder))
    whole = whole.query("manoeuvre not in ('start_up', 'shut_down')")
    assert short.rotor_speed_pct.min() > 90
    assert list(short.manoeuvre) == list(whole.manoeuvre)
    np.testing.assert_allclose(short.roll_deg, whole.roll_deg, atol=0.7)
    less, full = (
        {regime.name for regime in read_profile(f / "profile.toml").regimes}
        for f in (tmp_path, folder)
    )
    assert full - less == {"start_stop"}


def test_the_command_repeats_a_flight_with_other_workers_and_prints_only_json(folder, tmp_path):
    (tmp_path / "aircraft.toml").write_text("# mine")
    options = "simulate --mission gentle --flights 1 --seed 5 --minutes 4 --json --out"
    program = [sys.executable, "-c", "from hil.cli import main; raise SystemExit(main())"]
    done = subprocess.run([*program, *options.split(), tmp_path], capture_output=True, check=True)
    path = tmp_path / "gentle-5-001.csv"
    assert json.loads(done.stdout)["flights"] == [str(path)]
    assert path.read_bytes() == (folder / path.name).read_bytes()
    assert path.read_bytes() != (folder / "gentle-5-002.csv").read_bytes()
    assert (tmp_path / "aircraft.toml").read_text() == "# mine"
    assert b"kept" in done.stderr


def test_an_offset_shifts_its_parameter_and_nothing_else(folder, tmp_path):
    (path,) = simulate(tmp_path, "gentle", 1, 5, Airframe(offsets={"roll_deg": 0.25}), minutes=4)
    shifted, plain = pd.read_csv(path), pd.read_csv(folder / path.name)
    np.testing.assert_allclose((shifted.pop("roll_deg") - plain.pop("roll_deg"))[::10], 0.25)
    assert shifted.equals(plain)


def test_a_heavier_aircraft_needs_more_torque(folder, tmp_path):
    (path,) = simulate(tmp_path, "gentle", 1, 5, Airframe(extra_weight_kg=80), minutes=4)
    heavy, plain = (
        pd.read_csv(file).query("manoeuvre == 'spot_turn'").engine_torque_pct.mean()
        for file in (path, folder / path.name)
    )
    # 2 % more weight; by momentum theory the induced power rises by 3 %.
    assert 1.01 < heavy / plain < 1.04


def test_drawn_airframes_fill_the_configured_tolerances(configuration):
    assert configuration["signals"]["tolerances"] == TOLERANCES
    airframes = [Airframe.drawn(seed) for seed in range(200)]
    assert airframes[7] == Airframe.drawn(7)
    assert 0.9 < max(abs(a.extra_weight_kg) for a in airframes) / WEIGHT_TOLERANCE_KG <= 1
    for name, width in TOLERANCES.items():
        assert 0.9 * width < max(abs(a.offsets[name]) for a in airframes) <= width


def test_flying_into_the_ground_is_detected():
    rng = np.random.default_rng(0)
    plan = draw_plan(MISSIONS["gentle"], 1, 240, rng)
    with pytest.raises(dynamics.LostFlight):
        dynamics.fly(replace(plan, legs=(Leg("cruise", 20.0, 40.0, height_ft=-50.0),)), rng)


def test_lost_flights_are_redrawn_and_never_written(tmp_path, monkeypatch):
    plans = []

    def crash(plan, rng):
        plans.append(plan)
        raise dynamics.LostFlight("it crashed")

    monkeypatch.setattr(flights, "fly", crash)
    with pytest.raises(InputError, match="it crashed"):
        simulate(tmp_path, "harsh", 1)
    assert len(set(plans)) == len(plans) > 1
    assert not list(tmp_path.glob("*.csv"))


def test_correlated_noise_has_unit_variance_and_the_stated_memory():
    noise = correlated_noise(np.random.default_rng(0), 400_000, 20.0)
    assert noise.std() == pytest.approx(1, abs=0.02)
    assert np.mean(noise[20:] * noise[:-20]) == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda out: simulate(out, "gentel", 1), "did you mean 'gentle'"),
        (lambda out: simulate(out, "gentle", 0), "flights"),
        (lambda out: simulate(out, "gentle", 1, seed=-1), "seed"),
        (lambda out: simulate(out, "gentle", 1, minutes=float("nan")), "minutes"),
        (lambda out: Airframe(extra_weight_kg=500), "extra_weight_kg"),
        (lambda out: Airframe(offsets={"rol_deg": 1}), "did you mean 'roll_deg'"),
        (lambda out: Airframe(offsets={"roll_deg": float("inf")}), "finite"),
    ],
)
def test_bad_input_is_named(tmp_path, call, cause):
    with pytest.raises(InputError, match=cause):
        call(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_file_in_place_of_the_folder_exits_2(tmp_path, capsys):
    (out := tmp_path / "out").write_text("mine")
    assert main(["simulate", "--mission", "harsh", "--flights", "1", "--out", str(out)]) == 2
    assert "not a folder" in capsys.readouterr().err
