import re
from pathlib import Path

import numpy as np
import pytest

from groundstation.aircraft.configuration import read_aircraft
from groundstation.recordings.columns import Channel
from groundstation.recordings.inspection import inspect_channel
from onboard import InputError
from tests.toy import flight_table


def test_planted_faults_are_found_at_their_times_and_no_others(tmp_path, command):
    table = flight_table(0, 100)
    table.loc[1000:1099, "speed"] = np.nan
    table.loc[1500, "lever"] += 5
    table.loc[2000:2500, "bending"] = table.bending[2000]
    table.loc[4001, "time"] = 79.99
    table.to_csv(tmp_path / "flight.csv", index=False)
    channels = command("rotorlife", "inspect", tmp_path / "flight.csv")["files"][0]["channels"]
    found = {
        (name, kind): channel[kind]["times"]
        for name, channel in channels.items()
        for kind in ("spikes", "stuck", "backward")
        if channel[kind]["count"]
    }
    assert found == {
        ("lever", "spikes"): [30],
        ("bending", "stuck"): [40],
        ("bending", "backward"): [80],
        ("force", "backward"): [80],
    }
    assert channels["speed"]["gaps"]["times"] == [20]
    assert (channels["speed"]["rate_hz"], channels["speed"]["missing_share"]) == pytest.approx(
        (10, 0.02)
    )


TIME = np.arange(6000) / 10
LIVE = np.sin(TIME / 5) + np.random.default_rng(0).normal(0, 0.01, 6000)
STEPPED = (50 + 10 * np.sin(TIME / 20)).round()


@pytest.mark.parametrize(
    ("values", "spikes", "stuck"),
    [
        (np.r_[LIVE[:1000], 999, 999, LIVE[1002:]], [100], []),
        (np.r_[999, LIVE[1:-1], -999], [0, 599.9], []),
        (LIVE[np.minimum(np.arange(6000), 80)], [], [8]),
        (np.r_[STEPPED[:1000], [99] * 4000, STEPPED[5000:]], [], [100]),
        (np.where(TIME % 10 < 5, np.repeat(LIVE[::100], 100), LIVE), [], range(0, 200, 10)),
        # A switch, a control that rests at its stops, and a slow signal in whole units.
        (1.0 * np.isin(np.arange(6000), [0, 700, 701, 5999]), [], []),
        (LIVE.clip(-0.5, 0.5), [], []),
        (STEPPED, [], []),
    ],
)
def test_spikes_and_stuck_stretches_of_every_shape(values, spikes, stuck):
    report = inspect_channel(Channel(TIME, values), 0.0)
    assert (report.spikes.times, report.stuck.times) == (tuple(spikes), tuple(stuck))


def test_init_asks_for_what_it_cannot_know_and_then_serves(tmp_path, command):
    odd, out = 'le"ver #1\\', tmp_path / "aircraft.toml"
    table = flight_table(0, 100).rename(columns={"lever": odd})
    table.assign(copy=2 * table.bending.where(table.speed.notna()), flag=table.speed * 0).to_csv(
        tmp_path / "f.csv", index=False
    )
    command("rotorlife", "init", tmp_path / "f.csv", "--out", out)
    assert "exists already" in command(
        "rotorlife", "init", tmp_path / "f.csv", "--out", out, code=2
    )
    with pytest.raises(InputError, match="missing"):
        read_aircraft(out)
    values = {"ultimate": 3000, "endurance": 50, "alpha": 4, "beta": 2, "sigma10": 0.04, "tests": 7}
    out.write_text(
        re.sub(r"(?m)^# (\w+) =$", lambda m: f"{m[1]} = {values.get(m[1], 0.01)}", out.read_text())
    )
    aircraft = read_aircraft(out)
    assert aircraft.signals.parameters == ("speed", odd, "pressure", "heading")
    assert aircraft.signals.angles == {"heading": 360}
    assert aircraft.read_flight(tmp_path / "f.csv", with_loads=True).loads.keys() == {
        "bending",
        "force",
    }


def test_compare_agrees_with_evaluate_and_fails_a_bundle_below_measured_damage(
    toy, tmp_path, command
):
    stored = Path(__file__).parents[1] / "stored/format-1/toy.bundle"
    flight_table(12, 40).eval("bending = 1.5 * bending").to_csv(tmp_path / "harsh.csv", index=False)
    result = command("rotorlife", "compare", stored, toy.path, tmp_path / "harsh.csv", code=1)
    for label, bundle in ("old", stored), ("new", toy.path):
        beam = command("rotorlife", "evaluate", bundle, tmp_path / "harsh.csv")["components"][
            "beam"
        ]
        for key in ("damage_onboard", "damage_dldm", "damage_measured"):
            assert result["components"]["beam"][label][key] == pytest.approx(beam[key])
    assert "the new onboard figure of beam is BELOW MEASURED damage" in result["warnings"]
    assert result["changes"] == ["3 training flights added, 0 dropped"]

    bare = flight_table(13, 10).drop(columns="bending").assign(force=1.0)
    bare.to_csv(tmp_path / "bare.csv", index=False)
    flights = tmp_path / "harsh.csv", tmp_path / "bare.csv", stored.with_name("toy.download")
    result = command("rotorlife", "compare", stored, toy.path, *flights, code=1)
    assert result["below_measured"] and "'force' never moves" in str(result["warnings"])
