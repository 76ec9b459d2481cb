"""TOML settings, read through typed getters that name the file, the table and the key at fault."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar, overload

from onboard.shell.errors import InputError, nearest, suggestion
from onboard.shell.text import decode, fold, legible, read_bytes, require_unambiguous

MAX_SETTINGS_BYTES = 4 * 2**20

T = TypeVar("T")

# Text pasted from a web page has no-break spaces, which TOML allows only in strings and comments.
_STRING_OR_NO_BREAK_SPACE = re.compile(
    r"""(\"{3}(?s:.*?)\"{3}|'{3}(?s:.*?)'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)|\xa0"""
)


class _Required(Enum):
    REQUIRED = "required"


REQUIRED = _Required.REQUIRED


def read_settings(path: Path) -> "Section":
    """The top table of a TOML file."""
    import tomllib

    text = decode(read_bytes(path, MAX_SETTINGS_BYTES), str(path))
    if "\xa0" in text:
        text = _STRING_OR_NO_BREAK_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        data = tomllib.loads(text)
    except RecursionError as error:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from error
    except ValueError as error:
        raise InputError(
            f"{path}: not valid TOML: {legible(str(error))}{_quote(text, error)}"
        ) from error
    if not data:
        raise InputError(f"{path}: the file is empty: it has no settings")
    _check_letters(data, str(path))
    return Section(data, str(path))


