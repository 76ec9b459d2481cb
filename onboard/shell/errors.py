"""The one exception that means "the input is at fault, not the program"."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cause."""


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    import difflib

    return next(iter(difflib.get_close_matches(name, known, n=1, cutoff=likeness)), None)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or a short list."""
    names = {candidate.casefold(): candidate for candidate in known}
    if (close := nearest(name.casefold(), names)) is not None:
        return f"; did you mean {names[close]!r}?"
    listed = ", ".join(list(names.values())[:12]) + (", ..." if len(names) > 12 else "")
    return f"; there are: {listed}" if names else ""
