"""Running pieces of work in order: on this machine's cores or a Dask cluster, with a cache."""

import io
import os
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from groundstation.pldm.job import Arrays
from onboard.shell.errors import InputError
from onboard.shell.files import replacing

#: The name of its result, and a function of no side effects with its arguments. Arguments that
#: are costly come as a function, which is called only if the result is not in the cache.
Piece: TypeAlias = tuple[
    str, Callable[..., Arrays], tuple[Any, ...] | Callable[[], tuple[Any, ...]]
]
CONNECT_TIMEOUT_S = 15


@dataclass
class Workers:
    executor: Executor
    #: Pieces under way at once. It bounds the memory.
    window: int
    #: Whether the workers may lack this machine's files.
    remote: bool
    cache: Path | None
    progress: Callable[[str], None]
    reused: int = field(default=0, init=False)

    def run(self, pieces: Iterable[Piece]) -> Iterator[Arrays]:
        """Results in the order of the pieces, which are drawn only as there is room for them."""
        waiting: deque[tuple[str, Future[Arrays] | Arrays]] = deque()
        try:
            for key, function, arguments in pieces:
                if stored := self.load(key):
                    waiting.append((key, stored))
                else:
                    values = arguments() if callable(arguments) else arguments
                    waiting.append((key, self.executor.submit(function, *values)))
                if len(waiting) > self.window:
                    yield self._collect(*waiting.popleft())
            while waiting:
                yield self._collect(*waiting.popleft())
        finally:
            for _, piece in waiting:
                if isinstance(piece, Future):
                    piece.cancel()

    def _collect(self, key: str, piece: Future[Arrays] | Arrays) -> Arrays:
        if not isinstance(piece, Future):
            self.reused += 1
            return piece
        self.store(key, arrays := piece.result())
        return arrays

    def store(self, key: str, arrays: Arrays) -> None:
        if self.cache:
            try:
                self.cache.mkdir(parents=True, exist_ok=True)
                with replacing(self.cache / f"{key}.npz") as file:
                    np.savez(file, allow_pickle=False, **arrays)
            except OSError as error:
                self.progress(f"warning: going on without the cache {self.cache}: {error.strerror}")
                self.cache = None

    def load(self, key: str) -> Arrays | None:
        """An entry that is damaged fails its zip checksums, and is computed again."""
        if self.cache is None:
            return None
        try:
            content = io.BytesIO((self.cache / f"{key}.npz").read_bytes())
            with zipfile.ZipFile(content) as archive:
                if archive.testzip():
                    return None
            content.seek(0)
            with np.load(content) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
            return None


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rotorlife", "pldm")


@contextmanager
def open_workers(
    scheduler: str | None, cache: Path | None, progress: Callable[[str], None]
) -> Iterator[Workers]:
    """Threads serve locally: the kernels, onnxruntime and the random numbers release the GIL."""
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        if scheduler is None:
            cores = cpu_count()
            executor = stack.enter_context(ThreadPoolExecutor(cores))
            yield Workers(executor, 2 * cores, False, cache, progress)
            return
        try:
            from distributed import Client, KilledWorker
        except ModuleNotFoundError:
            raise InputError("a scheduler needs Dask; install rotorlife[cluster]") from None
        try:
            client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{scheduler}: no Dask scheduler answers there: {error}") from None
        stack.enter_context(client)
        threads = sum(client.nthreads().values())
        if not threads:
            progress(f"{scheduler} has no workers yet; waiting for one")
        executor = client.get_executor(pure=False)
        try:
            yield Workers(executor, 2 * max(threads, 2), True, cache, progress)
        except (KilledWorker, CancelledError) as error:
            raise InputError(f"{scheduler}: the cluster gave up on the work: {error!r}") from None
