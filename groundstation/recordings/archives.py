"""Take a file out of gzip or zip, known by its content and not by its name."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from onboard.shell.errors import InputError

_BLOCK_BYTES = 2**20


def unpack(content: bytes, source: str, limit_bytes: int) -> bytes:
    """The one file in an archive, or `content` itself if it is no archive."""
    too_large = InputError(
        f"{source}: unpacks to more than the limit of {limit_bytes / 2**20:g} MiB"
    )
    try:
        if content.startswith(b"\x1f\x8b"):
            # The size in a gzip trailer covers only the last member, so count, keeping nothing.
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
                while stream.read(_BLOCK_BYTES):
                    if stream.tell() > limit_bytes:
                        raise too_large
            return gzip.decompress(content)
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                member = _only_file(archive, source)
                if member.file_size > limit_bytes:
                    raise too_large
                with archive.open(member) as packed:
                    return packed.read(member.file_size + 1)
    except (
        OSError,
        EOFError,
        UnicodeError,
        NotImplementedError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"{source}: the archive is damaged or cut off: {error}") from error
    return content


def is_workbook(content: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return content.startswith(b"PK") and "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def _only_file(archive: zipfile.ZipFile, source: str) -> zipfile.ZipInfo:
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise InputError(f"{source}: this is an office document but no .xlsx workbook")
    # macOS adds hidden files to the archives that it makes.
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(files) != 1:
        raise InputError(
            f"{source}: the archive holds {len(files)} files; it must hold exactly one"
        )
    if files[0].flag_bits & 1:
        raise InputError(f"{source}: the archive needs a password; unpack it first")
    return files[0]
