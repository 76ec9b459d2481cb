import csv
import itertools
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from groundstation.aircraft.flights import read_usage
from groundstation.fleet import Fleet, schema
from groundstation.models import calibrate, evaluate
from groundstation.pldm import pldm
from groundstation.pldm.baselines import covered_flights, write_result
from onboard import InputError, read_status
from onboard.download import write_download
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import fit_part, set_serial, take_baseline
from tests.fleets import HOUR, RATE, part
from tests.toy import flight_table


def copy_of(fleet, name):
    return Fleet(shutil.copy(fleet.path, fleet.path.with_name(name)))


def test_downloads_in_any_order_twice_or_cut_short_end_in_the_aircraft_s_figure(
    fleet, flown, tmp_path
):
    cut = tmp_path / "cut"
    cut.write_bytes(flown.b.read_bytes()[:12000])
    for order in list(itertools.permutations([flown.a, flown.b, flown.c, cut]))[::5]:
        other = copy_of(fleet, "other.db")
        for path in [*order, order[0]]:
            (result,) = other.ingest([path], "A")
            assert result.cut_short == (path == cut)
        assert (result.new, result.completed) == (0, 0)
        beam = part(other)
        assert (beam.damage, beam.hours) == pytest.approx((flown.totals[4], 240 / HOUR))
        assert beam.standing.hours_missing == 0
        assert other.check() == 4


def test_flights_missing_from_the_sequence_cost_the_design_rate_or_the_aircraft_s_count(
    fleet, flown
):
    fleet.ingest([flown.c], "A")
    assert part(fleet).damage == pytest.approx(
        flown.totals[4] - flown.totals[3] + max(180 / HOUR * RATE, flown.totals[3])
    )
    fleet.ingest([flown.a])
    assert part(fleet).standing.hours_missing == pytest.approx(90 / HOUR)
    fleet.ingest([flown.b])
    assert part(fleet).damage == pytest.approx(flown.totals[4])


def test_harsh_flights_that_are_missing_cost_what_the_aircraft_counted(fleet, flown):
    with closing(sqlite3.connect(fleet.path)) as connection, connection:
        connection.execute("UPDATE components SET design_damage_per_hour = 1e-9")
    for download in flown.c, flown.a:
        fleet.ingest([download], "A")
        assert part(fleet).damage == pytest.approx(flown.totals[4])


def test_no_baseline_erases_what_a_used_part_brought(toy, fleet, tmp_path):
    state, folder = tmp_path / "state", tmp_path / "baselines"
    with open_ledger(state, toy.bundle) as ledger:
        fit_part(ledger, "beam", "B1", damage=0.5)
        ledger.add(toy.samples[0].tobytes())
        ledger.end_flight()
    download = write_download(state, tmp_path / "file").path
    fleet.ingest([download], "A")
    assert part(fleet).alerts[-1].startswith("AIRCRAFT KNOWS MORE")
    fleet.remove("B1", 1)
    assert part(fleet).standing.damage_unexplained == pytest.approx(0.5)
    assert part(fleet).damage == pytest.approx(read_status(state).components["beam"].damage)
    fleet.undo("B1")
    fleet.add_part("B1", "beam", damage=0.7, correct=True)
    assert part(fleet).standing.damage_unexplained == 0
    (baseline,) = fleet.write_baselines(folder)
    write_result(
        tmp_path / "own", covered_flights([download], toy.bundle), pldm(toy.path, [download])
    )
    with open_ledger(state) as ledger:
        take_baseline(ledger, baseline)
        with pytest.raises(InputError, match="would erase"):
            take_baseline(ledger, tmp_path / "own")
    assert read_status(state).components["beam"].damage > 0.7


def test_pldm_counts_a_flight_once_that_one_download_holds_in_part(toy, flown):
    flights = list(read_usage(toy.bundle.manifest.signals, [flown.a, flown.b]))
    assert [len(flight.content) for flight in flights] == [600] * 3


def test_pldm_charges_a_download_that_is_left_out(toy, flown):
    result = pldm(toy.path, [flown.c, flown.a])
    assert result.hours == pytest.approx(240 / HOUR)
    assert result.components["beam"].damage_gaps >= 90 / HOUR * RATE
    assert "0.025 h before c are in no download" in result.components["beam"].warnings[0]


def test_logbook_hours_without_flights_cost_the_design_rate_and_a_later_entry_corrects(
    fleet, flown
):
    fleet.ingest([flown.a, flown.b], "A")
    fleet.log_hours("A", 100 + 2 + 240 / HOUR)
    assert part(fleet).damage == pytest.approx(flown.totals[3] + (2 + 60 / HOUR) * RATE)
    fleet.ingest([flown.c])
    fleet.log_hours("A", 100 + 2 + 240 / HOUR)
    assert part(fleet).damage == pytest.approx(flown.totals[4] + 2 * RATE)
    assert fleet.status().aircraft[0].hours_missing_from_logbook == pytest.approx(2)


