"""Running pieces of work in order: on this machine's cores or a Dask cluster, with a cache."""

import io
import os
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from groundstation.pldm.cluster import Cluster, open_cluster
from groundstation.pldm.job import Arrays
from onboard.shell.files import replacing

#: The name of its result, and a function of no side effects with its arguments. Arguments that
#: are costly come as a function, which is called only if the result is not in the cache.
Piece: TypeAlias = tuple[
    str, Callable[..., Arrays], tuple[Any, ...] | Callable[[], tuple[Any, ...]]
]


@dataclass
class Workers:
    executor: Executor | Cluster
    #: Pieces under way at once. It bounds the memory.
    window: int
    #: Whether the workers may lack this machine's files.
    remote: bool
    cache: Path | None
    progress: Callable[[str], None]
    #: Waits for a piece.
    result: Callable[[Future[Arrays]], Arrays] = Future.result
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
        self.store(key, arrays := self.result(piece))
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
        cluster = stack.enter_context(open_cluster(scheduler, progress))
        window = 2 * max(cluster.threads, 2)
        yield Workers(cluster, window, True, cache, progress, cluster.result)
