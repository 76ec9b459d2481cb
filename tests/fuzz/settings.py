"""Settings files."""

import re
from pathlib import Path

from groundstation.aircraft.configuration import read_aircraft
from onboard.installation import read_installation
from tests.fuzz.links import Arinc429Target, MavlinkTarget
from tests.fuzz.mutations import mutate_text
from tests.onboard.bus_bench import BUNDLE
from tests.toy import CONFIGURATION

ODD_TOML = '0 -1 0.5 1e308 1e-320 inf nan 99999999999999999999 true "" "x" [] [[]] [1] {} 10:00:00'


class SettingsTarget:
    """An aircraft's configuration, or a monitor's installation."""

    def __init__(self, scratch):
        self._path = Path(scratch, "fuzz.toml")
        texts = CONFIGURATION, *Arinc429Target.INSTALLATIONS, *MavlinkTarget.INSTALLATIONS
        self.seeds = [text.encode() for text in texts]

    def mutate(self, data, draws, blind):
        values = list(re.finditer(rb'(?<== )("[^"]*"|[-\w.]+)', data))
        if not values or draws.random() < 0.3:
            return mutate_text(data, draws, blind)
        found = draws.choice(values)
        # Most settings refuse an odd value at once, so half are of the kind that was there.
        alike = [other[0] for other in values if other[0][:1].isdigit() == found[0][:1].isdigit()]
        value = draws.choice(draws.choice([alike, ODD_TOML.encode().split()]))
        return data[: found.start()] + value + data[found.end() :]

    def run(self, data):
        self._path.write_bytes(data)
        if b"link" in data:
            read_installation(self._path, BUNDLE.manifest.signals, {})
        else:
            read_aircraft(self._path)