class Section:
    """One table of settings. It remembers what was asked for, so that `finish` can refuse the rest.

    >>> section = Section({"Rate_Hz": 10}, "aircraft.toml")
    >>> section.number("rate_hz", above=0), section.flag("strict", False)
    (10.0, False)
    >>> section.finish()
    """

    def __init__(self, data: Mapping[str, Any], source: str) -> None:
        self.data = data
        self.source = source
        self._table = ""
        self._known: set[str] = set()
        self._used: set[str] = set()
        self._children: dict[tuple[str, int | None], Section] = {}

    def __contains__(self, key: str) -> bool:
        return self._find(key) is not None

    def keys(self) -> list[str]:
        """The keys as the user spelt them. Listing a key does not count as asking for it."""
        return list(self.data)

    @overload
    def number(
        self,
        key: str,
        default: float | _Required = ...,
        *,
        above: float | None = ...,
        below: float | None = ...,
        at_least: float | None = ...,
        at_most: float | None = ...,
    ) -> float: ...
    @overload
    def number(
        self,
        key: str,
        default: None,
        *,
        above: float | None = ...,
        below: float | None = ...,
        at_least: float | None = ...,
        at_most: float | None = ...,
    ) -> float | None: ...
    def number(
        self,
        key: str,
        default: float | _Required | None = REQUIRED,
        *,
        above: float | None = None,
        below: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> float | None:
        """A finite number within the given limits."""

        def convert(key: str, value: Any) -> float:
            number = self._number(key, value)
            if above is not None and number <= above:
                raise self.error(key, f"must be above {above:g}, not {value}")
            if below is not None and number >= below:
                raise self.error(key, f"must be below {below:g}, not {value}")
            self._check_limits(key, value, at_least, at_most)
            return number

        found = self._get(key, default, convert)
        return None if found is None else float(found)

    @overload
    def integer(
        self,
        key: str,
        default: int | _Required = ...,
        *,
        at_least: int | None = ...,
        at_most: int | None = ...,
    ) -> int: ...
    @overload
    def integer(
        self, key: str, default: None, *, at_least: int | None = ..., at_most: int | None = ...
    ) -> int | None: ...
    def integer(
        self,
        key: str,
        default: int | _Required | None = REQUIRED,
        *,
        at_least: int | None = None,
        at_most: int | None = None,
    ) -> int | None:
        """A whole number within the given limits. 1e6 is one."""

        def convert(key: str, value: Any) -> int:
            if not self._number(key, value).is_integer():
                raise self.error(key, f"must be a whole number, not {value}")
            self._check_limits(key, value, at_least, at_most)
            if abs(value) >= 2**63:
                raise self.error(key, "is too large for a whole number")
            return int(value)

        return self._get(key, default, convert)

    @overload
    def flag(self, key: str, default: bool | _Required = ...) -> bool: ...
    @overload
    def flag(self, key: str, default: None) -> bool | None: ...
    def flag(self, key: str, default: bool | _Required | None = REQUIRED) -> bool | None:
        """True or false."""

        def convert(key: str, value: Any) -> bool:
            if not isinstance(value, bool):
                raise self._wrong(key, "true or false", value)
            return value

        return self._get(key, default, convert)

    @overload
    def text(self, key: str, default: str | _Required = ...) -> str: ...
    @overload
    def text(self, key: str, default: None) -> str | None: ...
    def text(self, key: str, default: str | _Required | None = REQUIRED) -> str | None:
        """Text without its padding. It may be empty only if the key has a default."""
        return self._get(key, default, self._name if default is REQUIRED else self._text)

    @overload
    def choice(self, key: str, options: Iterable[str], default: str | _Required = ...) -> str: ...
    @overload
    def choice(self, key: str, options: Iterable[str], default: None) -> str | None: ...
    def choice(
        self, key: str, options: Iterable[str], default: str | _Required | None = REQUIRED
    ) -> str | None:
        """One of `options`, spelt as it is there."""
        known = {fold(option): option for option in options}

        def convert(key: str, value: Any) -> str:
            name = self._text(key, value)
            if fold(name) not in known:
                raise self.error(key, f"{name!r} is not known{suggestion(name, known.values())}")
            return known[fold(name)]

        return self._get(key, default, convert)

    @overload
    def texts(self, key: str, default: tuple[str, ...] | _Required = ...) -> tuple[str, ...]: ...
    @overload
    def texts(self, key: str, default: None) -> tuple[str, ...] | None: ...
    def texts(
        self, key: str, default: tuple[str, ...] | _Required | None = REQUIRED
    ) -> tuple[str, ...] | None:
        """A list of texts, none of them empty."""
        return self._get(key, default, lambda key, value: self._list(key, value, self._name))

    @overload
    def numbers(
        self, key: str, default: tuple[float, ...] | _Required = ...
    ) -> tuple[float, ...]: ...
    @overload
    def numbers(self, key: str, default: None) -> tuple[float, ...] | None: ...
    def numbers(
        self, key: str, default: tuple[float, ...] | _Required | None = REQUIRED
    ) -> tuple[float, ...] | None:
        """A list of finite numbers."""
        return self._get(key, default, lambda key, value: self._list(key, value, self._number))

    def section(self, key: str, required: bool = True) -> "Section":
        """A sub-table; an empty one if it is absent and not required."""
        found = self._get(key, REQUIRED if required else None, self._child)
        return self._child(key, {}) if found is None else found

    def sections(self) -> dict[str, "Section"]:
        """Every sub-table, by the name that the user gave it."""
        found: dict[str, Section] = {}
        for key, value in self.data.items():
            if isinstance(value, Mapping):
                if not key.strip():
                    raise self.error(repr(key), "a table needs a name")
                found[key.strip()] = self.section(key)
        return found

    def array(self, key: str) -> list["Section"]:
        """The tables written as [[key]]; none if the key is absent."""

        def convert(key: str, value: Any) -> list[Section]:
            if not isinstance(value, list | tuple):
                raise self._wrong(
                    key, f"a list of tables, each headed [[{self._path(key)}]]", value
                )
            return [self._child(key, item, index) for index, item in enumerate(value, 1)]

        return self._get(key, None, convert) or []

    def error(self, key: str, cause: str) -> InputError:
        """The error to raise for a fault in `key`."""
        table = f"[{self._table}] " if self._table else ""
        return InputError(f"{self.source}: {table}{key}: {cause}")

    def accept_all(self) -> None:
        """Its keys are checked by whoever takes `data`."""
        self._used.update(self.data)

    def finish(self) -> None:
        """Refuse any key, at any depth, that no getter asked for: it is probably misspelt."""
        for key, value in self.data.items():
            if key not in self._used:
                kind = "table" if isinstance(value, Mapping) else "key"
                others = sorted(name for name in self._known if fold(name) != fold(key))
                raise self.error(key, f"unknown {kind}{suggestion(key, others)}")
        for child in self._children.values():
            child.finish()

    def _find(self, key: str) -> str | None:
        self._known.add(key)
        spellings = [name for name in self.data if fold(name) == fold(key)]
        if len(spellings) > 1:
            raise self.error(key, f"given twice, as {spellings[0]!r} and {spellings[1]!r}")
        return spellings[0] if spellings else None

    def _get(
        self, key: str, default: T | _Required | None, convert: Callable[[str, Any], T]
    ) -> T | None:
        spelling = self._find(key)
        if spelling is not None:
            self._used.add(spelling)
            return convert(spelling, self.data[spelling])
        if not isinstance(default, _Required):
            return default
        unused = {fold(name): name for name in self.data if name not in self._used}
        # Stricter than `suggestion`: a valid key that has not been read yet is unused too.
        close = nearest(fold(key), unused, 0.7)
        hint = f"; there is {unused[close]!r}: did you mean {key!r}?" if close else ""
        raise self.error(key, f"missing{hint}")

    def _path(self, key: str) -> str:
        return f"{self._table}.{key}" if self._table else key

    def _child(self, key: str, value: Any, index: int | None = None) -> "Section":
        if not isinstance(value, Mapping):
            raise self._wrong(key, "a table", value)
        if (key, index) not in self._children:
            child = self._children[key, index] = Section(value, self.source)
            child._table = self._path(key) + (f" #{index}" if index else "")
        return self._children[key, index]

    def _list(self, key: str, value: Any, convert: Callable[[str, Any], T]) -> tuple[T, ...]:
        if not isinstance(value, list | tuple):
            raise self._wrong(key, "a list in square brackets", value)
        return tuple(convert(f"{key}, item {index}", item) for index, item in enumerate(value, 1))

    def _number(self, key: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self._wrong(key, "a number", value)
        # Unlike math.isfinite, this also takes an integer that no float can hold.
        if not abs(value) <= sys.float_info.max:
            raise self._wrong(key, "a finite number", value)
        return float(value)

    def _text(self, key: str, value: Any) -> str:
        if not isinstance(value, str):
            raise self._wrong(key, "text in quotes", value)
        return value.strip()

    def _name(self, key: str, value: Any) -> str:
        if not (name := self._text(key, value)):
            raise self.error(key, "must not be empty")
        return name

    def _check_limits(
        self, key: str, value: float, at_least: float | None, at_most: float | None
    ) -> None:
        if at_least is not None and value < at_least:
            raise self.error(key, f"must be at least {at_least:g}, not {value}")
        if at_most is not None and value > at_most:
            raise self.error(key, f"must be at most {at_most:g}, not {value}")

    def _wrong(self, key: str, expected: str, value: Any) -> InputError:
        if isinstance(value, Mapping):
            shown = "a table"
        elif isinstance(value, str):
            shown = f"the text {value[:60]!r}"
        else:
            shown = str(value).lower() if isinstance(value, bool) else str(value)[:60]
        return self.error(key, f"must be {expected}, not {shown}")


def _quote(text: str, error: ValueError) -> str:
    """The line that the parser complains of, as the tail of a message."""
    number = str(error).partition("(at line ")[2].partition(",")[0]
    if not number.isdigit():
        return ""
    return ": " + repr(legible(text.split("\n")[int(number) - 1].strip()[:100]))


def _check_letters(data: dict[str, Any], source: str) -> None:
    pending: list[Any] = [data]
    while pending:
        value = pending.pop()
        if isinstance(value, str):
            require_unambiguous(value, source)
        elif isinstance(value, dict):
            pending += [*value, *value.values()]
        elif isinstance(value, list):
            pending += value
