"""Restoring, correcting and changing things: no part's damage or hours may vanish."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from groundstation.fleet import Fleet
from onboard import InputError, read_status
from onboard.download import write_download
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import acknowledge, fit_part, set_serial, take_baseline
from tests.fleets import HOUR, RATE, part
from tests.groundstation.test_fleet import INGEST
from tests.toy import flight_table


class Aircraft:
    def __init__(self, toy, folder):
        self.toy, self.folder, self.state, self.flown = toy, folder, folder / "state", 0
        self.do(set_serial, "beam", "B1")

    def do(self, change, *arguments):
        with open_ledger(self.state, self.toy.bundle) as ledger:
            change(ledger, *arguments)

    def fly(self, count=1):
        """Flights of 30 s, and then their download."""
        with open_ledger(self.state, self.toy.bundle) as ledger:
            for number in range(self.flown, self.flown + count):
                start = 100 * (number // 2)
                ledger.add(self.toy.samples[number % 2][start : start + 300].tobytes())
                ledger.end_flight()
                ledger.commit()
        self.flown += count
        path = write_download(self.state, self.folder / f"{self.flown}-{count}.download").path
        acknowledge(self.state, path)
        return path

    def take(self, fleet):
        self.do(take_baseline, *fleet.write_baselines(self.folder / "baselines"))

    @property
    def beam(self):
        return read_status(self.state).components["beam"]


@pytest.fixture
def aircraft(toy, tmp_path):
    return Aircraft(toy, tmp_path)


def alerts(fleet, beginning):
    return [text for text in fleet.status().alerts if beginning in text]


@pytest.mark.parametrize("by_hand", [True, False])
def test_last_week_s_file_does_not_lower_the_aircraft(fleet, aircraft, tmp_path, by_hand):
    downloads = [aircraft.fly()]
    fleet.ingest(downloads, "A")
    fleet.backup(tmp_path / "week.db")
    fleet.log_hours("A", 130)
    aircraft.take(fleet)
    assert aircraft.beam.damage == pytest.approx(30 * RATE, rel=0.01)
    if by_hand:
        shutil.copy(tmp_path / "week.db", fleet.path)
        fleet.ingest(downloads)
        fleet.reprocess()
        with pytest.raises(InputError, match="records that know less of beam"):
            aircraft.take(fleet)
        downloads.append(aircraft.fly())
    else:
        assert "has 130 h in its logbook" in fleet.restore(tmp_path / "week.db")
    fleet.ingest(downloads)
    fleet.reprocess()
    aircraft.take(fleet)
    for beam in aircraft.beam, part(fleet):
        assert (beam.damage, beam.hours) == pytest.approx((30 * RATE, 30), rel=0.01)
    assert alerts(fleet, "RECORDS KNEW MORE")
    fleet.log_hours("A", 130 + 30 / HOUR)
    assert part(fleet).hours == pytest.approx(30, rel=0.001)
    assert not alerts(fleet, "RECORDS KNEW MORE")


def test_a_lower_design_rate_does_not_bring_an_expired_part_back(fleet, aircraft, other_bundles):
    fleet.add_part("B1", "beam", hours=104, correct=True)
    fleet.ingest([aircraft.fly()], "A")
    aircraft.take(fleet)
    fleet.set_bundle(other_bundles.half_rate)
    fleet.reprocess()
    aircraft.take(fleet)
    assert min(part(fleet).damage, aircraft.beam.damage) >= 1.04
    assert "life_expired" in read_status(aircraft.state).faults
    fleet.add_part("B1", "beam", hours=104, correct=True)  # on purpose
    assert part(fleet).damage == pytest.approx(0.52, rel=0.01)


def test_entered_damage_follows_a_weaker_curve_and_not_a_stronger(toy, fleet, flown, other_bundles):
    fleet.add_part("B1", "beam", hours=10, damage=0.03, correct=True)
    fleet.ingest([flown.a, flown.b], "A")
    (before,) = fleet.reprocess()
    assert "entered damage of beam counts" in fleet.set_bundle(other_bundles.weak)
    (after,) = fleet.reprocess()
    ratio, entered = after.damage_pldm / before.damage_pldm, part(fleet).standing.damage_before
    assert ratio > 1.5
    assert entered == pytest.approx(0.03 * ratio, rel=0.15)
    for bundle in toy.path, other_bundles.weak:
        fleet.set_bundle(bundle)
        assert part(fleet).standing.damage_before == pytest.approx(entered)


def test_a_moved_computer_leaves_its_earlier_flights_behind(fleet, aircraft, command):
    fleet.add_aircraft("B")
    fleet.add_part("B2", "beam")
    fleet.install("B2", "B")
    fleet.ingest([aircraft.fly(2)], "A")
    first = part(fleet)
    aircraft.do(fit_part, "beam", "B2")
    later = aircraft.fly(3)
    with pytest.raises(InputError, match="rotorlife fleet move"):
        fleet.ingest([later], "B")
    with pytest.raises(InputError, match="B1 on A, whose damage would fall"):
        fleet.ingest([later], "B", correct=True)
    command("rotorlife", "fleet", "move", fleet.path, "A", "B", "--after-flight", 2)
    fleet.ingest([later], "B")
    assert (part(fleet).damage, part(fleet).hours) == (first.damage, first.hours)
    second = part(fleet, "B2")
    assert (second.damage, second.hours) == pytest.approx((aircraft.beam.damage, 90 / HOUR))
    assert [path.name for path in fleet.write_baselines(aircraft.folder)] == ["B.baseline"]


def test_a_recording_is_taken_back_and_its_aircraft_gets_a_monitor(toy, fleet, flown, command):
    fleet.ingest(toy.flights, "A")
    command("rotorlife", "fleet", "withdraw", fleet.path, "A", "--flight", 1)
    assert part(fleet).hours == pytest.approx(120.4 / HOUR)
    fleet.add_aircraft("B")
    with pytest.raises(InputError, match="with --correct"):
        fleet.ingest(toy.flights[1:], "B")
    fleet.ingest(toy.flights[1:], "B", correct=True)
    assert (part(fleet).damage, part(fleet).hours) == (0, 0)
    fleet.withdraw_recordings("B")
    fleet.ingest([flown.a, flown.b, flown.c], "A")
    assert part(fleet).damage == pytest.approx(flown.totals[4])
    assert [flight.label for flight in fleet.history("B1").flights] == list("1234")


@pytest.mark.parametrize("cut", [slice(-5), slice(10, None), slice(None)])
@pytest.mark.parametrize("whole_first", [True, False])
def test_a_recording_that_is_exported_again_counts_once(fleet, tmp_path, cut, whole_first):
    paths = [tmp_path / "whole.csv", tmp_path / "again.csv"]
    flight_table(3, 40).to_csv(paths[0], index=False)
    flight_table(3, 40)[cut].to_csv(paths[1], index=False, sep=";")
    fleet.ingest(paths if whole_first else paths[::-1], "A")
    assert (fleet.check(), part(fleet).hours) == (1, pytest.approx(40 / HOUR))


def test_a_recording_and_its_download_count_once(toy, fleet, tmp_path):
    fleet.add_aircraft("B")
    fleet.ingest(toy.flights[:1], "B")
    with open_ledger(tmp_path / "state", toy.bundle) as ledger:
        ledger.add(toy.samples[0].tobytes())
        ledger.end_flight()
    download = write_download(tmp_path / "state", tmp_path / "file").path
    with pytest.raises(InputError, match="in the fleet already, as one of B"):
        fleet.ingest([download], "A")
    fleet.ingest([download], "A", correct=True)
    assert (fleet.check(), part(fleet).standing.flights) == (1, 1)
    with pytest.raises(InputError, match="in the fleet already, as one of A"):
        fleet.ingest(toy.flights[:1], "B")


def test_a_part_whose_last_download_is_lost_has_what_the_aircraft_printed(fleet, aircraft):
    with closing(sqlite3.connect(fleet.path)) as connection, connection:
        connection.execute("UPDATE components SET design_damage_per_hour = 1e-9")
    fleet.ingest([aircraft.fly()], "A")
    aircraft.fly(3)
    printed = aircraft.beam.damage
    aircraft.do(fit_part, "beam", "B2")
    fleet.remove("B1", 4)
    assert alerts(fleet, "B1: FLIGHTS OUTSTANDING")
    fleet.add_part("B2", "beam")
    fleet.install("B2", "A")
    fleet.ingest([aircraft.fly()])
    assert (part(fleet).damage, part(fleet).hours) == pytest.approx((printed, 120 / HOUR))
    assert alerts(fleet, "B1: FLIGHTS MISSING: 2-4 of A")
    assert alerts(fleet, "A: FLIGHTS MISSING: 2-4 are")
    assert part(fleet, "B2").damage == pytest.approx(aircraft.beam.damage)


def test_ground_running_does_not_hide_a_flight_in_four(fleet, aircraft):
    """Each flight has 22.5 s in the air, so three of the monitor's are as long as four."""
    fleet.add_aircraft("A", starts=500, correct=True)
    fleet.ingest([aircraft.fly(3)], "A")
    fleet.log_hours("A", 100 + 90 / HOUR, 3, starts=504)
    beam = part(fleet).standing
    assert (beam.hours_missing, beam.starts) == (pytest.approx(22.5 / HOUR), 4)


