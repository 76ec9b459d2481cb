"""Files of the binary formats, written from their specifications without rotorlife's help."""

import struct

import numpy as np

#: The history of ASTM E1049: four cycles, of which the largest has a range of 9.
ASTM = np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])


def rpc3(channels, **keys):
    """Frames of 4 samples in groups of 16. The array's type gives the file's."""
    count, length = channels.shape
    order = "BIG" if channels.dtype.byteorder == ">" else "LITTLE"
    header = {
        "FORMAT": f"BINARY_IEEE_{order}_END",
        "NUM_HEADER_BLOCKS": 5,
        "NUM_PARAMS": 0,
        "DATA_TYPE": "FLOATING_POINT" if channels.dtype.kind == "f" else "SHORT_INTEGER",
        "DELTA_T": "1.000000E-01",
        "CHANNELS": count,
        "PTS_PER_FRAME": 4,
        "PTS_PER_GROUP": 16,
        "FRAMES": length // 4,
    }
    for number in range(1, count + 1):
        for key, value in ("DESC", "load"), ("UNITS", "m/s²"), ("SCALE", 0.5):
            header[f"{key}.CHAN_{number}"] = value
    header |= keys
    header["NUM_PARAMS"] = len(header)
    text = "".join(f"{key:\0<32}{value!s:\0<96}" for key, value in header.items())
    padded = np.pad(channels, ((0, 0), (0, -length % 16)))
    groups = (row[at : at + 16].tobytes() for at in range(0, length, 16) for row in padded)
    return text.encode("latin-1").ljust(2560, b"\0") + b"".join(groups)


def arinc717(counts, rate, word_bits, word_order=-1, byte_order="little", lead=0, lose=None):
    """A subframe for each count, which is its second word. Order -1 sends the lowest bit first."""
    bits, others = "1" * lead, np.random.default_rng(0).integers(4096, size=(len(counts), rate - 2))
    for second, count in enumerate(counts):
        words = [(0x247, 0x5B8, 0xA47, 0xDB8)[second % 4], count, *others[second]]
        subframe = "".join(f"{word:0{word_bits}b}"[::word_order] for word in words)
        bits += subframe[:100] + subframe[105:] if second == lose else subframe
    return np.packbits(np.array(list(bits), np.uint8), bitorder=byte_order).tobytes()


def dataflash(values):
    """Two instances of IMU at 10 Hz; the second has the values negated. `Alt` is in centimetres."""
    forms = {
        128: ("FMT", "BBnNZ", "<BB4s16s64s", "Type,Length,Name,Format,Columns"),
        1: ("UNIT", "QbZ", "<Qb64s", "TimeUS,Id,Label"),
        2: ("MULT", "Qbd", "<Qbd", "TimeUS,Id,Mult"),
        3: ("FMTU", "QBNN", "<QB16s16s", "TimeUS,FmtType,UnitIds,MultIds"),
        4: ("IMU", "QBfch", "<QBfhh", "TimeUS,I,AccZ,Roll,Alt"),
    }

    def message(kind, *fields):
        fields = (field.encode() if isinstance(field, str) else field for field in fields)
        return bytes([0xA3, 0x95, kind]) + struct.pack(forms[kind][2], *fields)

    parts = [
        message(128, kind, struct.calcsize(packed) + 3, name, letters, columns)
        for kind, (name, letters, packed, columns) in forms.items()
    ]
    units = {"s": "s", "#": "instance", "o": "m/s/s", "d": "deg", "m": "m"}
    parts += [message(1, 0, ord(key), unit) for key, unit in units.items()]
    parts += [message(2, 0, ord(k), size) for k, size in {"F": 1e-6, "0": 1, "B": 0.01}.items()]
    parts.append(message(3, 0, 4, "s#odm", "F-0BB"))
    for row, value in enumerate(values):
        for instance, sign in enumerate((1, -1)):
            stamp, hundredths = 5_000_000 + 100_000 * row, int(100 * value)
            parts.append(message(4, stamp, instance, sign * value, hundredths, hundredths))
    return b"".join(parts)


def ulog(topics, opened_us):
    """`topics` gives the stamps of each; its field `x` counts them."""

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", opened_us)]
    parts += [message(b"F", f"{name}:uint64_t timestamp;double x;".encode()) for name in topics]
    for number, (name, stamps) in enumerate(topics.items()):
        parts.append(message(b"A", struct.pack("<BH", 0, number) + name.encode()))
        parts += [message(b"D", struct.pack("<HQd", number, s, x)) for x, s in enumerate(stamps)]
    return b"".join(parts)
