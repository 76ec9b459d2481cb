"""A fleet in daily use, with all that goes wrong, beside a plain model of who flew what.

The model knows the truth: each part's hours, starts and measured damage. It shares no code with
the records.
"""

import random
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import rainflow

from groundstation.fleet import Fleet
from onboard import InputError, load_bundle, read_status
from onboard.download import write_download
from onboard.ledger.keeper import open_ledger
from onboard.maintenance import (
    acknowledge,
    change_bundle,
    fit_part,
    roll_back,
    set_serial,
    take_baseline,
)
from tests.toy import flight_table

SECONDS = 20


@dataclass
class Part:
    serial: str
    #: Damage, hours and starts: now, and when the records last knew all.
    true: np.ndarray
    settled: np.ndarray = field(default_factory=lambda: np.zeros(3))
    scrapped: bool = False


@dataclass
class Aircraft:
    name: str
    part: Part
    #: None for one that is fed recordings.
    state: Path | None
    hours: float = 100.0
    starts: int = 0
    #: Its state folders before this one, and the flights of this one.
    folders: int = 0
    flights: int = 0
    #: What its monitor must show of the part.
    shown: np.ndarray = field(default_factory=lambda: np.zeros(3))
    baselines: list = field(default_factory=list)

    @property
    def count(self):
        return f"{self.folders + 1}/{self.flights}"


