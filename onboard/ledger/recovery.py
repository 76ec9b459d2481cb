"""Rebuilding the ledger from whatever a power cut or a failing disk has left.

The newest whole checkpoint is taken and the journal after it is replayed. The tally is then a
floor: whatever it has and the replay has not is charged.
"""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from onboard.bundle import Bundle, load_bundle
from onboard.doubt import Doubt
from onboard.ledger.book import Book, cut_length
from onboard.ledger.folder import StateFolder, Tally
from onboard.ledger.records import CHECKPOINT, MALFORMED, json_payload, require_format
from onboard.ledger.summary import Summary
from onboard.manifest import Component
from onboard.shell.errors import InputError

#: Replaying in other chunks rounds differently. A shortfall below this share is no lost data.
ROUNDING = 1e-9
#: Segments newer than the tally are looked for by number, across this many that are missing.
LOOK_AHEAD = 8


@dataclass
class Recovery:
    book: Book
    segment: int = 0
    tally: Tally | None = None
    #: What was found damaged, in words.
    notes: list[str] = field(default_factory=list)
    #: Samples that were counted, and are no longer in the journal.
    lost: int = 0

    def link_state(self) -> dict[str, Any] | None:
        """The timeline's state, with credit for the samples that the book has taken since."""
        tally, summary = self.tally, self.book.summary
        if not (tally and tally.link and tally.summary.flights == summary.flights):
            return None
        ended = tally.summary.in_flight and not summary.in_flight
        try:
            charged = tally.link["charged"] + summary.slot - tally.summary.slot
            return tally.link | {"charged": charged, "running": tally.link["running"] and not ended}
        except MALFORMED:
            return None


def recover(folder: StateFolder, offered: Bundle | None = None) -> Recovery:
    """`offered` stands in where the folder's own copy of the bundle is damaged."""
    tally = folder.read_tally()
    last = _last_segment(folder, tally)
    notes = [] if tally else ["both tallies are damaged; going on from the journal alone"]
    bundles = {offered.id: offered} if offered else {}

    def bundle_for(identity: str) -> Bundle | None:
        if identity not in bundles:
            with suppress(OSError, ValueError):
                bundle = load_bundle(folder.bundle(identity))
                bundles[bundle.id] = bundle
        return bundles.get(identity)

    book, first = None, last
    for first in _newest_first(folder, last):
        summary, state = _checkpoint(folder, first)
        if summary:
            if not (bundle := bundle_for(summary.bundle)):
                if tally:
                    break
                raise _no_bundle(folder, summary)
            with suppress(*MALFORMED):
                book = Book(bundle, summary, state)
                break
        notes.append(f"the checkpoint of segment {first} is damaged")
    if book and not (tally and tally.summary.revision > book.summary.revision):
        recovery = Recovery(book, last, tally, notes)
        numbers = [last] if first == last else [n for n in folder.segments() if n >= first]
        _replay(folder, numbers, recovery)
        if tally and tally.summary.revision == book.summary.revision:
            _cover(recovery, tally.summary)
        return recovery

    if tally is None:
        raise InputError(
            f"{folder.path}: the ledger is damaged beyond repair, and the monitor will not start "
            "again from zero; keep this folder, start a new one and fit the parts as used"
        )
    if bundle := bundle_for(tally.summary.bundle) or offered:
        with suppress(*MALFORMED):
            if not (last or tally.summary.flights or tally.summary.revision):
                # Cut during the very first start.
                summary = dataclasses.replace(tally.summary, bundle=bundle.id)
                return Recovery(Book(bundle, summary), last, tally)
            notes.append("no checkpoint could be used; going on from the last figures reported")
            return Recovery(_from_tally(bundle, tally.summary), last, tally, notes)
    raise _no_bundle(folder, tally.summary)


def finish_commit(folder: StateFolder, recovery: Recovery) -> None:
    """Where a cut came between the journal and the tallies, bring the tallies up to the journal.

    Otherwise `status` would show a figure that only one file holds. It is shown all the same if
    the folder cannot be written.
    """
    tally, summary = recovery.tally, recovery.book.summary
    if tally is None or recovery.notes:
        return
    with suppress(OSError, InputError):
        if all(_progress(each.summary) == _progress(summary) for each in folder.read_tallies()):
            return
        with folder.locked():
            if folder.read_tally() == tally and _last_segment(folder, tally) == recovery.segment:
                link = recovery.link_state()
                for sequence in (tally.sequence + 1, tally.sequence + 2):
                    folder.write_tally(
                        Tally(sequence, recovery.segment, summary, tally.faults, link)
                    )


