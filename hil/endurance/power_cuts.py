"""Killing the monitor at random instants, damaging its files, and checking what it then reports.

SIGKILL leaves the operating system's cache, so it tears no write. The rig does that itself.
"""

import itertools
import os
import random
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from hil.endurance.forked_monitor import ForkedMonitor
from hil.sender import PATIENCE_S, flight_messages
from kernels.arrays import Floats
from onboard.bundle import Bundle, load_bundle
from onboard.ledger.folder import StateFolder
from onboard.ledger.records import CHECKPOINT
from onboard.link.messages import StatusMessage, poll_message, signals_message
from onboard.shell.errors import InputError
from onboard.signals import Signals
from onboard.status import Status, status_of

#: Of the kills: those aimed at start-up and recovery, and those after which files are damaged.
STARTING_SHARE, DAMAGED_SHARE = 0.35, 0.3
#: The ledger's promise holds for this many files damaged at once (LED-4).
MOST_DAMAGED = 2
#: Flights are sent in short stretches, since each end of a flight brings a checkpoint.
STRETCH_S = (2.0, 30.0)
#: A running monitor is killed within about this many commits.
COMMITS = 8
POLL_AGAIN_S = 0.005


@dataclass(frozen=True)
class PowerCuts:
    kills: int
    seed: int
    #: Kills before the monitor's first answer, inside a checkpoint, and between the two tallies.
    while_starting: int
    inside_checkpoint: int
    between_tallies: int
    #: How many files were torn, bit-flipped and deleted.
    damaged_files: dict[str, int]
    checkpoints: int
    figures_checked: int
    flights: int
    hours: float
    #: Each of these names the kill and what was found.
    lost_checkpoints: tuple[str, ...]
    fallen_figures: tuple[str, ...]
    failed_starts: tuple[str, ...]

    @property
    def failures(self) -> tuple[str, ...]:
        return self.lost_checkpoints + self.fallen_figures + self.failed_starts


def power_cuts(
    bundle: Path,
    flights: Sequence[Floats],
    kills: int = 1000,
    seed: int = 0,
    progress: Callable[[str], None] = lambda message: None,
    state: Path | None = None,
) -> PowerCuts:
    """The seed fixes the draws. Where each kill lands also depends on the machine's timing.

    The monitor goes on from a copy of the folder `state`, if one is given.
    """
    loaded = load_bundle(bundle)
    with tempfile.TemporaryDirectory(prefix="rotorlife-") as scratch:
        folder = StateFolder(Path(scratch, "state"))
        before = None
        if state:
            StateFolder(state).require_ledger()
            before = status_of(StateFolder(shutil.copytree(state, folder.path)))
        with closing(ForkedMonitor(bundle, folder.path, Path(scratch, "log"))) as monitor:
            stream = _stream(flights, loaded.manifest.signals, seed)
            campaign = _Campaign(monitor, folder, loaded, stream, seed)
            if before:
                campaign.expect_at_least(before)
            for kill in range(1, kills + 1):
                campaign.cut(kill, may_damage=kill < kills)
                if campaign.failed_starts:
                    break
                if kill % 100 == 0:
                    progress(f"{kill} of {kills} kills")
            return campaign.result(seed)


def _stream(flights: Sequence[Floats], signals: Signals, seed: int) -> Iterator[bytes]:
    draws = random.Random(f"stream {seed}")
    for number in itertools.count(1):
        samples = draws.choice(flights)
        length = min(round(draws.uniform(*STRETCH_S) * signals.rate_hz), len(samples))
        start = draws.randint(0, len(samples) - length)
        yield signals_message(signals.parameters)
        yield from flight_messages(number, samples[start : start + length], signals.rate_hz)


