from pathlib import Path

import pytest

from groundstation.aircraft.life_file import read_lives
from onboard import load_bundle


@pytest.mark.slow
def test_the_demo_is_conservative_and_gains_life(tmp_path, command):
    demo = command("hil", "demo", "--out", tmp_path)
    for aircraft in demo["aircraft"].values():
        assert aircraft["components"].keys() == {"tail_drive", "mast", "pitch_link", "blade_grip"}
        for part in aircraft["components"].values():
            assert 1.0 <= part["damage_onboard"] / part["damage_true"] <= 2.0
            assert part["damage_pldm"] >= part["damage_true"]
            assert part["life_gained"] > 1 or aircraft["usage"] == "harsh"
    lifetime = demo["lifetime"]
    assert all(0.3 < part["true_damage"] <= 1 for part in lifetime["parts"])
    lives = {
        u: [p["hours"] / p["design_hours"] for p in lifetime["parts"] if p["usage"] == u]
        for u in ("gentle", "harsh")
    }
    assert max(lives["gentle"]) > 1.5
    assert min(lives["harsh"]) < 0.9
    assert lifetime["too_long_by_design_life"] > 0
    assert all("Simulated" in Path(report).read_text() for report in demo["reports"])
    assert "is not empty" in command("hil", "demo", "--out", tmp_path, code=2)
    trained = load_bundle(tmp_path / "model.bundle").manifest.components
    designed = read_lives(tmp_path / "survey" / "design.life")
    assert {c.name: c.design_damage_per_hour for c in trained} == {
        name: life.design_damage_per_hour for name, life in designed.items()
    }
