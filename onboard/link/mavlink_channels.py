"""Which MAVLink messages a channel takes, and what it reads from them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from onboard.shell.errors import suggestion
from onboard.shell.settings import Section

_PATH = re.compile(r"(\w+)\.(\w+)(?:\[([0-9]{1,3})\])?")
#: Fields that tell sensors apart where the dialect marks none, as `index` does in RAW_RPM.
_INSTANCE_FIELDS = ("index", "id", "instance", "sensor_id", "port")


@dataclass
class Channel:
    #: pymavlink's class of the message.
    kind: Any
    field: str
    index: int | None
    component: int | None
    #: The fields that select a message, each with its value as text.
    where: dict[str, str]
    instance_field: str | None
    invalid: float | None
    scale: float
    offset: float
    #: The first instance that was heard, and another, if any.
    first: str | None = None
    second: str | None = None

    def selects(self, message: Any) -> bool:
        return all(str(getattr(message, key)) == value for key, value in self.where.items())

    def read(self, message: Any) -> float:
        """Invalid for good once two instances have come: nothing says which one is meant."""
        if self.instance_field and self.second is None:
            instance = repr(getattr(message, self.instance_field))
            self.first = self.first or instance
            self.second = None if instance == self.first else instance
        value = getattr(message, self.field)
        value = value if self.index is None else value[self.index]
        if self.second or value == self.invalid:
            return math.inf
        return float(value * self.scale + self.offset)


def read_id(section: Section, key: str) -> int | None:
    return section.integer(key, None, at_least=1, at_most=255)


def read_channel(table: Section, dialect: Any) -> Channel:
    kind, field, index = read_path(table, dialect)
    instance_field = getattr(kind, "instance_field", None) or next(
        (name for name in _INSTANCE_FIELDS if name in kind.fieldnames and name != field), None
    )
    where = _read_where(table.section("where", required=False), kind)
    if (instance := table.text("instance", None)) is not None:
        if not instance_field:
            raise table.error("instance", f"{kind.msgname} has no instances")
        if where.setdefault(instance_field, instance) != instance:
            raise table.error("instance", f"where gives another {instance_field}")
    invalid = table.number("invalid", None)
    if invalid is not None and kind.fieldtypes[kind.fieldnames.index(field)] == "float":
        invalid = float(np.float32(invalid)) if abs(invalid) < 3.4028235e38 else math.inf
    scale, offset = table.number("scale", 1.0), table.number("offset", 0.0)
    component = read_id(table, "component")
    return Channel(kind, field, index, component, where, instance_field, invalid, scale, offset)


def _read_where(table: Section, kind: Any) -> dict[str, str]:
    where = {}
    for key in table.data:
        field = _field(table, key, kind, key)
        form = kind.fieldtypes[kind.fieldnames.index(field)]
        if form == "char":
            where[field] = table.text(key)
        elif form in ("float", "double") or _length(kind, field):
            raise table.error(key, "only a whole number or a text can select a message")
        else:
            where[field] = str(table.integer(key))
    return where


def _field(table: Section, key: str, kind: Any, name: str) -> str:
    names: dict[str, str] = {field.casefold(): field for field in kind.fieldnames}
    if not (field := names.get(name.casefold())):
        cause = f"{kind.msgname} has no field {name}"
        raise table.error(key, cause + suggestion(name, kind.fieldnames))
    return field


def _length(kind: Any, field: str) -> int:
    """0 unless the field is an array."""
    return int(kind.array_lengths[kind.ordered_fieldnames.index(field)])


def read_path(table: Section, dialect: Any) -> tuple[Any, str, int | None]:
    text = table.text("field")
    if not (path := _PATH.fullmatch(text)):
        raise table.error("field", f"{text!r} is neither MESSAGE.field nor MESSAGE.field[index]")
    kinds = {kind.msgname: kind for kind in dialect.mavlink_map.values()}
    if not (kind := kinds.get(path[1].upper())):
        cause = f"the dialect {dialect.DIALECT} has no message {path[1]}"
        raise table.error("field", cause + suggestion(path[1], kinds))
    field = _field(table, "field", kind, path[2])
    if kind.fieldtypes[kind.fieldnames.index(field)] == "char":
        raise table.error("field", f"{text} is text, not a number")
    length = _length(kind, field)
    index = None if path[3] is None else int(path[3])
    if length and (index is None or index >= length):
        raise table.error("field", f"{field} is an array: give an index from [0] to [{length - 1}]")
    if not length and index is not None:
        raise table.error("field", f"{field} is not an array")
    return kind, field, index
