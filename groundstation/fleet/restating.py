"""What a new bundle does to the damage that no flight stands behind. It never falls."""

from groundstation.fleet.database import Database
from groundstation.fleet.details import details_of, set_details
from groundstation.fleet.samples import load_samples
from groundstation.models.trained import TrainedModel
from onboard.baseline import curve_id
from onboard.frames import predict_flight
from onboard.loads import allowed, frames_damage
from onboard.manifest import Component

#: Two working curves are compared on this many of the fleet's latest flights.
COMPARED_FLIGHTS = 10
#: Without flights, on cycles of these shares of the survey's range. The worst ratio counts.
COMPARED_RANGES = (0.5, 0.75, 1.0)


def restate(database: Database, old: TrainedModel, new: TrainedModel) -> list[str]:
    """Each part keeps the highest design rate and the weakest curve that it has been under.

    Returns what was raised, in words.
    """
    components, raised = {c.name: c for c in new.bundle.manifest.components}, []
    for before in old.bundle.manifest.components:
        after, rate = components[before.name], before.design_damage_per_hour
        same = curve_id(before) == curve_id(after)
        ratio = (
            1.0 if same else _flown_ratio(database, old, new, before.name) or _ratio(before, after)
        )
        # A design rate that has not risen was not worked out for the weaker curve.
        rate *= max(ratio, 1.0) if after.design_damage_per_hour <= rate else 1.0
        for (part,) in database.rows("SELECT id FROM parts WHERE component = ?", before.name):
            known = details_of(database, part)
            scale = max(known["scale"], known["curve_ratio"] * ratio)
            more = scale / known["scale"]
            database.run("UPDATE sign_offs SET damage = damage * ? WHERE part = ?", more, part)
            set_details(
                database,
                part,
                rate=max(known["rate"], rate),
                curve_ratio=known["curve_ratio"] * ratio,
                scale=scale,
                damage_floor=known["damage_floor"] * more,
            )
        if ratio > 1:
            raised.append(
                f"entered damage of {before.name} counts {ratio:.3g} times on its new curve"
            )
    return raised


def _flown_ratio(
    database: Database, old: TrainedModel, new: TrainedModel, name: str
) -> float | None:
    damages = [0.0, 0.0]
    for flight in database.rows("SELECT * FROM flights ORDER BY id DESC LIMIT ?", COMPARED_FLIGHTS):
        samples = load_samples(database, flight)
        for side, model in enumerate((old, new)):
            components = model.bundle.manifest.components
            index = [component.name for component in components].index(name)
            loads = allowed(
                predict_flight(model.bundle, samples)[0].loads[:, index], components[index]
            )
            law, rest = components[index].law, components[index].rest_load
            damages[side] += frames_damage(law, model.errors[name].spectrum, loads, rest)
    return damages[1] / damages[0] if all(damages) else None


def _ratio(before: Component, after: Component) -> float:
    def damage(component: Component, share: float) -> float:
        low, high = component.with_rest(*component.load_envelope)
        return float(component.law.damage(share * (high - low), (low + high) / 2))

    pairs = [(damage(before, share), damage(after, share)) for share in COMPARED_RANGES]
    return max((now / then for then, now in pairs if then and now), default=1.0)
