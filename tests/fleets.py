"""A fleet of one toy aircraft, and its downloads."""

from types import SimpleNamespace

import pytest

from groundstation.fleet import Fleet
from onboard.download import write_download
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import acknowledge

HOUR, RATE = 3600, 0.01


@pytest.fixture(scope="session")
def flown(toy, tmp_path_factory):
    """Four flights of 60 s. Downloads: a has 1 and half of 2, b has 2 and 3, c has 4."""
    folder = tmp_path_factory.mktemp("flown")
    state, files = folder / "state", {name: folder / name for name in "abc"}
    flights, totals = (
        [samples[start : start + 600] for samples in toy.samples for start in (0, 600)],
        [0.0],
    )
    with open_ledger(state, toy.bundle) as ledger:
        for number, samples in enumerate(flights, 1):
            ledger.add(samples[:300].tobytes())
            ledger.commit()
            if number == 2:
                acknowledge(state, write_download(state, files["a"]).path)
            ledger.add(samples[300:].tobytes())
            ledger.end_flight()
            ledger.commit()
            totals.append(ledger.book.summary.parts["beam"].damage)
            if number >= 3:
                acknowledge(state, write_download(state, files["bc"[number - 3]]).path)
    return SimpleNamespace(state=state, totals=totals, **files)


@pytest.fixture(scope="session")
def other_bundles(toy, tmp_path_factory):
    """The toy's, with half its beam's design rate, or with a weaker working curve."""
    from groundstation.training import train

    def trained(name, old, new):
        (folder / "aircraft.toml").write_text(toy.aircraft.read_text().replace(old, new))
        return train(folder / "aircraft.toml", toy.survey[:3], folder / name).bundle

    folder = tmp_path_factory.mktemp("other-bundles")
    return SimpleNamespace(
        half_rate=trained("half-rate", "per_hour = 0.01", "per_hour = 0.005"),
        weak=trained("weak", "sigma10 = 0.04", "sigma10 = 0.05"),
    )


@pytest.fixture
def fleet(toy, tmp_path):
    fleet = Fleet.create(tmp_path / "fleet.db", toy.path)
    fleet.add_aircraft("A", hours=100)
    fleet.add_part("B1", "beam")
    fleet.install("B1", "A")
    return fleet


def part(fleet, serial="B1"):
    return next(part for part in fleet.status().parts if part.serial == serial)
