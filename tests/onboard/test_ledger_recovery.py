"""Power cuts and damaged files. The numbers are those of docs/requirements.md."""

import itertools
import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from onboard import Monitor, read_status
from onboard.ledger import keeper
from onboard.ledger.folder import StateFolder
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import fit_part
from onboard.shell.errors import InputError
from onboard.status import read_events
from tests.ledgers import (
    bundle,
    figures,
    flip,
    fly,
    restarted,
    restore,
    rows,
    shown,
    snapshot,
    status,
)

HARMS = {
    "head flipped": lambda path: flip(path, 0.02),
    "middle flipped": lambda path: flip(path, 0.6),
    "end flipped": lambda path: flip(path, 0.999),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 5]),
    "deleted": Path.unlink,
}


@pytest.fixture(autouse=True)
def _without_syncing(monkeypatch):
    """These tests make their own cuts. test_ledger_disk.py checks the syncing."""
    monkeypatch.setattr("os.fsync", id)
    monkeypatch.setattr("os.fdatasync", id, raising=False)


def two_flights(state, end):
    with open_ledger(state, bundle()) as ledger:
        fly(ledger, rows(1, 10))
        fly(ledger, rows(2, 12), end)
        return figures(ledger)


def test_a_cut_at_any_byte_of_a_commit_loses_at_most_its_second_and_is_charged(
    tmp_path, monkeypatch
):
    """LED-2. The journal is appended to, then one tally is overwritten, then the other."""
    with open_ledger(tmp_path, bundle()) as ledger:
        fly(ledger, rows(1, 4)[:30], end=False)
        reported, before = figures(ledger), snapshot(tmp_path)
        fly(ledger, rows(1, 4)[30:], end=False)
        after = snapshot(tmp_path)
    folder = StateFolder(tmp_path)
    last = folder.read_tally().sequence
    order = [folder.segment(1), *(tmp_path / f"tally.{n % 2}" for n in (last - 1, last))]
    assert {path for path in after if after[path] != before[path]} == set(order)
    restore(tmp_path, before)
    monkeypatch.setattr("onboard.status.finish_commit", Mock())  # the test does the writing
    checked = []
    for path in order:
        old, new = before[path], after[path]
        start = len(old) if path == order[0] else 0
        with path.open("r+b", buffering=0) as file:
            file.seek(start)
            for cut in range(start, min(len(new), len(new.rstrip(b"\0")) + 4)):
                file.write(new[cut : cut + 1])
                # Recovery sees only this. It is run in full where this changes, and now and then.
                seen = (folder.records(1)[0], folder.read_tally())
                if seen in checked and cut % 50:
                    continue
                checked.append(seen)
                journalled = order[0].read_bytes() == after[order[0]]
                now = status(tmp_path)
                # 3.1 s are charged for the cut: more than the second that it can lose.
                assert now.hours * 3600 == pytest.approx((4 if journalled else 3) + 3.1)
                for part, floor in zip(now.components.values(), reported, strict=True):
                    assert part.damage > floor and part.gaps > 0
        assert path.read_bytes() == new


@pytest.mark.parametrize("end", [True, False], ids=["landed", "in flight"])
def test_no_figure_falls_with_any_one_or_two_files_damaged(tmp_path, end):
    """LED-4, against the monitor's last figure and against what `status` has shown since."""
    reported = two_flights(tmp_path, end)
    before, whole, hours = shown(tmp_path), snapshot(tmp_path), status(tmp_path).hours
    assert (before >= reported).all() and (reported > 0).all()
    cases = [[(path, harm)] for path in whole for harm in HARMS]
    harms = itertools.cycle(itertools.product(HARMS, HARMS))
    for pair in itertools.combinations(whole, 2):
        cases += [list(zip(pair, next(harms), strict=True)) for _ in range(3)]
    for case in cases:
        restore(tmp_path, whole)
        for path, harm in case:
            HARMS[harm](path)
        now = shown(tmp_path)
        assert (now >= before).all(), case
        assert status(tmp_path).hours >= hours, case
        assert (restarted(tmp_path) >= now).all(), case
        assert (shown(tmp_path) >= now).all(), case


@pytest.mark.parametrize("harm", ["middle flipped", "deleted"])
def test_a_damaged_bundle_copy_is_a_fault_until_the_next_start(tmp_path, harm):
    """LED-4."""
    reported = two_flights(tmp_path, end=True)
    HARMS[harm](StateFolder(tmp_path).bundle(bundle().id))
    now = read_status(tmp_path)
    assert [part.damage for part in now.components.values()] == list(reported)
    assert "missing or corrupt" in now.faults["storage"]
    assert list(restarted(tmp_path)) == list(reported)
    assert read_status(tmp_path).faults == {}


def test_a_damaged_checkpoint_falls_back_on_the_one_before_at_no_cost(tmp_path):
    """LED-3, with the tallies gone too, so that they cannot be what gives the answer."""
    two_flights(tmp_path, end=False)
    expected = shown(tmp_path)
    flip(StateFolder(tmp_path).segment(2), 0.02)
    for path in tmp_path.glob("tally.?"):
        path.unlink()
    assert list(restarted(tmp_path)) == list(expected)
    assert "the checkpoint of segment 2 is damaged" in [e["text"] for e in read_events(tmp_path)]


