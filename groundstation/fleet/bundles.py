"""The bundle that the fleet is reprocessed with."""

import json
from pathlib import Path

from groundstation.fleet.admission import admit_bundle
from groundstation.fleet.database import Database, now
from groundstation.fleet.regimes import match_curves
from groundstation.fleet.restating import restate
from groundstation.fleet.standings import refresh_all
from groundstation.models.trained import load_model
from onboard.manifest import Manifest
from onboard.shell.errors import InputError


def adopt_bundle(database: Database, path: Path) -> str:
    """Earlier bundles and their results stay. Every part is out of date until it is reprocessed."""
    model, lapsed, raised = load_model(path), list[str](), list[str]()
    bundle = model.bundle
    admit_bundle(database, path, bundle.id)
    if database.setting("bundle"):
        old, new = database.model().bundle.manifest, bundle.manifest
        if (old.signals.parameters, old.signals.rate_hz) != (
            new.signals.parameters,
            new.signals.rate_hz,
        ):
            raise InputError(f"{path}: made for other signals than the flights of {database.path}")
        if missing := {c.name for c in old.components} - {c.name for c in new.components}:
            raise InputError(f"{path}: has no model for {', '.join(sorted(missing))}")
        lapsed = _drop_caps(database, old, new)
        raised = restate(database, database.model(), model)
    if not database.value("SELECT 1 FROM bundles WHERE id = ?", bundle.id):
        database.insert(
            "bundles", id=bundle.id, name=path.name, added=now(), content=path.read_bytes()
        )
    database.insert("settings", True, key="bundle", value=bundle.id)
    for component in bundle.manifest.components:
        name, rate = component.name, component.design_damage_per_hour
        database.run(
            """INSERT INTO components (name, design_damage_per_hour) VALUES (?, ?)
            ON CONFLICT (name) DO UPDATE SET design_damage_per_hour = ?""",
            *(name, rate, rate),
        )
        database.insert(
            "component_limits",
            True,
            name=name,
            limits=json.dumps(component.life_limits),
            stop_damage=component.stop_damage,
        )
        # Flights from before a component had a model cost the design rate, until PLDM runs.
        database.run(
            """INSERT OR IGNORE INTO flight_damage
            SELECT id, ?, ? * seconds, 0, 0, 0, ? * seconds, 0, NULL, NULL, NULL, NULL
            FROM flights""",
            *(name, rate / 3600, rate / 3600),
        )
    match_curves(database)
    refresh_all(database)
    return (
        f"the fleet's bundle is {path.name}, id {bundle.id[:12]}"
        + "".join(
            f"; the cap of {name} was for another working curve, and is dropped" for name in lapsed
        )
        + "".join(f"; {text}" for text in raised)
    )


def _drop_caps(database: Database, old: Manifest, new: Manifest) -> list[str]:
    curves = {c.name: (c.curve, c.strength_factor) for c in new.components}
    lapsed = [
        c.name
        for c in old.components
        if curves[c.name] != (c.curve, c.strength_factor)
        and database.value("SELECT cap_hours FROM components WHERE name = ?", c.name)
    ]
    for name in lapsed:
        database.run("UPDATE components SET cap_hours = NULL WHERE name = ?", name)
    return lapsed
