"""Building a float64 ONNX graph, from nodes of our own and from skl2onnx's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, compose, helper, numpy_helper
from skl2onnx import to_onnx
from skl2onnx.common.data_types import DoubleTensorType
from sklearn.neural_network import MLPRegressor

#: onnx's own defaults are newer than onnxruntime loads.
OPSET, IR_VERSION = 17, 8


class Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def node(self, operator: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        names = []
        for value in inputs:
            if isinstance(value, np.ndarray):
                self.constants.append(numpy_helper.from_array(value, f"c{len(self.constants)}"))
            names.append(value if isinstance(value, str) else self.constants[-1].name)
        output = f"n{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def estimator(self, estimator: Any, source: str) -> str:
        """Splice in skl2onnx's graph of `estimator`. Returns its last output."""
        kind = DoubleTensorType([None, estimator.n_features_in_])
        model = to_onnx(estimator, initial_types=[("x", kind)], target_opset=OPSET)
        graph = compose.add_prefix_graph(model.graph, f"e{len(self.nodes)}_")
        self.nodes.append(helper.make_node("Identity", [source], [graph.input[0].name]))
        self.nodes.extend(graph.node)
        self.constants.extend(graph.initializer)
        return graph.output[-1].name

    def networks(self, networks: Sequence[MLPRegressor], source: str) -> str:
        """Networks of one shape side by side: network × frame × output.

        skl2onnx gives each its own dozen nodes. With seven components, those take onnxruntime
        15 MiB and 8 ms a frame; one batched product for each layer takes next to nothing.
        """
        first = networks[0]
        activations = [first.activation] * (first.n_layers_ - 2) + [first.out_activation_]
        for layer, activation in enumerate(activations):
            weights = np.array([network.coefs_[layer] for network in networks])
            biases = np.array([network.intercepts_[layer][None] for network in networks])
            source = self.node("Add", self.node("MatMul", source, weights), biases)
            if activation != "identity":
                source = self.node(activation.capitalize(), source)
        return source

    def mean(self, tensor: str, axis: int) -> str:
        return self.node("ReduceMean", tensor, axes=[axis], keepdims=0)

    def model(
        self,
        title: str,
        source: tuple[str, list[int]],
        outputs: Mapping[str, tuple[str, list[int]]],
    ) -> onnx.ModelProto:
        """The input and each output are a tensor's name, and its shape after the rows."""

        def declared(name: str, shape: list[int]) -> onnx.ValueInfoProto:
            return helper.make_tensor_value_info(name, TensorProto.DOUBLE, ["rows", *shape])

        named = [helper.make_node("Identity", [tensor], [n]) for n, (tensor, _) in outputs.items()]
        model = helper.make_model(
            helper.make_graph(
                [*self.nodes, *named],
                title,
                [declared(*source)],
                [declared(name, shape) for name, (_, shape) in outputs.items()],
                self.constants,
            ),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
            producer_name="rotorlife",
        )
        onnx.checker.check_model(model)
        return model
