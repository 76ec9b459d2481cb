"""How one aircraft's files are to be read: aliases, units, invalid markers, sheet and layout."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.table import Table
from groundstation.recordings.units import SAME, conversion, seconds_in, unit_at_end
from onboard.shell.errors import InputError
from onboard.shell.settings import Section
from onboard.shell.text import fold
from onboard.signals import parameter_named


@dataclass(frozen=True)
class ChannelRule:
    aliases: tuple[str, ...] = ()
    #: The unit that the models work in.
    unit: str = ""
    #: That of the files, where they do not say or say wrongly.
    from_unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    invalid: tuple[float, ...] = ()
    #: For a load, in its own unit: the range in which no peak is a spike and no plateau clipping.
    trusted: tuple[float, float] | None = None


@dataclass(frozen=True)
class Reading:
    channels: Mapping[str, ChannelRule] = field(default_factory=dict)
    sheet: str | None = None
    layout: Mapping[str, Any] | None = None

    def spellings(self, name: str) -> tuple[str, ...]:
        return name, *self.channels.get(name, ChannelRule()).aliases

    def trusted(self, name: str) -> tuple[float, float] | None:
        return self.channels.get(name, ChannelRule()).trusted

    def channel(self, spelling: str) -> str:
        """The configured channel that has this name or alias; otherwise the name itself."""
        names = sorted(self.channels, key=lambda name: fold(name) != fold(spelling))
        return next((n for n in names if fold(spelling) in map(fold, self.spellings(n))), spelling)

    def unit(self, name: str) -> str:
        return self.channels.get(name, ChannelRule()).unit

    def column(self, table: Table, name: str) -> str:
        """The first of the channel's spellings that the table has."""
        return next((spelling for spelling in self.spellings(name) if spelling in table), name)

    def values(self, table: Table, name: str, unit: str = "") -> NDArray[np.float64]:
        """A channel in its configured unit, or in `unit`. Infinity for an invalid marker."""
        rule, column = self.channels.get(name, ChannelRule()), self.column(table, name)
        if not rule.unit:
            rule = replace(rule, unit=unit)
        values = _converted(table.numbers(column), table, column, rule, name)
        return values if unit in ("", rule.unit) else in_unit(values, rule.unit, unit, table.source)

    def seconds(self, table: Table, name: str, column: str) -> tuple[NDArray[np.float64], bool]:
        """The times in `column`, by the rule for the time's `name`, and whether their unit is
        known, and not only taken to be seconds."""
        stamps, in_seconds = table.times(column)
        if in_seconds:
            return stamps, True
        rule = replace(self.channels.get(name, ChannelRule()), unit="s")
        stated = seconds_in(table.unit(column) or unit_at_end(column)[0])
        known = bool(stated or rule.from_unit or rule.scale != 1 or seconds_in(column) == 1)
        if not (seconds_in(table.unit(column)) or rule.from_unit):
            # What ends the name of a column of times is its unit, and hh:mm:ss is none.
            ending = unit_at_end(column)[0] if stated and rule.scale == 1 else "s"
            rule = replace(rule, from_unit=ending)
        return _converted(stamps, table, column, rule, name), known


def in_unit(values: NDArray[np.float64], unit: str, wanted: str, place: str) -> NDArray[np.float64]:
    """Values that are in `unit`, in the `wanted` one. As they are if either is empty."""
    way = conversion(unit, wanted) if unit and wanted else SAME
    if way is None:
        raise InputError(f"{place}: is in {unit!r}, which cannot be converted to {wanted!r}")
    return values if way == SAME else values * way[0] + way[1]


def _converted(
    values: NDArray[np.float64], table: Table, column: str, rule: ChannelRule, name: str
) -> NDArray[np.float64]:
    for marker in rule.invalid:
        # The marker may have been stored as float32.
        values = np.where(np.isclose(values, marker, rtol=1e-7, atol=0), np.inf, values)
    scaled = (rule.scale, rule.offset) != SAME
    if scaled:
        values = values * rule.scale + rule.offset
    if rule.from_unit:
        return in_unit(values, rule.from_unit, rule.unit, f"{table.source}, column {column!r}")
    if not scaled:
        advice = f"give from_unit, or scale and offset, in [channels.{name}] of a configuration"
        factor, offset = table.conversion(column, rule.unit, advice)
        return values if (factor, offset) == SAME else values * factor + offset
    # A scale on volts is a gauge's. On kN, unless it is the conversion, it may be a correction.
    stated = table.unit(column, rule.unit)
    way = conversion(stated, rule.unit) if stated and rule.unit else None
    if way and way != SAME and not math.isclose(abs(rule.scale), way[0], rel_tol=2e-3):
        raise InputError(
            f"{table.source}: {name!r} is in {stated!r} and is wanted in {rule.unit!r}; give the"
            f" unit after scale and offset as from_unit in [channels.{name}]"
        )
    return values


def _trusted(entry: Section) -> tuple[float, float] | None:
    ends = entry.numbers("trusted", None)
    if ends is None:
        return None
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise entry.error("trusted", "must be [lowest, highest]")
    return ends[0], ends[1]


def read_reading(section: Section, names: Sequence[str], units: Mapping[str, str]) -> Reading:
    """From the top of a configuration. `units` are fixed elsewhere: the loads' and the time's."""
    tables, rules = section.section("channels", required=False), {}
    for key, entry in tables.sections().items():
        name = parameter_named(tables, key, tuple(names))
        rules[name] = ChannelRule(
            aliases=entry.texts("aliases", ()),
            unit=entry.text("unit", ""),
            from_unit=entry.text("from_unit", ""),
            scale=entry.number("scale", 1.0),
            offset=entry.number("offset", 0.0),
            invalid=entry.numbers("invalid", ()),
            trusted=_trusted(entry),
        )
        rule, fixed = rules[name], units.get(name, "")
        if rule.scale == 0:
            raise entry.error("scale", "must not be 0")
        if rule.unit and fixed and conversion(rule.unit, fixed) != SAME:
            raise entry.error("unit", f"differs from {fixed!r}, in which {name!r} is used")
        if rule.from_unit and not (rule.unit or fixed):
            raise entry.error("unit", "is needed with from_unit")
        if rule.from_unit and conversion(rule.from_unit, rule.unit or fixed) is None:
            raise entry.error("from_unit", f"cannot be converted to {rule.unit or fixed!r}")
    for name, unit in units.items():
        rule = rules.get(name, ChannelRule())
        rules[name] = replace(rule, unit=rule.unit or unit)
    files = section.section("recordings", required=False)
    layout = files.section("layout") if "layout" in files else None
    if layout is not None:
        layout.integer("WordPerSec")
        layout.accept_all()
    return Reading(rules, files.text("sheet", None), None if layout is None else layout.data)


def reading_of(given: Reading | Mapping[str, Any] | None, names: Sequence[str]) -> Reading:
    """A mapping holds the tables `channels` and `recordings` as a configuration does."""
    if not isinstance(given, Mapping):
        return given or Reading()
    section = Section(given, "reading")
    reading = read_reading(section, [*names, *given.get("channels", ())], {})
    section.finish()
    return reading
