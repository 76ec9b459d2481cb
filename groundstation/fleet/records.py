"""A fleet file, and all that can be done with it."""

import tempfile
from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from groundstation.fleet import installations, monitors, register
from groundstation.fleet.database import Database
from groundstation.fleet.log import Author, Entry, read_entries
from groundstation.fleet.opening import open_database
from groundstation.fleet.status import FleetStatus, fleet_status
from groundstation.fleet.timeline import FlightCount
from onboard.limits import DEFAULT_LIFE_CAP
from onboard.shell.errors import InputError
from onboard.shell.files import move, sync_folder

# The methods import what needs the models, so that `status` and the entries answer at once.
if TYPE_CHECKING:
    from groundstation.fleet.due import DueList
    from groundstation.fleet.history import PartHistory
    from groundstation.fleet.hours import AircraftHours
    from groundstation.fleet.importing import Imported
    from groundstation.fleet.ingesting import Ingested
    from groundstation.fleet.reprocessing import PartResult
    from groundstation.regimes.breakdown import Breakdown


class Fleet:
    """The records of a fleet's aircraft, parts and flights, in one file that `create` makes.

    Every call is one transaction, and is logged. Entries return what they did, in words. Hours
    are flight hours, and damage is a share of a part's life. `after_flight` counts an aircraft's
    flights, and `correct` replaces an earlier entry.

    Args:
        path: The fleet file.
        by: Who makes the entries; by default the login.
        reason: Why.
        work_order: Under which work order.
        date: The day of the work, as YYYY-MM-DD, if that is not today.

    Examples:
        >>> fleet = Fleet.create("example.db", "model.bundle")
        >>> _ = fleet.add_aircraft("D-HXYZ", hours=1200)
        >>> _ = fleet.add_part("L-002", "link", hours=300)
        >>> _ = fleet.install("L-002", "D-HXYZ")
        >>> _ = fleet.ingest(["service/flight-8.csv"], "D-HXYZ")
        >>> fleet.status().to_frame().damage.round(2).to_dict()
        {'L-002': 0.3}
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        by: str | None = None,
        reason: str = "",
        work_order: str = "",
        date: str | None = None,
    ) -> None:
        self.path, self.author = Path(path), Author.of(by, reason, work_order, date)

    @classmethod
    def create(
        cls,
        path: str | PathLike[str],
        bundle: str | PathLike[str],
        life_cap: float = DEFAULT_LIFE_CAP,
        *,
        keys: Iterable[str | PathLike[str]] = (),
        **author: Any,
    ) -> Self:
        """Make an empty fleet file for the bundle's components.

        A part comes off at `life_cap` times its design life, whatever its damage. `keys` are
        public keys to enrol, and `author` the keywords of `Fleet`.
        """
        from groundstation.fleet.bundles import adopt_bundle
        from groundstation.fleet.keys import enrol_all

        path, fleet = Path(path), cls(path, **author)
        if path.exists():
            raise InputError(f"{path}: exists already")
        if not path.parent.is_dir():
            raise InputError(f"{path.parent}: no such folder")
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.touch()
            with open_database(draft, True, fleet.author) as database, database.transaction():
                database.log(register.set_life_cap(database, life_cap))
                enrol_all(database, keys)
                database.log(adopt_bundle(database, Path(bundle)))
            move(draft, path)
        sync_folder(path.parent)
        return fleet

    def add_aircraft(
        self,
        name: str,
        hours: float | None = None,
        *,
        correct: bool = False,
        starts: int | None = None,
        rotor_time: bool | None = None,
    ) -> str:
        """`hours` and `starts` are the airframe's when monitoring began; by default 0 hours.

        Its logbook keeps time in the air, or with `rotor_time` that from start to stop.
        """
        values = name, hours, correct, starts, rotor_time
        return self._enter(register.add_aircraft, *values, aircraft=name, correction=correct)

    def add_part(
        self,
        serial: str,
        component: str,
        hours: float | None = None,
        damage: float | None = None,
        *,
        correct: bool = False,
        starts: int | None = None,
        landings: int | None = None,
        part_number: str | None = None,
    ) -> str:
        """`hours` from before monitoring cost the design rate, unless their `damage` is known."""
        values = serial, component, hours, damage, correct, starts, landings, part_number
        return self._enter(register.add_part, *values, part=serial, correction=correct)

    def rename(self, serial: str, new: str) -> str:
        """Give a part another serial number. Its log keeps the former one."""
        return self._enter(register.rename_part, serial, new, part=new, correction=True)

    def scrap(self, serial: str, *, correct: bool = False) -> str:
        """A scrapped part cannot be installed. `correct` takes the mark back."""
        return self._enter(register.scrap_part, serial, correct, part=serial, correction=correct)

    def move_monitor(self, old: str, new: str, after_flight: int) -> str:
        """The computer went from one aircraft to another, with its state folder."""
        return self._enter(monitors.move_computer, old, new, after_flight, aircraft=new)

    def withdraw_recordings(self, aircraft: str, flights: Collection[int] | None = None) -> str:
        """Take back these of its recordings, or all."""
        from groundstation.fleet.recorded import withdraw_recordings

        return self._enter(
            withdraw_recordings, aircraft, flights, aircraft=aircraft, correction=True
        )

    def set_silence(self, days: float) -> str:
        """After this long without a download, an aircraft with parts gets an alert."""
        return self._enter(register.set_silence, days)

    def install(self, serial: str, aircraft: str, after_flight: FlightCount | None = None) -> str:
        """By default it follows the last part of its kind, or has been there from the start."""
        return self._enter(installations.install, serial, aircraft, after_flight, part=serial)

    def remove(self, serial: str, after_flight: FlightCount) -> str:
        """A count of flights may name its state folder, as "2/17"."""
        return self._enter(installations.remove, serial, after_flight, part=serial)

    def undo(self, serial: str) -> str:
        """Take back the part's last installation or removal."""
        return self._enter(installations.undo, serial, part=serial, correction=True)

    def sign_off(
        self, serial: str, reason: str, damage: float = 0.0, flight: FlightCount | None = None
    ) -> str:
        """Close the part's open exceedances, or those of one flight, and add `damage` for them."""
        return self._enter(register.sign_off, serial, reason, damage, flight, part=serial)

    def log_hours(
        self,
        aircraft: str,
        hours: float,
        after_flight: FlightCount | None = None,
        *,
        correct: bool = False,
        starts: int | None = None,
    ) -> str:
        """The airframe's total hours and starts, by default after the latest known flight."""
        return self._enter(
            register.log_hours,
            aircraft,
            hours,
            after_flight,
            correct,
            starts,
            aircraft=aircraft,
            correction=correct,
        )

    def add_calibration(
        self,
        aircraft: str,
        file: str | PathLike[str] | None,
        after_flight: FlightCount | None = None,
    ) -> str:
        """From `calibrate`, by default from the aircraft's first flight. None ends the last one."""
        path = None if file is None else Path(file)
        return self._enter(
            register.add_calibration, aircraft, path, after_flight, aircraft=aircraft
        )

    def add_inspection(self, serial: str, hours: float, length_mm: float | None = None) -> str:
        """At the part's `hours` since new. Without a length, no crack was found."""
        return self._enter(register.add_inspection, serial, hours, length_mm, part=serial)

    def withdraw_inspection(self, serial: str, hours: float) -> str:
        """Take back the inspection at the part's `hours`."""
        return self._enter(
            register.withdraw_inspection, serial, hours, part=serial, correction=True
        )

    def set_life_cap(self, factor: float) -> str:
        """A part comes off at this many times its design life, whatever its damage."""
        return self._enter(register.set_life_cap, factor)

    def take_life_caps(self, life_file: str | PathLike[str]) -> str:
        """Each component's own cap, from `rotorlife life --out`."""
        return self._enter(register.take_life_caps, Path(life_file))

    def set_bundle(self, bundle: str | PathLike[str]) -> str:
        """Use another bundle from now on. `reprocess` then brings the parts up to date."""
        from groundstation.fleet.bundles import adopt_bundle

        return self._enter(adopt_bundle, Path(bundle))

    def set_regimes(
        self, file: str | PathLike[str], progress: Callable[[str], None] = lambda message: None
    ) -> str:
        """From `rotorlife regimes train`. The manoeuvres of all flights are recognised by it."""
        from groundstation.fleet.regimes import adopt_regimes

        return self._enter(adopt_regimes, Path(file), progress)

    def usage(self, serial: str) -> "Breakdown":
        """The part's damage by manoeuvre, its costliest flying, and the second opinion."""
        from groundstation.fleet.regimes import part_breakdown

        with self._open() as database:
            return part_breakdown(database, serial)

    def ingest(
        self,
        files: Iterable[str | PathLike[str]],
        aircraft: str | None = None,
        *,
        correct: bool = False,
    ) -> "list[Ingested]":
        """Downloads or recordings. A download needs `aircraft` only the first time; with `correct`,
        its monitor's flights move there from the aircraft that they were given to by mistake.
        """
        from groundstation.fleet.ingesting import ingest

        with self._open() as database:
            database.model()  # before the lock is taken
            with database.transaction():
                return ingest(database, [Path(file) for file in files], aircraft, correct)

    def reprocess(
        self,
        *,
        everything: bool = False,
        serials: Collection[str] | None = None,
        seed: int = 0,
        cache: str | PathLike[str] | None = None,
        scheduler: str | None = None,
        progress: Callable[[str], None] = lambda message: None,
    ) -> "list[PartResult]":
        """PLDM for the parts that have new flights, or another bundle or calibration.

        With `serials`, only for those.
        """
        from groundstation.fleet.reprocessing import reprocess_parts
        from groundstation.pldm.workers import open_workers

        with (
            self._open() as database,
            open_workers(scheduler, Path(cache) if cache else None, progress) as workers,
        ):
            return reprocess_parts(database, workers, seed, everything, serials)

    def write_baselines(self, folder: str | PathLike[str]) -> list[Path]:
        """Write a file for each aircraft, from which its monitor takes the ground's damage."""
        from groundstation.fleet.baselines import write_baselines

        with self._open() as database:
            return write_baselines(database, Path(folder))

    def status(self, life_cap: float | None = None, *, usage_of: str | None = None) -> FleetStatus:
        """With `usage_of`, the remaining hours are for flying as that aircraft has."""
        with self._open() as database:
            return fleet_status(database, life_cap, usage_of)

    def history(self, serial: str) -> "PartHistory":
        """The part's flights, installations, results and entries."""
        from groundstation.fleet.history import part_history

        with self._open() as database:
            return part_history(database, serial)

    def due(self, within_hours: float | None = None, aircraft: str | None = None) -> "DueList":
        """Retirements and inspections of the fitted parts, the nearest first."""
        from groundstation.fleet.due import due_list

        with self._open() as database:
            return due_list(database, within_hours, aircraft)

    def hours(self, aircraft: str | None = None) -> "list[AircraftHours]":
        """The logbook against the monitor."""
        from groundstation.fleet.hours import fleet_hours

        with self._open() as database:
            return fleet_hours(database, aircraft)

    def export(self, folder: str | PathLike[str]) -> dict[Path, int]:
        """Parts, installations, flights and entries as CSV. Returns each file's number of rows."""
        from groundstation.fleet.exporting import export

        with self._open() as database:
            return export(database, Path(folder))

    def import_parts(
        self, file: str | PathLike[str], *, ignore: Collection[str] = (), dry_run: bool = False
    ) -> "Imported":
        """All rows of a spreadsheet, or none. A column that is not known must be in `ignore`."""
        from groundstation.fleet.importing import import_parts

        with self._open() as database:
            return import_parts(database, Path(file), ignore, dry_run)

    def changes(self) -> list[tuple[str, str]]:
        """The time and the words of every entry and ingest."""
        with self._open() as database:
            return [
                (time, text)
                for time, text in database.rows("SELECT time, text FROM changes ORDER BY id")
            ]

    def entries(self) -> list[Entry]:
        """The whole log, with who made each entry and why."""
        with self._open() as database, database.transaction(write=False):
            database.setting("bundle")  # takes the lock, with the usual patience
            return [entry for entry, _ in read_entries(database.connection)]

    def backup(self, out: str | PathLike[str]) -> str:
        """Write a copy with SQLite's own backup, and check it."""
        from groundstation.fleet.backups import back_up

        return back_up(self.path, Path(out))

    def restore(self, backup: str | PathLike[str]) -> str:
        """Go back to a backup. The file that it replaces is kept, and no part falls below it."""
        from groundstation.fleet.backups import restore

        return restore(self.path, Path(backup), self.author)

    def check(self) -> int:
        """Read the whole file against its checksums. Returns the number of flights."""
        from groundstation.fleet.checking import check

        with self._open() as database, database.transaction(write=False):
            return check(database)

    def _open(self) -> AbstractContextManager[Database]:
        return open_database(self.path, author=self.author)

    def _enter(
        self,
        entry: Callable[..., str],
        *values: Any,
        part: str | None = None,
        aircraft: str | None = None,
        correction: bool = False,
    ) -> str:
        """`part` and `aircraft` name what the entry is about, as they are called after it."""
        with self._open() as database, database.transaction():
            text = entry(database, *values)
            database.log(
                text,
                database.part(part)["id"] if part else None,
                database.aircraft(aircraft)["id"] if aircraft else None,
                correction,
            )
            return text
