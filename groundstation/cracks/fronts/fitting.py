"""For each stage: PCA of the fronts, four surrogates side by side, and the best as ONNX."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

from groundstation.aircraft.provenance import FlightIdentity, require_unread
from groundstation.cracks.fronts.database import read_front_study
from groundstation.cracks.fronts.predictor import INPUT, OUTPUTS, solver_of, write_front_model
from groundstation.cracks.fronts.surrogates import SURROGATES, Surrogate, squared_distances
from groundstation.results import Result, View
from groundstation.training.graph import Graph
from kernels.arrays import Floats
from onboard.shell.errors import InputError, suggestion
from onboard.shell.files import destination
from onboard.version import VERSION

#: The shares of the fronts that test a surrogate, as in the paper; and of the rest, that choose it.
TEST_SHARE, CHOICE_SHARE = 0.25, 0.2
#: Fronts of each stage by which a new one is placed.
LANDMARKS = 64
#: A front is too far from the landmarks at this many times the distance of the furthest known one.
REACH = 1.5
#: An error of K above this spoils a life by a sixth or more.
LARGEST_ERROR = 0.05
#: Ellipses alone take no more principal components than this.
PLAIN_COMPONENTS = 4


@dataclass(frozen=True)
class StageFit:
    fronts: int
    components: int
    chosen: str
    #: The mean relative error of K (Zhou et al., eq. 14), by surrogate.
    training_error: dict[str, float]
    test_error: dict[str, float]


@dataclass(frozen=True)
class FrontFit(Result):
    stages: dict[str, StageFit]
    #: The largest relative difference between the ONNX file and the fitted surrogates.
    export_error: float
    warnings: tuple[str, ...]
    files: tuple[FlightIdentity, ...]
    seed: int
    software: str = VERSION

    def _view(self) -> View:
        rows = [(n, {"error": s.test_error[s.chosen], **vars(s)}) for n, s in self.stages.items()]
        return View("stage", rows, ["error"], "relative error of K on the test fronts")


@dataclass(frozen=True)
class _Stage:
    mean: Floats
    projection: Floats
    level: Floats
    spread: float
    surrogate: Surrogate

    def intensities(self, rows: Floats) -> Floats:
        scores = (rows - self.mean) @ self.projection
        return np.exp(self.level + self.spread * self.surrogate.predict(scores))

    def export(self, graph: Graph) -> str:
        scores = graph.node("MatMul", graph.node("Sub", INPUT, self.mean), self.projection)
        scaled = graph.node("Mul", self.surrogate.export(graph, scores), np.array(self.spread))
        return graph.node("Exp", graph.node("Add", scaled, self.level))


def fit_fronts(
    study: str | PathLike[str],
    out: str | PathLike[str],
    *,
    surrogate: str | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda message: None,
) -> FrontFit:
    """Fit a quick model of the stress intensities along a front, and write it as ONNX.

    Args:
        study: The TOML file that names the database of fronts, in mm and MPa √m.
        out: The model's file, for a case's geometry.
        surrogate: By default each stage keeps the kind that does best on fronts held out of its
            training. The test fronts take no part in that choice.
        seed: Of the random draws. The same seed gives the same result.
        progress: Is called with a line of text at each step.

    Examples:
        >>> fit = fit_fronts("cracks/fronts.toml", "cracks/fronts.onnx", surrogate="polynomial")
        >>> fit.export_error < 1e-6
        True
    """
    if surrogate and surrogate not in SURROGATES:
        raise InputError(f"no surrogate {surrogate!r}{suggestion(surrogate, SURROGATES)}")
    database, path = read_front_study(Path(study)), destination(out, [study])
    require_unread(path, database.files)
    fits, stages, rows, rng = {}, [], [], np.random.default_rng(seed)
    with threadpool_limits(1):
        for name, fronts in database.stages.items():
            progress(f"fitting stage {name}")
            fit, stage = _fit_stage(
                rng.permutation(fronts), database.variance_kept, surrogate, seed
            )
            fits[name] = fit
            stages.append(stage)
            rows.append(fronts[..., :2].reshape(len(fronts), -1))
    landmarks = [_landmarks(own) for own in rows]
    graph, every = Graph(), np.concatenate(rows)
    distances = [cdist(every, own).min(axis=1) for own in landmarks]
    reaches = [
        REACH * cdist(own, marks).min(axis=1).max()
        for own, marks in zip(rows, landmarks, strict=True)
    ]
    scaled = np.array(distances).T / reaches
    model = graph.model(
        "rotorlife crack fronts",
        (INPUT, [every.shape[1]]),
        dict(
            zip(
                OUTPUTS,
                _outputs(graph, stages, landmarks, reaches, every.shape[1] // 2),
                strict=True,
            )
        ),
    )
    each = np.array([stage.intensities(every) for stage in stages])
    expected = each[scaled.argmin(axis=1), np.arange(len(every))]
    error = float(np.abs(solver_of(model.SerializeToString())(every)[0] / expected - 1).max())
    if not error < 1e-4:
        raise RuntimeError(f"the ONNX model differs from the fitted one by {error:.1e}")
    found = FrontFit(fits, error, tuple(_warnings(fits)), database.files, seed)
    smallest = min(rows, key=lambda own: (own**2).mean())
    first = smallest.mean(axis=0).reshape(-1, 2)
    write_front_model(path, model, {"outline": database.outline, "first": first, "fit": found})
    return found


def _warnings(fits: dict[str, StageFit]) -> Iterator[str]:
    for name, fit in fits.items():
        if (error := fit.test_error[fit.chosen]) > LARGEST_ERROR:
            yield f"stage {name}: the surrogate's K is off by {error:.0%} on test fronts"
        if fit.components <= PLAIN_COMPONENTS:
            yield (
                f"stage {name}: the fronts vary in too few ways to hold a growing one in shape, so "
                "a life may be too long; add fronts with bulges and dents"
            )


def _fit_stage(
    fronts: Floats, kept: float, chosen: str | None, seed: int
) -> tuple[StageFit, _Stage]:
    rows, intensities = fronts[..., :2].reshape(len(fronts), -1), fronts[..., 2]
    tested = round(TEST_SHARE * len(rows))
    held = tested + round(CHOICE_SHARE * (len(rows) - tested))
    if not np.ptp(rows[tested:], axis=0).any():
        raise InputError("the fronts of a stage are all the same")
    pca = PCA(kept, svd_solver="full").fit(rows[tested:])
    # Half way to equal scales: the weak components matter, but less than the strong ones.
    deviations = np.sqrt(pca.explained_variance_)
    projection, logs = pca.components_.T / np.sqrt(deviations * deviations[0]), np.log(intensities)
    level = logs[tested:].mean(axis=0)
    spread = float((logs[tested:] - level).std()) or 1.0
    scores, targets = (rows - pca.mean_) @ projection, (logs - level) / spread

    def fitted(name: str, first: int) -> _Stage:
        surrogate = SURROGATES[name](scores[first:], targets[first:], seed)
        return _Stage(pca.mean_, projection, level, spread, surrogate)

    def error(stage: _Stage, part: slice) -> float:
        return float(np.abs(stage.intensities(rows[part]) / intensities[part] - 1).mean())

    chosen = chosen or min(SURROGATES, key=lambda n: error(fitted(n, held), slice(tested, held)))
    stages = {name: fitted(name, tested) for name in SURROGATES}
    training, test = (
        {name: error(stage, part) for name, stage in stages.items()}
        for part in (slice(tested, None), slice(tested))
    )
    return StageFit(len(rows), projection.shape[1], chosen, training, test), stages[chosen]


def _landmarks(rows: Floats) -> Floats:
    """Each is the front furthest from those before it."""
    chosen, nearest = [], np.full(len(rows), np.inf)
    for _ in range(min(LANDMARKS, len(rows) // 2)):
        chosen.append(rows[nearest.argmax()])
        nearest = np.minimum(nearest, cdist(rows, chosen[-1:])[:, 0])
    return np.array(chosen)


def _outputs(
    graph: Graph, stages: list[_Stage], landmarks: list[Floats], reaches: list[float], nodes: int
) -> list[tuple[str, list[int]]]:
    """Every stage answers, and the answer of the one with the nearest landmark is taken."""
    nearest = [
        graph.node("ReduceMin", squared_distances(graph, INPUT, own), axes=[1]) for own in landmarks
    ]
    squares = graph.node("Div", graph.node("Concat", *nearest, axis=1), np.square(reaches))
    answers = [graph.node("Unsqueeze", stage.export(graph), np.array([1])) for stage in stages]
    chosen = graph.node("ArgMin", squares, axis=1)
    intensities = graph.node(
        "GatherND", graph.node("Concat", *answers, axis=1), chosen, batch_dims=1
    )
    least = graph.node("ReduceMin", squares, axes=[1], keepdims=0)
    return [(intensities, [nodes]), (graph.node("Sqrt", graph.node("Abs", least)), [])]
