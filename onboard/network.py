"""The bundle's ONNX graph under onnxruntime."""

from collections.abc import Mapping, Sequence

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from onboard.manifest import Manifest

INPUT = "features"
#: All are float64, with a row for each frame.
#:   loads        component × quantity: the ensemble's mean
#:   probability  component: that the frame does damage inside itself
#:   damage       component: that damage, if it does
#:   novelty      one value: above 1, the parameters do not belong together as in training
#:   members      component × member × quantity
#:   residuals    parameter: its mean less what the others say of it; beyond ±1 they disagree
#: A bundle of format 1 lacks the last.
OUTPUTS = ("loads", "probability", "damage", "novelty", "members", "residuals")
#: The quantities of a frame's load: midway between the extremes, half their distance, and the
#: amplitude of the one cycle that stands for those inside the frame.
MIDDLE, HALF_RANGE, ACTIVITY = range(3)
#: These are exact relative to 1, however small their values are.
_SHARES = ("probability", "novelty", "residuals")


class Network:
    """One session for all components, on one thread: a pool would spin between the frames."""

    def __init__(self, model: bytes, manifest: Manifest) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        # It finds nothing to gain in this graph, and its code would take memory.
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.log_severity_level = 4  # what fails is raised
        self._session = onnxruntime.InferenceSession(
            model, options, providers=["CPUExecutionProvider"]
        )
        # The session keeps the model's bytes only to start again on another provider.
        self._session.disable_fallback()
        self._session._model_bytes = None
        signals, components = manifest.signals, len(manifest.components)
        width = signals.frame_length * signals.sample_width
        #: The names of the outputs that this graph has.
        self.outputs = OUTPUTS if manifest.drift else OUTPUTS[:-1]
        self._blank = [output[:0] for output in self.run(np.zeros((1, width)), self.outputs)]
        shapes = [output.shape[1:] for output in self._blank]
        shapes[4] = shapes[4][::2]
        expected = [(components, 3), (components,), (components,), (), (components, 3)]
        if shapes != [*expected, (len(signals.parameters),)][: len(shapes)]:
            raise ValueError("its outputs do not fit the manifest")

    def run(self, features: NDArray[np.float64], names: Sequence[str]) -> list[NDArray[np.float64]]:
        if not len(features):
            return [self._blank[OUTPUTS.index(name)] for name in names]
        return self._session.run(names, {INPUT: features})

    def disagreements(
        self,
        features: NDArray[np.float64],
        expected: Mapping[str, NDArray[np.float64]],
        tolerance: float,
    ) -> list[str]:
        """The outputs that are off by more than `tolerance` times their column's largest value."""
        wrong = []
        for name, output in zip(self.outputs, self.run(features, self.outputs), strict=True):
            scale = np.abs(expected[name]).max(axis=0)
            if name in _SHARES:
                scale = np.maximum(scale, 1.0)
            if name == "novelty":
                # It is a root, and near 0 that of a rounding error. Its square is exact.
                output, expected = output**2, {**expected, name: expected[name] ** 2}
            same_shape = output.shape == expected[name].shape
            if not (same_shape and (np.abs(output - expected[name]) <= tolerance * scale).all()):
                wrong.append(name)
        return wrong
