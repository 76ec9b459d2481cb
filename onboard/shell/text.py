"""Users' text files, whatever editor or spreadsheet saved them, as text with plain line ends."""

import codecs
import re
import stat
from pathlib import Path

from onboard.shell.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Which of every four bytes are zero in mostly Latin text that has no mark.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SNIFFED = 4096
# So few control characters are damage to a text, whose place is worth naming.
_STRAY = 4
# The signs of units, which Windows' Western and Central European code pages spell alike.
_UNIT_SIGNS = "\xa0°±µ·–—‘’“”"


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """The content of a file or pipe, refused if it is longer than the limit."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if status.st_size <= limit_bytes:
            with path.open("rb") as stream:
                content = stream.read(status.st_size or limit_bytes + 1)
            if len(content) <= limit_bytes:
                return content
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    raise InputError(f"{path}: larger than the limit of {limit_bytes / 2**20:g} MiB")


def decode(content: bytes, source: str) -> str:
    """Text with "\\n" line ends from UTF-8, UTF-16, UTF-32 or a legacy code page.

    A file does not say which code page it has. Letters that depend on it are kept as lone
    surrogates, so that a comment or an unused column does no harm: pass whatever text is really
    used through `require_unambiguous`.
    """
    encoding = _wide_or_marked(content)
    try:
        # Not final: a file may be cut off in the middle of a character.
        text = codecs.getincrementaldecoder(encoding or "utf-8")().decode(content)
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{source}: binary, or damaged {encoding.upper()} text") from error
        text = content.decode("ascii", "surrogateescape")
        for sign in _UNIT_SIGNS:
            text = text.replace(chr(0xDC00 + sign.encode("cp1252")[0]), sign)
    # Loggers that lose power leave zeros at the end, and DOS programs a Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text) if "\n" in text else text.replace("\r", "\n")
    controls = [found.start() for found in _CONTROL.finditer(text, 0, _SNIFFED)]
    if len(controls) > _STRAY or (content and not text and not encoding):
        raise InputError(f"{source}: this is a binary file, not text")
    if (at := controls[0] if controls else text.find("\x00")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"{source}, line {line}: binary data in the text; the file is damaged")
    return text


def require_unambiguous(text: str, place: str) -> str:
    """`text`, unless it has letters that depend on an unknown code page."""
    if (shown := legible(text)) != text:
        raise InputError(
            f"{place}: {shown!r} is in a legacy code page that the file does not name;"
            " save the file as UTF-8"
        )
    return text


def legible(text: str) -> str:
    """`text` with a replacement character for each letter of an unknown code page."""
    return text if text.isascii() else re.sub("[\udc80-\udcff]", "\ufffd", text)


def fold(name: str) -> str:
    """The form in which names are compared: without letter case and padding."""
    return " ".join(name.split()).casefold()


def _wide_or_marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    lanes = [content[start:_SNIFFED:4] for start in range(4)]
    return _ZERO_PATTERNS.get(tuple(2 * lane.count(0) > len(lane) for lane in lanes))
