"""LED-8: all flown time reaches the ground, as samples or as gaps."""

import itertools
import tracemalloc
import zipfile

import numpy as np
import pytest

from onboard.bundle import load_bundle
from onboard.download import read_download, write_download
from onboard.ledger import keeper
from onboard.ledger.folder import StateFolder
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import acknowledge
from onboard.shell.errors import InputError
from tests.ledgers import bundle, flip, fly, restore, rows, snapshot

FLIGHTS = [(1, 6), (2, 3), (3, 7)]


@pytest.fixture
def state(tmp_path, monkeypatch):
    """With several segments in a flight."""
    monkeypatch.setattr(keeper, "SEGMENT_BYTES", 1200)
    monkeypatch.setattr("onboard.ledger.recovery.load_bundle", lambda path: bundle())
    return tmp_path / "state"


def fly_all(state, end=True):
    with open_ledger(state, bundle()) as ledger:
        for flight in FLIGHTS:
            fly(ledger, rows(*flight), end or flight != FLIGHTS[-1])
    return np.concatenate([rows(*flight) for flight in FLIGHTS])


def fetch(state):
    state.with_name("out.download").unlink(missing_ok=True)
    written = write_download(state, state.with_name("out.download"))
    return written, list(read_download(written.path).flights())


def test_a_download_has_the_samples_as_they_were_sent(state):
    fly_all(state)
    written, flights = fetch(state)
    assert (written.flights, written.damaged_bytes) == (3, 0)
    assert [flight.number for flight in flights] == [1, 2, 3]
    for flight, sent in zip(flights, FLIGHTS, strict=True):
        np.testing.assert_array_equal(flight.samples, rows(*sent))


@pytest.mark.parametrize("end", [True, False], ids=["landed", "in flight"])
def test_damaged_and_missing_segments_come_as_gaps(state, end):
    sent = {row.tobytes() for row in fly_all(state, end)}
    whole, folder = snapshot(state), StateFolder(state)
    segments = [folder.segment(number) for number in folder.segments()]
    runs = [segments[a:b] for a, b in itertools.combinations(range(len(segments) + 1), 2)]
    for paths, deleted in itertools.product(runs, [True, False]):
        restore(state, whole)
        for path in paths:
            path.unlink() if deleted else flip(path, 0.9)
        written, flights = fetch(state)
        samples = np.concatenate([flight.samples for flight in flights])
        assert len(samples) >= round(written.hours * 36000) >= 160, (paths, deleted)
        known = samples[np.isfinite(samples).all(axis=1)]
        assert {row.tobytes() for row in known} <= sent
        assert written.damaged_bytes or len(known) == 160 or segments[-1] in paths


def test_downloads_of_a_running_monitor_give_each_flight_whole_once(state):
    ended = {}
    with open_ledger(state, bundle()) as ledger:
        for flight in FLIGHTS:
            for second, samples in enumerate(np.split(rows(*flight), flight[1]), 1):
                fly(ledger, samples, end=second == flight[1])
                written, flights = fetch(state)
                (latest,) = flights
                np.testing.assert_array_equal(latest.samples, rows(*flight)[: 10 * second])
                if latest.ended:
                    ended[latest.number] = len(latest.samples)
                acknowledge(state, written.path)
    assert ended == {1: 60, 2: 30, 3: 70}
    assert len(StateFolder(state).segments()) == 2
    assert fetch(state)[1] == []


def test_acknowledging_an_old_download_keeps_what_came_after_it(state):
    fly_all(state)
    written, _ = fetch(state)
    sent = fly_all(state)
    assert acknowledge(state, written.path) > 0
    flights = fetch(state)[1]
    assert [flight.number for flight in flights] == [4, 5, 6]
    np.testing.assert_array_equal(np.concatenate([flight.samples for flight in flights]), sent)


def test_without_the_mark_of_acknowledgement_freed_flights_come_again_as_gaps(state):
    fly_all(state)
    acknowledge(state, fetch(state)[0].path)
    flip(StateFolder(state).acknowledged, 0.5)
    assert sum(len(flight.samples) for flight in fetch(state)[1]) == 160


@pytest.mark.parametrize("share", [0.5, 0.8, 0.999])
def test_a_download_that_is_cut_short_frees_nothing_and_hides_no_time(state, share):
    fly_all(state)
    path, before = fetch(state)[0].path, snapshot(state)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="cut short or corrupt"):
        acknowledge(state, path)
    assert snapshot(state) == before
    assert sum(len(flight.samples) for flight in read_download(path).flights()) == 160


def test_a_bundle_that_understates_its_size_is_not_unpacked(tmp_path):
    """LED-12."""
    with zipfile.ZipFile(tmp_path / "bomb", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", bytes(2**24))
        archive.infolist()[0].file_size = 10
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="corrupt"):
            load_bundle(tmp_path / "bomb")
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()