def _progress(summary: Summary) -> tuple[int, int, bool]:
    return summary.revision, summary.samples, summary.in_flight


def _no_bundle(folder: StateFolder, summary: Summary) -> InputError:
    return InputError(
        f"{folder.bundle(summary.bundle)}: missing or corrupt; run the monitor with that bundle"
    )


def _last_segment(folder: StateFolder, tally: Tally | None) -> int:
    last = tally.segment if tally else 0
    if not folder.segment(last).exists():
        return max([last, *folder.segments()])
    while newer := [n for n in range(last + 1, last + LOOK_AHEAD) if folder.segment(n).exists()]:
        last = newer[-1]
    return last


def _replay(folder: StateFolder, numbers: list[int], recovery: Recovery) -> None:
    for number in numbers:
        records, damaged = folder.records(number)
        for record in records:
            try:
                recovery.lost += recovery.book.apply(record)
            except MALFORMED:
                damaged += 1
        if damaged:
            recovery.notes.append(f"segment {number} is cut short or damaged")


def _newest_first(folder: StateFolder, last: int) -> Iterator[int]:
    yield last
    yield from (number for number in reversed(folder.segments()) if number < last)


def _checkpoint(folder: StateFolder, number: int) -> tuple[Summary | None, dict[str, Any]]:
    records, _ = folder.records(number)
    try:
        if records and records[0].kind == CHECKPOINT:
            document = json_payload(records[0].payload)
            require_format(document, folder.segment(number))
            return Summary.from_document(document["summary"]), document["monitor"]
    except InputError:
        raise
    except MALFORMED:
        pass
    return None, {}


def _cover(recovery: Recovery, reported: Summary) -> None:
    """Bring the book up to figures that have been reported."""
    book, summary = recovery.book, recovery.book.summary
    if reported.samples > summary.samples:
        recovery.lost += reported.samples - summary.samples
        recovery.notes.append("the journal ends before the last figures reported")
    if reported.flights:
        book.advance(book.loss_until(reported.flights, reported.slot))
    if reported.flights == summary.flights and not reported.in_flight:
        book.end_flight()
    summary.samples = max(summary.samples, reported.samples)
    summary.meter = reported.meter
    if reported.events > summary.events:
        summary.events, summary.event_counts = reported.events, dict(reported.event_counts)
        summary.recent_events = reported.recent_events
    for component in book.bundle.manifest.components:
        part = summary.parts[component.name]
        floor = reported.parts.get(component.name, part).onboard
        if recovery.lost or part.onboard < floor * (1 - ROUNDING):
            floor += _allowance(book.bundle, component, reported)
            if part.onboard < floor:
                recovery.notes.append(f"{component.name} is raised to the last figure reported")
        while part.onboard < floor:
            part.restored += max(floor - part.onboard, math.ulp(floor))


def _allowance(bundle: Bundle, component: Component, reported: Summary) -> float:
    """What is charged on top of the last figure where the data behind it is lost.

    That data may have left the residue a peak, which later cycles would close. And in flight,
    `status` may have shown the figure with a power cut's charge, which can touch two more frames.
    """
    signals = bundle.manifest.signals
    seconds = cut_length(signals) / signals.rate_hz + 2 * signals.timeframe_s
    cut = Doubt(seconds) + Doubt.of_growing_gap(0, seconds) if reported.in_flight else Doubt()
    return component.envelope_cycle_damage + cut.gap_damage(component)


def _from_tally(bundle: Bundle, reported: Summary) -> Book:
    """The residues are lost, and all that was counted becomes a fixed sum."""
    parts = dict(reported.parts)
    for component in bundle.manifest.components:
        part = parts[component.name]
        restored = part.restored + part.counted.total * (1 + ROUNDING)
        parts[component.name] = dataclasses.replace(
            part, restored=restored + _allowance(bundle, component, reported)
        )
    revision = reported.revision + 1
    return Book(
        bundle, dataclasses.replace(reported, parts=parts, bundle=bundle.id, revision=revision)
    )
