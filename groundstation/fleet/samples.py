"""A flight's raw parameters in the fleet file."""

import hashlib
import zlib
from sqlite3 import Row

import numpy as np

from groundstation.fleet.database import Database
from groundstation.fleet.timeline import flight_label
from kernels.arrays import Floats
from onboard.shell.errors import InputError


def checksum(samples: Floats) -> str:
    return hashlib.sha256(np.ascontiguousarray(samples, "<f8").data).hexdigest()


def pack(samples: Floats) -> bytes:
    return zlib.compress(np.ascontiguousarray(samples, "<f8").data, 1)


def load_samples(database: Database, flight: Row) -> Floats:
    content = database.value("SELECT content FROM samples WHERE flight = ?", flight["id"])
    width = len(database.model().aircraft.signals.parameters)
    try:
        samples = np.frombuffer(zlib.decompress(content or b""), "<f8").reshape(-1, width)
        if checksum(samples) == flight["sha256"]:
            return samples
    except (zlib.error, ValueError):
        pass
    raise InputError(
        f"{database.path}: the samples of flight {flight_label(flight['place'])}, from "
        f"{flight['source']}, are damaged; restore the file from a backup"
    )