def test_a_logbook_entry_before_its_download_counts_once(fleet, aircraft):
    fleet.ingest([aircraft.fly()], "A")
    download = aircraft.fly(3)
    fleet.log_hours("A", 100 + 120 / HOUR)
    assert part(fleet).hours == pytest.approx(120 / HOUR)
    fleet.ingest([download])
    assert part(fleet).hours == pytest.approx(120 / HOUR)
    assert part(fleet).damage == pytest.approx(aircraft.beam.damage)


def test_hours_that_differ_between_ground_and_aircraft_are_the_higher(fleet, aircraft):
    fleet.add_part("B1", "beam", hours=20.5, damage=0.1, correct=True)
    aircraft.do(fit_part, "beam", "B1", 0.1, 205)
    fleet.ingest([aircraft.fly()], "A")
    assert part(fleet).hours == pytest.approx(205 + 30 / HOUR)
    assert alerts(fleet, "with 184.5 more hours")
    fleet.add_part("B1", "beam", hours=215, damage=0.1, correct=True)
    assert not alerts(fleet, "AIRCRAFT KNOWS MORE")
    assert alerts(fleet, "the part has 215.0 h, but the aircraft last showed 205.0")
    aircraft.take(fleet)
    assert aircraft.beam.hours == pytest.approx(part(fleet).hours)


