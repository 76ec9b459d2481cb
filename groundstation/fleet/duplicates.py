"""Recognising a flight that comes a second time: exported again, or in a download as well."""

from sqlite3 import Row

import numpy as np
from numpy.typing import NDArray

from groundstation.fleet.database import Database
from groundstation.fleet.samples import load_samples
from kernels.arrays import Floats

#: Two flights are one if they share this much of the distinct rows of the longer.
SAME_SHARE = 0.6
#: A flight is indexed by its lowest hashes. Its twin lacks them all once in two million times.
MARKS = 16


def twin_of(database: Database, samples: Floats, recordings_only: bool) -> Row | None:
    """With its aircraft's `name`, and whether it is a `recording`."""
    kind = "AND monitor IS NOT NULL" * recordings_only
    flights = f"""SELECT f.*, name, monitor IS NOT NULL AS recording FROM flights f
        JOIN aircraft a ON a.id = f.aircraft
        JOIN ledgers l ON l.aircraft = f.aircraft AND rank = place >> 32 {kind}"""
    if not database.value(f"{flights} LIMIT 1"):
        return None
    # Flights are indexed only once they can have a twin, so a fleet of monitors pays nothing.
    for flight in database.rows(f"{flights} WHERE f.id NOT IN (SELECT flight FROM flight_marks)"):
        for mark in _hashes(load_samples(database, flight))[:MARKS].tolist() or [0]:
            database.insert("flight_marks", flight=flight["id"], mark=mark)
    own = _hashes(samples)
    lowest = own[: 4 * MARKS].tolist()
    marked = f"SELECT flight FROM flight_marks WHERE mark IN ({', '.join('?' * len(lowest))})"
    for flight in database.rows(f"{flights} WHERE f.id IN ({marked})", *lowest):
        other = _hashes(load_samples(database, flight))
        if len(np.intersect1d(own, other)) >= SAME_SHARE * max(len(own), len(other)):
            return flight
    return None


def _hashes(samples: Floats) -> NDArray[np.uint64]:
    """Of the distinct whole rows, in single precision, as some links carry no more. Sorted."""
    with np.errstate(over="ignore"):
        rows = np.ascontiguousarray(samples[np.isfinite(samples).all(axis=1)], "<f4")
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.view("<u4").T:
        hashes = (hashes ^ column) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return np.unique(hashes >> np.uint64(1))
