import argparse
import importlib
import shlex
import subprocess
import sys

import pytest

PACKAGES = ["groundstation", "onboard", "hil"]


@pytest.mark.parametrize("package", PACKAGES)
def test_help_imports_nothing_heavy(package):
    script = f"import sys, {package}.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "onnxruntime"} & set(loaded.stdout.split())


def test_the_monitor_holds_in_memory_nothing_that_only_other_commands_need():
    script = "import sys, onboard.cli, onboard.service; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    others = {"onboard.download", "onboard.maintenance", "onboard.status", "difflib", "tomllib"}
    assert not others & set(loaded.stdout.split())


@pytest.mark.parametrize("package", PACKAGES)
def test_the_example_of_every_command_is_one_that_it_takes(package, monkeypatch):
    tops, parse = [], argparse.ArgumentParser.parse_args
    monkeypatch.setattr(
        argparse.ArgumentParser, "parse_args", lambda parser, _: sys.exit(tops.append(parser))
    )
    with pytest.raises(SystemExit):
        importlib.import_module(f"{package}.cli").main([])
    pending = list(tops)
    while pending:
        parser = pending.pop()
        example = parser.format_help().partition("example:")[2].replace("\\\n", "")
        assert parse(tops[0], shlex.split(example.strip().splitlines()[0])[1:]).run
        for action in parser._actions:
            pending += action.choices.values() if isinstance(action.choices, dict) else ()
