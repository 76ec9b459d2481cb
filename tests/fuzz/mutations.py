"""Changes that keep enough of a format for its parser to go on. `blind` changes any bytes."""

import io
import json
import math
import re
from contextlib import suppress

from pymavlink.dialects.v20 import ardupilotmega as dialect

from onboard.ledger.records import RecordReader
from onboard.packets import frame

ODD_VALUES = [
    *(None, True, "", "x", "../x", "\0", "\ud800", [], {}, [[]], [1], {"a": 1}),
    *(0, 1, 2, -1, 0.5, 1000, 2**31, 2**32, 2**47, 2**64, 10**400),
    *(1e-320, 1e299, 1e308, -1e308, math.inf, math.nan),
]
ODD_CELLS = [
    *(
        "",
        " ",
        "x",
        "*",
        "NaN",
        "inf",
        "-",
        "#",
        '"',
        '""',
        "(kN)",
        "s",
        "ms",
        "time",
        "Total",
        "°C",
    ),
    *("0", "-1", "1,234", "0,5", "1e308", "-1e308", "1e-320", "9" * 30, "٣", "²", "45413.5"),
    *("10:00:00", "59:59.9", "2024-05-01", "31.02.2024 25:00:00", "9999-12-31T23:59:59Z"),
    *("\t", ",", ";", "\n", "\r"),
]


def mutate_bytes(data, draws):
    data, place = bytearray(data), draws.randint(0, len(data))
    place = draws.choice([place, place % 13])  # the heads of things matter most
    match draws.randrange(4):
        case 0:
            del data[place : place + draws.choice([1, 8, len(data)])]
        case 1:
            data[place:place] = draws.randbytes(draws.choice([1, 8, 32]))
        case _:
            data[place : place + 1] = draws.choice([b"\0", b"\xff", draws.randbytes(1)])
    return bytes(data)


def mutate_value(value, draws):
    """Change or remove one thing, somewhere inside a JSON document."""
    if not (value and isinstance(value, dict | list)) or draws.random() < 0.07:
        return draws.choice(ODD_VALUES)
    keys = list(value) if isinstance(value, dict) else range(len(value))
    weights = [5 if isinstance(value[key], dict | list) else 1 for key in keys]
    key, value = draws.choices(keys, weights)[0], value.copy()
    if draws.random() < 0.07:
        del value[key]
    else:
        value[key] = mutate_value(value[key], draws)
    return value


def mutate_payload(payload, draws, blind):
    if draws.random() < 0.9:
        with suppress(ValueError, RecursionError):
            return json.dumps(mutate_value(json.loads(payload), draws)).encode()
    return blind(payload)


def records_of(data):
    return list(RecordReader(io.BytesIO(data)))


def mutate_records(data, draws, blind):
    records = records_of(data)
    if not records or draws.random() < 0.1:
        return blind(data)
    # By kind first, or the many records of samples would get all the attention.
    kind = draws.choice(sorted({kind for kind, _ in records}))
    index = draws.choice([i for i, record in enumerate(records) if record[0] == kind])
    match draws.randrange(12):
        case 0:
            del records[index]
        case 1:
            records.insert(draws.randrange(len(records)), records[index])
        case 2:
            records[index] = (draws.randrange(0x10, 0x17), records[index][1])
        case _:
            records[index] = (kind, mutate_payload(records[index][1], draws, blind))
    return b"".join(frame(*record) for record in records)


def mutate_text(data, draws, blind):
    """Change a cell, or repeat, move or lose a line."""
    lines = data.split(b"\n")
    at = draws.randrange(len(lines))
    match draws.randrange(8):
        case 0:
            return blind(data)
        case 1:
            del lines[at : at + draws.choice([1, 1, len(lines)])]
        case 2:
            lines.insert(draws.randrange(len(lines)), lines[at])
        case 3:
            lines[at] = blind(lines[at])
        case _:
            cells = re.split(rb"([\t,;=]| +)", lines[at])
            cells[draws.randrange(0, len(cells), 2)] = draws.choice(ODD_CELLS).encode()
            lines[at] = b"".join(cells)
    return b"\n".join(lines)


def mutate_mavlink(data, draws, blind):
    """Change the payload of one MAVLink 2 packet, and repair its checksum."""
    starts = [found.start() for found in re.finditer(rb"\xfd.\0\0.{6}", data, re.DOTALL)]
    if not starts or draws.random() < 0.2:
        return blind(data)
    at = draws.choice(starts)
    head, end = data[at : at + 10], at + 10 + data[at + 1]
    if (kind := dialect.mavlink_map.get(int.from_bytes(head[7:], "little"))) is None:
        return blind(data)
    payload = blind(data[at + 10 : end])[:255]
    body = bytes([len(payload)]) + head[2:] + payload
    checksum = dialect.x25crc(body + bytes([kind.crc_extra])).crc.to_bytes(2, "little")
    return data[: at + 1] + body + checksum + data[end + 2 :]
