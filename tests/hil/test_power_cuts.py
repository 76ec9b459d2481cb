"""The power-cut campaign, short: it passes the real ledger, and catches a broken one."""

from pathlib import Path

from hil.endurance.power_cuts import power_cuts
from onboard.ledger.journal import Journal
from onboard.ledger.keeper import Ledger
from tests.ledgers import bundle, rows
from tests.toy import write_flights


def test_kills_and_damaged_files_lose_nothing(command, tmp_path):
    """LED-1 to LED-4."""
    flights = write_flights(tmp_path, [10], 40)
    result = command("hil", "power-cuts", bundle().path, *flights, "--kills", 15, "--seed", 1)
    assert result["passed"] and result["kills"] == 15
    assert result["damaged_files"] and result["hours"] > 0


def test_a_state_folder_of_format_1_loses_nothing_under_a_new_bundle(command, toy):
    state = Path(__file__).parents[1] / "stored/format-1/state"
    options = "--kills", 10, "--from-state", state
    result = command("hil", "power-cuts", toy.path, toy.flights[0], *options)
    assert result["passed"] and result["flights"] > 2


def test_a_ledger_that_stores_nothing_in_flight_is_caught(monkeypatch):
    commit = Ledger.commit

    def forgetful(ledger):
        if ledger.book.summary.in_flight:
            ledger._count_rows()
        else:
            commit(ledger)

    monkeypatch.setattr(Ledger, "commit", forgetful)
    assert power_cuts(bundle().path, [rows(1, 60)], kills=3).fallen_figures


def test_a_checkpoint_that_is_not_whole_is_caught(monkeypatch):
    begin = Journal.begin_segment

    def torn(journal):
        begin(journal)
        journal._folder.segment(journal.segment).write_bytes(b"")

    monkeypatch.setattr(Journal, "begin_segment", torn)
    assert power_cuts(bundle().path, [rows(1, 60)], kills=1).lost_checkpoints
