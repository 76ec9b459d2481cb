"""How the monitor is wired into one aircraft: the file of `run --config`."""

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from onboard.checks import SensorCheck
from onboard.link.detection import Detection, Threshold
from onboard.link.protocol import Decoder, DecoderFactory
from onboard.shell.settings import Section, read_settings
from onboard.signals import Signals

#: Each is imported only if it is used.
PROTOCOLS = {
    "rotorlife": ("onboard.link.native", "NativeDecoder"),
    "arinc429": ("onboard.link.arinc429", "Arinc429Decoder"),
    "mavlink": ("onboard.link.mavlink", "MavlinkDecoder"),
}
#: A monitor that is powered with the aircraft misses only its own start, about 30 s. Ten times
#: that allows for a disk check and for restarts, and costs five minutes at the design rate.
MISSED_START_S = 300.0


@dataclass(frozen=True)
class Installation:
    decoder: Decoder
    #: The values of one sample on the link.
    channels: tuple[str, ...]
    detection: Detection | None
    #: The most that one break in the link can cost: the aircraft's endurance.
    longest_gap_s: float


def read_installation(
    path: Path | None, signals: Signals, checks: Mapping[str, SensorCheck]
) -> Installation:
    section = read_settings(path) if path else Section({}, "the default installation")
    detection = (
        _detection(section.section("flight"), signals, checks) if "flight" in section else None
    )
    channels = detection.channels(signals) if detection else signals.parameters
    link = section.section("link", required=False)
    protocol = link.choice("protocol", PROTOCOLS, "rotorlife")
    module, name = PROTOCOLS[protocol]
    factory: DecoderFactory = getattr(importlib.import_module(module), name)
    installation = Installation(
        factory(section.section(protocol, required=False), channels, signals.rate_hz),
        channels,
        detection,
        3600 * link.number("longest_gap_hours", 4.0, at_least=0.1, at_most=24),
    )
    section.section("flight", required=False)
    section.finish()
    return installation


def _detection(section: Section, signals: Signals, checks: Mapping[str, SensorCheck]) -> Detection:
    sections = [section, section.section("backup")] if "backup" in section else [section]
    section.section("backup", required=False)
    # No check of its rate: a rotor parameter that fails means a stop, which is the safe side.
    rotor = _threshold(section.section("rotor"), signals, {}) if "rotor" in section else None
    return Detection(
        tuple(_threshold(entry, signals, checks) for entry in sections),
        landing_s=section.number("landing_s", 5.0, above=0, at_most=3600),
        shortest_flight_s=section.number("shortest_flight_s", 60.0, above=0),
        missed_start_s=section.number("missed_start_s", MISSED_START_S, at_least=0, at_most=86400),
        rotor=rotor,
    )


def _threshold(section: Section, signals: Signals, checks: Mapping[str, SensorCheck]) -> Threshold:
    above, below = section.number("above", None), section.number("below", None)
    value = below if above is None else above
    if value is None or (above is not None and below is not None):
        raise section.error("above", "give either above or below: the parameter's value in flight")
    spellings = {name.casefold(): name for name in signals.parameters}
    name = spellings.get(section.text("parameter").casefold(), section.text("parameter"))
    fastest = checks.get(name, SensorCheck()).rate_per_s or math.inf
    return Threshold(name, above is not None, value, fastest / signals.rate_hz)
