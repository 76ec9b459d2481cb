"""Records that overlap or are missing, against a monitor that is fed the flights directly."""

import weakref

import numpy as np
import pytest

from onboard import Monitor, load_bundle
from onboard.ledger.book import Book
from onboard.ledger.keeper import open_ledger
from onboard.ledger.records import Samples
from tests.ledgers import bundle, rows


def booked(*records):
    book = Book.new(bundle())
    for record in records:
        book.advance(Samples(*record))
    book.end_flight()
    return {name: part.damage for name, part in book.summary.parts.items()}


def direct(*flights):
    monitor = Monitor(bundle())
    for samples in flights:
        monitor.feed(samples)
        monitor.end_flight()
    return pytest.approx({name: damage.total for name, damage in monitor.damage.items()}, rel=1e-9)


def test_samples_that_come_again_count_once():
    flight = rows(10, 30)
    assert booked((1, 0, flight[:200]), (1, 50, flight[50:90]), (1, 120, flight[120:])) == direct(
        flight
    )


def test_a_flight_whose_end_is_not_recorded_ends_in_a_gap():
    first, second = rows(10, 20), rows(11, 20)
    # Two seconds can be bridged. One frame and one sample more cannot.
    broken_off = np.vstack([first, np.full((31, 4), np.nan)])
    assert booked((1, 0, first), (2, 0, second)) == direct(broken_off, second)


def test_an_open_ledger_does_not_hold_the_bundle_s_file_in_memory(tmp_path):
    loaded = load_bundle(bundle().path)
    alive = weakref.ref(loaded)
    with open_ledger(tmp_path, loaded) as ledger:
        del loaded
        assert (alive(), ledger.book.bundle.content) == (None, b"")
