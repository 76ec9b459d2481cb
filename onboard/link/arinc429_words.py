"""What an ARINC 429 word means (ARINC Specification 429, Part 1).

Bits are numbered as there, from 1. Here the label is in the low byte, as its octal number reads.

    32      31 30   29 ... 11   10 9   8 ... 1
    parity  SSM     data        SDI    label
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from onboard.shell.settings import Section

_MISSING, _INVALID = math.nan, math.inf
_NO_COMPUTED_DATA = 0b01
#: By sign/status matrix: the sign of a good value, or what stands in for a bad one.
_MATRICES = {
    # failure warning, no computed data, functional test, normal
    "bnr": (_INVALID, _MISSING, _INVALID, 1.0),
    # plus, no computed data, functional test, minus
    "bcd": (1.0, _MISSING, _INVALID, -1.0),
    # normal, no computed data, functional test, failure warning
    "discrete": (1.0, _MISSING, _INVALID, _INVALID),
}


def has_odd_parity(word: int) -> bool:
    return word.bit_count() % 2 == 1


@dataclass(frozen=True)
class Address:
    label: int
    #: None takes any, and leaves bits 9 and 10 free for data.
    sdi: int | None

    def matches(self, word: int) -> bool:
        return word & 0xFF == self.label and self.sdi in (None, word >> 8 & 3)


@dataclass(frozen=True)
class Field:
    """One parameter in a word."""

    address: Address
    matrix: tuple[float, ...]
    number: Callable[[int], float]
    scale: float
    offset: float
    #: What "no computed data" stands for, in the bundle's units.
    no_data: float = _MISSING

    def value(self, word: int) -> float:
        if word >> 29 & 3 == _NO_COMPUTED_DATA:
            return self.no_data
        sign = self.matrix[word >> 29 & 3]
        if not math.isfinite(sign):
            return sign
        number = self.number(word)
        return sign * number * self.scale + self.offset if math.isfinite(number) else number


def read_label(section: Section, key: str, text: str) -> int:
    if not re.fullmatch("[0-3]?[0-7]{1,2}", text):
        raise section.error(key, f'{text!r} is not an octal label from "000" to "377"')
    return int(text, 8)


def read_address(table: Section) -> Address:
    label = read_label(table, "label", table.text("label"))
    return Address(label, table.integer("sdi", None, at_least=0, at_most=3))


def read_field(table: Section) -> Field:
    address = read_address(table)
    encoding = table.choice("encoding", _MATRICES, "bnr")
    lowest = 9 if address.sdi is None else 11
    number: Callable[[int], float]
    if encoding == "bnr":
        bits = table.integer("bits", at_least=1, at_most=29 - lowest)
        span = table.number("range", None, above=0)
        if (span is None) == ("resolution" not in table):
            raise table.error("range", "give either range or resolution")
        resolution = span / 2**bits if span else table.number("resolution", above=0)
        number = partial(_binary, bits, resolution, table.flag("signed", True))
    elif encoding == "bcd":
        digits = table.integer("digits", 5, at_least=1, at_most=5)
        number = partial(_decimal, digits, table.number("resolution", above=0))
    else:
        number = partial(_bit, table.integer("bit", at_least=lowest, at_most=29))
    # A bit may ride in a BNR word, or in a BCD word whose sign is not its own.
    matrix: tuple[float, ...] = _MATRICES[encoding]
    if encoding == "discrete":
        matrix = tuple(map(abs, _MATRICES[table.choice("ssm", _MATRICES, encoding)]))
    scale, offset = table.number("scale", 1.0), table.number("offset", 0.0)
    return Field(address, matrix, number, scale, offset, table.number("no_computed_data", _MISSING))


def _binary(bits: int, resolution: float, signed: bool, word: int) -> float:
    """Two's complement: the sign in bit 29, then `bits` bits. Those below are padding."""
    count = (word & 0x1FFFFFFF) >> (28 - bits)
    return resolution * (count - (2 << bits) if signed and count >> bits else count)


def _decimal(digits: int, resolution: float, word: int) -> float:
    """The first digit has three bits, 29 to 27, and the others four."""
    text = f"{word >> 10 & 0x7FFFF:05x}"[:digits]
    return resolution * int(text) if text.isdigit() else _INVALID


def _bit(bit: int, word: int) -> float:
    return float(word >> (bit - 1) & 1)
