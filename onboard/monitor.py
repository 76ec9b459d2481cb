"""Flight parameters in, conservative damage out. No I/O."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.arrays import Floats
from onboard.account import Account, Damage
from onboard.bundle import Bundle
from onboard.doubt import Doubt
from onboard.drift import DriftWatch, DriftWindows
from onboard.events import Event, Finding
from onboard.frames import Frames, FrameStream
from onboard.shell.errors import InputError
from onboard.shell.text import fold


class Monitor:
    """The damage of every component of a bundle, over one flight after another.

    Samples may come in any chunking. The rainflow residue is carried from flight to flight,
    through each component's load at rest if it has one.

    Args:
        bundle: From `load_bundle`.
        state: From an earlier monitor's `state()`.

    Examples:
        >>> import pandas as pd
        >>> from onboard import load_bundle
        >>> monitor = Monitor(load_bundle("model.bundle"))
        >>> monitor.feed(pd.read_csv("service/flight-8.csv", sep=";", decimal=","))
        >>> monitor.end_flight()
        >>> 0 < monitor.damage["link"].total < 1e-4
        True
    """

    def __init__(self, bundle: Bundle, state: Mapping[str, Any] | None = None) -> None:
        state = state or {}
        self._parameters = bundle.manifest.signals.parameters
        self._stream = FrameStream(bundle, state.get("stream"))
        self._accounts = {
            component.name: Account(component, state.get("accounts", {}).get(component.name))
            for component in bundle.manifest.components
        }
        signals, limits = bundle.manifest.signals, bundle.manifest.drift
        self._windows = DriftWindows(signals, state.get("windows"))
        self._watch = limits and DriftWatch(limits, signals, state.get("drift"))

    def feed(self, samples: ArrayLike) -> None:
        """Take the next samples of the flight.

        Args:
            samples: A row for each sample, at the bundle's rate and in its units. NaN is a missing
                value. A DataFrame is read by the names of its columns, and may have others.
                An array, or a DataFrame with none of the bundle's names, must be in its order.
        """
        self._add(self._stream.feed(_in_order(samples, self._parameters)))

    def skip(self, count: int) -> None:
        """Take `count` samples that were lost."""
        self._add(self._stream.skip(count))

    def end_flight(self) -> None:
        """Charge what is left of the flight, its last partial frame too."""
        self._add([self._stream.finish()])
        self._watch_drift(self._windows.finish())
        for account in self._accounts.values():
            account.stop()

    def join_flight(self) -> None:
        """The next samples are known to be a later stretch of their flight: nothing was missed."""
        self._stream.begun = True

    @property
    def drifted(self) -> dict[str, float]:
        """The sensors that are held to have drifted now, with how much too high each reads."""
        return self._watch.drifted if self._watch else {}

    @property
    def damage(self) -> dict[str, Damage]:
        """By component name."""
        return {name: account.damage for name, account in self._accounts.items()}

    def take_findings(self) -> list[Finding]:
        """Exceedances and sensor failures since the last call: their kind and their subject."""
        findings = sorted(self._stream.findings)
        self._stream.findings.clear()
        return findings

    def state(self) -> dict[str, Any]:
        """Plain data, from which `Monitor(bundle, state)` goes on exactly as this one would."""
        return {
            "stream": self._stream.state(),
            "accounts": {name: account.state() for name, account in self._accounts.items()},
            "windows": self._windows.state(),
            "drift": self._watch and self._watch.state(),
        }

    def _add(self, batches: Iterable[Frames]) -> None:
        for frames in batches:
            for index, (name, account) in enumerate(self._accounts.items()):
                columns = frames.loads, frames.probability, frames.damage, frames.members
                if exceedance := account.add_frames(*(column[:, index] for column in columns)):
                    self._stream.findings.add((exceedance, name))
            if self._watch:
                self._watch_drift(self._windows.feed(*frames.evidence))
        if (doubt := self._stream.take_doubt()) != Doubt():
            self._charge(doubt)

    def _watch_drift(self, windows: Floats) -> None:
        # One window at a time, so that the findings do not depend on the chunking.
        for window in windows:
            if self._watch and (seconds := self._watch.add(window[None])):
                self._charge(Doubt(seconds))
                self._stream.findings.update((Event.SENSOR_DRIFT, name) for name in self.drifted)

    def _charge(self, doubt: Doubt) -> None:
        for account in self._accounts.values():
            account.add_doubt(doubt)


def _in_order(samples: Any, parameters: Sequence[str]) -> Floats:
    columns = list(getattr(samples, "columns", ()))
    # Parameters may differ in letter case alone, as p and P do.
    found = [
        [c for c in columns if c == name] or [c for c in columns if fold(str(c)) == fold(name)]
        for name in parameters
    ]
    if all(len(own) == 1 for own in found):
        return np.column_stack([np.asarray(samples[own[0]], dtype=np.float64) for own in found])
    placed = all(own in ([], columns[at : at + 1]) for at, own in enumerate(found))
    if columns and not (placed and len(columns) == len(parameters)):
        wrong = [name for name, own in zip(parameters, found, strict=True) if len(own) != 1]
        raise InputError(f"the samples need one column for each of {', '.join(wrong)}")
    return np.asarray(samples, dtype=np.float64)
