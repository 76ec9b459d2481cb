"""Writing a file so that a power cut leaves the old content or the new, never a mixture."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from onboard.shell.errors import InputError

#: How the files start that may hold the only copy of some flights, or of a key.
_RAW_DATA = {
    b"\xa5\x5a\x15": "a download",
    b"SQLite format 3": "a fleet file",
    b"-----BEGIN PRIV": "a private key",
}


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
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some shared folders cannot be synced at all
            raise
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException as error:
        with suppress(OSError):
            draft.unlink()
        if isinstance(error, OSError) and error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    sync_folder(path.parent)
