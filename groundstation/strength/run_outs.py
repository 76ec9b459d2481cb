"""Run-outs in a table of fatigue tests that does not say which they are."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.cells import BOTH_MARKS, CellError, is_number, parse_numbers
from groundstation.recordings.table import Table
from onboard.shell.errors import InputError
from onboard.shell.text import fold, legible

#: No laboratory stops a high-cycle test sooner.
FEWEST_CYCLES = 1e5
#: A machine runs on for up to this share past its limit.
OVERRUN = 0.005
_FLAG = re.compile(r"[01]([.,]0+)?|true|false|yes|no|[ynx]|[^\w]{0,3}")
_ANSWER = (
    "give the cycles at which tests were stopped with --run-out-cycles (run_out_cycles in a"
    " configuration), or a number above every life if all failed"
)
_EXCEEDED = re.compile(r"^(>=?|≥) *| *\+$")


def open_lives(table: Table, life: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The column's numbers, and which are written as a run-out's are: `>1e7` or `1e7+`."""
    cells = table.texts(life)
    bare = [_EXCEEDED.sub("", cell) for cell in cells]
    exceeded = np.not_equal(cells, bare)
    if not exceeded.any():
        return table.numbers(life), exceeded
    try:
        return parse_numbers(bare, BOTH_MARKS), exceeded
    except CellError as error:
        raise table.error(error.row, life, str(error)) from error


def stopping_cycles(
    table: Table,
    life: str,
    cycles: NDArray[np.float64],
    counts: NDArray[np.float64],
    spare: Sequence[str],
) -> float | None:
    """The round number at which several of the longest tests end; None if all seem to have failed.

    Lives scatter, so that is no chance. Any weaker sign of run-outs is an error that asks, and
    so is a `spare` column that may mark them.
    """
    limits = _round_below(cycles, 1)
    is_round = (cycles <= limits * (1 + OVERRUN)) & (limits >= FEWEST_CYCLES)
    longest = int(cycles.argmax())
    last = cycles >= (limits[longest] if is_round[longest] else cycles[longest])
    # Where most lives are given to one figure, a round one says nothing.
    telling = 2 * (cycles == limits)[~last].sum() <= (~last).sum()
    several = counts[last].sum() > 1 and not last.all()
    stop = float(limits[longest]) if several and is_round[longest] and telling else None
    for name in spare:
        marked = _marked(table, name, cycles)
        if marked is not None and not (stop and (marked == last).all()):
            raise InputError(
                f"{table.source}: column {legible(name)!r} may mark run-outs. If it does, name it"
                f" with --outcome-column (outcome_column in a configuration). If not, {_ANSWER}"
            )
    doubtful = np.zeros(len(cycles), bool)
    if not stop:
        two_figures = cycles[longest] == _round_below(cycles, 2)[longest] >= FEWEST_CYCLES
        alone = telling and is_round[longest] and limits[longest] >= 10 * FEWEST_CYCLES
        doubtful = last & (alone or (several and two_figures))
    # Some tests of a series may have been stopped sooner than the others.
    for limit in np.unique(limits[is_round & ~last & (limits >= 10 * FEWEST_CYCLES)]):
        there = is_round & (limits == limit)
        if (
            counts[there].sum() > 1
            and 2 * (cycles == limits)[~last & ~there].sum() <= (~last & ~there).sum()
        ):
            doubtful |= there
    if doubtful.any():
        row = int(doubtful.argmax())
        cause = f"{cycles[row]:,.0f} cycles may be a run-out. Add a column `outcome`, or {_ANSWER}"
        raise table.error(row, life, cause)
    return stop


def _round_below(cycles: NDArray[np.float64], figures: int) -> NDArray[np.float64]:
    step = 10 ** (np.floor(np.log10(cycles) + 1e-9) + 1 - figures)
    return np.asarray(np.floor(cycles / step + 1e-9) * step)


def _marked(table: Table, name: str, cycles: NDArray[np.float64]) -> NDArray[np.bool_] | None:
    """The rows that are marked like the longest test, if the column may be one of outcomes."""
    try:
        cells = np.array([fold(cell) for cell in table.texts(name)])
    except InputError:  # its letters are of an unknown code page, or its name is there twice
        return None
    kinds, marked = set(cells.tolist()), cells == cells[cycles.argmax()]
    if len(kinds) < 2 or len(kinds) == len(cells):
        return None
    if len(kinds) == 2 and all(_FLAG.fullmatch(kind) for kind in kinds):
        return np.asarray(marked)
    coded = not any(map(is_number, kinds)) or kinds == {"1", "2"}
    # Beside several kinds of failure, such as their places, a run-out has an empty cell.
    apart = cycles[marked].min() >= np.quantile(cycles[~marked], 0.9, method="lower")
    return (
        np.asarray(marked)
        if coded and apart and (len(kinds) == 2 or not cells[marked][0])
        else None
    )
