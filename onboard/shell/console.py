"""What the three commands share: parsing, tables, JSON, progress and exit codes."""

import argparse
import dataclasses
import errno
import importlib
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from onboard.shell.errors import InputError
from onboard.shell.system import WINDOWS, expand_wildcards, missing_module, prepare_console
from onboard.version import VERSION

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


@dataclasses.dataclass(frozen=True)
class Output:
    """What a command has to say: `document` for `--json`, otherwise `text`."""

    document: Any
    text: str
    exit_code: int = 0


def add_command(
    commands: Commands,
    name: str,
    run: Callable[[argparse.Namespace], Output],
    summary: str,
    example: str,
) -> argparse.ArgumentParser:
    """Add a sub-command with `--json` and an example in its help."""
    parser = _add_parser(commands, name, summary, example)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.set_defaults(run=run)
    return parser


def late(module: str, name: str) -> Callable[[argparse.Namespace], Output]:
    """A command's function, whose module is imported only when it runs."""
    return lambda arguments: getattr(importlib.import_module(module), name)(arguments)


def add_group(commands: Commands, name: str, summary: str, example: str) -> Commands:
    """Add a sub-command that has sub-commands of its own."""
    return _add_parser(commands, name, summary, example).add_subparsers(
        title="commands", metavar="COMMAND", required=True
    )


def _add_parser(
    commands: Commands, name: str, summary: str, example: str
) -> argparse.ArgumentParser:
    return commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole_number(0), default=0, help="seed of all random draws (default 0)"
    )


def whole_number(least: int) -> Callable[[str], int]:
    """An argument type: an integer of at least `least`."""

    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return parse


def number_between(low: float, high: float = math.inf) -> Callable[[str], float]:
    """An argument type: a number strictly between `low` and `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low < value < high:
            bounds = f"above {low:g}" if math.isinf(high) else f"between {low:g} and {high:g}"
            raise argparse.ArgumentTypeError(f"{text!r} is not a number {bounds}")
        return value

    return parse


def run_program(
    program: str,
    description: str,
    example: str,
    registrations: Iterable[Callable[[Commands], None]],
    argv: Sequence[str] | None,
    extra: str | None = None,
) -> int:
    """Parse `argv`, run the command and print. `extra` is the install extra that it needs."""
    parser = argparse.ArgumentParser(
        prog=program,
        description=description,
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rotorlife {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for register in registrations:
        register(commands)
    prepare_console()
    arguments = parser.parse_args(argv)
    try:
        _expand_file_lists(arguments)
        output: Output = arguments.run(arguments)
        _print(json.dumps(plain(output.document)) if arguments.json else output.text)
    except InputError as error:
        cause = str(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ModuleNotFoundError as error:
        if not (cause := missing_module(error.name or "a library", extra) or ""):
            raise
    except KeyboardInterrupt:
        return 130
    else:
        return output.exit_code
    print(f"{program}: error: {cause}", file=sys.stderr)
    return 2


def _expand_file_lists(arguments: argparse.Namespace) -> None:
    """Only lists of files: a name to write to, or a reason for the log, is never a pattern."""
    for value in vars(arguments).values():
        if isinstance(value, list) and all(isinstance(item, Path) for item in value):
            value[:] = [Path(name) for item in value for name in expand_wildcards(str(item))]


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        if WINDOWS and error.errno == errno.EINVAL:  # its word for a reader that has gone
            raise BrokenPipeError from error
        raise


def plain(value: Any) -> Any:
    """`value` in JSON's own types. NaN and infinity, which JSON lacks, become null."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def table(header: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1) -> str:
    """Aligned columns: the first `words` of them to the left, the others to the right."""
    cells = [list(header), *([cell_text(value) for value in row] for row in rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < words else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def figures(values: Mapping[str, object]) -> str:
    """A line for each: its name, and then its value."""
    width = max(map(len, values))
    return "\n".join(f"{name:{width}}  {cell_text(value)}" for name, value in values.items())


def with_warnings(warnings: Iterable[str], *blocks: str) -> str:
    lines = "\n".join(f"WARNING {cell_text(warning)}" for warning in warnings)
    return "\n\n".join(block for block in (*blocks, lines) if block)


def ratio(value: float, reference: float) -> float | None:
    return value / reference if reference else None


def cell_text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    # Users' text must not steer the terminal.
    return "".join(char if char.isprintable() else "?" for char in str(value))


def progress(message: str) -> None:
    """One line about long work, on standard error."""
    print(message, file=sys.stderr, flush=True)
