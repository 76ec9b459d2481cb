"""A Dask cluster whose workers all run this version of rotorlife."""

import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from onboard.shell.errors import InputError
from onboard.version import VERSION

T = TypeVar("T")

CONNECT_TIMEOUT_S = 15
#: How often the workers are looked at while a result is awaited.
LOOK_S = 2.0
#: Long enough for a worker that has died to be started again. Finished pieces are in the cache.
DESERTED_S = 60.0


class Cluster:
    def __init__(self, address: str, client: Any, progress: Callable[[str], None]) -> None:
        self._address, self._client, self._progress = address, client, progress
        self._executor = client.get_executor(pure=False)
        self._checked: set[str] = set()
        self._deserted_since: float | None = None
        #: Of all the workers that there are at the start.
        self.threads = self._look()
        if not self.threads:
            progress(f"{address} has no workers yet; waiting for one")

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._executor.submit(_on_version, VERSION, function, *arguments)

    def result(self, piece: Future[T]) -> T:
        from distributed import KilledWorker

        # A piece that Dask cancels does not wake `wait`.
        while not (wait([piece], LOOK_S).done or piece.cancelled()):
            self._look()
        try:
            return piece.result()
        except (KilledWorker, CancelledError) as error:
            self._look()
            raise InputError(
                f"{self._address}: the cluster gave up on the work: {error!r}"
            ) from None
        except Exception:
            self._look()  # another version may fail before it gets as far as `_on_version`
            raise

    def _look(self) -> int:
        """Check the workers that are new, and that some are left. Gives their threads."""
        try:
            threads: dict[str, int] = self._client.nthreads()
            new = sorted(set(threads) - self._checked)
            # With a function of Python's own, which a worker without rotorlife has too.
            ask = pkgutil.resolve_name, "onboard.version:VERSION"
            versions = self._client.run(*ask, workers=new, on_error="return") if new else {}
        except (OSError, RuntimeError, CancelledError) as error:
            raise InputError(f"{self._address}: the scheduler is lost: {error}") from None
        for worker, version in versions.items():
            if version == VERSION:
                self._checked.add(worker)
            elif not isinstance(version, OSError):  # that one has left since
                raise _refusal(f"the Dask worker {worker}", version, VERSION)
        if threads:
            self._deserted_since = None
        elif self._checked:
            self._deserted()
        return sum(threads.values())

    def _deserted(self) -> None:
        if self._deserted_since is None:
            self._deserted_since = time.monotonic()
            self._progress(f"{self._address} has no worker left; waiting {DESERTED_S:g} s for one")
        elif time.monotonic() - self._deserted_since > DESERTED_S:
            raise InputError(f"{self._address}: no worker is left; start one, and run this again")


@contextmanager
def open_cluster(address: str, progress: Callable[[str], None]) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise InputError("a scheduler needs Dask; install rotorlife[cluster]") from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there: {error}") from None
    with client:
        yield Cluster(address, client, progress)


def _on_version(version: str, function: Callable[..., T], *arguments: Any) -> T:
    """A worker may join and finish a piece between two looks, so each piece asks too."""
    if version != VERSION:
        raise _refusal("a Dask worker", VERSION, version)
    return function(*arguments)


def _refusal(worker: str, found: object, needed: str) -> InputError:
    has = f"rotorlife {found}" if isinstance(found, str) else f"no working rotorlife ({found})"
    return InputError(
        f"{worker} has {has}, and this computer has {needed}; install the same on every worker"
    )
