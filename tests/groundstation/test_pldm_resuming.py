"""A long life resumes from the cache, and its figure is exactly that of a run without one."""

import dataclasses
import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from groundstation.aircraft.flights import Source, StoredSamples
from groundstation.fleet import reprocessing as fleet_reprocessing
from groundstation.fleet.covered import pack_covered, unpack_covered
from groundstation.fleet.opening import open_database
from groundstation.fleet.samples import checksum, load_samples
from groundstation.fleet.standings import part_flights
from groundstation.models.support import FlightSupport, LoadSupport, Support
from groundstation.pldm import blocks, fast, reprocessing
from groundstation.pldm.job import Job
from groundstation.pldm.joining import Joined
from groundstation.pldm.workers import open_workers
from onboard.doubt import Doubt
from onboard.drift import DriftLimits
from onboard.shell.console import plain


@pytest.fixture(autouse=True)
def blocks_of_two(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_FLIGHTS", 2)
    monkeypatch.setattr(reprocessing, "MOST_CHAIN_FRAMES", 0)
    # One round, so that the work can be counted.
    monkeypatch.setattr(fast, "ROUNDS", fast.ROUNDS[:1] * 2)


class Life:
    """Nine short flights, one with a gap and one far outside the survey, and the work they cost."""

    def __init__(self, toy, cache, monkeypatch):
        self.job, self.cache = Job(toy.model, toy.model.errors, 0), cache
        self.loaded, self.joins = [], 0
        samples = [toy.samples[n % 2][70 * n : 70 * n + 500].copy() for n in range(9)]
        samples[0][100:200] = np.nan
        samples[1][:, :2] += 70, 2.5
        self.flights = [self._source(n, flight) for n, flight in enumerate(samples)]
        add = Joined.add

        def counted(*arguments):
            self.joins += 1
            add(*arguments)

        monkeypatch.setattr(Joined, "add", counted)

    def _source(self, number, samples):
        def load():
            self.loaded.append(number)
            return samples

        content = StoredSamples(samples.nbytes, load)
        return Source(f"flight {number}", checksum(samples), content, lost_flights=number % 2)

    def run(self, flights):
        """Gives the flights that were loaded, and the number of blocks that were joined."""
        results = []
        for cache in None, self.cache:
            self.loaded, self.joins = [], 0
            with open_workers(None, cache, lambda message: None) as workers:
                result = reprocessing.reprocess(self.job, lambda: flights, workers)
            results.append(plain(dataclasses.replace(result, reused=0)))
        assert results[0] == results[1]
        return self.loaded, self.joins

    def states(self):
        return [path for path in self.cache.iterdir() if b"chain.npy" in path.read_bytes()]


@pytest.fixture
def life(toy, tmp_path, monkeypatch):
    return Life(toy, tmp_path / "cache", monkeypatch)


def test_added_flights_cost_their_own_blocks_and_replace_the_state(life):
    assert life.run(life.flights[:5]) == ([0, 1, 2, 3, 4], 3)
    assert life.run(life.flights[:8]) == ([4, 5, 6, 7], 2)
    assert life.run(life.flights[:8]) == ([], 0)
    assert life.run(life.flights) == ([8], 1)
    assert len(life.states()) == 1


def test_each_round_resumes_from_a_state_of_its_own(life, monkeypatch):
    monkeypatch.setattr(fast, "ROUNDS", (72, 288))
    assert life.run(life.flights[:4]) == ([0, 1, 2, 3] * 2, 4)
    assert life.run(life.flights[:5]) == ([4, 4], 2)
    assert len(life.states()) == 2


def test_a_late_flight_redoes_the_blocks_from_its_own_on(life):
    life.run(life.flights[:3] + life.flights[4:8])
    assert life.run(life.flights[:8]) == ([2, 3, 4, 5, 6, 7], 4)
    assert life.run(life.flights) == ([8], 1)
    assert len(life.states()) == 1


def test_a_state_does_not_serve_fewer_flights_or_other_names(life):
    life.run(life.flights[:6])
    assert life.run(life.flights[:4]) == ([], 2)
    life.flights[3] = dataclasses.replace(life.flights[3], name="renamed")
    assert life.run(life.flights[:4]) == ([], 2)


@pytest.mark.parametrize("harm", ["changed", "cut", "incomplete"])
def test_a_damaged_state_is_joined_again(life, harm):
    life.run(life.flights[:5])
    (state,) = life.states()
    content = state.read_bytes()
    if harm == "incomplete":
        with np.load(state) as stored:
            arrays = {key: array for key, array in stored.items() if key != "residues-1"}
        np.savez(state, **arrays)
    else:
        state.write_bytes(content[:5000] + (b"?" * 8 + content[5008:]) * (harm == "changed"))
    assert life.run(life.flights[:5]) == ([], 3)
    assert life.run(life.flights[:5]) == ([], 1)


def test_support_goes_on_from_its_state_at_any_point_of_a_drift(toy):
    limits = DriftLimits(
        (1.0,) * 4, (0.1,) * 4, (0.05,) * 4, (100.0,) * 4, tuple(np.eye(4).flat), (0.0,) * 16
    )
    manifest = dataclasses.replace(toy.bundle.manifest, drift=limits)
    flights = [
        FlightSupport(
            n == 0,
            ["lever", "speed", "heading"][: 3 - n % 3],
            [],
            [[30.0, 30.0, 0.17 + n / 70, 0.0, 0.0, 0.0]],
            {"beam": LoadSupport(0.1 * n, 0.03 * n, -n, n)},
            [f"notice {n}"],
        )
        for n in range(8)
    ]
    whole, resumed = Support(manifest), Support(manifest)
    for number, flight in enumerate(flights):
        resumed = Support(manifest, json.loads(json.dumps(resumed.state())))
        for support in whole, resumed:
            support.add(str(number), flight, Doubt(0.1, 0.7))
    assert any(whole.drift_warnings())
    assert resumed.warnings("beam", 0.5) == whole.warnings("beam", 0.5)
    assert resumed.state() == whole.state()
    assert vars(resumed) | {"_watch": None} == vars(whole) | {"_watch": None}


def test_the_fleet_loads_only_what_it_computes_also_after_a_late_download(
    fleet, flown, tmp_path, monkeypatch
):
    loaded = []

    def load(database, flight):
        loaded.append(flight["place"])
        return load_samples(database, flight)

    monkeypatch.setattr(fleet_reprocessing, "load_samples", load)
    monkeypatch.setattr(blocks, "BLOCK_FLIGHTS", 1)
    for download, places in (flown.a, [1, 2]), (flown.c, [4]), (flown.b, [2, 3, 4]):
        fleet.ingest([download], "A")
        loaded.clear()
        cached = fleet.reprocess(cache=tmp_path / "cache")
        assert loaded == places
        assert cached == fleet.reprocess(everything=True)
    with open_database(fleet.path) as database:
        for source in fleet_reprocessing._sources(database, part_flights(database, 1)):
            assert source.size == source.samples(database.model().aircraft).nbytes


def test_covered_flights_are_stored_as_runs():
    identities = [*range(1, 2000), 2500, *range(2001, 2400)]
    text = pack_covered([{"id": n, "sha256": f"{n:064}"} for n in identities])
    assert unpack_covered(text) == set(identities)
    assert len(text) < 150
    assert unpack_covered(pack_covered([])) == set()


def test_a_result_that_lists_every_flight_still_reads(fleet, flown):
    fleet.ingest([flown.a, flown.b], "A")
    fleet.reprocess()
    before = fleet.history("B1")
    with closing(sqlite3.connect(fleet.path)) as connection, connection:
        flights = connection.execute("SELECT id, sha256 FROM flights").fetchall()
        connection.execute("UPDATE results SET flights = ?", [json.dumps(flights)])
    after = fleet.history("B1")
    assert (after.flights, after.results) == (before.flights, before.results)
    assert after.results[0].flights == fleet.check() == 3
