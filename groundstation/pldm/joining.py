"""The blocks of one run, joined in order, and that state as arrays for the cache."""

import dataclasses
import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import numpy as np

from groundstation.aircraft.flights import Source
from groundstation.models.support import FlightSupport, Support, restored_doubt
from groundstation.pldm.blocks import is_closed
from groundstation.pldm.importance import BlockDamage, JoinedHistories
from groundstation.pldm.job import Arrays, Job, Round
from groundstation.pldm.workers import Workers
from onboard.doubt import Doubt


class Joined:
    """All that a run knows after some blocks. Its size hardly grows with their hours."""

    def __init__(self, job: Job, round_: Round) -> None:
        self._job, self._round, self._members = job, round_, 0
        self.blocks, self.hours, self.frames, self.doubt = 0, 0.0, 0, Doubt()
        self.support = Support(job.model.bundle.manifest)
        #: For each of the round's components, from the first block on.
        self.histories: list[JoinedHistories] = []

    def add(self, block: Arrays, names: Sequence[str]) -> None:
        """The result of the next block, and the names of its flights."""
        hours, frames, members = block["usage"].tolist()
        self.blocks += 1
        self.hours, self.frames = self.hours + hours, self.frames + int(frames)
        for name, (gap_s, outside_s, *steps), support in zip(
            names, block["doubt"].tolist(), json.loads(block["support"].item()), strict=True
        ):
            self.doubt += (doubt := Doubt(gap_s, outside_s, tuple(map(int, steps))))
            self.support.add(name, FlightSupport.from_document(support), doubt)
        if not self.histories:
            self._begin(int(members))
        for index, histories in enumerate(self.histories):
            histories.add(_damage(block, index))

    def state(self) -> Arrays:
        document = {
            "usage": [self.blocks, self.hours, self.frames, self._members],
            "doubt": vars(self.doubt),
            "support": self.support.state(),
        }
        arrays = {"document": np.array(json.dumps(document).encode())}
        for index, histories in enumerate(self.histories):
            arrays |= {f"{name}-{index}": a for name, a in vars(histories.state()).items()}
        return arrays

    @classmethod
    def restored(cls, job: Job, round_: Round, state: Arrays) -> Self:
        joined, document = cls(job, round_), json.loads(state["document"].item())
        joined.blocks, joined.hours, joined.frames, members = document["usage"]
        joined.doubt = restored_doubt(document["doubt"])
        joined.support = Support(job.model.bundle.manifest, document["support"])
        joined._begin(members)
        for index, histories in enumerate(joined.histories):
            histories.restore(_damage(state, index))
        return joined

    def _begin(self, members: int) -> None:
        self._members = members
        self.histories = [
            JoinedHistories(self._job.grids[index], members, self._round.histories, self._job.seed)
            for index in self._round.components
        ]


class Bookmark:
    """Keeps the state after a usage's last closed block in the cache.

    Usages that begin with the same block share one entry, so a state replaces the one that it
    supersedes. It holds the chain of its blocks' keys, and serves only a usage that has them all.
    """

    def __init__(
        self, job: Job, round_: Round, workers: Workers, blocks: Sequence[Sequence[Source]]
    ) -> None:
        self._job, self._round, self._workers, self._chain = job, round_, workers, list[str]()
        for block in filter(is_closed, blocks):
            # Unlike a block's result, the state holds names: those in its warnings.
            flights = [(source.name, source.sha256) for source in block]
            self._chain.append(job.key("joined", round_, self._chain[-1:], flights))

    def resume(self) -> Joined:
        """From the start, if the entry is missing, damaged or of other flights."""
        if self._chain and (state := self._workers.load(self._chain[0])):
            with suppress(ValueError, LookupError, TypeError):
                if state["chain"].item() in self._chain:
                    joined = Joined.restored(self._job, self._round, state)
                    self._workers.reused += joined.blocks
                    return joined
        return Joined(self._job, self._round)

    def offer(self, joined: Joined) -> None:
        """After each block."""
        if joined.blocks == len(self._chain):
            chain = {"chain": np.array(self._chain[-1])}
            self._workers.store(self._chain[0], joined.state() | chain)


def _damage(arrays: Arrays, component: int) -> BlockDamage:
    return BlockDamage(*(arrays[f"{f.name}-{component}"] for f in dataclasses.fields(BlockDamage)))
