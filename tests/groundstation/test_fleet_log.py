"""Who entered what, when and why, and the life of a part's identity."""

import getpass
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from groundstation.fleet import Fleet
from groundstation.fleet.alert_kinds import Kind
from onboard import InputError
from tests.fleets import part


def test_every_entry_has_who_why_and_a_work_order(fleet, flown, command):
    signed = "--by", "Hangar 2", "--reason", "overhaul", "--work-order", "WO-7"
    fleet.ingest([flown.a], "A")
    fleet.reprocess()
    fleet.write_baselines(fleet.path.parent)
    removal = "rotorlife", "fleet", "remove", fleet.path, "B1", "--after-flight", 2
    assert "not in the future" in command(*removal, "--date", "2999-01-01", code=2)
    command(*removal, *signed, "--date", "2024-03-05")
    fleet.undo("B1")
    *_, ingested, reprocessed, issued, removed, undone = command(
        "rotorlife", "fleet", "log", fleet.path
    )["changes"]
    assert [entry["text"].split()[0] for entry in (ingested, reprocessed, issued)] == [
        *("ingested", "reprocessed", "issued")
    ]
    assert [removed[key] for key in ("by", "reason", "work_order", "date", "correction")] == [
        *("Hangar 2", "overhaul", "WO-7", "2024-03-05", False)
    ]
    assert (undone["by"], undone["correction"]) == (getpass.getuser(), True)


@pytest.mark.parametrize(
    "statements",
    [
        "UPDATE changes SET text = 'nothing' WHERE id = 3",
        "UPDATE change_details SET who = 'another' WHERE id = 3",
        "DELETE FROM changes WHERE id = 3; DELETE FROM change_details WHERE id = 3",
        "DELETE FROM changes WHERE id = (SELECT max(id) FROM changes)",
        "DELETE FROM changes WHERE id > 3; DELETE FROM change_details WHERE id > 3",
        "DELETE FROM changes; DELETE FROM change_details",
        "INSERT INTO changes (time, text) VALUES ('2024', 'slipped in')",
    ],
)
@pytest.mark.parametrize("entry_after", [False, True])
def test_check_fails_on_an_edited_log(fleet, statements, entry_after):
    assert fleet.check() == 0
    with closing(sqlite3.connect(fleet.path)) as connection:
        connection.executescript(statements)
    if entry_after:
        fleet.add_aircraft("B")
    with pytest.raises(InputError, match="of the log"):
        fleet.check()


def test_a_silent_aircraft_is_alerted(toy, fleet, flown):
    long_ago = Fleet(fleet.path, date=f"{datetime.now(UTC) - timedelta(days=40):%Y-%m-%d}")
    long_ago.add_aircraft("B")
    assert Kind.SILENT not in dict(fleet.status().typed_alerts)  # it has no parts
    long_ago.add_part("B2", "beam")
    long_ago.install("B2", "B")
    assert dict(fleet.status().typed_alerts)[Kind.SILENT].startswith("B: SILENT: nothing has come")
    fleet.set_silence(45)
    assert Kind.SILENT not in dict(fleet.status().typed_alerts)
    fleet.set_silence(10)
    fleet.ingest([flown.a], "B")
    assert Kind.SILENT not in dict(fleet.status().typed_alerts)


def test_a_renamed_part_keeps_its_history(fleet, flown, command):
    fleet.ingest([flown.a, flown.b], "A")
    fleet.add_part("B2", "beam", part_number="212-040-001")
    with pytest.raises(InputError, match="there already"):
        fleet.rename("B1", "b2")
    command("rotorlife", "fleet", "rename", fleet.path, "B1", "B7")
    assert part(fleet, "B7").damage == pytest.approx(flown.totals[3])
    assert part(fleet, "B2").standing.part_number == "212-040-001"
    assert fleet.history("B7").entries[0].text.startswith("added beam B1")


def test_a_scrapped_part_is_refused_and_an_expired_or_held_one_is_named(fleet, command):
    with pytest.raises(InputError, match="remove it first"):
        fleet.scrap("B1")
    fleet.remove("B1", 0)
    command("rotorlife", "fleet", "scrap", fleet.path, "B1")
    for attempt in (lambda: fleet.install("B1", "A"), lambda: fleet.undo("B1")):
        with pytest.raises(InputError, match="is scrapped"):
            attempt()
    fleet.scrap("B1", correct=True)
    assert "WARNING" not in fleet.install("B1", "A")
    fleet.undo("B1")
    fleet.add_part("spent", "beam", hours=101)
    assert "must not fly as it stands: REMOVE" in fleet.install("spent", "A")
    fleet.undo("spent")
    fleet.add_inspection("B1", 0, 2.0)
    assert "must not fly as it stands: CRACK FOUND" in fleet.install("B1", "A")


def test_a_file_of_format_1_keeps_every_row(tmp_path):
    def rows():
        with closing(sqlite3.connect(path)) as connection:
            query = "SELECT name FROM sqlite_master WHERE type = 'table'"
            names = [name for (name,) in connection.execute(query) if "standings" not in name]
            return {name: set(connection.execute(f"SELECT * FROM {name}")) for name in names}

    stored = Path(__file__).parents[1] / "stored" / "format-1" / "fleet.db"
    path = shutil.copy(stored, tmp_path)
    before = rows()
    assert Fleet(path).check() == 2
    after = rows()
    assert all(old <= after[name] for name, old in before.items())
    assert len(Fleet(path).entries()) == len(before["changes"]) > 5
