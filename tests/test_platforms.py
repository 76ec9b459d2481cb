"""The ground side where Unix is not. Windows' refusals are imitated."""

import errno
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from onboard import InputError
from onboard.shell import files, system
from onboard.shell.console import add_command, run_program

CHECKOUT = Path(__file__).parents[1]
STORED = CHECKOUT / "tests" / "stored" / "format-1"
UNIX_MODULES = ("fcntl", "termios", "pty", "tty", "pwd", "grp", "resource")
WITHOUT_UNIX = f"""
import importlib, os, pkgutil, signal, sys
import joblib, onnxruntime, serial  # they choose their own ways by the system's name

sys.modules.update(dict.fromkeys({UNIX_MODULES}))
for name in "O_DIRECTORY fork fdatasync openpty ttyname set_blocking".split():
    delattr(os, name)
del signal.SIGKILL
def open_(path, *rest, real=os.open, **more):
    if os.path.isdir(path):
        raise PermissionError(13, "Permission denied", path)
    return real(path, *rest, **more)
os.open, sys.modules["shutil"]._use_fd_functions = open_, False

from tests import ground_job
ground_job.main(train=False)
import hil.replaying, hil.rig.running, groundstation
for module in pkgutil.walk_packages(groundstation.__path__, "groundstation."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
"""


def test_the_ground_job_runs_without_unix_and_names_every_encoding():
    strict = "-X", "warn_default_encoding", "-W", "always::EncodingWarning"
    done = subprocess.run(
        [sys.executable, *strict, "-c", WITHOUT_UNIX],
        env=os.environ | {"PYTHONPATH": str(CHECKOUT), "PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
    )
    assert done.returncode == 0, done.stderr
    warned = [line for line in done.stderr.splitlines() if "EncodingWarning" in line]
    own = tuple(str(CHECKOUT / name) for name in ("groundstation", "onboard", "hil"))
    assert not [line for line in warned if line.startswith(own)]


@pytest.mark.parametrize(
    "line",
    [
        "onboard run toy.bundle --state new --port loop://",
        "onboard baseline --state state A.baseline",
        "hil replay toy.bundle toy-1.csv --state new",
        "hil run toy.bundle toy-1.csv --scenario clean",
        "hil soak toy.bundle toy-1.csv",
        "hil power-cuts toy.bundle toy-1.csv",
        "hil lifetime --out new",
        "hil demo --out new",
    ],
)
def test_what_needs_a_monitor_says_so_and_blames_no_extra(line, command, tmp_path, monkeypatch):
    from tests.toy import write_flights

    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    write_flights(Path(), [1], 20)
    import serial  # noqa: F401  on this system it needs what is hidden next

    for name in UNIX_MODULES:
        monkeypatch.setitem(sys.modules, name, None)
    message = command(*line.split(), code=2)
    assert "needs Linux" in message
    assert "extra" not in message
    assert not Path("new").exists()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("scipy", "scipy is not installed; install rotorlife with the extra [ground]"),
        ("_sqlite3", "the standard module _sqlite3, which this Python lacks"),
        ("kernels.law", "kernels.law is missing or was built for another Python"),
    ],
)
def test_a_missing_module_is_blamed_on_the_right_thing(name, cause, capsys):
    def fail(_):
        raise ModuleNotFoundError(name=name)

    register = [lambda commands: add_command(commands, "go", fail, "go", "go")]
    assert run_program("p", "", "", register, ["go"], extra="ground") == 2
    assert cause in capsys.readouterr().err


def test_wildcards(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    Path("w [2]").mkdir()
    for name in ("b2.csv", "b1.csv", "b3.csv", ".b.csv", "c[1].csv", "c1.csv", "w [2]/a.csv"):
        Path(name).touch()
    assert system.expand_wildcards("*b?.csv") == ["b1.csv", "b2.csv", "b3.csv"]
    assert system.expand_wildcards("b[13].csv") == ["b1.csv", "b3.csv"]
    assert system.expand_wildcards("c[1].csv") == ["c[1].csv"]
    assert system.expand_wildcards("w [2]/*.csv") == [os.path.join("w [2]", "a.csv")]
    assert system.expand_wildcards("gone [1].csv") == ["gone [1].csv"]
    with pytest.raises(InputError):
        system.expand_wildcards("d?.csv")
    assert "*.tdms: no file matches" in command("rotorlife", "inspect", "*.tdms", code=2)


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_is_open_elsewhere_is_waited_for_and_then_named(
    refusals, tmp_path, monkeypatch
):
    path, answers, replace = tmp_path / "parts.csv", iter(range(refusals)), Path.replace
    path.write_bytes(b"old")

    def refusing(source, target):
        if next(answers, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(files, "WINDOWS", True)
    monkeypatch.setattr(files.time, "sleep", id)
    monkeypatch.setattr(Path, "replace", refusing)
    try:
        with files.replacing(path) as file:
            file.write(b"new")
    except PermissionError as error:
        assert (error.filename, "open in another program" in error.strerror) == (str(path), True)
    assert path.read_bytes() == (b"new" if refusals == 2 else b"old")
    assert list(tmp_path.iterdir()) == [path]


def test_windows_redirects_as_utf_8_and_keeps_backslashes(monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", True)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    system.prepare_console()
    print("Łódź", end="", flush=True)
    assert stream.buffer.getvalue() == b"\xc5\x81\xc3\xb3d\xc5\xba"
    assert system.command_words(r"C:\relay\off.exe 1") == r"C:\relay\off.exe 1"
