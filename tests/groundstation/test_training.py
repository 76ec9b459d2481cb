import numpy as np
import pandas as pd
import pytest
import rainflow as peer

from groundstation.models import evaluate
from groundstation.training import train
from groundstation.training.sensors import fit_checks
from groundstation.training.survey import build_survey
from onboard import InputError
from onboard.bundle import MODEL, read_members
from tests.toy import CONFIGURATION, flight_table


def test_the_onboard_figure_covers_unseen_flights_without_waste(toy, command):
    document = command("rotorlife", "evaluate", toy.path, *toy.flights)
    for component in toy.bundle.manifest.components:
        result = document["components"][component.name]
        load = pd.concat(map(pd.read_csv, toy.flights))[component.load]
        ranges, means, counts, *_ = np.array(list(peer.extract_cycles(load))).T
        assert result["damage_measured"] == pytest.approx(
            counts @ component.law.damage(ranges, means)
        )
        assert min(result["r2_max"], result["r2_min"]) > 0.95
        assert 1 <= result["damage_onboard"] / result["damage_measured"] <= 2
        assert result["damage_dldm"] == pytest.approx(result["damage_measured"], rel=0.2)
    assert document["seen_in_training"] == []
    assert evaluate(toy.path, toy.survey[:1]).seen_in_training == ("toy-0.csv",)


def test_a_seed_gives_the_same_bytes_and_another_seed_others(toy, tmp_path, command):
    for seed in 0, 1:
        options = "--out", tmp_path / str(seed), "--seed", seed
        command("rotorlife", "train", toy.aircraft, *toy.survey[:2], *options)
    train(toy.aircraft, toy.survey[:2], tmp_path / "same")
    assert (tmp_path / "same").read_bytes() == (tmp_path / "0").read_bytes()
    assert read_members(tmp_path / "0")[MODEL] != read_members(tmp_path / "1")[MODEL]


def test_flights_are_split_whole_and_frames_meet_their_loads(toy):
    aircraft = toy.model.aircraft
    survey = build_survey(aircraft, [aircraft.read_flight(p, with_loads=True) for p in toy.survey])
    assert survey.flight_folds.tolist() == [0, 0, 1, 1, 2, 2]
    for row in (0, 7, 1234):
        first = 5 * survey.start[row]
        load = pd.read_csv(toy.survey[survey.flight[row]]).force[first : first + 50]
        middle, half, _ = survey.loads["force"].quantities[row]
        assert (middle + half, middle - half) == pytest.approx((load.max(), load.min()))


def test_a_part_that_the_survey_never_damages_still_trains(toy, tmp_path):
    strong = tmp_path / "strong.toml"
    strong.write_text(CONFIGURATION.replace("endurance = 70", "endurance = 1500"))
    train(strong, toy.survey[:2], tmp_path / "strong")
    beam = evaluate(tmp_path / "strong", toy.flights).components["beam"]
    assert beam.damage_measured == 0
    assert 0 <= beam.damage_dldm < 0.3 * 0.01 * 240 / 3600  # well below the design rate


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("alpha = 4.5", "alpah = 4.5", "alpha: missing; there is 'alpah'"),
        ("hidden", "hiden", "did you mean 'hidden'"),
        ('"bending"', '"speed"', "also a parameter"),
        ('"bending"', '"bendng"', "did you mean 'bending'"),
        ("tests = 7", "tests = -1", "tests: must be at least"),
        ("endurance = 70", "endurance = 7000", "endurance must be"),
        ("{ heading", "{ headng", "did you mean 'heading'"),
    ],
)
def test_a_bad_configuration_names_the_cause(toy, tmp_path, command, old, new, cause):
    (tmp_path / "bad.toml").write_text(CONFIGURATION.replace(old, new))
    arguments = tmp_path / "bad.toml", *toy.survey[:2], "--out", tmp_path / "out"
    assert cause in command("rotorlife", "train", *arguments, code=2)
    assert not (tmp_path / "out").exists()


def test_unusable_flights_are_refused(toy, tmp_path):
    flight_table(20).assign(lever=np.nan).to_csv(tmp_path / "blind.csv", index=False)
    for flights, cause in [
        (toy.survey[:1] * 2, "the same recording"),
        ([toy.survey[0], tmp_path / "blind.csv"], "blind.csv.*'lever' has 0 valid"),
    ]:
        with pytest.raises(InputError, match=cause):
            train(toy.aircraft, flights, tmp_path / "out")
    with pytest.raises(InputError, match="is one of the inputs"):
        train(toy.aircraft, toy.survey, toy.survey[0])


def test_rainflow_command(tmp_path, command):
    path = tmp_path / "astm.csv"
    path.write_text("n,load\n" + "".join(f"1,{v}\n" for v in [-2, 1, -3, 5, "", -1, 3, -4, 4, -2]))
    document = command("rotorlife", "rainflow", path, "--column", "load")
    assert sorted(document["cycles"]) == [
        *([3, -0.5, 0.5], [4, -1, 0.5], [4, 1, 1], [6, 1, 0.5]),
        *([8, 0, 0.5], [8, 1, 0.5], [9, 0.5, 0.5]),
    ]
    assert document["gap_samples"] == 1
    gated = command(
        "rotorlife", "rainflow", path, "--column", "load", "--gate", 7, "--bin-width", 10
    )
    assert gated["cycles"] == [[10, 0, 1.5]]
    assert "did you mean 'load'" in command(
        "rotorlife", "rainflow", path, "--column", "lod", code=2
    )


def test_one_rest_keeps_the_stuck_check_and_a_setting_has_none(toy):
    flight = toy.model.aircraft.read_flight(toy.survey[0], with_loads=False)
    flight.parameters[:120, 0] = 20
    flight.parameters[:, 1] = np.arange(1500) // 200
    checks = fit_checks(toy.model.aircraft, [flight])
    assert (checks["speed"].stuck_s, checks["lever"].stuck_s) == (36, None)
