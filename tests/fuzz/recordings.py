"""Files that users bring: recordings, tables and sequences of loads."""

import json
import math
from pathlib import Path
from unittest import mock

import numpy as np

from groundstation.fleet.parts_sheet import PartsSheet
from groundstation.recordings import read_flight
from groundstation.recordings.formats import arinc717, dataflash, rpc3, tlog
from groundstation.recordings.formats.subframes import find_packing
from groundstation.recordings.inspection import inspect_file
from groundstation.spectra import sequence_files
from groundstation.spectra.sequence_files import read_afgrow, read_plain, read_rows
from groundstation.strength import read_specimens
from onboard.signals import Signals
from tests import recorders
from tests.fuzz.links import MAVLINK_PACKETS
from tests.fuzz.mutations import ODD_VALUES, mutate_mavlink, mutate_payload, mutate_text
from tests.fuzz.stored import ROWS

CASES = Path(__file__).parents[1] / "cases" / "text"


class TextTarget:
    """Plain tables, and their clocks. The file is inspected, and read as a flight."""

    CLOCKS = (
        "{}",
        "10:00:0{}",
        "00:0{}",
        "2024-05-01T10:00:0{}Z",
        "01.05.2024 10:00:0{}",
        "10:00:0{:.0f}",
    )

    def __init__(self, scratch):
        self._path = scratch / "fuzz.csv"
        rows = [(n / 10, 60 + n, load) for n, load in enumerate(recorders.ASTM)]
        tables = [
            "Flight 1\ntime,speed,load\ns,kt,kN\n"
            + "".join(f"{clock.format(time)},{speed},{load}\n" for time, speed, load in rows)
            for clock in self.CLOCKS
        ]
        tables += [tables[0].replace(",", ";").replace(".", ","), tables[0].replace(",", "   ")]
        self.seeds = [table.encode() for table in tables]

    mutate = staticmethod(mutate_text)

    def run(self, data):
        self._path.write_bytes(data)
        report = inspect_file(self._path, None, None, None)
        names = sorted(report.channels, key=lambda name: report.channels[name].missing_share)
        first, last = names[0], names[:2][-1]
        # A longer one is right to fill a grid of many megabytes.
        if report.duration_s < 1000:
            flight = read_flight(self._path, Signals(10, (first,)), report.time or "time", [last])
            load = flight.loads[last]
            assert np.isfinite(load.values).all()
            assert (np.diff(load.time_s) >= 0).all()


class DialectsTarget(TextTarget):
    def __init__(self, scratch):
        self._path = scratch / "fuzz.txt"
        names = "catman.asc", "labview.lvm", "g3x_blank_short_names.csv", "ntsb_star.csv"
        self.seeds = [(CASES / name).read_bytes() for name in names]


class SheetsTarget(TextTarget):
    """Fatigue tests, or parts for the fleet records."""

    def __init__(self, scratch):
        self._path = scratch / "fuzz.csv"
        self.seeds = [
            (CASES / f"runouts_{kind}.csv").read_bytes() for kind in ("marked", "unmarked")
        ]
        self.seeds.append(
            b"serial,component,hours,damage,starts\nB1,beam,12:30,0.25,9\n7,rod,3.5,,\n"
        )

    def run(self, data):
        self._path.write_bytes(data)
        if b"serial" in data:
            assert all(0 <= row.hours < math.inf for row in PartsSheet(self._path).rows)
        else:
            tests = read_specimens(self._path)
            assert np.isfinite([tests.amplitudes, tests.cycles]).all()


