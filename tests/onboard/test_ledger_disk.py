"""Syncing, failing disks and locks. The numbers are those of docs/requirements.md."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest

from onboard import Monitor
from onboard.download import read_download, write_download
from onboard.events import Fault
from onboard.installation import read_installation
from onboard.ledger import folder, journal, keeper
from onboard.ledger.keeper import open_ledger
from onboard.link.messages import Stamp, poll_message, sample_message, signals_message
from onboard.maintenance import fit_part
from onboard.service import Service
from onboard.shell.errors import InputError
from tests.ledgers import bundle, figures, fly, restarted, rows, shown, snapshot, status


class Disk:
    """Full, it still lets a file be rewritten in place, and takes half of an append."""

    def __init__(self, monkeypatch):
        self.error = None
        real_open, real_write = Path.open, os.write

        def open_(path, mode="r", *arguments, **options):
            if mode == "wb" or (mode == "r+b" and self.error == errno.EROFS):
                self._check()
            return real_open(path, mode, *arguments, **options)

        def write(descriptor, data):
            if self.error == errno.ENOSPC:
                real_write(descriptor, data[: len(data) // 2])
            self._check()
            return real_write(descriptor, data)

        monkeypatch.setattr(Path, "open", open_)
        monkeypatch.setattr(os, "write", write)
        monkeypatch.setattr(keeper, "RETRY_S", 0)
        monkeypatch.setattr("onboard.status.START_PATIENCE_S", 0)

    def _check(self):
        if self.error:
            raise OSError(self.error, os.strerror(self.error))


@pytest.fixture
def disk(monkeypatch):
    return Disk(monkeypatch)


@pytest.fixture
def synced(monkeypatch):
    """The inode and the length at each sync."""
    calls = []

    def spy(real):
        def sync(descriptor):
            real(descriptor)
            calls.append((os.fstat(descriptor).st_ino, os.fstat(descriptor).st_size))

        return sync

    for name in {"fsync", "fdatasync"} & set(dir(os)):
        monkeypatch.setattr(os, name, spy(getattr(os, name)))
    return calls


def identity(path):
    return path.stat().st_ino, path.stat().st_size


def downloaded(state, out):
    write_download(state, out)
    return np.concatenate([flight.samples for flight in read_download(out).flights()])


def test_a_figure_is_synced_to_the_journal_and_both_tallies_before_it_is_sent(tmp_path, synced):
    """LED-1 and LED-9."""
    signals = bundle().manifest.signals
    with open_ledger(tmp_path, bundle()) as ledger:
        service = Service(ledger, read_installation(None, signals, {}))
        service.step(signals_message(signals.parameters), 0.0)
        for second, samples in enumerate(np.split(rows(1, 5), 5)):
            data = b"".join(
                sample_message(Stamp(1, index, 100 * index), row.tobytes())
                for index, row in enumerate(samples, 10 * second)
            )
            synced.clear()
            assert service.step(data + poll_message(1), second + 1.0)
            assert ledger.book.summary.samples == 10 * (second + 1)
            assert synced[0] == identity(ledger.folder.segment(1))
            assert sorted(synced[1:]) == sorted(map(identity, tmp_path.glob("tally.?")))


def test_a_checkpoint_is_synced_and_then_its_folder(tmp_path, synced):
    """LED-1, and LED-9 for an aircraft at rest."""
    with open_ledger(tmp_path, bundle()) as ledger:
        fly(ledger, rows(1, 2), end=False)
        ledger.end_flight()
        assert synced[-2:] == [identity(ledger.folder.segment(2)), identity(ledger.folder.journal)]
        ledger.commit()
        synced.clear()
        ledger.commit()
        assert synced == []


@pytest.mark.parametrize("error", [errno.ENOSPC, errno.EROFS], ids=errno.errorcode.get)
@pytest.mark.parametrize("when", ["first start", "start", "in flight"])
def test_a_failing_disk_is_a_fault_and_counting_goes_on(tmp_path, disk, error, when):
    """LED-6 and LED-8."""
    state, samples = tmp_path / "state", rows(1, 12)
    if when == "start":
        restarted(state)
    disk.error = None if when == "in flight" else error
    with open_ledger(state, bundle()) as ledger:
        fly(ledger, samples[:40], end=False)
        disk.error = error
        fly(ledger, samples[40:80], end=False)
        assert os.strerror(error) in ledger.faults[Fault.STORAGE]
        if when != "first start":
            assert status(state).running and "storage" in status(state).faults
        disk.error = None
        fly(ledger, samples[80:])
        assert Fault.STORAGE not in ledger.faults and "storage" not in status(state).faults
    plain = Monitor(bundle())
    plain.feed(samples)
    plain.end_flight()
    assert shown(state) == pytest.approx([d.total for d in plain.damage.values()], rel=1e-9)
    np.testing.assert_array_equal(downloaded(state, tmp_path / "out"), samples)
    assert {"fault", "fault_cleared"} <= {
        event["kind"] for event in read_download(tmp_path / "out").events()
    }


def test_raw_data_beyond_the_backlog_is_lost_loudly(tmp_path, disk, monkeypatch):
    """LED-8."""
    monkeypatch.setattr(journal, "BACKLOG_BYTES", 2000)
    state = tmp_path / "state"
    with open_ledger(state, bundle()) as ledger:
        disk.error = errno.ENOSPC
        fly(ledger, rows(1, 20))
        assert status(state).event_counts["raw_data_lost"] == 1
        reported, disk.error = figures(ledger), None
    assert list(shown(state)) == list(reported)
    samples = downloaded(state, tmp_path / "out")
    assert len(samples) == 200 and np.isnan(samples[60:]).all() and np.isfinite(samples[:30]).all()


def test_a_cut_on_a_full_disk_keeps_the_figures_and_names_the_loss(tmp_path, disk):
    """LED-6 and LED-8."""
    with open_ledger(tmp_path, bundle()) as ledger:
        disk.error = errno.ENOSPC
        fly(ledger, rows(1, 8))
        fly(ledger, rows(2, 8))
        reported = figures(ledger)
    disk.error = None
    assert (restarted(tmp_path) > reported).all()
    now = status(tmp_path)
    assert (now.flights, now.event_counts["raw_data_lost"]) == (2, 1)
    assert now.hours * 3600 == pytest.approx(16)


def test_a_long_backlog_is_not_written_to_a_disk_that_cannot_take_it(tmp_path, disk, monkeypatch):
    """LED-9."""
    monkeypatch.setattr(journal, "BLIND_BYTES", 1000)
    with open_ledger(tmp_path, bundle()) as ledger:
        disk.error = errno.ENOSPC
        fly(ledger, rows(1, 8))
        disk.error, before = None, snapshot(ledger.folder.journal)
        usage = journal.shutil.disk_usage(tmp_path)._replace(free=1000)
        monkeypatch.setattr(journal.shutil, "disk_usage", lambda path: usage)
        ledger.commit()
        assert snapshot(ledger.folder.journal) == before and Fault.STORAGE in ledger.faults


def test_maintenance_that_cannot_be_stored_has_not_happened(tmp_path, disk):
    with open_ledger(tmp_path, bundle()) as ledger:
        fly(ledger, rows(1, 5))
        reported, disk.error = figures(ledger), errno.ENOSPC
        with pytest.raises(OSError, match="No space"):
            fit_part(ledger, "rod", "R-2")
        disk.error = None
    assert list(restarted(tmp_path)) == list(reported)
    assert "maintenance" not in status(tmp_path).event_counts


def test_a_segment_that_is_removed_under_the_monitor_is_not_written_to(tmp_path):
    """LED-8."""
    state = tmp_path / "state"
    with open_ledger(state, bundle()) as ledger:
        fly(ledger, rows(1, 2), end=False)
        ledger.folder.segment(1).unlink()
        fly(ledger, rows(1, 4)[20:])
    np.testing.assert_array_equal(downloaded(state, tmp_path / "out")[20:], rows(1, 4)[20:])


def test_two_monitors_cannot_share_a_folder(tmp_path, monkeypatch):
    """LED-7."""
    monkeypatch.setattr(folder, "LOCK_PATIENCE_S", 0)
    with open_ledger(tmp_path, bundle()):
        before = snapshot(tmp_path)
        with pytest.raises(InputError, match="a monitor is running on this state folder"):
            restarted(tmp_path)
        assert snapshot(tmp_path) == before
        assert status(tmp_path).running and status(tmp_path).faults == {}
    assert not status(tmp_path).running
