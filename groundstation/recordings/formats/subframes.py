"""Finding the 12-bit words and the subframes of ARINC 717 in a file, however it packs them.

Every packing is a stream of bits in one of four orders, with a word every 12 or 16 bits. Places are
counted in bits, so a header of any length or a slipped bit costs no more than its own subframe.
"""

import bisect
import itertools
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: The first word of each of a frame's four subframes, which last a second each.
SYNC = (0o1107, 0o2670, 0o5107, 0o6670)
WORD_RATES = (32, 64, 128, 256, 512, 1024, 2048, 4096)
Places = NDArray[np.int64]

_WORDS = np.arange(4096)
_REVERSED = sum(((_WORDS >> bit & 1) << 11 - bit for bit in range(12)), _WORDS * 0)
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Packing:
    #: Whether the stream takes each byte from its highest bit, and a word from its highest too.
    big_endian: bool
    #: Whether each word's bits then come the other way round.
    reversed_bits: bool
    word_bits: int = 12

    def words(self, content: bytes, places: Places) -> Places:
        data = np.frombuffer(content, np.uint8)
        window = self._joined(*(data.take((places >> 3) + n, mode="clip") for n in range(3)))
        words = (window >> self._shift(places & 7) & 0xFFF).astype(np.int64)
        return _REVERSED[words] if self.reversed_bits else words

    def syncs(self, content: bytes) -> Places:
        """Every place that holds a sync word, by design or by chance."""
        is_sync = np.isin(_REVERSED if self.reversed_bits else _WORDS, SYNC)
        found = [np.empty(0, np.int64)]
        for start in range(0, len(content), _BLOCK_BYTES):
            block = content[start : start + _BLOCK_BYTES + 2]
            data = np.frombuffer(block.ljust(min(len(block), _BLOCK_BYTES) + 2, b"\0"), np.uint8)
            window = self._joined(data[:-2], data[1:-1], data[2:])
            for bit in range(8):
                hits = np.flatnonzero(is_sync[window >> self._shift(bit) & 0xFFF])
                found.append(8 * (start + hits) + bit)
        places = np.sort(np.concatenate(found))
        return places[places + 12 <= 8 * len(content)]

    def _joined(self, *three: NDArray[np.uint8]) -> NDArray[np.int32]:
        high, middle, low = (
            b.astype(np.int32) for b in (three if self.big_endian else three[::-1])
        )
        return high << 16 | middle << 8 | low

    def _shift(self, bit: Places | int) -> Places | int:
        return 12 - bit if self.big_endian else bit


def find_packing(head: bytes) -> Packing | None:
    """That in which the most subframes follow each other, if three do."""
    if not re.search(rb"[\0-\x08]", head):  # text
        return None
    best, most = None, 2
    for order in itertools.product((False, True), repeat=2):
        syncs = Packing(*order).syncs(head)
        for bits in 16, 12:
            packing = Packing(order[0], order[1], bits)
            count = max(len(_linked(head, packing, syncs, rate)) for rate in WORD_RATES)
            if count > most:
                best, most = packing, count
    return best


def find_subframes(content: bytes, packing: Packing, rate: int) -> tuple[Places, Places]:
    """Where each whole subframe starts, and which of the four it is."""
    length = rate * packing.word_bits
    starts = _linked(content, packing, packing.syncs(content), rate)
    starts = starts[np.argsort(starts % length, kind="stable")]
    runs = np.split(starts, np.flatnonzero(np.diff(starts) != length) + 1) if len(starts) else []
    # In a long file, data does now and then look like a few subframes within the true ones.
    edges, kept = list[int](), [starts[:0]]
    for run in sorted(runs, key=len, reverse=True):
        at = bisect.bisect_right(edges, run[0])
        if at % 2 == 0 and (at == len(edges) or run[-1] + length <= edges[at]):
            edges[at:at] = run[0], run[-1] + length
            kept.append(run)
    starts = np.sort(np.concatenate(kept))
    return starts, np.searchsorted(SYNC, packing.words(content, starts))


def _linked(content: bytes, packing: Packing, syncs: Places, rate: int) -> Places:
    """A subframe is whole if the next sync word follows in its place, or the file ends there."""
    length, end = rate * packing.word_bits, 8 * len(content)
    starts = syncs[syncs + length - packing.word_bits + 12 <= end]
    kinds = np.searchsorted(SYNC, packing.words(content, starts))
    last = starts + length + 12 > end
    following = packing.words(content, starts + length) == np.take(SYNC, kinds + 1, mode="wrap")
    following &= ~last
    starts = starts[following | (last & np.isin(starts - length, starts[following]))]
    # Two data words can look like sync words by chance; they have no such neighbour.
    return starts[np.isin(starts + length, starts) | np.isin(starts - length, starts)]