def test_a_part_s_damage_follows_it_to_another_aircraft(toy, fleet, flown):
    fleet.remove("B1", after_flight=1)
    fleet.add_part("B2", "beam", hours=30)
    fleet.install("B2", "A")
    fleet.add_aircraft("B")
    fleet.install("B1", "B")
    fleet.ingest([flown.a, flown.b, flown.c], "A")
    assert [result.new for result in fleet.ingest([*toy.flights, toy.flights[0]], "B")] == [1, 1, 0]
    recorded = evaluate(toy.path, toy.flights).components["beam"].damage_onboard
    assert part(fleet).damage == pytest.approx(flown.totals[1] + recorded)
    assert part(fleet, "B2").damage == pytest.approx(30 * RATE + flown.totals[4] - flown.totals[1])
    history = fleet.history("b1")
    assert [(f.aircraft, f.label) for f in history.flights] == [("A", "1"), ("B", "1"), ("B", "2")]
    assert "4 flights have no rod installed" in fleet.status().aircraft[0].alerts[0]


def test_both_parts_pay_for_missing_flights_in_which_they_were_changed(fleet, flown):
    fleet.remove("B1", after_flight=2)
    fleet.add_part("B2", "beam")
    fleet.install("B2", "A")
    fleet.ingest([flown.c], "A")
    assert [part(fleet, s).standing.hours_missing for s in ("B1", "B2")] == pytest.approx(
        [0.05, 0.05]
    )


def test_reprocessing_keeps_results_and_gives_the_aircraft_its_baseline(
    toy, fleet, flown, tmp_path, command
):
    fleet.add_part("B1", "beam", hours=10, damage=0.02, correct=True)
    fleet.ingest([flown.a, flown.b], "A")
    assert "give it the baseline" in part(fleet).standing.alerts[0]
    first = command("rotorlife", "fleet", "reprocess", fleet.path)
    assert first["parts"][0]["damage_pldm"] == pytest.approx(
        pldm(toy.path, [flown.a, flown.b]).components["beam"].damage, rel=0.05
    )
    assert fleet.reprocess() == []
    ground, last = 0.02 + first["parts"][0]["damage_pldm"], flown.totals[4] - flown.totals[3]
    state = shutil.copytree(flown.state, tmp_path / "state")
    with open_ledger(state) as ledger:
        take_baseline(ledger, tmp_path / "baselines" / "A.baseline")
    fleet.ingest([flown.c])
    assert part(fleet).standing.out_of_date
    assert part(fleet).damage == pytest.approx(ground + last)
    assert read_status(state).components["beam"].damage == pytest.approx(ground + last)
    (second,) = fleet.reprocess()
    assert part(fleet).damage == pytest.approx(0.02 + second.damage_pldm)
    assert [result.flights for result in fleet.history("B1").results] == [3, 4]


def test_a_new_bundle_outdates_every_part_and_a_higher_figure_is_loud(
    fleet, flown, other_bundles, command
):
    fleet.ingest([flown.a, flown.b], "A")
    fleet.reprocess()
    (result,) = command(
        "rotorlife", "fleet", "reprocess", fleet.path, "--bundle", other_bundles.weak
    )["parts"]
    assert result["alerts"][0].startswith("GROUND EXCEEDS AIRCRAFT: PLDM gives")
    assert part(fleet).damage == result["damage_pldm"] > result["damage_onboard"]
    assert len({stored.bundle for stored in fleet.history("B1").results}) == 2


def test_a_calibration_counts_for_the_parts_that_flew_under_it(toy, fleet, tmp_path, command):
    paths, file = [tmp_path / f"{seed}.csv" for seed in range(20, 24)], tmp_path / "calibration"
    for seed, path in enumerate(paths, 20):
        flight_table(seed, 80).eval("force = 100 + 1.2 * (force - 100)").to_csv(path, index=False)
    calibrate(toy.path, paths[:2], file)
    fleet.add_part("R1", "rod")
    fleet.install("R1", "A")
    fleet.ingest(paths[2:], "A")

    def rod():
        assert part(fleet, "R1").standing.out_of_date
        fleet.reprocess()
        assert not part(fleet, "R1").standing.out_of_date
        return part(fleet, "R1").damage

    plain = rod()
    command("rotorlife", "fleet", "calibration", fleet.path, "A", file, "--after-flight", 2)
    assert fleet.reprocess() == []
    fleet.add_calibration("A", file, after_flight=1)
    calibrated = pldm(toy.path, paths[2:], calibration=file).components["rod"].damage
    assert 1.2 * plain < rod() == pytest.approx(calibrated, rel=0.05)
    fleet.add_calibration("A", None, after_flight=1)
    assert rod() == plain
    other = Path(__file__).parents[1] / "stored" / "format-1"
    with pytest.raises(InputError, match="made for another bundle"):
        fleet.add_calibration("A", other / "toy.calibration")
    fleet.set_bundle(other / "toy.bundle")
    assert "calibrate it again" in fleet.status().aircraft[0].alerts[-1]