class SequencesTarget(TextTarget):
    """An AFGROW spectrum, a form feed and its `.sub` file; or else plain numbers."""

    def __init__(self, scratch):
        self._path, self._sub = scratch / "fuzz.sp3", scratch / "fuzz01.sub"
        self.seeds = [
            b"A\nFlight\nBLOCKED\n1\n\f1 2\n1.0 0.25 3\n0.75 -0.5 2\n",
            b"# a\n0\n1.5\n-2\n",
        ]

    def run(self, data):
        head, mark, sub = data.partition(b"\f")
        self._path.write_bytes(head)
        self._sub.write_bytes(sub)
        with mock.patch.object(sequence_files, "MOST_LOADS", 100_000):
            records = read_afgrow(self._path) if mark else [read_plain(self._path)]
        assert all(np.isfinite(record.values).all() for record in records if record)
        if not mark:
            assert all(np.isfinite(row).all() for row in read_rows(self._path))


class Rpc3Target:
    """The reader is called bare: `read_content` would turn any exception into an InputError."""

    def __init__(self, scratch):
        self._source = str(scratch / "fuzz.rsp")
        self.seeds = [recorders.rpc3(ROWS.T[:2].astype(kind)) for kind in ("<i2", ">f4")]

    def mutate(self, data, draws, blind):
        if draws.random() < 0.3:
            return blind(data)
        at = 128 * draws.randrange(16) + 32
        value = ascii(draws.choice(ODD_VALUES)).encode()
        return data[:at] + value[:96].ljust(96, b"\0") + data[at + 96 :]

    def run(self, data):
        for entry in rpc3.read_rpc3(data, self._source):
            assert len(entry.channel.time_s) == len(entry.channel.values) <= len(data)


class Arinc717Target:
    """The input is a layout, a line end, and a recording."""

    def __init__(self, scratch):
        self._path = scratch / "layout.json"
        parts = {"words": [[2, 1, 2, 1, 12, 0, 2, 3, 3, 1, 4, 0]], "RecFormat": "BCD"}
        plain = {"words": [[0, 0, 2, 1, 12, 0]], "signed": True, "res": [[0, 99, 1, 2]] * 2}
        counter = {"words": [[0, 1, 2, 3, 6, 0]], "Unit": "-"}
        layout = {"WordPerSec": 32, "param": {"a": parts, "b": plain, "SuperFrameCounter": counter}}
        self.seeds = [
            json.dumps(layout).encode() + b"\n" + recorders.arinc717(range(12), 32, bits)
            for bits in (12, 16)
        ]

    def mutate(self, data, draws, blind):
        layout, _, frames = data.partition(b"\n")
        if draws.randrange(2):
            return mutate_payload(layout, draws, blind) + b"\n" + frames
        return layout + b"\n" + blind(frames)

    def run(self, data):
        text, _, frames = data.partition(b"\n")
        self._path.write_bytes(text)
        layout = arinc717.read_layout(self._path)
        if packing := find_packing(frames):
            with np.errstate(all="ignore"):
                entries = arinc717.read_frames(frames, packing, layout, str(self._path))
            for channel in (e.channel for e in entries if not isinstance(e.channel, str)):
                assert len(channel.time_s) == len(channel.values)
                assert (np.diff(channel.time_s) >= 0).all()


class DataflashTarget:
    def __init__(self, scratch):
        self._source, self.seeds = str(scratch / "fuzz.bin"), [recorders.dataflash(range(9))]

    def mutate(self, data, draws, blind):
        return blind(data)

    def run(self, data):
        with np.errstate(all="ignore"):
            for entry in dataflash.read_dataflash(data, self._source):
                assert len(entry.channel.values) <= len(data)


class TlogTarget:
    def __init__(self, scratch):
        self._source = str(scratch / "fuzz.tlog")
        stamps = range(17 * 10**14, 18 * 10**14, 25_000)
        self.seeds = [
            b"".join(s.to_bytes(8) + p for s, p in zip(stamps, MAVLINK_PACKETS, strict=False))
        ]

    mutate = staticmethod(mutate_mavlink)

    def run(self, data):
        tlog.is_tlog(data)
        for entry in tlog.read_tlog(data, self._source):
            assert len(entry.channel.time_s) == len(entry.channel.values) <= len(data)
