"""One page: a headline, alerts, and sections of text, tables and charts."""

import base64
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import jinja2
from matplotlib.figure import Figure

from groundstation.aircraft.provenance import FlightIdentity
from groundstation.fleet.alert_kinds import Alert
from groundstation.fleet.database import now
from onboard.shell.console import cell_text
from onboard.shell.files import replacing
from onboard.version import VERSION

#: They differ in lightness too, so that they survive a grey printer.
INK, BLUE, ORANGE, GREY = "#1c2430", "#1f5fa8", "#e08a1e", "#8a94a0"


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    #: The columns after so many hold figures, also where those come as text.
    words: int | None = None
    #: The rows that must catch the eye.
    marked: Collection[int] = ()

    @property
    def figures(self) -> list[bool]:
        """Which columns are set to the right."""
        return [
            column >= self.words
            if self.words is not None
            else any(isinstance(row[column], Real) for row in self.rows)
            for column in range(len(self.header))
        ]


@dataclass(frozen=True)
class Facts:
    """Labelled boxes, as on a form."""

    facts: Mapping[str, object]


@dataclass(frozen=True)
class Signatures:
    statement: str
    roles: Sequence[str]


@dataclass(frozen=True)
class Chart:
    source: str
    caption: str


Block: TypeAlias = str | Grid | Chart | Facts | Signatures
Part: TypeAlias = tuple[str, Sequence[Block]]


def panels(count: int, height: float = 3.2) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10, height), layout="constrained")
    axes = figure.subplots(1, count, squeeze=False)[0]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#eceff2")
        panel.set_axisbelow(True)
    return figure, axes


def literal(text: str) -> str:
    """Users' text for a label: matplotlib would take what stands between dollars for a formula."""
    return text.replace("$", r"\$")


def chart(figure: Figure, caption: str) -> Chart:
    """As an image, in which nothing can run."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=150, metadata={"Date": None})
    return Chart(
        f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}", caption
    )


def files_part(files: Iterable[FlightIdentity], *notes: str) -> Part:
    rows = [(file.name, file.sha256[:12]) for file in files]
    return "Provenance", [*notes, Grid(["file", "SHA-256"], rows)]


def write_page(
    out: Path,
    title: str,
    note: str,
    alerts: Sequence[str | Alert],
    headline: Mapping[str, object],
    sections: Sequence[Part],
) -> Path:
    """An alert that comes as plain text is urgent."""
    environment = jinja2.Environment(autoescape=True)
    environment.filters["css"] = _css_text
    environment.filters["shown"] = cell_text
    template = environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text("utf-8")
    )
    text = template.render(
        title=title,
        note=note,
        alerts=[a if isinstance(a, str) else a.text for a in alerts if _urgent(a)],
        remarks=[a.text for a in alerts if isinstance(a, Alert) and not _urgent(a)],
        headline=headline,
        sections=sections,
        software=VERSION,
        time=now(),
    )
    with replacing(out) as file:
        file.write(text.encode(errors="replace"))
    return out


def _urgent(alert: str | Alert) -> bool:
    return isinstance(alert, str) or alert.kind.urgent


def _css_text(text: str) -> str:
    """For a string in the style sheet, where HTML's escapes do not hold."""
    return "".join(f"\\{ord(char):06x}" for char in cell_text(text))
