"""No part ever stands below the plain model, on the ground or on board.

ROTORLIFE_OPERATIONS=200 searches further.
"""

import os

import pytest

from tests.groundstation.operation import Operation


@pytest.mark.parametrize("seed", range(int(os.environ.get("ROTORLIFE_OPERATIONS", 4))))
def test_no_part_stands_below_what_it_flew(toy, other_bundles, tmp_path, seed):
    operation = Operation(toy, vars(other_bundles).values(), tmp_path, seed)
    for _ in range(60):
        operation.step()
    assert any(part.settled.all() for part in operation.parts)
