"""Writing a file so that a power cut leaves the old content or the new, never a mixture."""

import errno
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from onboard.shell.errors import InputError
from onboard.shell.system import WINDOWS

#: How the files start that may hold the only copy of some flights, or of a key.
_RAW_DATA = {
    b"\xa5\x5a\x15": "a download",
    b"SQLite format 3": "a fleet file",
    b"-----BEGIN PRIV": "a private key",
}
#: Windows moves no file that is open, and virus scanners and indexers open each for a moment.
_WAITS_FOR_OTHERS_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)


def destination(out: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]]) -> Path:
    """A path to write to. It is checked before the work, so that no result or input is lost."""
    if Path(out).resolve() in {Path(path).resolve() for path in inputs}:
        raise InputError(f"{out}: is one of the inputs, and the output would replace it")
    if not Path(out).parent.is_dir():
        raise InputError(f"{Path(out).parent}: no such folder")
    if Path(out).is_dir():
        raise InputError(f"{out}: is a folder; name a file")
    if Path(out).is_file():
        with Path(out).open("rb") as file:
            start = file.read(16)
        for mark, kind in _RAW_DATA.items():
            if start.startswith(mark):
                raise InputError(f"{out}: is {kind}, and the output would replace it")
    return Path(out)


def sync_folder(folder: Path) -> None:
    """Make the creation, renaming or removal of a file in `folder` durable."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and Unix none that is for writing only
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some shared folders cannot be synced at all
            raise
    finally:
        os.close(descriptor)


def move(source: Path, target: Path) -> None:
    """Rename in one step, over any file at `target`."""
    for wait in _WAITS_FOR_OTHERS_S if WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    try:
        source.replace(target)
    except PermissionError as error:
        if WINDOWS:
            error.strerror = "is open in another program, or read-only; close it and try again"
        raise


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A free name, whose file takes the place of `path` once the block has ended without an error.

    The block must have synced and closed the file.
    """
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.unlink(missing_ok=True)
        yield draft
        move(draft, path)
    except BaseException as error:
        with suppress(OSError):
            draft.unlink()
        if isinstance(error, OSError) and error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    sync_folder(path.parent)


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    with drafting(path) as draft:
        draft.touch(mode, exist_ok=False)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
