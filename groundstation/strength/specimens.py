"""A table of constant-amplitude fatigue tests: load, cycles, and whether the specimen failed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.table import Table, read_table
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
    r"comments?|remarks?|notes?",
)
_NOT_OUTCOME = r"(k|kilo|mega)?cycles?|mode|location|site|origin|date"
_FAILURE = rf"{_SAYS_FAILED}|f"
_RUN_OUT = rf"{_SAYS_RAN_OUT}|right( censored)?|(no|not|did not) ({_SAYS_FAILED})|dnf|r ?o|intact"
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
    path: str | PathLike[str], layout: Layout | None = None, stress_ratio: float | None = None
) -> Specimens:
    """Read tests made at one `stress_ratio`: by default that in the table, or else −1."""
    layout = layout or Layout()
    named = (layout.stress_column, layout.cycles_column, layout.outcome_column)
    table = read_table(Path(path), [name for name in named if name])
    stress = layout.stress_column or _find(table, "stress", _STRESS, _NOT_STRESS)
    life = layout.cycles_column or _find(table, "cycles", _CYCLES, _NOT_CYCLES, stress)
    outcome = layout.outcome_column or _find(table, "outcome", _OUTCOME, _NOT_OUTCOME)
    if not stress or not life:
        missing = "cycles" if stress else "stress"
        raise InputError(
            f"{path}: no {missing} column among {_listed(table.names)}: S-N tests have a row for "
            "each specimen, with its stress or load and its cycles (crack paths do not). If the "
            f"column is there, name it with {_option(f'{missing}_column')}"
        )
    if not outcome and (layout.failure_marker or layout.run_out_marker):
        raise InputError(f"{path}: name the markers' column with {_option('outcome_column')}")
    measure = layout.stress_is or next(
        (name for name, pattern in _MEASURES.items() if _has(stress, pattern)), "amplitude"
    )
    ratio = _stress_ratio(table, stress_ratio, measure)
    share = {"amplitude": 1.0, "range": 0.5, "maximum": (1 - ratio) / 2}[measure]
    unit = layout.cycles_unit or _cycles_unit(table, life)
    amplitudes, cycles = table.numbers(stress) * share, table.numbers(life) * unit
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
    rows = np.repeat(np.arange(len(table)), counts.astype(int))
    used = Layout(
        stress, life, outcome, measure, unit, layout.failure_marker, layout.run_out_marker
    )
    return Specimens(
        amplitudes[rows],
        cycles[rows],
        failed[rows],
        ratio,
        str(path),
        table.sha256,
        used,
        table.unit(stress),
    )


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


def _cycles_unit(table: Table, name: str) -> float:
    if re.search(r"10|\de\d|000", fold(name)):
        raise InputError(
            f"{table.source}: column {legible(name)!r} seems to be scaled: give the cycles for "
            f"each of its units with {_option('cycles_unit')}"
        )
    share = 0.5 if _has(name, r"reversals|2 nf?") else 1.0
    if _has(name, r"mega(cycles?)?|millions?|mio|m"):
        return share * 1e6
    return share * (1e3 if _has(name, r"(k|kilo)(cycles?)?|thousands?") else 1.0)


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