@pytest.mark.parametrize("end", [True, False])
def test_without_a_journal_the_tally_stands(tmp_path, end):
    """LED-3."""
    two_flights(tmp_path, end)
    before = shown(tmp_path)
    shutil.rmtree(tmp_path / "journal")
    assert "no checkpoint" in status(tmp_path).faults["storage"]
    # The lost residue may have held a peak, which a later cycle would close.
    across = [
        component.law.damage(np.ptp(component.load_envelope), np.mean(component.load_envelope))
        for component in bundle().manifest.components
    ]
    assert (restarted(tmp_path) - before >= (1 - 1e-9) * np.array(across)).all()


@pytest.mark.parametrize("harm", ["head flipped", "deleted"])
def test_a_ledger_beyond_repair_never_starts_from_zero(tmp_path, harm):
    """LED-3."""
    two_flights(tmp_path, end=True)
    for path in [*tmp_path.glob("tally.?"), *tmp_path.glob("journal/*")]:
        HARMS[harm](path)
    for read in (read_status, restarted):
        with pytest.raises(InputError, match="will not start again from zero"):
            read(tmp_path)


def test_a_cut_in_the_very_first_start_costs_nothing(tmp_path):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(keeper.Ledger, "commit", Mock(side_effect=KeyboardInterrupt))
        restarted(tmp_path)
    assert list(restarted(tmp_path)) == [0, 0]


def test_a_damaged_checkpoint_does_not_undo_maintenance(tmp_path):
    """LED-3."""
    two_flights(tmp_path, end=True)
    with open_ledger(tmp_path) as ledger:
        fit_part(ledger, "rod", "R-2", damage=0.25)
    folder = StateFolder(tmp_path)
    folder.segment(folder.segments()[-1]).unlink()
    rod = status(tmp_path).components["rod"]
    assert (rod.serial, rod.damage) == ("R-2", 0.25)


def test_segments_newer_than_the_tally_are_found_across_a_missing_one(tmp_path):
    """LED-8: their numbers would otherwise be used again, and their raw data overwritten."""
    restarted(tmp_path)
    stale = {path: path.read_bytes() for path in tmp_path.glob("tally.?")}
    with open_ledger(tmp_path, bundle()) as ledger:
        fly(ledger, rows(1, 3))
        fly(ledger, rows(2, 3))
        reported = figures(ledger)
    restore(tmp_path, snapshot(tmp_path) | stale)
    StateFolder(tmp_path).segment(2).unlink()
    assert list(restarted(tmp_path)) == list(reported)


def test_recovery_equals_the_uninterrupted_run(tmp_path, monkeypatch):
    """LED-5: restarts between flights, and replay from checkpoints in the middle of a frame."""
    monkeypatch.setattr(keeper, "SEGMENT_BYTES", 2000)
    plain = Monitor(bundle())
    for seed in (1, 2, 3):
        with open_ledger(tmp_path, bundle()) as ledger:
            fly(ledger, rows(seed, 20)[:7], end=False)
            fly(ledger, rows(seed, 20)[7:], end=False)
            recovered = keeper.recover(ledger.folder, bundle())
            assert (recovered.notes, recovered.lost) == ([], 0)
            np.testing.assert_equal(recovered.book.monitor.state(), ledger.book.monitor.state())
            ledger.end_flight()
        plain.feed(rows(seed, 20))
        plain.end_flight()
    assert shown(tmp_path) == pytest.approx([d.total for d in plain.damage.values()], rel=1e-9)
    assert len(StateFolder(tmp_path).segments()) > 9


def test_start_up_reads_the_same_few_files_however_long_the_journal(tmp_path, monkeypatch):
    """LED-10."""
    reads, real_open = [], Path.open

    def spy(path, mode="r", *arguments, **options):
        if mode == "rb" and path.is_relative_to(tmp_path):
            reads.append(path)
        return real_open(path, mode, *arguments, **options)

    counts = []
    for flights in (2, 60):
        with open_ledger(tmp_path, bundle()) as ledger:
            for _ in range(flights):
                fly(ledger, rows(1, 1))
        with monkeypatch.context() as patch:
            patch.setattr(Path, "open", spy)
            patch.setattr(StateFolder, "segments", lambda self: pytest.fail("listed the journal"))
            restarted(tmp_path)
        counts.append(len(reads))
        assert len({path for path in reads if path.suffix == ".log"}) == 1
        reads.clear()
    assert counts[0] == counts[1]


@pytest.mark.parametrize("behind", [("tally.0", "tally.1"), ("tally.0",), ("tally.1",)])
@pytest.mark.parametrize("end", [True, False])
def test_what_status_shows_from_a_half_made_commit_outlives_the_journal(tmp_path, behind, end):
    """LED-4: the cut came after the journal's write, and before the tallies had theirs."""
    with open_ledger(tmp_path, bundle()) as ledger:
        fly(ledger, rows(1, 3), end=False)
        before = snapshot(tmp_path)
        ledger.lose(100)
        fly(ledger, rows(1, 1), end)
    for name in behind:
        (tmp_path / name).write_bytes(before[tmp_path / name])
    figure = shown(tmp_path)
    restore(tmp_path, before | {tmp_path / behind[0]: (tmp_path / behind[0]).read_bytes()})
    assert (shown(tmp_path) >= figure).all() and (restarted(tmp_path) >= figure).all()
