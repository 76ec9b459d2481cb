"""What every result can do in a notebook: show itself in a line, as a table and as a plot."""

import dataclasses
import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Number
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

#: Rows that a repr names.
MOST_NAMED = 4


@dataclass(frozen=True)
class View:
    #: What a row is.
    index: str
    #: Each row's label, and a dataclass or a mapping. Nested ones give columns such as `a.b`.
    rows: Iterable[tuple[Any, Any]]
    #: The columns that are plotted, and the axis that they share. The repr gives the first.
    shown: Sequence[str]
    axis: str
    #: For the repr.
    headline: Mapping[str, object] = field(default_factory=dict)
    #: Lines over the labels, which are numbers, in place of bars: the scale of their values.
    curve: str | None = None


class Result:
    """A frozen dataclass with a `_view`."""

    def __init_subclass__(cls) -> None:
        # `dataclass` replaces a repr that is only inherited.
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def _view(self) -> View:
        raise NotImplementedError

    def to_frame(self) -> "DataFrame":
        """The main table, as a pandas DataFrame. Its columns are named as the fields are."""
        import pandas as pd

        view = self._view()
        rows = list(view.rows)
        index = pd.Index([label for label, _ in rows], name=view.index, tupleize_cols=False)
        if not rows:
            return pd.DataFrame(index=index, columns=list(view.shown), dtype=float)
        return pd.DataFrame([dict(_cells(row)) for _, row in rows], index)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main columns of `to_frame()` on `ax`, or on a new figure, and return it."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        self._draw(ax)
        return ax

    def _draw(self, ax: "Axes") -> None:
        import numpy as np

        view, frame = self._view(), self.to_frame()
        table = frame.reindex(columns=list(view.shown)).astype(float).replace(np.inf, np.nan)
        places, height = np.arange(len(table)), 0.8 / len(view.shown)
        for at, (name, values) in enumerate(table.items()):
            words = name.replace("_", " ").replace(".", " ")
            if view.curve:
                ax.plot(table.index, values, label=words)
            else:
                ax.barh(places + (at + 0.5) * height - 0.4, values, height, label=words)
        if view.curve:
            ax.set(xlabel=view.index.replace("_", " "), ylabel=view.axis, yscale=view.curve)
        else:
            ax.set_yticks(places, [str(label).replace("$", r"\$") for label in table.index])
            ax.set(xlabel=view.axis, ylim=(max(len(table), 1) - 0.5, -0.5))
        if len(view.shown) > 1:
            ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)

    def __repr__(self) -> str:
        view = self._view()
        words = [f"{name} {_short(value)}" for name, value in view.headline.items()]
        if not view.curve and (rows := list(view.rows)):
            named = [
                f"{_short(label)} {_short(dict(_cells(row)).get(view.shown[0]))}"
                for label, row in rows[:MOST_NAMED]
            ]
            more = [f"{len(rows) - MOST_NAMED} more"] * (len(rows) > MOST_NAMED)
            words.append(f"{view.shown[0]}: {', '.join(named + more)}")
        if count := len(self._warnings()):
            words.append(f"{count} warning{'s' * (count > 1)}")
        return f"<{type(self).__name__}: {'; '.join(words)}>"

    def _repr_html_(self) -> str:
        view, lines = self._view(), (f"WARNING {text}" for text in self._warnings())
        table = self.to_frame().reindex(columns=list(view.shown))
        head, *tail = (f"<p>{html.escape(text)}</p>" for text in (repr(self), *lines))
        return "".join([head, "" if view.curve else table.to_html(max_rows=30), *tail])

    def _warnings(self) -> list[str]:
        """Its own and its rows', and alerts."""
        found = [*getattr(self, "warnings", ()), *getattr(self, "cautions", ())]
        found += [getattr(alert, "text", alert) for alert in getattr(self, "alerts", ())]
        for label, row in self._view().rows:
            found += [f"{label}: {text}" for text in getattr(row, "warnings", ())]
        return found


def _cells(row: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Arrays and lists stay out of a table, but warnings go in as text."""
    if dataclasses.is_dataclass(row):
        row = {each.name: getattr(row, each.name) for each in dataclasses.fields(row)}
    for name, value in row.items():
        if dataclasses.is_dataclass(value) or isinstance(value, Mapping):
            yield from _cells(value, f"{prefix}{name}.")
        elif value is None or isinstance(value, Number | str):
            yield f"{prefix}{name}", value
        elif name in ("warnings", "cautions", "alerts"):
            yield f"{prefix}{name}", "; ".join(value)


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)[:40]
