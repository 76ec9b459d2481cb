"""The units of flight parameters and loads."""

import math
import re
from functools import cache

_G, _POUND, _FOOT = 9.80665, 0.45359237, 0.3048
#: For each kind of quantity, the spellings of each unit and its size.
_SIZES: list[dict[str, float]] = [
    {
        "N newton newtons": 1,
        "mN": 1e-3,
        "daN decanewton decanewtons": 10,
        "kN kilonewton kilonewtons": 1e3,
        "MN meganewton meganewtons": 1e6,
        "kgf kp kg": _G,
        "tf": 1e3 * _G,
        "lbf lb lbs pound pounds poundforce poundsforce": _POUND * _G,
        "kip kips klbf klb klbs": 1e3 * _POUND * _G,
    },
    {
        "Nm newtonmetre newtonmetres newtonmeter newtonmeters": 1,
        "daNm": 10,
        "kNm kilonewtonmetre kilonewtonmetres kilonewtonmeter kilonewtonmeters": 1e3,
        "Nmm": 1e-3,
        "kgfm": _G,
        "lbfft ftlbf ftlb ftlbs lbft": _POUND * _G * _FOOT,
        "lbfin inlbf inlb inlbs lbin": _POUND * _G * _FOOT / 12,
        "kipft ftkip ftkips klbft klbfft": 1e3 * _POUND * _G * _FOOT,
        "kipin inkip inkips klbin klbfin": 1e3 * _POUND * _G * _FOOT / 12,
    },
    {
        "Pa pascal": 1,
        "hPa mbar": 100,
        "kPa kilopascal": 1e3,
        "bar": 1e5,
        "MPa N/mm2 megapascal": 1e6,
        "GPa": 1e9,
        "psi": 6894.757293168,
        "ksi": 6894757.293168,
        "inHg inchHg": 3386.389,
    },
    {
        "m metre metres meter meters": 1,
        "µm μm um micron microns": 1e-6,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "cm": 1e-2,
        "km": 1e3,
        "ft feet ftBaro ftmsl ftwgs": _FOOT,
        "in inch inches": _FOOT / 12,
        "mil mils thou": _FOOT / 12_000,
        "nmi NM nm": 1852,
    },
    {
        "m/s m/sec mps": 1,
        "km/h kmh kph": 1 / 3.6,
        "kt kts kn knot knots": 1852 / 3600,
        "mph": 0.44704,
        "ft/s ft/sec fps": _FOOT,
        "ft/min fpm": _FOOT / 60,
    },
    {"m/s2": 1, "g G": _G, "ft/s2": _FOOT},
    {"rad radian radians": 1, "deg ° degree degrees": math.pi / 180},
    {"rad/s rad/sec": 1, "deg/s °/s deg/sec dps": math.pi / 180, "rpm": math.pi / 30},
    {
        "s sec secs seconds": 1,
        "ms msec msecs millis millisec millisecond milliseconds": 1e-3,
        "us µs μs usec µsec micros microsec microsecond microseconds": 1e-6,
        "ns nsec nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60,
        "h hr hrs hour hours FH flighthours": 3600,
        "days": 86400,
    },
    {"K": 1, "degC °C": 1, "degF °F": 5 / 9},
    {"strain m/m": 1, "microstrain µε με ue µm/m um/m": 1e-6},
    {"V volt volts": 1, "mV": 1e-3},
    {"% pct percent": 1},
    {
        "MPa√m": 1,
        "MPa√mm N/mm15 N/mm3/2": 1e-3**0.5,
        "ksi√in": 6.894757293168 * (_FOOT / 12) ** 0.5,
    },
    {
        "m/cycle": 1,
        "mm/cycle": 1e-3,
        "µm/cycle μm/cycle um/cycle": 1e-6,
        "nm/cycle": 1e-9,
        "in/cycle inch/cycle": _FOOT / 12,
    },
    {"1/h /h cycles/h cycles/hr cycles/hour": 1, "1/min cycles/min": 60, "Hz 1/s cycles/s": 3600},
]
#: What is added before the size is applied.
_ZEROS = {"degC °C": 273.15, "degF °F": 459.67}
_UNITS = {
    spelling: (kind, size, _ZEROS.get(spellings, 0.0))
    for kind, sizes in enumerate(_SIZES)
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
#: The spellings of ArduPilot and MAVLink, each as so much of a unit above.
_AUTOPILOTS = {
    "degheading deglatitude deglongitude": (1, "deg"),
    "cdeg cdegheading": (1e-2, "deg"),
    "degE5": (1e-5, "deg"),
    "degE7": (1e-7, "deg"),
    "ddeg/s": (0.1, "deg/s"),
    "cdeg/s": (1e-2, "deg/s"),
    "mrad/s": (1e-3, "rad/s"),
    "dm/s": (0.1, "m/s"),
    "cm/s": (1e-2, "m/s"),
    "mm/s": (1e-3, "m/s"),
    "m/s/s": (1, "m/s2"),
    "cm/s/s": (1e-2, "m/s2"),
    "mG": (1e-3, "g"),
    "cdegC": (1e-2, "degC"),
    "d%": (0.1, "%"),
    "c%": (1e-2, "%"),
}
_UNITS |= {
    spelling: (_UNITS[unit][0], share * _UNITS[unit][1], _UNITS[unit][2] / share)
    for spellings, (share, unit) in _AUTOPILOTS.items()
    for spelling in spellings.split()
}
_Unit = tuple[int, float, float]
#: The conversion that changes nothing.
SAME = (1.0, 0.0)
# Words that name a quantity, by one of its units.
_QUANTITIES = {
    "N": r"force|load(?! factor)|tension|thrust|weight",
    "Nm": r"moment|torque|bending",
    "Pa": r"stress|pressure",
    "m": r"length|depth|height|alt|altitude|distance|crack|corrosion",
    "m/s": r"(air|ground)?speed|velocity",
    "g": r"acc|accel|acceleration|load factor|nz",
    "s": r"time|timestamp|elapsed|^t",
}
# At the end of a name these may as well be north, an inlet, a minimum or the quantity itself.
_DOUBTFUL = re.compile(r".|in|mins?|[mun]s|mn|pa|bar|rpm|tf|kp|ue|hr|fh|cm|mil|fps", re.IGNORECASE)


def conversion(source: str, target: str) -> tuple[float, float] | None:
    """The factor and the offset from one unit to the other. None if there is no way."""
    if _folded(source) == _folded(target) and not (_meanings(source) or _meanings(target)):
        return SAME
    for kind, size, zero in _meanings(source):
        for other_kind, other_size, other_zero in _meanings(target):
            if kind == other_kind:
                return size / other_size, zero * (size / other_size) - other_zero
    return None


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time. None for anything else, such as hh:mm:ss."""
    way = conversion(unit, "s")
    return way[0] if way else None


def is_unit(text: str) -> bool:
    return bool(_meanings(text))


def unit_in_name(name: str) -> str:
    """The known unit in a name such as `force (kN)` or `force / kN`, or an empty text."""
    found = re.findall(r"[(\[]([^()\[\]]+)[)\]]\s*$", name)
    # Further inside, a single letter is more likely to be a position, and min a minimum.
    found += re.findall(r"[(\[](?!min\b)([^()\[\]]{2,})[)\]]", name)
    found += re.findall(r"(?: / | in )(.+)$", name)
    # Without spaces, the slash may be that of L/G or of ft/min.
    for symbol, unit in re.findall(r"([^\W_]+)/(\w{2,})$", name):
        if symbol.lower() in ("t", "time") or not (is_unit(symbol) or seconds_in(unit)):
            found.append(unit)
    return next((unit.strip() for unit in found if is_unit(unit)), "")


def plain_names(name: str) -> set[str]:
    """A name in lower-case words, with and without its unit: `Length (in)` gives `length` too."""
    names = {name}
    ending, sure = unit_at_end(name)
    if unit := unit_in_name(name) or ending * sure:
        names.add(re.sub(rf"(?i)(?:[\s_(\[/]| in )+{re.escape(unit)}[\s)\]]*$", "", name))
    return {" ".join(re.findall(r"[^\s_()\[\]]+", other)).casefold() for other in names}


def unit_at_end(name: str) -> tuple[str, bool]:
    """The unit that ends a name such as `Force_kN` or `rate_deg_s`, and whether it is surely one.

    The `n` of `force_n` is, since the name says force. That of `gauge_n` may be.
    """
    words = re.split(r"[_\s]+", name.strip())
    if len(words) > 2 and words[-2].lower() == "per":
        words[-3:] = [f"{words[-3]}/{words[-1]}"]
    endings = [mark.join(words[-2:]) for mark in ("/", "") if len(words) > 2]
    # Two short words may spell a unit by chance, as those of `gauge_k_n` do.
    endings = [ending for ending in endings if all(map(is_unit, (words[-2], ending)))]
    endings = [e for e in endings if "/" in e or conversion(e, "Nm")] + words[1:][-1:]
    ending = next((e for e in endings if is_unit(e) and e.lower() != "strain"), "")
    for unit in quantities_named(" ".join(words[:-1])):
        for spelling in _spellings().get(_folded(ending), []):
            if _UNITS[spelling][0] == _UNITS[unit][0] and ending != "mn":
                return spelling, True
    return ending, bool(ending) and not _DOUBTFUL.fullmatch(ending)


def quantities_named(name: str) -> list[str]:
    """A unit of each quantity that the words of a name mention."""
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return [unit for unit, named in _QUANTITIES.items() if re.search(rf"\b({named})\b", words)]


def cycles_in(heading: str) -> float | None:
    """The cycles for each unit of a column with this heading. None if it has a scale in figures,
    such as 10^3, which may be meant either way round."""
    if re.search(r"10|\de\d|000", heading.lower()):
        return None
    spellings = heading, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    words = " ".join(re.findall(r"[^\W\d_]+|\d+", " ; ".join(spellings).lower()))
    share = 0.5 if re.search(r"\b(reversals|2 nf?)\b", words) else 1.0
    if re.search(r"\b((m|mega)(cycles?)?|millions?|mio)\b", words):
        return share * 1e6
    return share * (1e3 if re.search(r"\b((k|kilo)(cycles?)?|thousands?)\b", words) else 1.0)


def _plain(unit: str) -> str:
    unit = re.sub(r"(?i)sqrt\W*(\w+)|(mm|m|in) ?\^? ?\(?(?:0\.5|1/2|½)", r"√\1\2", unit)
    return re.sub(r"[\s.·*^()\[\]-]", "", unit).replace("²", "2")


def _folded(unit: str) -> str:
    """Letter case is forgiven, except where it may tell milli from mega."""
    plain = _plain(unit)
    prefixed = re.fullmatch(r"(?i)m(n|nm|pa|w)", plain)
    return plain[0] + plain[1:].casefold() if prefixed else plain.casefold()


def _meanings(unit: str) -> list[_Unit]:
    """The exact spelling first. The other unit decides between kN and kn, or Nm and NM."""
    unit = "MPa" if unit == "mpa" else unit  # as in a name that is all in lower case
    alike = _spellings().get(_folded(unit), [])
    return [_UNITS[name] for name in sorted(alike, key=lambda name: name != _plain(unit))]


@cache
def _spellings() -> dict[str, list[str]]:
    alike: dict[str, list[str]] = {}
    for name in _UNITS:
        alike.setdefault(_folded(name), []).append(name)
    return alike
