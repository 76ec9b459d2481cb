"""One flight into the fleet file, with its damage."""

from sqlite3 import Row
from typing import Any

import numpy as np

from groundstation.fleet.database import Database
from groundstation.fleet.log import known_time
from groundstation.fleet.regimes import store_usage
from groundstation.fleet.samples import checksum, pack
from groundstation.models.support import Support, flight_support
from kernels.arrays import Floats
from onboard.events import Event
from onboard.frames import examine_flight
from onboard.monitor import Monitor


def store_flight(
    database: Database,
    source: str,
    aircraft: int,
    place: int,
    start_s: float | None,
    samples: Floats,
    monitor: Monitor,
    ended: dict[str, Any] | None,
    time: str | None,
) -> None:
    """The aircraft's figure is kept where there is one. The ground's monitor gives the sources."""
    bundle, before = database.model().bundle, monitor.damage
    monitor.feed(samples)
    monitor.end_flight()
    predicted, support = examine_flight(bundle, samples), Support(bundle.manifest)
    support.add(source, flight_support(database.model(), predicted), doubt := predicted.doubt)
    signals = bundle.manifest.signals
    seconds = len(samples) / signals.rate_hz
    flight = database.insert(
        "flights",
        aircraft=aircraft,
        place=place,
        start_s=start_s,
        seconds=seconds,
        valid_values=int((~np.isnan(samples)).sum()),
        doubtful_seconds=min(doubt.gap_seconds + doubt.outside_seconds, seconds),
        sha256=checksum(samples),
        source=source,
        bundle=str(ended["bundle"]) if ended else bundle.id,
    )
    database.insert("samples", flight=flight, content=pack(samples))
    ground_s = min(np.count_nonzero(~predicted.frames.airborne) * signals.timeframe_s, seconds)
    database.insert("flight_details", flight=flight, time=known_time(time), ground_s=ground_s)
    store_usage(database, flight, samples, predicted.frames)
    for text in predicted.subjects(Event.EXCEEDANCE):
        database.insert("exceedances", flight=flight, text=text)
    for name, damage in monitor.damage.items():
        sources = {
            key: max(value - getattr(before[name], key), 0.0) for key, value in vars(damage).items()
        }
        figures: dict[str, Any] = {"onboard": sum(sources.values())}
        share = support.share(
            name, figures["onboard"], sources["gaps"], sources["outside_envelope"]
        )
        if part := ended and ended["parts"].get(name):
            figures = {
                "onboard": max(part["onboard"] - part["at_take_off"], 0.0),
                "serial": str(part["serial"]),
                "fitting": int(part["fitting"]),
                "counted": float(part["onboard"]),
                "shown": float(part["damage"]),
            }
        keys = {"flight": flight, "component": name}
        database.insert("flight_damage", **keys, **sources, **figures)
        warning = next(support.survey_warnings(name, share), None)
        database.insert("flight_support", **keys, unsupported_share=share, warning=warning)


def flight_time(database: Database, flight: Row) -> str | None:
    return database.value("SELECT time FROM flight_details WHERE flight = ?", flight["id"])
