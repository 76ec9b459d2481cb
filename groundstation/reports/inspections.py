"""The fleet before and after its inspection findings, and the parts at risk."""

from pathlib import Path

import numpy as np
from scipy import special

from groundstation.aircraft.provenance import FlightIdentity
from groundstation.inspections.hierarchy import PARAMETERS
from groundstation.inspections.updating import FindingsUpdate
from groundstation.reports.page import (
    BLUE,
    GREY,
    Chart,
    Grid,
    chart,
    files_part,
    literal,
    panels,
    write_page,
)

PLOTTED = 10


def fleet_grid(update: FindingsUpdate) -> Grid:
    header = [
        "fleet",
        "prior mean",
        "updated",
        "prior c.o.v.",
        "updated",
        "prior variance",
        "updated",
    ]
    columns = [
        *(belief.mean.round(4) for belief in (update.prior, update.updated)),
        *(belief.coefficient_of_variation for belief in (update.prior, update.updated)),
        *(belief.covariance.diagonal() for belief in (update.prior, update.updated)),
    ]
    return Grid(
        header, list(zip(PARAMETERS, *(column.tolist() for column in columns), strict=True))
    )


def parts_grid(update: FindingsUpdate) -> Grid:
    horizons = next(iter(update.parts.values())).p_crack
    header = ["part", "hours", "corrosion, mm", "endurance", *(f"% in {h} h" for h in horizons)]
    rows = [
        (
            *(name, part.hours, part.corrosion_mm, float(np.exp(part.parameters["log_endurance"]))),
            *(
                "cracked" if part.cracked else float(f"{100 * p:.3g}")
                for p in part.p_crack.values()
            ),
        )
        for name, part in update.parts.items()
    ]
    return Grid(header, rows)


def findings_page(update: FindingsUpdate, out: Path) -> Path:
    files = [FlightIdentity(Path(name).name, digest) for name, digest in update.files.items()]
    headline = {
        "parts": len(update.parts),
        "corroded": sum(part.corrosion_mm > 0 for part in update.parts.values()),
        "cracked": sum(part.cracked for part in update.parts.values()),
    }
    ranking = "The chance of a crack within so many hours of each part's last inspection."
    return write_page(
        out,
        "Inspection findings",
        "",
        update.warnings,
        headline,
        [
            ("The fleet", [_chart(update), fleet_grid(update)]),
            ("The parts", [ranking, parts_grid(update)]),
            files_part(files, f"{update.convergence} Seed {update.seed}."),
        ],
    )


def _chart(update: FindingsUpdate) -> Chart:
    figure, (endurance, risks) = panels(2, 3.6)
    for label, belief, colour in ("prior", update.prior, GREY), ("updated", update.updated, BLUE):
        shares, values = np.array(list(belief.endurance_quantiles.items())).T
        endurance.plot(values, special.ndtri(shares), color=colour, label=label)
    ticks = [0.001, 0.025, 0.5, 0.975, 0.999]
    endurance.set_yticks(special.ndtri(ticks), [f"{100 * share:g} %" for share in ticks])
    endurance.set(xlabel="endurance limit", ylabel="parts that are weaker")
    endurance.legend(frameon=False)
    sound = [(name, part) for name, part in update.parts.items() if not part.cracked][:PLOTTED]
    for hours in sound[0][1].p_crack if sound else ():
        chances = [max(part.p_crack[hours], 1e-12) for _, part in sound]
        risks.semilogx(chances, [literal(name[:24]) for name, _ in sound], "o", label=f"{hours} h")
    risks.invert_yaxis()
    risks.set(xlabel="probability of a crack", ylabel="part")
    if sound:
        risks.legend(frameon=False)
    return chart(figure, "Left: a part that has not been inspected. Right: the parts most at risk.")
