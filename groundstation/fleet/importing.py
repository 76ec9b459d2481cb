"""An existing fleet's parts into the records: each row as the entries that one would type."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groundstation.fleet import installations, register
from groundstation.fleet.database import Database
from groundstation.fleet.parts_sheet import PartRow, PartsSheet
from groundstation.fleet.status import read_status
from groundstation.fleet.timeline import flight_label, place_after
from onboard.shell.errors import InputError
from onboard.shell.text import fold

#: Logbooks keep tenths of an hour.
SAME_HOURS = 0.051


@dataclass(frozen=True)
class ImportedPart:
    """As it stands after the import."""

    serial: str
    component: str
    part_number: str
    aircraft: str | None
    scrapped: bool
    hours: float
    damage: float
    #: False where its hours cost the design rate.
    damage_given: bool
    starts: int
    landings: int


@dataclass(frozen=True)
class Imported:
    parts: tuple[ImportedPart, ...]
    #: Those that the file added, with their airframe hours.
    aircraft: dict[str, float]
    warnings: tuple[str, ...]
    dry_run: bool


class _TakeBackError(Exception):
    """Ends a dry run's transaction without its commit."""


def import_parts(
    database: Database, path: Path, ignore: Collection[str] = (), dry_run: bool = False
) -> Imported:
    """A dry run makes every entry too, so it refuses all that the real one would."""
    sheet = PartsSheet(path, ignore)
    with suppress(_TakeBackError), database.transaction():
        imported = _Import(database, sheet, path.name).run(dry_run)
        if dry_run:
            raise _TakeBackError
    return imported


class _Import:
    def __init__(self, database: Database, sheet: PartsSheet, name: str) -> None:
        self.database, self.sheet, self.name = database, sheet, name
        self.components = {fold(n): n for (n,) in database.rows("SELECT name FROM components")}
        self.hours_now = {each.name: each.hours for each in read_status(database).aircraft}
        self.added: dict[str, float] = {}

    def run(self, dry_run: bool) -> Imported:
        seen = set()
        for index, row in enumerate(self.sheet.rows):
            if (serial := row.serial.casefold()) in seen:
                raise self.sheet.error(index, "serial", f"{row.serial!r} is in an earlier row too")
            seen.add(serial)
            self._add(index, row)
            if row.aircraft:
                self._install(index, row)
        status = {part.serial: part for part in read_status(self.database).parts}
        parts, warnings = [], []
        for row in self.sheet.rows:
            part = status[row.serial]
            standing = part.standing
            parts.append(
                ImportedPart(
                    *(part.serial, part.component, standing.part_number, part.aircraft),
                    *(standing.scrapped, part.hours, part.damage, row.damage is not None),
                    *(standing.starts, standing.landings),
                )
            )
            found = [text for kind, text in part.typed_alerts if kind.urgent]
            found += [f"only its log keeps this, and no alert will: {n}" for n in _left_behind(row)]
            if row.damage == 0 < row.hours:
                found.append(
                    f"it has {row.hours:g} h and no damage; an empty cell costs the design rate"
                )
            warnings += [f"{part.serial}: {text}" for text in found]
        if {row.bundle for row in self.sheet.rows} - {"", self.database.setting("bundle")}:
            warnings.append("the damage was worked out with another bundle, and is taken as it is")
        return Imported(tuple(parts), self.added, tuple(warnings), dry_run)

    def _add(self, index: int, row: PartRow) -> None:
        component = self.components.get(fold(row.component), row.component)
        with self._placing(index, "serial" if fold(component) in self.components else "component"):
            text = register.add_part(
                *(self.database, row.serial, component, row.hours, row.damage, False),
                *(row.starts, row.landings, row.part_number or None),
            )
            notes = [f"formerly {row.former_serials}"] * bool(row.former_serials)
            notes += [*_left_behind(row), *[row.remarks] * bool(row.remarks)]
            self._log("; ".join([text, *notes]), row.serial)
            if row.scrapped:
                self._log(register.scrap_part(self.database, row.serial, False), row.serial)

    def _install(self, index: int, row: PartRow) -> None:
        hours, starts, logbook = (
            self._of_aircraft(row, key) for key in ("airframe_hours", "airframe_starts", "logbook")
        )
        with self._placing(index, "aircraft"):
            if not self.database.value("SELECT 1 FROM aircraft WHERE name = ?", row.aircraft):
                if hours is None:
                    cause = f"the fleet has no aircraft {row.aircraft!r}"
                    raise InputError(f"{cause}; give its airframe hours to add it")
                rotor_time = logbook and logbook == "rotor"
                values = row.aircraft, hours, False, starts, rotor_time
                text = register.add_aircraft(self.database, *values)
                self._log(text, aircraft=row.aircraft)
                self.added[row.aircraft] = hours
        with self._placing(index, "airframe_hours"):
            after = self._after_flight(row.aircraft, hours)
        with self._placing(index, "aircraft"):
            text = installations.install(self.database, row.serial, row.aircraft, after)
            self._log(text, row.serial)

    def _of_aircraft(self, row: PartRow, key: str) -> Any:
        """One of an aircraft's rows may give it for all. Those that do must agree."""
        found = None
        for index, other in enumerate(self.sheet.rows):
            value = getattr(other, key)
            if other.aircraft.casefold() == row.aircraft.casefold() and value not in (None, ""):
                if found not in (None, value):
                    cause = f"{value} for {row.aircraft}, but an earlier row has {found}"
                    raise self.sheet.error(index, key, cause)
                found = value
        return found

    def _after_flight(self, name: str, hours: float | None) -> str | None:
        """The airframe's hours say when the row's figures held, and so which flights they lack."""
        aircraft = self.database.aircraft(name)
        before = aircraft["hours_before"]
        now = self.hours_now.get(aircraft["name"], before)
        # Where both fit, the part is charged all flights.
        if hours is None or abs(hours - before) < SAME_HOURS:
            return None
        if abs(hours - now) < SAME_HOURS:
            return flight_label(place_after(self.database, aircraft["id"], None))
        raise InputError(
            f"{name} had {before:.1f} h when monitoring began and has {now:.1f} h now, not "
            f"{hours:.1f}; give the part's figures at one of those"
        )

    def _log(self, text: str, serial: str | None = None, aircraft: str | None = None) -> None:
        self.database.log(
            f"{text} (from {self.name})",
            self.database.part(serial)["id"] if serial else None,
            self.database.aircraft(aircraft)["id"] if aircraft else None,
        )

    @contextmanager
    def _placing(self, index: int, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause = str(error).removeprefix(f"{self.database.path}: ")
            raise self.sheet.error(index, key, cause) from None


def _left_behind(row: PartRow) -> list[str]:
    """What rests on flights and plans, which a list of parts does not carry."""
    found = [row.open_items] if row.open_items else []
    if row.inspection_due_hours is not None:
        found.append(f"an inspection is due at {row.inspection_due_hours:.1f} h")
    return found
