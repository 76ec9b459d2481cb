"""A sparse Bayesian classifier whose basis functions are a constant and the input columns.

Each weight has a zero-mean normal prior with a variance of its own. The variances maximise the
marginal likelihood, which sets most of them to exactly zero (Dekker 2018, *Reliability modelling
for fatigue life prediction*, H.6 and I.4; Tipping and Faul 2003, *Fast marginal likelihood
maximisation for sparse Bayesian models*).

The fit alternates two stages. Laplace's method replaces the likelihood by a Gaussian around the
most probable weights. Tipping and Faul's steps then add, re-estimate or delete one basis function
at a time on that Gaussian, and never touch the rows. At convergence no step is left, which is the
fixed point of their algorithm, reached in far fewer passes over the data.
"""

import warnings
from numbers import Integral, Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from kernels.arrays import Floats

# The prior variance of the constant, and the ceiling of all others. A weight of a thousand logits
# per standard deviation is a hard step already; the ceiling keeps separable classes finite.
_BROADEST_VARIANCE = 1e6
# A column with less than this share of its curvature outside the model's span adds only rounding.
_COLLINEAR = 1e-10
# Adding a copy of a column gains as much as re-estimating the original: this breaks the tie.
_ADDITION_HANDICAP = 0.99
_STEPS_PER_COLUMN = 3
_NEWTON_STEPS = 30
_STEP_HALVINGS = 30
# In nats: far below any difference that matters, and above the rounding of a sum over the rows.
_NEWTON_TOLERANCE = 1e-8


class RelevanceVectorClassifier(ClassifierMixin, BaseEstimator):
    """Binary logistic classifier that prunes irrelevant columns and has no penalty to tune.

    Columns are standardised inside, so their units and offsets do not matter. The constant is
    never pruned.

    Parameters
    ----------
    max_iter : the most Laplace approximations. Each takes a capped number of steps, so this
        bounds the fit time, deterministically. Reaching it gives a `ConvergenceWarning`.
    tol : the fit ends when no step raises the log marginal likelihood by this much.

    Attributes
    ----------
    coef_ : (1, n_features) most probable weights in the columns' own units; zero where pruned.
    intercept_ : (1,) the constant.
    relevance_ : indices of the columns that were kept.
    alpha_ : (n_features,) prior precision of each standardised column's weight; inf where pruned.
    n_iter_ : the number of Laplace approximations made.
    """

    classes_: NDArray[np.generic]
    coef_: Floats
    intercept_: Floats

    def __init__(self, max_iter: int = 100, tol: float = 1e-3) -> None:
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if not isinstance(self.max_iter, Integral) or self.max_iter < 1:
            raise ValueError(f"max_iter must be a whole number from 1 up, not {self.max_iter!r}")
        if not isinstance(self.tol, Real) or not self.tol > 0:
            raise ValueError(f"tol must be a number above 0, not {self.tol!r}")
        columns, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, targets = np.unique(labels, return_inverse=True)
        if len(self.classes_) != 2:
            found = "one class" if len(self.classes_) == 1 else f"{len(self.classes_)} classes"
            raise ValueError(f"Only binary classification is supported, but y has {found}.")

        scaler = StandardScaler().set_output(transform="default")
        basis = np.ones((columns.shape[1] + 1, len(columns)))
        basis[1:] = scaler.fit_transform(columns).T
        # Centring leaves a constant column its rounding error, which must not become a feature.
        basis[1:][np.ptp(columns, axis=0) == 0] = 0
        weights, variances = self._maximise_evidence(basis, targets.astype(np.float64))

        self.coef_ = (weights[1:] / scaler.scale_)[np.newaxis]
        self.intercept_ = weights[0] - self.coef_ @ scaler.mean_
        self.relevance_ = np.flatnonzero(variances[1:])
        with np.errstate(divide="ignore"):
            self.alpha_ = 1 / variances[1:]
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """The log odds of `classes_[1]`."""
        check_is_fitted(self)
        columns = validate_data(self, X, dtype=np.float64, reset=False)
        return columns @ self.coef_[0] + self.intercept_[0]

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The probabilities of both classes at the most probable weights (Dekker 13.18)."""
        return special.expit(np.outer(self.decision_function(X), [-1.0, 1.0]))

    def predict(self, X: ArrayLike) -> NDArray[np.generic]:
        positive = self.decision_function(X) > 0
        return self.classes_[positive.astype(np.intp)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _maximise_evidence(self, basis: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """The weights and prior variances of `basis`, which has one basis function a row."""
        weights, variances, last_move = np.zeros((3, len(basis)))
        weights[0], variances[0] = special.logit(targets.mean()), _BROADEST_VARIANCE
        stride = 1.0
        for iteration in range(1, self.max_iter + 1):
            self.n_iter_ = iteration
            weights = _posterior_mode(basis, targets, variances, weights)
            gradient, curvature = _slope_and_curvature(basis, targets, weights @ basis)
            proposed, gain = _select(curvature, gradient + curvature @ weights, variances, self.tol)
            if gain < self.tol:
                break
            # Near separation the approximation shifts so much with the variances that full
            # strides can cycle. Shorten them when the direction turns round.
            move = (proposed - variances) / np.maximum(proposed + variances, np.finfo(float).tiny)
            stride = stride / 2 if move @ last_move < 0 else min(1.0, 1.5 * stride)
            variances, last_move = stride * proposed + (1 - stride) * variances, move
        else:
            warnings.warn(
                f"The marginal likelihood was still rising after max_iter={self.max_iter} rounds.",
                ConvergenceWarning,
                stacklevel=3,
            )
        return _posterior_mode(basis, targets, proposed, weights), proposed


def _slope_and_curvature(basis: Floats, targets: Floats, logits: Floats) -> tuple[Floats, Floats]:
    """The log likelihood's gradient Φᵀ(t − y) and negative Hessian ΦᵀBΦ."""
    probabilities = special.expit(logits)
    weighted = basis * np.sqrt(probabilities * (1 - probabilities))
    return basis @ (targets - probabilities), weighted @ weighted.T


