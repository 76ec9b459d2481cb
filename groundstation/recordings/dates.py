"""Seconds, from dates and times of day that are written as text."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from groundstation.recordings.cells import MISSING, CellError

#: A longer step is a clock fault or another flight, and not a gap in this one.
MAX_JUMP_S = 12 * 3600.0

_DAY_S = 86400.0
# IRIG's day has three digits, which tells it from 14:05:09:12 with its hundredths.
_CLOCK = re.compile(
    r"(?:(\d{3}(?=:)|\d+(?= d))(?::| days?,? ))?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)"
)
# Without its fraction, 05:09 may as well be hours and minutes.
_MINUTES = re.compile(r"(\d+):([0-5]\d([.,]\d+)?)")
# The years 1982 to 2064, in the days of a spreadsheet and in those of MATLAB.
_SERIAL_DAYS = ((30_000, 60_000), (723_960, 753_960))
# As seconds, steps this short would be over 40 kHz, from a clock that has run for hours.
_SERIAL_STEP_S = 2.1
_HALF_DAY = re.compile(r"(?i)(?<![\d:])(0?\d|1[0-2])(:[\d:.,]+)\s*([AP])M")
_UTC = re.compile(r"(?i)(?<=\d)\s*(?:UTC|GMT|Z)$")
# Each form, with the orders in which it may hold day, month and year.
_DATES = (
    (re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)(.*)"), ("ymd",)),
    (re.compile(r"(\d{4})(\d\d)(\d\d)(T\d.*)"), ("ymd",)),
    (re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})(.*)"), ("dmy",)),
    (re.compile(r"(\d\d?)[- ]([A-Za-z]{3})[- ](\d{4})(.*)"), ("dmy",)),
    (re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4}),?([ T].*|)"), ("dmy", "mdy")),
    (re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d\d),?([ T]+\d+:.*)"), ("dmy", "mdy", "ymd")),
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def is_time(cell: str) -> bool:
    """Whether the cell looks like a date or a time of day."""
    return bool(
        _orders(cell) or (":" in cell and (_CLOCK.fullmatch(_plain(cell)) or _has_fraction(cell)))
    )


def parse_times(cells: Sequence[str]) -> NDArray[np.float64]:
    """Seconds since the first of some dates, or of some times of day."""
    rows = [row for row, cell in enumerate(cells) if cell.lower() not in MISSING]
    given = [_plain(cells[row]) for row in rows]
    readings = [_date_seconds(given, order) for order in _orders(given[0])]
    readings = readings or [
        _minute_seconds(given) if any(map(_has_fraction, given[:100])) else _clock_seconds(given)
    ]
    whole = [seconds for seconds in readings if not np.isnan(seconds).any()]
    if not whole:
        row = rows[max(int(np.isnan(seconds).argmax()) for seconds in readings)]
        raise CellError(
            row,
            f"{cells[row][:60]!r} is not a time; write every row in the same one of these forms:"
            " seconds, 05:09.1, 14:05:09.1 or 2024-03-31T14:05:09.1",
        )
    # Only differences are used, so the order of day and month matters only where the date changes.
    parsed, *others = [s for s in whole if (np.abs(np.diff(s)) <= MAX_JUMP_S).all()] or whole
    for other in others:
        if (other != parsed).any():
            row = rows[int((other != parsed).argmax())]
            raise CellError(
                row,
                f"{cells[row][:60]!r} may have the day or the month first, and time jumps either"
                " way; write dates as 2024-03-31, or split the file into flights",
            )
    seconds = np.full(len(cells), np.nan)
    seconds[rows] = parsed
    return seconds


def serial_seconds(stamps: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Seconds since the first of some serial days, such as 45413.4166782. None if they are not."""
    days = stamps[np.isfinite(stamps)]
    steps = np.diff(days) * _DAY_S
    if not (steps > 0).any() or (step := np.median(steps[steps > 0])) > _SERIAL_STEP_S:
        return None
    if not any(low < np.median(days) < high for low, high in _SERIAL_DAYS):
        return None
    seconds = (stamps - days[0]) * _DAY_S
    # A spreadsheet saves as few as five decimals, 0.864 s. If that alone keeps the times from an
    # even rate, they have that rate. Its 15 digits hold a time to 9 µs.
    places = next((n for n in range(5, 10) if np.abs(days.round(n) - days).max() < 1e-11), None)
    if places and (span := (days[-1] - days[0]) * _DAY_S) > 0:
        for figures in 1, 2, 3:
            even = np.arange(len(stamps)) / float(f"{(len(stamps) - 1) / span:.{figures}g}")
            if np.ptp(seconds - even) <= 1.01 * _DAY_S / 10**places:
                return even
    return np.round(seconds, 4 if step > 1e-3 else 6)


def _has_fraction(cell: str) -> bool:
    return bool((match := _MINUTES.fullmatch(cell)) and match[3])


def _minute_seconds(cells: list[str]) -> NDArray[np.float64]:
    """A stopwatch counts on, or adds the hour. A spreadsheet's mm:ss.0 starts again."""
    clocks = [
        f"{int(m[1]) // 60}:{int(m[1]) % 60:02}:{m[2]}" if (m := _MINUTES.fullmatch(cell)) else cell
        for cell in cells
    ]
    seconds = _clock_seconds(clocks)
    seconds[1:] += 3600 * np.cumsum(np.abs(np.diff(seconds) + 3600) < 300)
    return seconds


def _plain(cell: str) -> str:
    """On the 24-hour clock, and without a name for UTC."""
    if not cell[-1:].isalpha():
        return cell
    cell = _HALF_DAY.sub(lambda m: f"{int(m[1]) % 12 + 12 * (m[3] in 'Pp'):02}{m[2]}", cell)
    return _UTC.sub("", cell)


def _clock_seconds(cells: list[str]) -> NDArray[np.float64]:
    matches = list(map(_CLOCK.fullmatch, cells))
    days = np.array([float(m[1] or 0) if m else 0.0 for m in matches])
    seconds = np.array(
        [
            3600 * float(m[2]) + 60 * float(m[3]) + float(m[4].replace(",", ".")) if m else np.nan
            for m in matches
        ]
    )
    # A clock that falls back by nearly a whole day has passed midnight, whatever day it names:
    # at New Year that starts again.
    passed = np.where(np.diff(seconds) < 3600 - _DAY_S, np.maximum(np.diff(days), 1), np.diff(days))
    seconds[1:] += _DAY_S * np.cumsum(passed)
    return seconds - seconds[0]


def _orders(cell: str) -> tuple[str, ...]:
    return next((orders for pattern, orders in _DATES if pattern.fullmatch(cell)), ())


def _iso_date(cell: str, order: str) -> str | None:
    for pattern, orders in _DATES:
        if match := pattern.fullmatch(cell):
            order = order if order in orders else orders[0]
            year, name = match[order.index("y") + 1], match[order.index("m") + 1].lower()
            month = _MONTHS.index(name) + 1 if name in _MONTHS else name
            day, clock = match[order.index("d") + 1], match[4].replace(",", ".")
            return f"{'20' * (len(year) == 2)}{year}-{month:0>2}-{day:0>2}{clock}"
    return None


def _date_seconds(cells: list[str], order: str) -> NDArray[np.float64]:
    iso = [_iso_date(cell, order) for cell in cells]
    dates = pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce")
    if pd.isna(dates[0]):
        return np.full(len(cells), np.nan)
    return np.array((dates - dates[0]) / pd.Timedelta(seconds=1), dtype=np.float64)
