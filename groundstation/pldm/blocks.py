"""Flights in blocks, each of which is sampled on its own."""

from collections.abc import Iterable, Iterator, Sequence

from groundstation.aircraft.flights import Source

#: A block is closed at this size, about five hours of 15 parameters, or this many flights.
BLOCK_BYTES, BLOCK_FLIGHTS = 20 * 2**20, 256


def in_blocks(sources: Iterable[Source]) -> Iterator[list[Source]]:
    """Flights that are added later change the last block alone."""
    block, size = [], 0
    for source in sources:
        block.append(source)
        size += source.size
        if _full(size, len(block)):
            yield block
            block, size = [], 0
    if block:
        yield block


def is_closed(block: Sequence[Source]) -> bool:
    """Whether a further flight would begin another block."""
    return _full(sum(source.size for source in block), len(block))


def _full(size: int, flights: int) -> bool:
    return size >= BLOCK_BYTES or flights == BLOCK_FLIGHTS
