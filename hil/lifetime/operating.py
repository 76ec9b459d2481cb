"""The operator. It goes by the monitors and the fleet file, and never sees the true damage."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from groundstation.fleet import Fleet
from groundstation.fleet.alert_kinds import Kind
from groundstation.fleet.status import PartStatus
from hil.lifetime.aircraft import Aircraft, Part
from hil.lifetime.truth import true_damage
from onboard.maintenance import fit_part, take_baseline

#: In design lives.
DOWNLOAD_EVERY = 0.1
#: A part that is due is reprocessed first, if PLDM has seen less than this share of its hours.
WORTH_REPROCESSING = 0.75
#: What the engineer adds to each part for an exceedance.
EXCEEDANCE_DAMAGE = 0.01
SWAPPED = "pitch_link"


@dataclass(frozen=True)
class RetiredPart:
    serial: str
    component: str
    #: Its last, and that one's usage.
    aircraft: str
    usage: str
    hours: float
    design_hours: float
    #: Of the simulator's full-rate loads, on the working curve.
    true_damage: float
    #: By the fleet file.
    damage: float
    #: "damage" or "cap".
    limited_by: str


class Operator:
    def __init__(
        self, fleet: Fleet, design_hours: float, seed: int, progress: Callable[[str], None]
    ) -> None:
        self.fleet, self._design_hours, self._seed = fleet, design_hours, seed
        self._progress, self._serials = progress, Counter[str]()
        self.retired: list[RetiredPart] = []
        self.events = Counter[str]()

    def operate(self, group: Sequence[Aircraft], replayed: int = 0) -> None:
        """Fly them side by side until every part that they began with has come off.

        The first `replayed` flights of each go over the link into the real onboard process.
        """
        first = set()
        for aircraft in group:
            self.fleet.add_aircraft(aircraft.name, starts=0, rotor_time=True)
            for name in aircraft.ledger.book.summary.parts:
                first.add(self._fit_new(aircraft, name).serial)
            self._visit(aircraft)
        while flying := [a for a in group if any(p.serial in first for p in a.parts.values())]:
            if len(flying) == 2 and flying[0].age >= flying[0].fate.swap:
                self._swap(*flying)
            aircraft = min(flying, key=lambda aircraft: aircraft.hours)
            aircraft.fly(aircraft.starts < replayed)
            if aircraft.hours >= aircraft.downloaded_at + DOWNLOAD_EVERY * self._design_hours:
                self._routine(aircraft)
            if self._due(aircraft):
                self._review(aircraft)

    def _routine(self, aircraft: Aircraft) -> None:
        losses = aircraft.fate.losses
        if losses and aircraft.age >= losses[0]:
            aircraft.download().unlink()
            aircraft.change_fate(losses=losses[1:])
            self._note(aircraft, "lost downloads", "a download is lost")
        else:
            self._visit(aircraft)

    def _visit(self, aircraft: Aircraft, reprocess: Sequence[Part] = ()) -> None:
        """Download, logbook, alerts and baseline."""
        fleet, name, flights = self.fleet, aircraft.name, aircraft.ledger.book.summary.flights
        fleet.ingest([aircraft.download()], name)
        fleet.log_hours(name, aircraft.hours, flights, starts=aircraft.starts)
        if aircraft.unmonitored:
            words = f"the logbook shows {aircraft.unmonitored:.1f} h with the monitor off"
            self._note(aircraft, "spells with the monitor off", words)
        status = fleet.status()
        held = [p for p in status.parts if Kind.EXCEEDANCE in p.standing.alert_kinds]
        for alerted in held:
            fleet.sign_off(alerted.serial, "simulated inspection, no findings", EXCEEDANCE_DAMAGE)
        if held:
            self._note(aircraft, "exceedances", "an exceedance is inspected for and signed off")
        (standing,) = (other for other in status.aircraft if other.name == name)
        if Kind.SENSOR_DRIFT in standing.alert_kinds and aircraft.fate.drift(aircraft.age):
            aircraft.change_fate(drift_begins=math.inf)
            self._note(aircraft, "drifts", f"{aircraft.fate.drifting} has drifted, and is replaced")
        if reprocess:
            serials = [part.serial for part in reprocess]
            fleet.reprocess(serials=serials, seed=self._seed, cache=self._folder / "cache")
        for part in reprocess:
            part.reprocessed_at = part.hours
        for path in fleet.write_baselines(self._folder / "baselines"):
            if path.stem == name:
                take_baseline(aircraft.ledger, path)
        aircraft.unmonitored = 0.0

    def _due(self, aircraft: Aircraft) -> dict[str, str]:
        """The components whose part might not last one more flight, each with its limit."""
        summary, due = aircraft.ledger.book.summary, {}
        for name, part in aircraft.parts.items():
            shown, ahead = summary.parts[name], aircraft.unmonitored + aircraft.longest_flight
            reserve = max(part.costliest / aircraft.longest_flight, shown.design_damage_per_hour)
            if shown.damage + reserve * ahead > 1:
                due[name] = "damage"
            elif summary.hours_of(shown) + ahead > shown.all_limits["hours"]:
                due[name] = "cap"
        return due

    def _review(self, aircraft: Aircraft) -> None:
        """PLDM may hand life back. What is still due after that comes off."""
        worn = [aircraft.parts[n] for n, limit in self._due(aircraft).items() if limit == "damage"]
        self._visit(aircraft, [p for p in worn if p.reprocessed_at < WORTH_REPROCESSING * p.hours])
        components = {c.name: c for c in aircraft.model.bundle.manifest.components}
        for name, limit in self._due(aircraft).items():
            part = self._take_off(aircraft, name)
            self.fleet.scrap(part.serial)
            self.retired.append(
                RetiredPart(
                    *(part.serial, name, aircraft.name, aircraft.fate.usage),
                    *(part.hours, self._design_hours, true_damage(part.flights, components[name])),
                    *(self._status(part).damage, limit),
                )
            )
            why = "it has reached the cap" if limit == "cap" else "its life is used up"
            words = f"{part.serial} comes off after {part.hours:.1f} h: {why}"
            self._note(aircraft, "retirements", words)
            self._fit_new(aircraft, name)

    def _swap(self, one: Aircraft, other: Aircraft) -> None:
        for aircraft in one, other:
            self._visit(aircraft)
        parts = [self._take_off(aircraft, SWAPPED) for aircraft in (other, one)]
        for aircraft, part in zip((one, other), parts, strict=True):
            self._fit(aircraft, part)
            aircraft.change_fate(swap=math.inf)
        self._note(one, "swaps", f"it exchanges its pitch link with {other.name}")

    def _take_off(self, aircraft: Aircraft, component: str) -> Part:
        part = aircraft.parts[component]
        self.fleet.remove(part.serial, aircraft.ledger.book.summary.flights)
        return part

    def _fit_new(self, aircraft: Aircraft, component: str) -> Part:
        self._serials[component] += 1
        part = Part(f"{component.upper().replace('_', '-')}-{self._serials[component]}", component)
        self.fleet.add_part(part.serial, component)
        return self._fit(aircraft, part)

    def _fit(self, aircraft: Aircraft, part: Part) -> Part:
        has = self._status(part).standing
        self.fleet.install(part.serial, aircraft.name, aircraft.ledger.book.summary.flights)
        figures = has.damage, has.hours, has.starts, has.landings
        fit_part(aircraft.ledger, part.component, part.serial, *figures)
        aircraft.parts[part.component] = part
        return part

    def _status(self, part: Part) -> PartStatus:
        return next(found for found in self.fleet.status().parts if found.serial == part.serial)

    def _note(self, aircraft: Aircraft, kind: str, words: str) -> None:
        self.events[kind] += 1
        self._progress(f"  {aircraft.name} at {aircraft.hours:4.1f} h: {words}")

    @property
    def _folder(self) -> Path:
        return self.fleet.path.parent