def test_another_serial_on_board_is_an_alert_and_gets_no_baseline(toy, fleet, tmp_path):
    with open_ledger(tmp_path / "state", toy.bundle) as ledger:
        set_serial(ledger, "beam", "B9")
        ledger.add(toy.samples[0].tobytes())
        ledger.end_flight()
    fleet.ingest([write_download(tmp_path / "state", tmp_path / "file").path], "A")
    assert "another serial, B9" in part(fleet).standing.alerts[-1]
    assert fleet.write_baselines(tmp_path / "baselines") == []


def test_status_orders_by_remaining_hours_within_the_cap_and_its_csv_is_inert(
    fleet, tmp_path, command
):
    fleet.add_part("=1+1'; DROP TABLE parts", "beam", hours=190, damage=0.1)
    fleet.add_part("worn", "beam", hours=99)
    fleet.add_part("spent", "rod", damage=1.2)
    status = command("rotorlife", "fleet", "status", fleet.path, "--csv", tmp_path / "parts.csv")
    remaining = [(p["serial"][:5], p["remaining_hours"], p["limited_by"]) for p in status["parts"]]
    assert remaining == [
        *(("spent", 0, "damage"), ("worn", pytest.approx(1), "damage")),
        *(("=1+1'", 10, "cap"), ("B1", 100, "damage")),
    ]
    assert fleet.status(life_cap=5).parts[2].remaining_hours == pytest.approx(90)
    rows = list(csv.DictReader((tmp_path / "parts.csv").read_text("utf-8-sig").splitlines()))
    assert rows[2]["serial"] == "'=1+1'; DROP TABLE parts"


def test_a_bad_file_leaves_nothing_of_its_batch(fleet, flown, tmp_path):
    (tmp_path / "bad").write_bytes(flown.a.read_bytes()[:20])
    before = fleet.status(), fleet.changes()
    with pytest.raises(InputError, match="bad: not a download"):
        fleet.ingest([flown.a, tmp_path / "bad"], "A")
    assert (fleet.status(), fleet.changes()) == before


def test_what_would_mix_up_the_records_is_refused(toy, fleet, flown):
    fleet.add_aircraft("B")
    fleet.add_part("B2", "beam")
    with pytest.raises(InputError, match="give the aircraft"):
        fleet.ingest([flown.a])
    fleet.ingest([flown.a], "A")
    for action, cause in [
        (lambda: fleet.ingest([flown.b], "B"), "monitor of A, not of B"),
        (lambda: fleet.ingest(toy.flights, "A"), "never both"),
        (lambda: fleet.install("B1", "B"), "is on A"),
        (lambda: fleet.install("B2", "A"), "has the beam B1"),
        (lambda: fleet.add_part("b1", "beam"), "there already"),
        (lambda: fleet.add_part("x", "bean"), "did you mean 'beam'"),
        (lambda: fleet.log_hours("A", 3), "total hours"),
        (lambda: Fleet.create(fleet.path, toy.path), "exists already"),
        (Fleet(flown.a).status, "not a database"),
    ]:
        with pytest.raises(InputError, match=cause):
            action()


INGEST = """
import os, signal, sys
from groundstation.fleet import Fleet, database
run, left = database.Database.run, [int(sys.argv[1])]
def dying(self, *arguments):
    left[0] -= 1
    if left[0] == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    if left[0] == int(sys.argv[1]) - 2:
        run(self, "PRAGMA cache_size = 1")  # so that half a transaction reaches the file
    return run(self, *arguments)
database.Database.run = dying
Fleet(sys.argv[2]).ingest(sys.argv[3:], "A")
"""


def test_ingests_that_are_killed_or_run_at_once_lose_and_double_nothing(fleet, flown):
    def start(statements):
        arguments = statements, fleet.path, flown.a, flown.b, flown.c
        return subprocess.Popen([sys.executable, "-c", INGEST, *map(str, arguments)])

    assert [process.wait(120) for process in map(start, (25, 60))] == [-9, -9]
    assert (fleet.check(), part(fleet).damage) == (0, 0)
    racing = [start(0), start(0)]
    assert [process.wait(120) for process in racing] == [0, 0]
    assert (fleet.check(), part(fleet).damage) == (4, pytest.approx(flown.totals[4]))


def test_a_migration_runs_whole_or_not_at_all_and_a_newer_file_is_refused(fleet, monkeypatch):
    released = schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "ALTER TABLE parts ADD note; nonsense"))
    with pytest.raises(InputError, match="nonsense"):
        fleet.status()
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "ALTER TABLE parts ADD note"))
    assert part(fleet).aircraft == "A"
    monkeypatch.setattr(schema, "MIGRATIONS", released)
    with pytest.raises(InputError, match="is newer than rotorlife"):
        fleet.status()


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE samples SET content = zeroblob(9)", "samples of flight 1"),
        ("UPDATE flight_damage SET onboard = 0", "figures of B1"),
    ],
)
def test_check_finds_what_was_changed_behind_its_back(fleet, tmp_path, statement, cause):
    flight_table(1, 20).to_csv(tmp_path / "flight.csv", index=False)
    fleet.ingest([tmp_path / "flight.csv"], "A")
    with closing(sqlite3.connect(fleet.path)) as connection, connection:
        connection.execute(statement)
    with pytest.raises(InputError, match=cause):
        fleet.check()
