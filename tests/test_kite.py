"""The whole chain on measured loads: trained on records 1-48, tried on 49-60."""

import pytest

pytestmark = pytest.mark.slow


def test_the_kite(public_data, tmp_path, command):
    records, bundle = sorted((public_data / "kite").glob("*.csv")), tmp_path / "kite.bundle"
    command(
        "rotorlife", "train", public_data / "kite/aircraft.toml", *records[:48], "--out", bundle
    )
    tether = command("rotorlife", "evaluate", bundle, *records[48:])["components"]["tether"]
    assert tether["damage_measured"] == pytest.approx(1.12287e-3, rel=1e-5)
    assert tether["cycles_measured"] == 2494
    assert min(tether["r2_max"], tether["r2_min"]) >= 0.98
    assert 1.0 <= tether["damage_onboard"] / tether["damage_measured"] <= 1.6
    status = command("hil", "replay", bundle, *records[48:], "--state", tmp_path / "state")
    assert status["components"]["tether"]["damage"] == pytest.approx(
        tether["damage_onboard"], rel=1e-9
    )
    reprocessed = command("rotorlife", "pldm", bundle, *records[48:])["components"]["tether"]
    assert reprocessed["damage"] >= tether["damage_measured"]
