import importlib
import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

# Each core runs tests of its own, and threads that wait for one another would waste both.
os.environ.setdefault("OMP_NUM_THREADS", "1")

pytest_plugins = ["tests.fleets"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("ROTORLIFE_DATA"):
        pytest.skip("ROTORLIFE_DATA does not name the folder of public data")
    return Path(os.environ["ROTORLIFE_DATA"])


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    """A trained toy machine: its files, and two flights that it has not seen.

    The many runs of `make faults` share one in the folder ROTORLIFE_TOY. Only the first has its
    `training`.
    """
    from groundstation.models.trained import load_model
    from groundstation.training import train
    from tests.toy import CONFIGURATION, write_flights

    folder = Path(os.environ.get("ROTORLIFE_TOY") or tmp_path_factory.mktemp("toy"))
    folder.mkdir(exist_ok=True)
    aircraft, path = folder / "aircraft.toml", folder / "toy.bundle"
    aircraft.write_text(CONFIGURATION)
    survey, flights = write_flights(folder, range(6)), write_flights(folder, [10, 11], 120.4)
    training = None if path.exists() else train(aircraft, survey, path)
    model = load_model(path)
    return SimpleNamespace(
        aircraft=aircraft,
        survey=survey,
        flights=flights,
        path=path,
        training=training,
        model=model,
        bundle=model.bundle,
        samples=[model.aircraft.read_flight(f, with_loads=False).parameters for f in flights],
    )


@pytest.fixture
def command(capsys):
    """Run one of the three commands here. Gives the JSON document, or the error message."""

    def run(program, *arguments, code=0):
        package = {"rotorlife": "groundstation", "onboard": "onboard", "hil": "hil"}[program]
        main = importlib.import_module(f"{package}.cli").main
        capsys.readouterr()
        assert main([*map(str, arguments), "--json"]) == code, capsys.readouterr().err
        printed = capsys.readouterr()
        if code == 2:
            assert not printed.out
            return printed.err
        return json.loads(printed.out)

    return run
