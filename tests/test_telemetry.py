"""onnxruntime's telemetry leaves a device's identifier and a queue of events in the home folder."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "module", ["onboard.network", "groundstation.training", "groundstation.cracks.fronts.predictor"]
)
def test_loading_onnxruntime_leaves_nothing_at_home(module, toy, tmp_path):
    program = f"import sys, {module}, onboard; onboard.load_bundle(sys.argv[1])"
    environment = {"HOME": str(tmp_path)}
    subprocess.run([sys.executable, "-c", program, toy.path], env=environment, check=True)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
