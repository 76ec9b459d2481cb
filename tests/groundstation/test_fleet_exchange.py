"""Exporting the records, and importing parts from spreadsheets."""

import csv
from datetime import timedelta

import openpyxl
import pytest

from groundstation.fleet import Fleet
from onboard import InputError
from tests.fleets import part
from tests.office import day, exceed, fly, plan

HEADER = "serial,component,hours,damage,aircraft,airframe hours\n"


def rows(path):
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def sheet(fleet, text, encoding="utf-8"):
    path = fleet.path.with_name("sheet.csv")
    path.write_text(text, encoding)
    return path


def test_the_export_has_who_flew_what_and_who_entered_it(fleet, command, tmp_path):
    fly(fleet, "A", [-3, -2, None], ground=0.25, damage=0.002)
    Fleet(fleet.path, by="@me", reason="=1+1", work_order="7", date=day(-2)).remove("B1", 2)
    fleet.rename("B1", "B2")
    command("rotorlife", "fleet", "export", fleet.path, "--out", out := tmp_path / "new" / "out")
    keys = "flight", "air_hours", "serial_beam", "damage_beam"
    assert [(row["ended"][:10], *map(row.get, keys)) for row in rows(out / "flights.csv")] == [
        (day(-3), "1", "0.75", "B2", "0.002"),
        (day(-2), "2", "0.75", "B2", "0.002"),
        ("", "3", "0.75", "", "0.002"),
    ]
    (fitted,) = rows(out / "installations.csv")
    assert (fitted["after_flight"], fitted["last_flight"], fitted["removed"]) == ("0", "2", day(-2))
    keys = "by", "reason", "work_order", "correction", "serial"
    removal, renaming = rows(out / "entries.csv")[-2:]
    assert tuple(map(removal.get, keys)) == ("'@me", "'=1+1", "7", "no", "B2")
    assert renaming["correction"] == "yes"
    assert rows(out / "parts.csv")[0]["former_serials"] == "B1"


def test_no_part_stands_lower_after_an_export_and_an_import(fleet, toy, tmp_path):
    fleet.add_aircraft("A", correct=True, starts=40, rotor_time=True)
    for serial in "007", "=A1", "'=A1", "#5", "NA", 'a;"b", c':
        fleet.add_part(serial, "rod", 1.234, starts=3, landings=9, part_number="-0012")
    fleet.add_part("uncounted", "rod", 5)
    fleet.scrap("NA")
    fleet.install("007", "A")
    fly(fleet, "A", [None] * 7, hours=1 / 3, damage=1 / 70, lost=[4])
    exceed(fleet, "A", 2, "speed above 90")
    plan(fleet, "B1", 50)
    fleet.export(tmp_path)
    new = Fleet.create(tmp_path / "new.db", toy.path)
    warnings = "\n".join(new.import_parts(tmp_path / "parts.csv").warnings)

    def figures(records):
        status = records.status()
        return [(a.name, a.hours, a.starts) for a in status.aircraft], {
            p.serial: (p.aircraft, p.damage, s.used, s.part_number, s.scrapped)
            for p in status.parts
            for s in [p.standing]
        }

    assert figures(new) == figures(fleet)
    assert new.hours()[0].logbook == "rotor"
    assert not new.history("uncounted").counts_known
    for kept in warnings, new.history("B1").entries[0].text:
        assert "speed above 90" in kept
        assert "an inspection is due at 50.0 h" in kept


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("serial,component,hours,damage,starts\n007,beam,1234.5,0.25,1200\n", "utf-8"),
        ("Teile\n\nS/N;Component;TSN;Damage;Starts\n007;Beam;1.234,5;0,25;1.200\n", "cp1252"),
        (
            "Serial No.\tcomponent\tHours (h)\tdamage\tstarts\n007\tbeam\t1234:30\t.25\t1200",
            "utf-16",
        ),
        (
            'serial,component,hours,damage,starts,\n"=""007""",beam,"1,234.5",0.25,"1,200",\n',
            "utf-8",
        ),
    ],
)
def test_the_usual_dialects_give_the_same_part(fleet, text, encoding):
    fleet.import_parts(sheet(fleet, text, encoding))
    found = part(fleet, "007")
    assert (found.hours, found.damage, found.standing.starts) == (1234.5, 0.25, 1200)


