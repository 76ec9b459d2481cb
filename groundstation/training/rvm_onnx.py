"""skl2onnx export of the relevance vector classifier, in the precision of the graph's input."""

from typing import Any

import numpy as np
from skl2onnx import update_registered_converter
from skl2onnx.algebra import onnx_ops
from skl2onnx.common.data_types import Int64TensorType, StringTensorType, guess_numpy_type

from groundstation.models.rvm import RelevanceVectorClassifier


def register() -> None:
    """Teach skl2onnx the classifier, alone or as the last step of a pipeline.

    The graph's outputs are `label` (N) and `probabilities` (N × 2), never a ZipMap. Calling this
    again does no harm.
    """
    update_registered_converter(
        RelevanceVectorClassifier,
        "RotorlifeRelevanceVectorClassifier",
        _calculate_shapes,
        _convert,
        parser=_declare_outputs,
        # Accepted because callers pass it to every classifier by habit.
        options={"zipmap": [False]},
    )


def _declare_outputs(scope: Any, model: Any, inputs: Any, custom_parsers: Any = None) -> Any:
    operator = scope.declare_local_operator("RotorlifeRelevanceVectorClassifier", model)
    operator.inputs = inputs
    label_type = StringTensorType if _labels(model).dtype.kind == "U" else Int64TensorType
    operator.outputs.append(scope.declare_local_variable("label", label_type()))
    operator.outputs.append(scope.declare_local_variable("probabilities", type(inputs[0].type)()))
    return operator.outputs


def _calculate_shapes(operator: Any) -> None:
    rows = operator.inputs[0].get_first_dimension()
    operator.outputs[0].type.shape = [rows]
    operator.outputs[1].type = type(operator.inputs[0].type)([rows, 2])


def _convert(scope: Any, operator: Any, container: Any) -> None:
    model, columns = operator.raw_operator, operator.inputs[0]
    dtype, opset = guess_numpy_type(columns.type), container.target_opset
    # A column of log odds for each class. ArgMax takes the first on a tie, as `predict` does.
    signs = np.array([-1.0, 1.0])
    product = onnx_ops.OnnxMatMul(columns, (model.coef_.T * signs).astype(dtype), op_version=opset)
    logits = onnx_ops.OnnxAdd(product, (model.intercept_ * signs).astype(dtype), op_version=opset)
    winner = onnx_ops.OnnxArgMax(logits, axis=1, keepdims=0, op_version=opset)
    label = onnx_ops.OnnxGather(
        _labels(model), winner, op_version=opset, output_names=operator.outputs[:1]
    )
    probabilities = onnx_ops.OnnxSigmoid(
        logits, op_version=opset, output_names=operator.outputs[1:]
    )
    label.add_to(scope, container)
    probabilities.add_to(scope, container)


def _labels(model: Any) -> Any:
    """The class labels as text or int64, the two kinds that ONNX classifiers give."""
    classes = np.array(model.classes_.tolist())
    return classes if classes.dtype.kind == "U" else classes.astype(np.int64)
