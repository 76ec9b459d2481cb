"""What differs between Linux, macOS and Windows, apart from writing files."""

import importlib
import io
import os
import sys
from typing import Any

from onboard.shell.errors import InputError

WINDOWS = sys.platform == "win32"
_OWN_PACKAGES = ("kernels", "onboard", "groundstation", "hil")


def unix_module(name: str) -> Any:
    """A standard module that Windows lacks. Only the monitor and its local rig may ask for one."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"this runs the monitor or changes its ledger, which needs Linux: this system has no "
            f"{name}. Here, `rotorlife-hil replay` and `run` can feed a board with --port"
        ) from None


def require_monitor_system() -> None:
    """Refuse at once what would otherwise fail only when it comes to starting a monitor."""
    unix_module("fcntl")


def missing_module(name: str, extra: str | None) -> str | None:
    """Why the module `name` cannot be found, if the user can mend it."""
    package = name.partition(".")[0]
    if package in sys.stdlib_module_names:
        return f"this needs the standard module {name}, which this Python lacks"
    if package in _OWN_PACKAGES:
        return f"{name} is missing or was built for another Python; install rotorlife again"
    return extra and f"{name} is not installed; install rotorlife with the extra [{extra}]"


def expand_wildcards(word: str) -> list[str]:
    """The files that `word` matches, sorted by name, for the shells that leave this to us.

    A file of that very name comes first, and brackets are a pattern only if they are not part of
    a name, as in "Week [2]/*.csv".
    """
    import glob

    if os.path.lexists(word) or not glob.has_magic(word):
        return [word]
    found = glob.glob(word.replace("[", "[[]")) or glob.glob(word)
    if not found and ("*" in word or "?" in word):
        raise InputError(f"{word}: no file matches")
    return sorted(found) or [word]


def command_words(command: str) -> str | list[str]:
    """For `subprocess`. Windows' programs split their own line, where a backslash is no escape."""
    import shlex

    return command if WINDOWS else shlex.split(command) or [command]


def prepare_console() -> None:
    """No letter may end a command, and what is redirected to a file must be readable again."""
    # Windows would redirect in a legacy code page, which the file then does not name.
    encoding = "utf-8" if WINDOWS and not os.environ.get("PYTHONIOENCODING") else None
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