def test_a_workbook_is_logged_like_typed_entries_and_a_dry_run_is_not(fleet, command, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Serial", "Component", "P/N", "Hours", "Aircraft", "TTAF", "Notes", "Bin"])
    book.active.append(["007", "beam", 4711, timedelta(hours=50.5), "D-HU\u0308B", None, "used", 3])
    book.active.append([12, "rod", None, 0, "D-HÜB", 900.5])
    book.save(path := tmp_path / "parts.xlsx")
    run = "rotorlife", "fleet", "import", fleet.path, path, "--ignore", "bin"
    before = fleet.entries()
    tried = command(*run, "--dry-run")
    assert (fleet.entries(), len(fleet.status().parts)) == (before, 1)
    done = command(*run, "--by", "Kim", "--reason", "takeover", "--work-order", "W1")
    assert done["parts"] == tried["parts"]
    assert done["aircraft"] == {"D-HÜB": 900.5}
    found = part(fleet, "007")
    assert (found.aircraft, found.damage, found.standing.part_number) == ("D-HÜB", 0.505, "4711")
    made = fleet.entries()[len(before) :]
    assert [(e.by, e.reason, e.work_order) for e in made] == [("Kim", "takeover", "W1")] * 5
    assert "; used (from parts.xlsx)" in made[0].text
    assert len(fleet.history("12").entries) == 2
    fleet.check()


@pytest.mark.parametrize(("airframe", "hours"), [("100", 13), ("", 13), ("103", 10)])
def test_the_airframe_hours_say_which_flights_a_row_holds_already(fleet, airframe, hours):
    fly(fleet, "A", [None] * 3)
    fleet.import_parts(sheet(fleet, f"{HEADER}R1,rod,10,,A,{airframe}\n"))
    assert part(fleet, "R1").hours == hours


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("serial,component,hours,damge\nX,rod,1,0.9\n", "'damge'; did you mean 'damage'"),
        ("serial,component,hours,\nX,rod,1,0.9\nY,rod,1,0.9\n", "line 2: 4 cells"),
        ("serial,component,,hours\nX,rod,0.9,5\n", "a nameless column"),
        ("serial,component\nX,rod\n", "no column 'hours'"),
        ("serial,component,hours,TSN\nX,rod,1,2\n", "both give the hours"),
        ("serial,component,hours,damage (%)\nX,rod,5,0.9\n", "is in '%'"),
        ("serial,component,hours (min)\nX,rod,5\n", "is in 'min'"),
        ("serial;component;hours;p/n\nX;rod;1.200;12.5\n", "line 2, column 'hours': '1.200' may"),
        ("serial,component,hours\nX,rod,unknown\n7,rod,5\n", "the row of 'X'"),
        ("serial,component,hours,starts\nX,rod,5,2.5\n", "'2.5' is not a whole number"),
        *[
            (f"{HEADER}R1,rod,1,,Z,5\n{row}\n", f"line 3, column {message}")
            for row, message in [
                ("X,rod,,,,", "'hours': is missing"),
                ("X,rod,-1,,,", "'hours': '-1' is not a number from 0"),
                ("X,rod,1,#N/A,,", "'damage': '#N/A' is not a number"),
                ("X,rood,1,,,", "'component': no component 'rood'; did you mean 'rod'"),
                ("r1,rod,1,,,", "'serial': 'r1' is in an earlier row"),
                ("B1,beam,1,,,", "'serial': 'B1' is there already"),
                ("1.2E+11,beam,1,,,", "'serial': a spreadsheet has rounded"),
                ("X,beam,1,,A,", "'aircraft': A has the beam B1"),
                ("X,beam,1,,Y,", "'aircraft': the fleet has no aircraft 'Y'"),
                ("X,beam,1,,,5", "'aircraft': is missing"),
                ("X,beam,1,,Z,6", "'airframe hours': 6.0 for Z, but an earlier row has 5.0"),
                ("X,rod,1,,A,90", "'airframe hours': A had 100.0 h when monitoring began"),
            ]
        ],
    ],
)
def test_a_fault_is_named_and_nothing_is_imported(fleet, text, message):
    before = fleet.status(), fleet.entries()
    with pytest.raises(InputError, match=r"sheet\.csv") as refusal:
        fleet.import_parts(sheet(fleet, text))
    assert message in str(refusal.value)
    assert (fleet.status(), fleet.entries()) == before
