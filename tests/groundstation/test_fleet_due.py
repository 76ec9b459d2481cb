"""The due list and the logbook table, against figures worked out by hand."""

import csv

import pytest

from groundstation.fleet import Fleet
from tests.office import day, exceed, fly, limit, plan

approx = pytest.approx


def dated(fleet, offset):
    return Fleet(fleet.path, date=day(offset))


def only(fleet):
    (item,) = fleet.due().items
    return item


def test_a_limit_in_part_hours_comes_sooner_on_an_airframe_that_logs_air_time(fleet):
    """21 daily flights of 2 h, 1.5 h of them in the air. The cap is at 200 h: 158 h are left."""
    fleet.add_aircraft("A", correct=True, starts=500)
    fly(fleet, "A", range(-22, -1), hours=2, ground=0.5)
    item = only(fleet)
    assert (item.action, item.limit, item.due_now) == ("retire", "cap", False)
    assert (item.part_hours, item.hours_left) == approx((200, 118.5))
    assert item.airframe_hours == approx(100 + 31.5 + 118.5)
    assert (item.airframe_starts, item.starts_estimated) == (521 + 79, True)
    assert item.date == day(-2 + 79)
    fleet.add_aircraft("A", correct=True, rotor_time=True)
    assert (only(fleet).airframe_hours, only(fleet).date) == (approx(300), day(-2 + 79))


def test_starts_run_out_at_the_pace_of_the_aircraft_if_that_is_quicker(fleet):
    fleet.add_aircraft("A", correct=True, starts=500)
    fleet.add_part("B1", "beam", 50, 0.01, correct=True, starts=10)
    limit(fleet, "beam", starts=100)
    item = only(fleet)
    assert (item.airframe_starts, item.date) == (590, None)
    fly(fleet, "A", range(-10, 0), hours=0.25)
    item = only(fleet)
    assert (item.limit, item.airframe_starts, item.starts_estimated) == ("starts", 590, False)
    assert (item.hours_left, item.date) == (approx(80 * 0.25), day(-1 + 80))


@pytest.mark.parametrize(
    "days",
    [[], [None] * 20, range(-5, 0), range(-200, -180)],
    ids=["none", "undated", "few", "old"],
)
def test_there_is_no_date_without_evidence(fleet, days):
    fly(fleet, "A", days)
    item = only(fleet)
    assert item.hours_left > 0
    assert (item.date, item.airframe_starts) == (None, None)


def test_missing_and_undated_flights_count_in_the_utilisation(fleet):
    fly(fleet, "A", [-11, -9, None, -5, -3, -1], lost=[2])
    assert fleet.due().aircraft[0].utilisation.hours_per_day == approx(5 / 10)


def test_the_logbook_gives_the_utilisation_where_it_has_more(fleet):
    fly(fleet, "A", [-40, -30, -20, -10])
    assert fleet.due().aircraft[0].utilisation.source == "flights"
    dated(fleet, -30).log_hours("A", 102, 2)
    dated(fleet, -10).log_hours("A", 142, 4)
    pace = fleet.due().aircraft[0].utilisation
    assert (pace.source, pace.hours_per_day, pace.as_of[:10]) == ("logbook", 2, day(-10))


def test_inspections_holds_and_overruns_are_listed_and_filtered(fleet, command, tmp_path):
    fleet.add_aircraft("Z", 7)
    for serial, component, hours in ("=R", "rod", 1003), ("spare", "beam", 99):
        fleet.add_part(serial, component, hours, 0.1)
    fleet.install("=R", "Z")
    fly(fleet, "A", [None] * 12)
    plan(fleet, "B1", 42)
    exceed(fleet, "A", 3, "speed above 90")

    def listed(*options):
        items = command("rotorlife", "fleet", "due", fleet.path, *options)["items"]
        return [(i["serial"], i["limit"], i["due_now"], round(i["airframe_hours"])) for i in items]

    expected = [
        ("=R", "cap", True, 4),
        ("B1", "exceedance", True, 112),
        ("B1", "crack plan", False, 142),
        ("B1", "cap", False, 300),
    ]
    assert listed("--csv", tmp_path / "due.csv") == expected
    assert listed("--within-hours", 30) == expected[:3]
    assert listed("--within-hours", 29.9, "--aircraft", "a") == expected[1:2]
    with (tmp_path / "due.csv").open(encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    assert (first["serial"], float(first["hours_left"])) == ("'=R", -3)
    assert "no aircraft 'Q'" in command(
        "rotorlife", "fleet", "due", fleet.path, "--aircraft", "Q", code=2
    )


def test_the_logbook_table_names_the_flights_that_are_missing(fleet, command):
    fleet.add_aircraft("A", correct=True, starts=0)
    fly(fleet, "A", [None] * 10, lost=[2, 6, 7])
    dated(fleet, -9).log_hours("A", 104, 4, starts=4)
    dated(fleet, -2).log_hours("A", 111, 8, starts=9)
    (found,) = command("rotorlife", "fleet", "hours", fleet.path, "A")["aircraft"]
    keys = "date", "logbook_hours", "monitor_hours", "difference_hours", "missing_flights"
    assert [tuple(line[key] for key in keys) for line in found["lines"]] == [
        (day(-9), 4, 4, 0, "2"),
        (day(-2), 7, 4, 3, "6-7"),
    ]
    assert (found["lines"][1]["logbook_starts"], found["lines"][1]["monitor_starts"]) == (5, 4)
    assert (found["hours_since"], found["missing_flights"]) == (2, "2, 6-7")
