"""LED-12, quickly and without atheris. `make fuzz` is the coverage-guided run."""

import random

import pytest

from onboard.shell.errors import InputError
from tests.fuzz.mutations import mutate_bytes
from tests.fuzz.targets import TARGETS

RUNS = {"deframer": 1000, "bundle": 100, "journal": 60, "download": 400}
RUNS |= {"rpc3": 300, "arinc717": 60, "dataflash": 100, "settings": 150}
RUNS = dict.fromkeys(TARGETS, 40) | RUNS


@pytest.mark.parametrize("name", TARGETS)
def test_only_input_errors_escape(name, tmp_path):
    target, draws, accepted = TARGETS[name](tmp_path), random.Random(0), 0
    for seed in target.seeds:
        target.run(seed)
    for _ in range(RUNS[name]):
        data = draws.choice(target.seeds)
        for _ in range(draws.randint(1, 2)):
            data = target.mutate(data, draws, lambda piece: mutate_bytes(piece, draws))
        try:
            target.run(data)
            accepted += 1
        except InputError as error:
            assert str(tmp_path) in str(error)
    # Were the checksums not repaired, next to nothing would get through.
    assert accepted > RUNS[name] / 20