class _Campaign:
    def __init__(
        self,
        monitor: ForkedMonitor,
        folder: StateFolder,
        bundle: Bundle,
        stream: Iterator[bytes],
        seed: int,
    ) -> None:
        self._monitor, self._folder, self._stream = monitor, folder, stream
        self._bundle = bundle
        self._draws = random.Random(seed)
        self._kill = self._token = 0
        #: How long the last start and the last commit took.
        self._start_s = self._commit_s = 0.0
        #: The last status message, and the damage that `status` has shown since.
        self._reported: StatusMessage | None = None
        self._shown: Mapping[str, float] = {}
        #: Files that the rig has damaged: since the monitor last answered, and ever.
        self._unrepaired: set[Path] = set()
        self._damaged: set[Path] = set()
        self._segments: set[int] = set()
        self._counts: Counter[str] = Counter()
        self._damages: Counter[str] = Counter()
        self._lost: list[str] = []
        self._fallen: list[str] = []
        self.failed_starts: list[str] = []

    def expect_at_least(self, status: Status) -> None:
        damage = {name: part.damage for name, part in status.components.items()}
        self._reported = StatusMessage(0, status.flights, 0, status.hours, False, damage)

    def cut(self, kill: int, may_damage: bool) -> None:
        """One start and one kill. The first and the last start are left to answer."""
        self._kill, draws = kill, self._draws
        early = draws.random() < STARTING_SHARE and kill > 1 and may_damage
        instant, began = draws.random(), time.monotonic()
        self._monitor.power_on()
        if self._ask(b"", began + (instant * self._start_s if early else PATIENCE_S)):
            self._start_s = time.monotonic() - began
            self._unrepaired.clear()
            self._feed(0 if early else instant * COMMITS)
        elif early:
            self._counts["starting"] += 1
        else:
            self.failed_starts.append(f"kill {kill}: the monitor did not answer")
        if last_words := self._monitor.kill():
            self.failed_starts.append(f"kill {kill}: the monitor ended by itself: {last_words}")
        for message in self._monitor.drain():
            self._hear(message)
        self._check_checkpoints()
        self._check_status()
        if draws.random() < DAMAGED_SHARE and may_damage:
            self._damage_files()
            self._check_status()

    def result(self, seed: int) -> PowerCuts:
        if self._reported is None:
            raise InputError("; ".join(self.failed_starts))
        return PowerCuts(
            kills=self._kill,
            seed=seed,
            while_starting=self._counts["starting"],
            inside_checkpoint=self._counts["checkpoint"],
            between_tallies=self._counts["tallies"],
            damaged_files=dict(sorted(self._damages.items())),
            checkpoints=len(self._segments),
            figures_checked=self._counts["figures"],
            flights=self._reported.flights,
            hours=self._reported.hours,
            lost_checkpoints=tuple(self._lost),
            fallen_figures=tuple(self._fallen),
            failed_starts=tuple(self.failed_starts),
        )

    def _feed(self, commits: float) -> None:
        """The fraction of `commits` places the kill inside the last one."""
        while commits > 0:
            began = time.monotonic()
            burst = b"".join(itertools.islice(self._stream, 15))
            patience = commits * self._commit_s if commits < 1 else PATIENCE_S
            if not self._ask(burst, began + patience):
                if commits >= 1:
                    self.failed_starts.append(f"kill {self._kill}: the monitor stopped answering")
                return
            self._commit_s = time.monotonic() - began
            commits -= 1

    def _ask(self, data: bytes, deadline: float) -> bool:
        """Send, and poll. Opening a port empties it, so a poll on its own is repeated."""
        self._token += 1
        poll = poll_message(self._token)
        again, data = b"" if data else poll, data + poll
        while (left := deadline - time.monotonic()) > 0:
            sent, answers = self._monitor.exchange(data, min(left, POLL_AGAIN_S))
            data = data[sent:] or (b"" if sent else again)
            for message in answers:
                self._hear(message)
            if any(message.token == self._token for message in answers):
                return True
        return False

    def _hear(self, message: StatusMessage) -> None:
        self._compare("a status message", message.damage, message.hours, self._shown)
        self._reported, self._shown = message, {}

    def _check_status(self) -> None:
        bundle_damaged = self._folder.bundle(self._bundle.id) in self._unrepaired
        try:
            status = status_of(self._folder, None if bundle_damaged else self._bundle)
        except InputError as error:
            self._fallen.append(f"kill {self._kill}: `status` gives no figure: {error}")
            return
        damage = {name: part.damage for name, part in status.components.items()}
        # Without the bundle, `status` cannot work out the charge for the cut.
        if bundle_damaged:
            self._compare("`status`", damage, status.hours, {})
        else:
            self._compare("`status`", damage, status.hours, self._shown)
            self._shown = damage

    def _compare(
        self, source: str, damage: Mapping[str, float], hours: float, shown: Mapping[str, float]
    ) -> None:
        self._counts["figures"] += 1
        if self._reported is None:
            return
        pairs = [("hours", hours, self._reported.hours)] + [
            (f"damage of {name}", damage[name], max(before, shown.get(name, 0.0)))
            for name, before in self._reported.damage.items()
        ]
        self._fallen += [
            f"kill {self._kill}: {source} gives {what} {now!r} after {before!r}"
            for what, now, before in pairs
            if not now >= before
        ]

    def _check_checkpoints(self) -> None:
        """Every checkpoint that was ever visible, or that a tally names, must be there whole."""
        folder, tally = self._folder, self._folder.read_tally()
        present = set(folder.segments())
        expected = present | self._segments | ({tally.segment} - {0} if tally else set())
        newest = set(sorted(expected)[-2:])
        for number in (expected - (present & self._segments)) | newest:
            if folder.segment(number) not in self._damaged:
                records, _ = folder.records(number)
                if not (records and records[0].kind == CHECKPOINT):
                    self._lost.append(f"kill {self._kill}: the checkpoint of segment {number}")
                    self._damaged.add(folder.segment(number))
        self._segments = expected
        for draft in folder.journal.glob(".*.draft"):
            # One that was left by an earlier kill has been marked with the time 0.
            if draft.stat().st_mtime:
                self._counts["checkpoint"] += 1
                os.utime(draft, (0, 0))
        first, second = (folder.read_document(folder.path / f"tally.{n}") for n in (0, 1))
        self._counts["tallies"] += bool(first and second and first["summary"] != second["summary"])

    def _damage_files(self) -> None:
        folder, draws = self._folder, self._draws
        if self._unrepaired:
            self._shown = {}  # it had a surcharge for the earlier damage, which is stored nowhere
        files = [
            *sorted(folder.path.glob("tally.?")),
            *map(folder.segment, folder.segments()[-2:]),
            *map(folder.segment, folder.segments()[-1:]),  # twice as likely
            *sorted(folder.path.glob("bundles/*.bundle")),
        ]
        for path in draws.choices(files, k=draws.randint(1, MOST_DAMAGED)):
            if len(self._unrepaired | {path}) > MOST_DAMAGED or not path.exists():
                continue
            if not (content := bytearray(path.read_bytes())):
                continue
            # A tally's padding is not worth a flip.
            place = draws.randrange(len(content.rstrip(b"\0")) or 1)
            how = draws.choices(["torn", "bit_flipped", "deleted"], [2, 2, 1])[0]
            if how == "deleted":
                path.unlink()
            elif how == "torn":
                path.write_bytes(content[:place] + draws.randbytes(draws.choice([0, 0, 512])))
            else:
                content[place] ^= 1 << draws.randrange(8)
                path.write_bytes(content)
            self._damages[how] += 1
            self._unrepaired.add(path)
            self._damaged.add(path)
