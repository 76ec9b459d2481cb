"""Changes to a ledger between flights. Each either happens whole or leaves the ledger as it was."""

import math
from pathlib import Path

from onboard.baseline import PartBaseline, curve_id, read_baseline
from onboard.bundle import load_bundle
from onboard.download import read_download
from onboard.handover import change_bundle, draft, require_fit
from onboard.ledger.book import Book
from onboard.ledger.folder import StateFolder
from onboard.ledger.keeper import Ledger
from onboard.ledger.records import FORMAT, TALLY, json_record
from onboard.ledger.summary import Part, Summary
from onboard.limits import INSPECTION, MEASURES
from onboard.shell.errors import InputError, suggestion
from onboard.shell.files import replacing, sync_folder
from onboard.signing.baselines import require_new_baseline
from onboard.signing.keyring import require_own_download, trusted_keys
from onboard.status import read_status

__all__ = [
    "acknowledge",
    "change_bundle",
    "fit_part",
    "require_fit",
    "roll_back",
    "set_serial",
    "take_baseline",
]

#: Recovery may fall back by one checkpoint, so this many segments always stay.
SEGMENTS_KEPT = 2
#: Less than this between the hours of the ground and of the aircraft is rounding.
ROUNDING_HOURS = 1e-6


def fit_part(
    ledger: Ledger,
    component: str,
    serial: str,
    damage: float = 0.0,
    hours: float = 0.0,
    starts: int | None = None,
    landings: int | None = None,
) -> None:
    """Take a part off and fit another, new or with the damage and hours that it has."""
    if not (0 <= damage < 1 and 0 <= hours < math.inf):
        raise InputError("a part that is fitted needs a damage from 0 to below 1, and hours from 0")
    summary, monitor = draft(ledger)
    old = _part(summary, component, serial)
    for measure, count in (("starts", starts), ("landings", landings)):
        if (hours or damage) and count is None and measure in old.all_limits:
            raise InputError(f"the {component} has a limit on {measure}; give the part's {measure}")
    summary.parts[component] = Part(
        old.design_damage_per_hour,
        serial,
        fitting=summary.revision + 1,
        carried=damage,
        carried_hours=hours,
        fitted_at_sample=summary.samples,
        fitted_after_flight=summary.flights,
        carried_starts=starts or 0,
        carried_landings=landings or 0,
        fitted_after_running_landings=summary.running_landings,
        limits=old.limits,
        # The ground's limits hold for every part of the component, but an inspection for one.
        ground_limits={key: value for key, value in old.ground_limits.items() if key != INSPECTION},
    )
    del monitor["accounts"][component]
    ledger.commit_change(
        Book(ledger.book.bundle, summary, monitor),
        f"{component}: took off {old.serial or 'a part'} at damage {old.damage!r} and "
        f"{summary.hours_of(old):.3f} h, {old.onboard!r} by its own count; "
        f"fitted {serial} at damage {damage!r} and {hours:g} h",
    )


def set_serial(ledger: Ledger, component: str, serial: str) -> None:
    """Name the part that is fitted. Its damage stays."""
    summary, monitor = draft(ledger)
    part = _part(summary, component, serial)
    text = f"{component}: {part.serial or 'the part'} is now called {serial}"
    part.serial = serial
    ledger.commit_change(Book(ledger.book.bundle, summary, monitor), text)


def roll_back(ledger: Ledger) -> None:
    """Go back to the bundle before this one, and keep the damage."""
    previous = ledger.book.summary.previous_bundle
    if previous is None:
        raise InputError(f"{ledger.folder.path}: the ledger has had no other bundle")
    change_bundle(ledger, load_bundle(ledger.folder.bundle(previous)))


