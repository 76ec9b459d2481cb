"""The damage of a part's flights by the load models, against that by their regimes alone."""

import json
from collections.abc import Iterator, Sequence
from sqlite3 import Row

from groundstation.fleet.alert_kinds import Alert, Kind
from groundstation.fleet.database import Database
from groundstation.fleet.standing import PartStanding

#: The two disagree this many times beyond the most that they did on any one survey flight. The
#: margins of the load models and a gentler or harsher hand than the survey's fit within that.
WIDELY = 2.0


def doubt_damage(unprocessed: Sequence[Row], result: Row | None) -> float:
    """What gaps, drift and unfamiliar flying have cost."""
    details = json.loads(result["details"]) if result else {}
    return sum(details.get(f"damage_{key}", 0.0) for key in ("gaps", "outside_envelope")) + sum(
        f["gaps"] + f["outside_envelope"] for f in unprocessed
    )


def opinion_alerts(
    database: Database, standing: PartStanding, flights: Sequence[Row], doubt: float
) -> Iterator[Alert]:
    scatter = json.loads(database.setting("regime_scatter") or "{}").get(standing.component)
    opinions = [flight["regime_based"] for flight in flights]
    if not scatter or None in opinions or not (second := sum(opinions)):
        return
    monitored = standing.damage_pldm + standing.damage_not_reprocessed
    first = max(monitored - doubt, 0.0)
    if monitored < second * scatter[0] / WIDELY:
        meaning = "the part may have more than is shown; check the sensors and the bundle"
    elif first > second * scatter[1] * WIDELY:
        meaning = "manoeuvres are flown harder than in the survey, or the bundle overcharges"
    else:
        return
    yield Alert(
        Kind.OPINIONS_DIFFER,
        f"OPINIONS DIFFER: its flights did a damage of {first:.3g} by the load models, and of "
        f"{second:.3g} by their regimes: {meaning}",
    )