def test_a_copy_after_a_killed_ingest_is_refused_and_a_backup_is_whole(fleet, flown, tmp_path):
    arguments = 60, fleet.path, flown.a, flown.b, flown.c
    assert subprocess.run([sys.executable, "-c", INGEST, *map(str, arguments)]).returncode == -9
    with pytest.raises(InputError, match="copied without its journal"):
        Fleet(shutil.copy(fleet.path, tmp_path / "copy.db")).status()
    fleet.backup(tmp_path / "backup.db")
    assert Fleet(tmp_path / "backup.db").status() == fleet.status()
    with pytest.raises(InputError, match="exists already"):
        fleet.backup(tmp_path / "backup.db")
    with pytest.raises(InputError, match=r"copy\.db: is damaged"):
        fleet.restore(tmp_path / "copy.db")
    fleet.path.write_bytes(b"ruined")
    assert "cannot be read" in fleet.restore(tmp_path / "backup.db")
    assert part(fleet).aircraft == "A"
    assert [path.read_bytes() for path in tmp_path.glob("*.replaced-*")] == [b"ruined"]


def test_a_blocked_command_says_so_and_gives_up_on_ctrl_c(fleet):
    program = "import sys; from groundstation.cli import main; sys.exit(main())"
    with closing(sqlite3.connect(fleet.path, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with subprocess.Popen(
            [sys.executable, "-c", program, "fleet", "aircraft", fleet.path, "B"],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as blocked:
            assert "waiting for another command" in blocked.stderr.readline()
            blocked.send_signal(signal.SIGINT)
            assert blocked.wait(60) == 130
    assert [aircraft.name for aircraft in fleet.status().aircraft] == ["A"]


def test_the_alert_that_the_ground_is_higher_needs_a_reason_and_then_clears(fleet, aircraft):
    fleet.ingest([aircraft.fly()], "A")
    fleet.add_part("B1", "beam", damage=0.01 * aircraft.beam.damage, correct=True)
    assert not alerts(fleet, "GROUND EXCEEDS")
    fleet.add_part("B1", "beam", damage=0.2, correct=True)
    assert alerts(fleet, "GROUND EXCEEDS")
    fleet.remove("B1", 1)
    assert not alerts(fleet, "GROUND EXCEEDS")
    fleet.undo("B1")
    aircraft.take(fleet)
    fleet.ingest([aircraft.fly(0)])
    assert not alerts(fleet, "GROUND EXCEEDS")


def test_flights_on_a_bundle_that_the_fleet_never_had_are_alerted(fleet, flown, other_bundles):
    other = Fleet.create(fleet.path.with_name("other.db"), other_bundles.weak)
    other.add_aircraft("A")
    other.add_part("B1", "beam")
    other.install("B1", "A")
    for records in fleet, other:
        records.ingest([flown.a, flown.b], "A")
        assert bool(alerts(records, "A: UNKNOWN BUNDLE: 3 flights")) == (records is other)
    assert part(other).damage > 1.5 * part(fleet).damage