def take_baseline(ledger: Ledger, path: Path) -> None:
    """Put the ground's figures in the place of the aircraft's, for the flights that they cover."""
    baseline = read_baseline(path)
    summary, monitor = draft(ledger)
    keys = trusted_keys(ledger.folder.path)
    summary.baseline_issue = require_new_baseline(path, summary.baseline_issue, keys)
    if baseline.ledger != summary.ledger:
        raise InputError(f"{path}: was made for another state folder")
    components = {c.name: c for c in ledger.book.bundle.manifest.components}
    changes = []
    for name, figures in baseline.parts.items():
        part = summary.parts.get(name)
        if part is None or part.fitting != figures.fitting:
            changes.append(f"{name}: passed over, as that part is no longer fitted")
            continue
        before, covered = part.damage, part.reprocessed_through_flight
        if not covered <= figures.last_flight <= summary.flights:
            raise InputError(
                f"{path}: {name} ends at flight {figures.last_flight}, but the ledger has "
                f"{summary.flights} flights and a baseline through flight {covered}"
            )
        if part.whole_life_baseline and 0 < figures.first_flight <= covered:
            raise InputError(
                f"{path}: {name} has the fleet's baseline for its whole life, which this one "
                "would erase; take the next one from the fleet records too"
            )
        if not figures.first_flight:
            if not summary.baseline or summary.baseline not in (baseline.id, *baseline.follows):
                _require_as_much(path, name, part, figures, bool(summary.baseline))
            part.damage_entered = figures.damage_entered or 0.0
            part.hours_entered = figures.hours_entered or 0.0
        if figures.first_flight <= part.fitted_after_flight + 1:
            part.reprocessed = figures.ground - figures.onboard
            part.whole_life_baseline = figures.first_flight == 0
        elif figures.first_flight > covered:
            # Counted apart, two stretches miss the cycle that spans them.
            spanning = components[name].envelope_cycle_damage
            part.reprocessed += figures.ground + spanning - figures.onboard
        else:
            raise InputError(
                f"{path}: {name} begins at flight {figures.first_flight}, inside the baseline "
                f"through flight {covered}; reprocess from the part's fitting, or from after that"
            )
        if part.damage < before and figures.curve != curve_id(components[name]):
            raise InputError(
                f"{path}: lowers {name} on another working curve than the aircraft's; install the "
                "bundle that it was made with first"
            )
        if part.damage < 0:
            raise InputError(f"{path}: {name} claims more onboard damage than the ledger has")
        part.reprocessed_through_flight = figures.last_flight
        part.ground_limits = figures.limits or part.ground_limits
        _raise_usage(summary, part, figures)
        changes.append(f"{name}: {before:.6g} to {part.damage:.6g}")
    summary.baseline = baseline.id or summary.baseline
    text = f"baseline {path.name}: {'; '.join(changes)}"
    ledger.commit_change(Book(ledger.book.bundle, summary, monitor), text)


def _require_as_much(path: Path, name: str, part: Part, figures: PartBaseline, told: bool) -> None:
    """Of records that did not issue the last baseline: restored ones, or that baseline's past.

    Unless the aircraft was `told` what rested on entries, all that the ground added stands for it.
    """
    had, has = part.damage_entered, figures.damage_entered
    if not told:
        had, has = (part.carried + part.reprocessed) * part.whole_life_baseline, None
    has = figures.ground if has is None else has
    hours = part.hours_entered if figures.hours_entered is None else figures.hours_entered
    if has < had * (1 - 1e-9) or hours < part.hours_entered - ROUNDING_HOURS:
        raise InputError(
            f"{path}: comes from records that know less of {name} than the last baseline did: a "
            f"damage of {has:.4g} and {hours:.1f} h beside the flights, against {had:.4g} and "
            f"{part.hours_entered:.1f} h. If they were restored, ingest a new download or make the "
            "lost entries again, and reprocess"
        )


def _raise_usage(summary: Summary, part: Part, figures: PartBaseline) -> None:
    """Hours, starts and landings become the ground's, but never less than the own count."""
    if figures.used:
        part.ground_used = {}
        own, flights = summary.used_by(part), summary.flights - figures.ledger_flights
        since = {
            "hours": summary.hours(summary.samples) - figures.ledger_hours,
            "starts": flights,
            "landings": flights + summary.running_landings - figures.ledger_landings,
        }
        lacking = {m: max(figures.used.get(m, 0) + since[m] - own[m], 0) for m in MEASURES}
        part.ground_used = {m: more for m, more in lacking.items() if more > ROUNDING_HOURS}


def acknowledge(state: Path, path: Path) -> int:
    """The ground has this download: free its raw data. Returns the bytes freed.

    The monitor may be running: it never reads or writes what is removed here.
    """
    folder, download = StateFolder(state), read_download(path)
    through = download.require_whole()
    if download.ledger != read_status(state).ledger:
        raise InputError(f"{path}: was downloaded from another state folder than {state}")
    require_own_download(state, path, download.trailer)
    first = max(
        int(through["segment"]), folder.read_document(folder.acknowledged).get("segment", 0)
    )
    freed = 0
    # Before the mark is written, since on a full disk this is what makes room for it.
    for number in folder.segments()[:-SEGMENTS_KEPT]:
        if number < first:
            freed += folder.segment(number).stat().st_size
            folder.segment(number).unlink()
    sync_folder(folder.segment(0).parent)
    if first == through["segment"]:
        with replacing(folder.acknowledged) as file:
            file.write(json_record(TALLY, {"format": FORMAT, **through}))
    return freed


def _part(summary: Summary, component: str, serial: str) -> Part:
    if component not in summary.parts:
        raise InputError(f"no component {component!r}{suggestion(component, summary.parts)}")
    if not (serial == serial.strip() and 0 < len(serial) <= 64 and serial.isprintable()):
        raise InputError(f"the serial number {serial!r} must be 1 to 64 printable characters")
    return summary.parts[component]
