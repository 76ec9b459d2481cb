"""Four regressions from a front's principal components to ln K at its nodes, each with its ONNX."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist, pdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.linear_model import RidgeCV
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import PolynomialFeatures

from groundstation.training.graph import Graph
from kernels.arrays import Floats

#: The Gaussian process's length scales are chosen on at most this many fronts.
TUNING_FRONTS = 200


@dataclass(frozen=True)
class Surrogate:
    predict: Callable[[Floats], Floats]
    #: Adds its nodes to a graph, from the name of the input to that of the output.
    export: Callable[[Graph, str], str]


def squared_distances(graph: Graph, source: str, centres: Floats) -> str:
    own = graph.node("ReduceSumSquare", source, axes=[1])
    mixed = graph.node(
        "Add", graph.node("MatMul", source, -2 * centres.T), (centres**2).sum(axis=1)
    )
    return graph.node("Add", mixed, own)


def least_squares_svr(inputs: Floats, targets: Floats, seed: int) -> Surrogate:
    """Suykens and Vandewalle 1999, with width and penalty by leaving one out in closed form."""
    best: tuple[float, float, Floats] = (np.inf, 0.0, targets)
    for width in np.median(pdist(inputs)) * np.array([0.5, 1, 2, 4]):
        system = np.ones((len(inputs) + 1,) * 2)
        system[0, 0], system[1:, 1:] = 0, _gaussian(inputs / width, inputs / width)
        for penalty in 1e-8, 1e-6, 1e-4, 1e-2:
            inverse = np.linalg.inv(system + np.diag(np.r_[0, np.full(len(inputs), penalty)]))
            solution = inverse[:, 1:] @ targets
            error = np.abs(solution[1:] / inverse.diagonal()[1:, None]).mean()
            best = min(best, (error, width, solution), key=lambda entry: entry[0])
    return _expansion(inputs, np.full(inputs.shape[1], best[1]), best[2][1:], best[2][0])


def gaussian_process(inputs: Floats, targets: Floats, seed: int) -> Surrogate:
    kernel = ConstantKernel(1, (1e-2, 1e3)) * RBF(np.full(inputs.shape[1], 3.0), (0.1, 1e3))
    process = GaussianProcessRegressor(kernel + WhiteKernel(1e-4, (1e-7, 1)))
    # Neighbouring nodes say the same, so a few of them choose the scales.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        process.fit(
            inputs[:TUNING_FRONTS], targets[:TUNING_FRONTS, :: max(targets.shape[1] // 2, 1)]
        )
    process = GaussianProcessRegressor(process.kernel_, optimizer=None).fit(inputs, targets)
    size, scales = process.kernel_.k1.k1.constant_value, process.kernel_.k1.k2.length_scale
    exported = _expansion(inputs, np.atleast_1d(scales), size * process.alpha_, np.zeros(1))
    return Surrogate(process.predict, exported.export)


def polynomial(inputs: Floats, targets: Floats, seed: int) -> Surrogate:
    """The degree, and a ridge penalty, by leaving one out."""
    terms = [PolynomialFeatures(degree, include_bias=False).fit(inputs) for degree in (1, 2, 3, 4)]
    fits = [
        (term, RidgeCV(np.logspace(-6, 1, 8)).fit(term.transform(inputs), targets))
        for term in terms
        if term.degree == 1 or term.n_output_features_ < len(inputs)
    ]
    term, ridge = max(fits, key=lambda fit: fit[1].best_score_)

    def export(graph: Graph, source: str) -> str:
        powers = graph.node(
            "Pow", graph.node("Unsqueeze", source, np.array([1])), term.powers_.astype(float)
        )
        columns = [
            graph.node("Gather", powers, np.array(i), axis=2) for i in range(inputs.shape[1])
        ]
        products = columns[0]
        for column in columns[1:]:
            products = graph.node("Mul", products, column)
        return graph.node("Add", graph.node("MatMul", products, ridge.coef_.T), ridge.intercept_)

    return Surrogate(lambda rows: ridge.predict(term.transform(rows)), export)


def network(inputs: Floats, targets: Floats, seed: int) -> Surrogate:
    fitted = MLPRegressor(
        hidden_layer_sizes=(16,),
        activation="tanh",
        solver="lbfgs",
        alpha=1e-4,
        max_iter=1000,
        tol=1e-9,
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fitted.fit(inputs, targets)
    return Surrogate(
        fitted.predict, lambda graph, source: graph.mean(graph.networks([fitted], source), axis=0)
    )


SURROGATES = {
    "ls-svr": least_squares_svr,
    "gaussian-process": gaussian_process,
    "polynomial": polynomial,
    "ann": network,
}


def _gaussian(rows: Floats, centres: Floats) -> Floats:
    return np.exp(-cdist(rows, centres, "sqeuclidean") / 2)


def _expansion(centres: Floats, scales: Floats, weights: Floats, bias: Floats) -> Surrogate:
    def export(graph: Graph, source: str) -> str:
        squares = squared_distances(graph, graph.node("Div", source, scales), centres / scales)
        kernels = graph.node("Exp", graph.node("Mul", squares, np.array(-0.5)))
        return graph.node("Add", graph.node("MatMul", kernels, weights), bias)

    return Surrogate(
        lambda rows: _gaussian(rows / scales, centres / scales) @ weights + bias, export
    )
