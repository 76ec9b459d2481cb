"""The due list and the logbook table in words, alike for the terminal and for pages."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from groundstation.fleet.due import Airframe, DueItem
from groundstation.fleet.hours import AircraftHours


class Layout(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    #: So many columns hold words, and the rest figures.
    words: int


def tenths_down(hours: float) -> str:
    """A limit is never rounded to later than it is.

    >>> tenths_down(1299.99), tenths_down(0.3), tenths_down(-0.01)
    ('1299.9', '0.3', '-0.1')
    """
    return f"{math.floor(10 * hours + 1e-6) / 10:.1f}"


def due_layout(items: Iterable[DueItem]) -> Layout:
    header = ["aircraft", "serial", "component", "action", "limit", "hours left"]
    header += ["at airframe hours", "at starts", "estimated date"]
    rows = [
        (
            *(item.aircraft, item.serial, item.component, item.action, item.limit),
            *(tenths_down(item.hours_left), tenths_down(item.airframe_hours)),
            f"~{item.airframe_starts}" if item.starts_estimated else item.airframe_starts,
            "NOW" if item.due_now else item.date,
        )
        for item in items
    ]
    return Layout(header, rows, 5)


def airframes_layout(airframes: Iterable[Airframe]) -> Layout:
    header = ["aircraft", "dates rest on", "airframe hours", "starts", "hours a day", "as of"]
    rows = [
        (
            each.name,
            f"{pace.days:.0f} days of {pace.source}" if pace else "too little dated flying",
            *(f"{each.hours:.1f}", each.starts),
            *((f"{pace.hours_per_day:.2f}", pace.as_of[:10]) if pace else (None, None)),
        )
        for each in airframes
        for pace in [each.utilisation]
    ]
    return Layout(header, rows, 2)


def hours_layout(aircraft: AircraftHours) -> Layout:
    header = ["date", "after flight", "airframe hours", "logbook h", "monitor h", "difference"]
    header += ["logbook starts", "monitor starts", "missing flights"]
    rows = [
        (
            *(line.date, "~" * (not line.exact) + line.after_flight, f"{line.airframe_hours:.1f}"),
            *(f"{line.logbook_hours:.2f}", f"{line.monitor_hours:.2f}"),
            f"{line.difference_hours:+z.2f}",
            *(line.logbook_starts, line.monitor_starts, line.missing_flights or None),
        )
        for line in aircraft.lines
    ]
    return Layout(header, rows, 1)


def hours_summary(aircraft: AircraftHours) -> str:
    kept = "rotor time" if aircraft.logbook == "rotor" else "time in the air"
    starts = "" if aircraft.airframe_starts is None else f" and {aircraft.airframe_starts} starts"
    text = f"{aircraft.name} has {aircraft.airframe_hours:.1f} h of {kept}{starts}."
    if aircraft.hours_since and not aircraft.lines:
        text += f" No logbook entry checks its {aircraft.hours_since:.2f} monitored hours."
    elif aircraft.hours_since:
        text += f" {aircraft.hours_since:.2f} h were monitored after its last logbook entry."
    if aircraft.missing_flights:
        hours = aircraft.hours_missing_from_sequence
        text += f" Missing flights: {aircraft.missing_flights} ({hours:.2f} h)."
    if hours := aircraft.hours_missing_from_logbook:
        text += f" Its parts are charged {hours:.2f} h that only the logbook has."
    return text
