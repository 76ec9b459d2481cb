"""All fitted models as one float64 ONNX graph, and its check against scikit-learn.

One graph means one session on board, whose memory hardly grows with the components. In float64 a
frame gives the same answer alone as in a batch, and a large offset loses no digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundstation.training import rvm_onnx
from groundstation.training.crosscheck import CrossCheck
from groundstation.training.envelope import Novelty
from groundstation.training.fitting import ComponentFit
from groundstation.training.graph import Graph
from groundstation.training.members import Inputs
from kernels.arrays import Floats
from onboard.network import INPUT, OUTPUTS


@dataclass(frozen=True)
class Models:
    """All that the graph computes."""

    inputs: Inputs
    novelty: Novelty
    cross_check: CrossCheck
    fits: Sequence[ComponentFit]


def export(models: Models) -> bytes:
    rvm_onnx.register()
    graph, reduction, fits = Graph(), models.inputs.reduction, models.fits
    scores = graph.estimator(reduction.pipeline, INPUT)
    reduced = graph.node("Max", graph.node("Min", scores, reduction.limits), -reduction.limits)
    shape = [len(fits), len(fits[0].loads.members)]
    everyone = [member for fit in fits for member in fit.loads.members]
    terms = models.inputs.products.to_graph(graph, INPUT, reduced)
    trends = graph.node("MatMul", terms, np.hstack([m.trend.weights for m in everyone]))
    trends = graph.node("Add", trends, np.hstack([m.trend.offsets for m in everyone]))
    networks = graph.networks([member.network for member in everyone], reduced)
    by_frame = graph.node("Transpose", networks, perm=[1, 0, 2])
    members = graph.node(
        "Add", *(graph.node("Reshape", t, np.array([-1, *shape, 3])) for t in (trends, by_frame))
    )
    loads = graph.mean(members, axis=2)
    probability, damage = [], []
    for index, fit in enumerate(fits):
        model = fit.frame_damage
        scaled = graph.estimator(model.scaler, graph.node("Gather", loads, np.array(index), axis=1))
        inputs = graph.node("Concat", reduced, scaled, axis=1)
        classes = graph.estimator(model.classifier, inputs)
        probability.append(graph.node("Gather", classes, np.array([1]), axis=1))
        amounts = graph.networks(model.networks.members, inputs)
        damage.append(graph.mean(amounts, axis=0))
    tensors = {
        "loads": (loads, [len(fits), 3]),
        "probability": (graph.node("Concat", *probability, axis=1), [len(fits)]),
        "damage": (graph.node("Concat", *damage, axis=1), [len(fits)]),
        "novelty": (_novelty(graph, models.novelty), []),
        "members": (members, [*shape, 3]),
        "residuals": (
            models.cross_check.to_graph(graph, INPUT),
            [len(models.cross_check.limits.scales)],
        ),
    }
    source = INPUT, [reduction.pipeline.n_features_in_]
    return graph.model("rotorlife", source, {n: tensors[n] for n in OUTPUTS}).SerializeToString()


def _novelty(graph: Graph, novelty: Novelty) -> str:
    points = graph.node("MatMul", graph.node("Sub", INPUT, novelty.centre), novelty.projection)
    products = graph.node("MatMul", points, np.ascontiguousarray(-2 * novelty.clusters.T))
    scores = graph.node("Add", products, (novelty.clusters**2).sum(axis=1))
    nearest = graph.node("ReduceMin", scores, axes=[1], keepdims=0)
    length = graph.node("ReduceSumSquare", points, axes=[1], keepdims=0)
    return graph.node("Sqrt", graph.node("Abs", graph.node("Add", nearest, length)))


def reference_outputs(models: Models, features: Floats) -> dict[str, Floats]:
    """What the graph must give, computed by scikit-learn and numpy."""
    terms, fits = models.inputs.terms(features), models.fits
    reduced = models.inputs.reduced(terms)
    members = np.array([fit.loads.predict_members(terms) for fit in fits])
    loads = members.mean(axis=1)
    probability, damage = np.array(
        [fit.frame_damage.predict(reduced, mean) for fit, mean in zip(fits, loads, strict=True)]
    ).transpose(1, 2, 0)
    return {
        "loads": loads.transpose(1, 0, 2),
        "probability": probability,
        "damage": damage,
        "novelty": models.novelty.distance(features),
        "residuals": models.cross_check.residuals(features),
        "members": members.transpose(2, 0, 1, 3),
    }