class Operation:
    def __init__(self, toy, bundles, folder, seed):
        self.toy, self.bundles, self.folder = toy, [toy.path, *bundles], folder
        self.random, self.names, self.steps = random.Random(seed), 0, []
        self.law = toy.bundle.manifest.components[0].law
        #: What an unmonitored hour truly does: the lowest design rate of the bundles.
        self.rate = min(
            load_bundle(path).manifest.components[0].design_damage_per_hour for path in self.bundles
        )
        self.fleet = Fleet.create(folder / "fleet.db", toy.path)
        self.parts, self.aircraft, self.files, self.backup = [], [], [], None
        #: What was entered since the backup, and must be entered again after a restore.
        self.entered = []
        for name in "ABC":
            self.fleet.add_aircraft(name, 100, starts=0)
            aircraft = Aircraft(name, self.new_part(), self.path() if name != "C" else None)
            self.aircraft.append(aircraft)
            self.fleet.install(aircraft.part.serial, name)
            if aircraft.state:
                self.fit(aircraft)
                self.download(aircraft, "ingest")

    def step(self):
        steps = [name for name in dir(self) if name.startswith("do_")]
        name = self.random.choice(steps + ["do_fly"] * 5 + ["do_download", "do_settle"] * 2)
        aircraft = self.random.choice(self.aircraft)
        self.steps.append(f"{name[3:]} {aircraft.name}")
        getattr(self, name)(aircraft)
        standing = {p.serial: p.standing for p in self.fleet.status().parts}
        for part in self.parts:
            self.require(standing[part.serial], part.settled, part.serial)
        for aircraft in self.aircraft[:2]:
            beam = read_status(aircraft.state).components["beam"]
            self.require(beam, aircraft.shown, f"the monitor of {aircraft.name}")

    def require(self, figures, least, whose):
        has = np.array([figures.damage, figures.hours, figures.starts])
        assert (has >= least * (1 - 1e-6)).all(), f"{whose}: {has} < {least} after {self.steps}"

    # What happens to the aircraft

    def do_fly(self, aircraft):
        self.names += 1
        table = flight_table(self.names + 100, SECONDS)
        cycles = rainflow.extract_cycles(table.bending.to_numpy())
        damage = sum(count * float(self.law.damage(r, mean)) for r, mean, count, *_ in cycles)
        # The models' own error on one short flight is not what is tested here.
        used = np.array([0.7 * damage, SECONDS / 3600, 1])
        self.wear(aircraft, used)
        aircraft.flights += 1
        if not aircraft.state:
            table.to_csv(path := self.path(".csv"), index=False)
            self.files.append((path, aircraft.name))
            return self.enter("ingest", [path], aircraft.name)
        aircraft.shown += used
        samples = table[list(self.toy.bundle.manifest.signals.parameters)].dropna().to_numpy()
        with open_ledger(aircraft.state) as ledger:
            ledger.add(np.ascontiguousarray(samples).tobytes())
            ledger.end_flight()
        return None

    def do_fly_unmonitored(self, aircraft):
        hours = self.random.choice([0.5, 3.0])
        self.wear(aircraft, np.array([hours * self.rate, hours, 2]))

    def do_change_part(self, aircraft):
        fitted = [other.part for other in self.aircraft]
        spares = [p for p in self.parts if not p.scrapped and all(p is not f for f in fitted)]
        new = self.random.choice([*spares, None]) or self.new_part()
        self.enter("remove", aircraft.part.serial, aircraft.count)
        self.enter("install", new.serial, aircraft.name, aircraft.count)
        aircraft.part = new
        if aircraft.state:
            self.fit(aircraft)

    def do_change_bundle_on_board(self, aircraft):
        if aircraft.state:
            with open_ledger(aircraft.state) as ledger:
                change_bundle(ledger, load_bundle(self.random.choice(self.bundles)))
                if self.random.random() < 0.3 and ledger.book.summary.previous_bundle:
                    roll_back(ledger)

    def do_replace_computer(self, aircraft):
        if aircraft.state:
            self.download(aircraft, "enter")
            self.new_folder(aircraft)

    def do_move_computer(self, _):
        old, new = self.random.sample(self.aircraft[:2], 2)
        if old.flights:
            for aircraft in old, new:
                self.download(aircraft, "enter")
            try:
                self.enter("move_monitor", old.name, new.name, old.flights)
            except InputError as error:  # it has not flown since it last moved
                assert "ingest its later" in str(error)
                return
            new.state, new.flights, new.baselines = old.state, old.flights, old.baselines
            new.folders += 1
            self.fit(new)
            self.new_folder(old)

    def do_take_baseline(self, aircraft):
        """Any that was ever written for it. Refusing one is safe."""
        if aircraft.baselines:
            with open_ledger(aircraft.state) as ledger, suppress(InputError):
                take_baseline(ledger, self.random.choice(aircraft.baselines))

    # What happens in the office

    def do_download(self, aircraft):
        if aircraft.state:
            self.download(aircraft, self.random.choice(["ingest", "lose", "mislay", "cut"]))

    def do_ingest_again(self, _):
        path, name = self.random.choice(self.files)
        self.fleet.ingest([path], name if path.suffix == ".csv" else None)

    def do_logbook(self, aircraft):
        count = self.random.choice([aircraft.count, None])
        self.fleet.log_hours(aircraft.name, aircraft.hours, count, starts=aircraft.starts)

    def do_reprocess(self, _):
        if self.random.random() < 0.4:
            self.fleet.set_bundle(self.random.choice(self.bundles))
        self.fleet.reprocess()
        self.write_baselines()

    def do_mistake(self, aircraft):
        """Each is put right at once."""
        serial, name = aircraft.part.serial, aircraft.name
        match self.random.randrange(4):
            case 0:
                self.fleet.remove(serial, aircraft.count)
                self.fleet.undo(serial)
            case 1:
                self.fleet.log_hours(name, aircraft.hours + 900, aircraft.count)
                self.fleet.log_hours(
                    name, aircraft.hours, aircraft.count, correct=True, starts=aircraft.starts
                )
            case 2:
                self.fleet.add_inspection(serial, 1, 2.0)
                self.fleet.withdraw_inspection(serial, 1)
            case 3:
                self.fleet.add_part(serial, "beam", part_number="7", correct=True)

    def do_rename(self, aircraft):
        self.enter("rename", aircraft.part.serial, serial := self.path().name)
        aircraft.part.serial = serial
        if aircraft.state and self.random.random() < 0.5:
            with open_ledger(aircraft.state) as ledger:
                set_serial(ledger, "beam", serial)

    def do_scrap(self, _):
        part = self.random.choice(self.parts)
        if not part.scrapped and all(part is not aircraft.part for aircraft in self.aircraft):
            self.enter("scrap", part.serial)
            part.scrapped = True

    def do_back_up(self, _):
        self.fleet.backup(path := self.path())
        self.backup, self.entered = path, []

    def do_restore(self, _):
        """Changes of parts and computers are entered again. Logbook hours and downloads are not."""
        if self.backup:
            self.fleet.restore(self.backup)
            for entry, values, keywords in self.entered:
                getattr(self.fleet, entry)(*values, **keywords)

    def do_settle(self, _):
        """The records learn all that has been flown, and the aircraft take their baselines."""
        for aircraft in self.aircraft:
            if aircraft.state:
                self.download(aircraft, "ingest")
            self.fleet.log_hours(
                aircraft.name, aircraft.hours, aircraft.count, starts=aircraft.starts
            )
        for part in self.parts:
            part.settled = part.true.copy()
        for aircraft, path in self.write_baselines():
            with open_ledger(aircraft.state) as ledger:
                try:
                    take_baseline(ledger, path)
                except InputError as error:
                    # The aircraft has another bundle, or the records lack flights since a restore.
                    assert re.search("another working curve|a baseline through", str(error))
                else:
                    aircraft.shown = aircraft.part.true.copy()
        self.fleet.check()

    # The means

    def path(self, suffix=""):
        self.names += 1
        return self.folder / f"{self.names}{suffix}"

    def enter(self, entry, *values, **keywords):
        getattr(self.fleet, entry)(*values, **keywords)
        self.entered.append((entry, values, keywords))

    def wear(self, aircraft, used):
        aircraft.part.true += used
        aircraft.hours += float(used[1])
        aircraft.starts += int(used[2])

    def new_part(self):
        hours, damage = self.random.choice([(0, None), (8, None), (8, 0.1)])
        part = Part(self.path().name, np.array([damage or hours * self.rate, hours, hours], float))
        self.enter("add_part", part.serial, "beam", hours, damage, starts=hours)
        self.parts.append(part)
        return part

    def fit(self, aircraft):
        """With the figures that the office has today, which may lack its last flights."""
        (has,) = [p.standing for p in self.fleet.status().parts if p.serial == aircraft.part.serial]
        bundle = None if aircraft.state.exists() else self.toy.bundle
        with open_ledger(aircraft.state, bundle) as ledger:
            damage = min(has.damage, 0.999)
            fit_part(ledger, "beam", has.serial, damage, has.hours, has.starts, has.landings)
        aircraft.shown = np.minimum(aircraft.part.settled, [damage, np.inf, np.inf])

    def new_folder(self, aircraft):
        aircraft.state, aircraft.flights, aircraft.baselines = self.path(), 0, []
        aircraft.folders += 1
        self.fit(aircraft)
        self.download(aircraft, "enter")

    def download(self, aircraft, fate):
        path = write_download(aircraft.state, self.path(".download")).path
        acknowledge(aircraft.state, path)
        if fate == "cut":
            content = path.read_bytes()
            path.write_bytes(content[: max(len(content) // 2, 4000)])
        if fate != "lose":
            self.files.append((path, aircraft.name))
        if fate == "enter":
            self.enter("ingest", [path], aircraft.name)
        elif fate in ("ingest", "cut"):
            self.fleet.ingest([path], aircraft.name)

    def write_baselines(self):
        written = []
        for path in self.fleet.write_baselines(self.folder / "baselines"):
            (aircraft,) = [other for other in self.aircraft if other.name == path.stem]
            aircraft.baselines.append(Path(shutil.copy(path, self.path(".baseline"))))
            written.append((aircraft, aircraft.baselines[-1]))
        return written
