"""A download that is altered, and has fresh checksums."""

from hashlib import sha256

from onboard.ledger.records import (
    SAMPLES,
    TRAILER,
    RecordReader,
    Samples,
    json_payload,
    json_record,
)
from onboard.packets import frame
from tests.ledgers import bundle


def slowed(source, out, first_flight=1):
    """The airspeed times 0.85."""
    parameters, content = bundle().manifest.signals.parameters, b""
    with source.open("rb") as file:
        for kind, payload in RecordReader(file):
            if kind == SAMPLES:
                piece = Samples.decode(payload, len(parameters))
                rows = piece.rows.copy()
                rows[:, parameters.index("speed")] *= 0.85 if piece.flight >= first_flight else 1
                content += Samples(piece.flight, piece.slot, rows).encode()
            elif kind == TRAILER:
                fresh = {"sha256": sha256(content).hexdigest()}
                content += json_record(TRAILER, json_payload(payload) | fresh)
            else:
                content += frame(kind, payload)
    out.write_bytes(content)
    return out
