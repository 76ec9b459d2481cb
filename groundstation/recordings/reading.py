"""How one aircraft's files are to be read: aliases, units, invalid markers, sheet and layout."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundstation.recordings.table import Table
from groundstation.recordings.units import conversion, seconds_in
from onboard.shell.errors import InputError
from onboard.shell.settings import Section
from onboard.shell.text import legible
from onboard.signals import parameter_named

_SAME = (1.0, 0.0)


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

    def column(self, table: Table, name: str) -> str:
        """The first of the channel's spellings that the table has."""
        return next((spelling for spelling in self.spellings(name) if spelling in table), name)

    def values(self, table: Table, name: str) -> NDArray[np.float64]:
        """A channel in its wanted unit. Infinity where a value is an invalid marker."""
        rule, column = self.channels.get(name, ChannelRule()), self.column(table, name)
        return _converted(table.numbers(column), table.unit(column), rule, name, table.source)

    def seconds(self, table: Table, name: str, column: str) -> tuple[NDArray[np.float64], bool]:
        """The times in `column`, by the rule for the time's `name`, and whether their unit is
        known, and not only taken to be seconds."""
        stamps, in_seconds = table.times(column)
        if in_seconds:
            return stamps, True
        rule = replace(self.channels.get(name, ChannelRule()), unit="s")
        stated = table.unit(column) if seconds_in(table.unit(column)) else ""
        named = seconds_in(re.split(r"[_ ]", column.strip())[-1]) == 1
        known = bool(stated or rule.from_unit or rule.scale != 1 or named)
        return _converted(stamps, stated, rule, name, table.source), known


def _converted(
    values: NDArray[np.float64], stated: str, rule: ChannelRule, name: str, source: str
) -> NDArray[np.float64]:
    for marker in rule.invalid:
        # The marker may have been stored as float32.
        values = np.where(np.isclose(values, marker, rtol=1e-7, atol=0), np.inf, values)
    unit = rule.from_unit or stated
    way = conversion(unit, rule.unit) if unit.strip("()[]- ") and rule.unit else _SAME
    if (rule.scale, rule.offset) != _SAME:
        if not rule.from_unit:
            # A scale on volts is a gauge's. On kN, it may be a correction or the conversion itself.
            if way not in (None, _SAME):
                raise InputError(
                    f"{source}: {name!r} is in {unit!r} and is wanted in {rule.unit!r}; give the"
                    f" unit after scale and offset as from_unit in [channels.{name}]"
                )
            way = _SAME
        values = values * rule.scale + rule.offset
    if way is None:
        raise InputError(
            f"{source}: {name!r} is in {legible(unit)!r}, which cannot be converted to "
            f"{rule.unit!r}; give from_unit, or scale and offset, in [channels.{name}]"
        )
    return values if way == _SAME else values * way[0] + way[1]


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
        if rule.unit and fixed and conversion(rule.unit, fixed) != _SAME:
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