def _posterior_mode(basis: Floats, targets: Floats, variances: Floats, start: Floats) -> Floats:
    """The most probable weights (Dekker 13.24), by Newton's method with step halving."""
    active = np.flatnonzero(variances)
    basis, alpha, signs = basis[active], 1 / variances[active], 1 - 2 * targets

    def cost(weights: Floats) -> float:
        return float(np.logaddexp(0, signs * (weights @ basis)).sum() + alpha @ weights**2 / 2)

    # After a deletion the old weights can be far worse than none at all.
    weights = min(start[active], np.zeros(len(active)), key=cost)
    current = cost(weights)
    for _ in range(_NEWTON_STEPS):
        gradient, curvature = _slope_and_curvature(basis, targets, weights @ basis)
        gradient -= alpha * weights
        step = linalg.cho_solve(linalg.cho_factor(curvature + np.diag(alpha)), gradient)
        if gradient @ step < _NEWTON_TOLERANCE:
            weights = weights + step
            break
        for _ in range(_STEP_HALVINGS):
            if (trial := cost(weights + step)) < current:
                weights, current = weights + step, trial
                break
            step /= 2
        else:
            break
    mode = np.zeros(len(variances))
    mode[active] = weights
    return mode


def _select(curvature: Floats, pull: Floats, variances: Floats, tol: float) -> tuple[Floats, float]:
    """Better prior variances for the log likelihood pull·w − wᵀ·curvature·w/2, and their gain.

    One basis function with variance v adds (q²v/(1 + sv) − ln(1 + sv))/2 to the log marginal
    likelihood. That peaks at v = (q² − s)/s² if q² > s, and at v = 0 otherwise.
    """
    variances, total = variances.copy(), 0.0
    for _ in range(_STEPS_PER_COLUMN * len(variances)):
        s, q = _sparsity_and_quality(curvature, pull, variances)
        useful = (q**2 > s) & (s > _COLLINEAR * curvature.diagonal())
        best = np.zeros(len(variances))
        best[useful] = np.minimum((q**2 - s)[useful] / s[useful] ** 2, _BROADEST_VARIANCE)
        best[0] = variances[0]
        both = np.stack([variances, best])
        before, after = (q**2 * both / (1 + s * both) - np.log1p(s * both)) / 2
        gains = (after - before) * np.where(variances > 0, 1.0, _ADDITION_HANDICAP)
        chosen = gains.argmax()
        if gains[chosen] < tol:
            # However little it gains, a useless column goes.
            useless = np.flatnonzero((variances > 0) & (best == 0))
            if not len(useless):
                break
            chosen = useless[0]
        variances[chosen] = best[chosen]
        total += gains[chosen]
    return variances, total


def _sparsity_and_quality(
    curvature: Floats, pull: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Tipping and Faul's s and q: each basis function's curvature and pull, given all others."""
    active = np.flatnonzero(variances)
    alpha, rows = 1 / variances[active], curvature[active]
    root = linalg.cholesky(rows[:, active] + np.diag(alpha), lower=True, check_finite=False)
    whitening, _ = linalg.lapack.dtrtri(root, lower=True)
    overlap, whitened_pull = whitening @ rows, whitening @ pull[active]
    s = curvature.diagonal() - (overlap**2).sum(axis=0)
    q = pull - whitened_pull @ overlap
    # For those in the model, the posterior gives both without the cancellation in α − S.
    posterior_variance = (whitening**2).sum(axis=0)
    s[active] = 1 / posterior_variance - alpha
    q[active] = (whitened_pull @ whitening) / posterior_variance
    return np.maximum(s, 0), q
