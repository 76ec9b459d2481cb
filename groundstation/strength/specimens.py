"""A table of constant-amplitude fatigue tests: load, cycles, and whether the specimen failed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.memory import Recording, recording
from groundstation.recordings.reading import in_unit
from groundstation.recordings.table import Table, read_table
from groundstation.recordings.units import is_unit
from groundstation.strength.run_outs import open_lives, stopping_cycles
from onboard.shell.errors import InputError
from onboard.shell.text import fold, legible

STRESS_MEASURES = ("amplitude", "range", "maximum")
MAX_SPECIMENS = 100_000

# Patterns for the words of a column's name. Within a tuple, the first that matches any column wins.
_STRESS = (
    r"amplitude|amp|sa|range|smax",
    r"p?stress|load|force|moment|torque|strain",
    r"s|sigma|mpa|ksi|psi|kn",
)
_NOT_STRESS = r"ratio|mean|min|minimum|log|ln|lg|ultimate|yield|cycles|time|duration"
_CYCLES = (r"(k|kilo|mega)?cycles?", r"nf|life|n|reversals")
_NOT_CYCLES = r"log|ln|lg|stress|load|force|amplitude|moment|torque|hours?|h"
_SAYS_FAILED = r"fail(ed|ure)?|fractured?|broken?|cracked"
_SAYS_RAN_OUT = r"run ?outs?|ran out|censored|survived|survivor|suspended|unbroken"
_OUTCOME = (
    _SAYS_RAN_OUT,
    r"event|status|outcome|result|state",
    _SAYS_FAILED,
)
_REMARKS = r"comments?|remarks?|notes?"
_NOT_OUTCOME = r"(k|kilo|mega)?cycles?|mode|location|site|origin|date"
_FAILURE = rf"{_SAYS_FAILED}|f|bruch"
_RUN_OUT = (
    rf"{_SAYS_RAN_OUT}|right( censored)?|(no|not|did not) ({_SAYS_FAILED})|dnf|r ?o|intact"
    r"|durchl(ä|ae)ufer"
)
_YES, _NO = r"1( 0+)?|true|yes|y|x", r"0( 0+)?|false|no|n"
# The first that fits: a "double amplitude" is a range, and a "peak amplitude" an amplitude.
_MEASURES = {
    "range": r"\w*range|delta|δ\w*|ds|double|2 sa|(peak|pk|p) (to )?(peak|pk|p)|pp",
    "amplitude": r"amplitude|amp|sa",
    "maximum": r"\w*max\w*|peak|upper",
}
_OFFSET = r"mean|\w?min|minimum|lower|sm"


@dataclass(frozen=True)
class Layout:
    """How to read a table of tests. What is left out is told from the table."""

    stress_column: str | None = None
    cycles_column: str | None = None
    outcome_column: str | None = None
    #: One of `STRESS_MEASURES`.
    stress_is: str | None = None
    #: Cycles for each unit of the cycles column.
    cycles_unit: float | None = None
    failure_marker: str | None = None
    run_out_marker: str | None = None
    #: A test that reached so many cycles is a run-out.
    run_out_cycles: float | None = None


@dataclass(frozen=True, eq=False)
class Specimens:
    amplitudes: NDArray[np.float64]
    cycles: NDArray[np.float64]
    #: False for a run-out: a test that was stopped with the specimen whole.
    failed: NDArray[np.bool_]
    stress_ratio: float = -1.0
    source: str = "the tests"
    sha256: str = ""
    #: How the table was understood.
    layout: Layout = Layout()
    #: Of the amplitudes, if the table states it.
    unit: str = ""


def read_specimens(
    path: Recording,
    layout: Layout | None = None,
    stress_ratio: float | None = None,
    unit: str = "",
) -> Specimens:
    """Read a table of constant-amplitude fatigue tests.

    Args:
        path: A file or a DataFrame, with a row for each test.
        layout: What cannot be told from the table itself.
        stress_ratio: Minimum over maximum load; by default that in the table, or else −1.
        unit: The loads come in it, or else in the table's.

    Examples:
        >>> read_specimens("strength/made_up_tests.csv", unit="kN").amplitudes[:2].round(2).tolist()
        [9.45, 8.62]
    """
    layout = layout or Layout()
    named = (layout.stress_column, layout.cycles_column, layout.outcome_column)
    table = read_table(recording(path), [name for name in named if name])
    named_stress, named_life, named_outcome = (name and table.heading(name) for name in named)
    stress = named_stress or _find(table, "stress", _STRESS, _NOT_STRESS)
    life = named_life or _find(table, "cycles", _CYCLES, _NOT_CYCLES, stress)
    outcome = named_outcome or _find(table, "outcome", _OUTCOME, _NOT_OUTCOME)
    if not stress or not life:
        missing = "cycles" if stress else "stress"
        raise InputError(
            f"{path}: no {missing} column among {_listed(table.names)}: S-N tests have a row for "
            "each specimen, with its stress or load and its cycles (crack paths do not). If the "
            f"column is there, name it with {_option(f'{missing}_column')}"
        )
    spare = [
        name
        for name in table.names
        if name and fold(name) not in map(fold, (stress, life, "count"))
    ]
    if not outcome and (layout.failure_marker or layout.run_out_marker):
        outcome = _find(table, "outcome", [_REMARKS], _NOT_OUTCOME)
    if not (outcome or layout.run_out_cycles):
        outcome = next((name for name in spare if _holds_outcomes(table, name)), None)
    if not outcome and (layout.failure_marker or layout.run_out_marker):
        raise InputError(f"{path}: name the markers' column with {_option('outcome_column')}")
    measure = layout.stress_is or next(
        (name for name, pattern in _MEASURES.items() if _has(stress, pattern)), "amplitude"
    )
    ratio = _stress_ratio(table, stress_ratio, measure)
    share = {"amplitude": 1.0, "range": 0.5, "maximum": (1 - ratio) / 2}[measure]
    advice = f"give the cycles for each of its units with {_option('cycles_unit')}"
    size = layout.cycles_unit or table.cycles_unit(life, advice)
    loads, unit = _loads(table, stress, unit)
    lives, exceeded = open_lives(table, life)
    amplitudes, cycles = loads * share, lives * size
    counts = table.numbers("count") if "count" in table else np.ones(len(table))
    for name, good, cause in (
        (stress, np.isfinite(amplitudes) & (amplitudes > 0), "must be a number above 0"),
        (life, np.isfinite(cycles) & (cycles > 1), "must be more than 1 cycle"),
        ("count", (counts >= 1) & (counts == counts.round()), "must be a whole number from 1 up"),
        ("count", counts.cumsum() <= MAX_SPECIMENS, f"more than {MAX_SPECIMENS:,} specimens"),
    ):
        if not good.all():
            raise table.error(int(good.argmin()), name, cause)
    failed = _failed(table, outcome, layout) if outcome else np.ones(len(table), bool)
    if outcome and (both := failed & exceeded).any():
        raise table.error(int(both.argmax()), life, f"is a run-out's, but {outcome!r} says failed")
    failed &= ~exceeded
    stop = layout.run_out_cycles
    if not (outcome or stop or exceeded.any()):
        stop = stopping_cycles(table, life, cycles.round(3), counts, spare)
    if stop:
        failed &= cycles.round(3) < stop
    rows = np.repeat(np.arange(len(table)), counts.astype(int))
    used = Layout(
        stress, life, outcome, measure, size, layout.failure_marker, layout.run_out_marker, stop
    )
    return Specimens(
        amplitudes[rows],
        cycles[rows],
        failed[rows],
        ratio,
        str(path),
        table.sha256,
        used,
        unit,
    )


def _loads(table: Table, name: str, wanted: str) -> tuple[NDArray[np.float64], str]:
    """With their unit. The column may have nothing but that for a name, as `ksi`."""
    if (
        not table.unit(name).strip("-")
        and len(name) > 1
        and is_unit(name)
        and fold(name) != "strain"
    ):
        wanted = wanted if is_unit(wanted) else name
        return in_unit(
            table.numbers(name), name, wanted, f"{table.source}, column {name!r}"
        ), wanted
    return table.numbers(name, wanted), wanted or table.unit(name)


def _holds_outcomes(table: Table, name: str) -> bool:
    """Whether a column of any name tells of a run-out, or remarks tell of a failure."""
    try:
        cells = table.texts(name)
    except InputError:  # its letters are of an unknown code page, or its name is there twice
        return False
    words = set(map(_words, cells))
    if _has(name, _REMARKS):
        return any(re.search(rf"\b({_SAYS_FAILED}|{_RUN_OUT})\b", word) for word in words)
    # Under another name, these may be a side and someone's initials.
    return any(re.fullmatch(_RUN_OUT, word) for word in words - {"right", "ro", "r o"})


def _listed(names: Sequence[str]) -> str:
    return ", ".join(repr(legible(name)[:40]) for name in names[:12])


def _option(key: str) -> str:
    return f"--{key.replace('_', '-')} ({key} in a configuration)"


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", fold(text)))


def _has(name: str, pattern: str) -> bool:
    """Whether the name has such a word, in snake case, camel case or plain."""
    spellings = (name, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return any(re.search(rf"\b({pattern})\b", _words(spelling)) for spelling in spellings)


def _find(
    table: Table, role: str, patterns: Sequence[str], unless: str, taken: str | None = None
) -> str | None:
    names = [name for name in table.names if name != taken and not _has(name, unless)]
    for pattern in patterns:
        found = [name for name in names if _has(name, pattern)]
        if len(found) > 1:
            raise InputError(
                f"{table.source}: the {role} could be any of {_listed(found)}: choose with "
                f"{_option(f'{role}_column')}"
            )
        if found:
            return found[0]
    return None


def _stress_ratio(table: Table, given: float | None, measure: str) -> float:
    for name in table.names:
        if re.fullmatch(r"r|(r |stress |load )?ratio( r)?", _words(name)):
            ratios = table.numbers(name)
            given = float(ratios[0]) if given is None else given
            if (other := ~np.isclose(ratios, given, atol=0.005)).any():
                cause = f"one curve needs all its tests at one stress ratio, here {given:g}"
                raise table.error(int(other.argmax()), name, cause)
    if given is None and measure == "maximum":
        raise InputError(f"{table.source}: a maximum stress needs {_option('stress_ratio')}")
    for name in table.names if given is None else ():
        offset = _has(name, _OFFSET) and not _has(name, r"time|duration|life|cycles")
        if offset and re.search(r"[1-9]", "".join(table.texts(name))):
            raise InputError(
                f"{table.source}: with a column {legible(name)!r}, give {_option('stress_ratio')}"
            )
    if given is not None and not -1 <= given < 1:
        raise InputError(f"{table.source}: the stress ratio must be from -1 to below 1: {given:g}")
    return -1.0 if given is None else given


def _failed(table: Table, name: str, layout: Layout) -> NDArray[np.bool_]:
    markers = {
        fold(marker): failed
        for marker, failed in ((layout.failure_marker, True), (layout.run_out_marker, False))
        if marker is not None
    }
    # Yes and no mean something only under a heading that asks a question.
    failure, run_out = _FAILURE, _RUN_OUT
    if _has(name, _RUN_OUT) and not _has(name, _SAYS_FAILED):
        failure, run_out = f"{_SAYS_FAILED}|{_NO}|", f"{run_out}|{_YES}"
    elif _has(name, _SAYS_FAILED) and not _has(name, _RUN_OUT):
        failure, run_out = f"{_SAYS_FAILED}|{_YES}", f"{run_out}|{_NO}"
    outcomes = []
    for row, cell in enumerate(table.texts(name)):
        words = _words(cell) or cell
        if fold(cell) in markers:
            outcomes.append(markers[fold(cell)])
        elif re.fullmatch(f"{failure}|{run_out}", words):
            outcomes.append(bool(re.fullmatch(failure, words)))
        else:
            raise table.error(
                row,
                name,
                f"is {cell[:40]!r} a failure or a run-out? Say so with "
                f"{_option('failure_marker')} or {_option('run_out_marker')}",
            )
    return np.array(outcomes)
