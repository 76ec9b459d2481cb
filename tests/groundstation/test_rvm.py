import numpy as np
import onnxruntime
import pytest
from scipy import optimize, special
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import DoubleTensorType
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from groundstation.models.rvm import RelevanceVectorClassifier
from groundstation.training import rvm_onnx

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def logistic_data(rows, columns, weights=(2.0, -1.5, 1.0), intercept=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((rows, columns))
    return x, rng.random(rows) < special.expit(x[:, : len(weights)] @ weights + intercept)


@parametrize_with_checks([RelevanceVectorClassifier()])
def test_is_a_scikit_learn_estimator(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("rows", "intercept"), [(600, 0.0), (10_000, -8.6)], ids=["even", "rare"])
def test_prunes_noise_and_beats_logistic_regression(rows, intercept):
    x, y = logistic_data(rows, 60, intercept=intercept)
    unseen, truth = logistic_data(40_000, 60, intercept=intercept, seed=1)
    model, peer = RelevanceVectorClassifier().fit(x, y), LogisticRegression().fit(x, y)
    assert {0, 1, 2} <= set(model.relevance_)
    # A column of noise stays when its z score exceeds 1, as a third of them do.
    assert len(model.relevance_) < 30
    assert np.array_equal(np.flatnonzero(model.coef_), model.relevance_)
    ours, theirs = (log_loss(truth, m.predict_proba(unseen)) for m in (model, peer))
    assert ours < theirs


def test_prior_maximises_the_marginal_likelihood_found_by_quadrature():
    x, y = logistic_data(300, 2, weights=(1.0,), intercept=0.5, seed=2)
    x = StandardScaler().fit_transform(x)
    axes = np.linspace(-0.6, 1.6, 23), np.linspace(0, 2, 21), np.linspace(-0.8, 0.8, 33)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    likelihood = -np.logaddexp(0, (1 - 2 * y) * (grid[:, :1] + grid[:, 1:] @ x.T)).sum(axis=1)

    def negative_evidence(log_alpha):
        first = (log_alpha[0] - np.exp(log_alpha[0]) * grid[:, 1] ** 2) / 2
        # Normalised on the grid, which holds even when the prior shrinks to a point.
        second = -np.exp(log_alpha[1]) * grid[:, 2] ** 2 / 2
        total = special.logsumexp(-np.exp(log_alpha[1]) * (0.05 * np.arange(-999, 1000)) ** 2 / 2)
        return -special.logsumexp(likelihood + first + second - total)

    best = optimize.brute(negative_evidence, [(-2, 2), (-2, 12)], Ns=15)
    found = np.log(np.minimum(RelevanceVectorClassifier(tol=1e-8).fit(x, y).alpha_, 1e9))
    assert found[0] == pytest.approx(best[0], abs=0.1)
    assert negative_evidence(found) - negative_evidence(best) < 0.005


@pytest.mark.parametrize("seed", range(4))
def test_separable_classes(seed):
    x, _ = logistic_data(4000, 12, seed=seed)
    y = x[:, 0] - x[:, 1] > seed
    model = RelevanceVectorClassifier().fit(x[:2000], y[:2000])
    assert model.score(x[2000:], y[2000:]) > 0.995


def test_units_constants_and_copies_change_nothing():
    x, y = logistic_data(2000, 3)
    awkward = np.column_stack([x * [1e-9, 1e9, 1] + [0, 0, 101325], np.full(2000, 0.1), -x])
    model = RelevanceVectorClassifier().fit(awkward, y)
    plain = RelevanceVectorClassifier().fit(x, y)
    assert len(model.relevance_) == 3
    assert model.predict_proba(awkward) == pytest.approx(plain.predict_proba(x), abs=1e-3)


def test_without_information_it_gives_the_base_rate():
    model = RelevanceVectorClassifier().fit(np.ones((200, 2)), np.arange(200) < 10)
    assert model.predict_proba([[5.0, -5.0]])[0] == pytest.approx([0.95, 0.05], abs=1e-5)


def test_the_cap_warns_and_leaves_a_usable_model():
    x, y = logistic_data(500, 5)
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        model = RelevanceVectorClassifier(max_iter=1).fit(x, y)
    assert model.n_iter_ == 1
    assert model.score(x, y) > 0.8


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("classes", [(False, True), (3, 7), ("benign", "damaging")])
def test_onnx_agrees_with_scikit_learn(piped, classes):
    x, y = logistic_data(500, 6)
    x = 3 * x + 10
    model = RelevanceVectorClassifier()
    model = make_pipeline(StandardScaler(), model) if piped else model
    model.fit(x, np.array(classes)[y.astype(int)])
    rvm_onnx.register()
    inputs = [("x", DoubleTensorType([None, 6]))]
    graph = convert_sklearn(model, initial_types=inputs, target_opset=17)
    session = onnxruntime.InferenceSession(graph.SerializeToString())
    x = np.vstack([x, 10 * x, 1e4 * x])
    label, probabilities = session.run(["label", "probabilities"], {"x": x})
    assert label.tolist() == model.predict(x).tolist()
    np.testing.assert_allclose(probabilities, model.predict_proba(x), rtol=0, atol=1e-12)
