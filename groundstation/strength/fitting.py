"""The S-N-P curve of greatest likelihood, with run-outs as censored data.

A specimen's strength is the mean curve g times a lognormal factor (Dekker 2018, section 3.2.1), so
one that fails after N cycles at amplitude a has z = ln(a / g(N)) / σ, and a run-out has more. The
test sets a and observes N, so a failure's density is φ(z)/σ · |d ln g / d ln N|. Without that last
term, which Dekker's 7.10 does not need for a given curve, a fit comes out too flat and too narrow.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import optimize, special

from groundstation.results import Result, View
from groundstation.strength.lognormal import Strength
from groundstation.strength.plot import draw_fit
from groundstation.strength.prior import Prior
from groundstation.strength.shapes import SHAPES, log_amplitude
from groundstation.strength.specimens import Specimens
from kernels.arrays import Floats
from kernels.curves import CURVE_MODELS, SNCurve
from onboard.shell.errors import InputError, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: What a fit can find for each model. The first sets the curve's level.
PARAMETERS = {
    "weibull": ("endurance", "alpha", "beta", "ultimate"),
    "basquin": ("knee_amplitude", "slope"),
}
_SETTINGS = {"weibull": (), "basquin": ("knee_cycles", "below_knee", "ultimate")}
# No fatigue test repeats to 0.01 %: less scatter means that the curve runs through every point.
_LEAST_SIGMA = 1e-4
# Of finite differences in a parameter's logarithm.
_STEP = 1e-6
_SLOPES = (1.0, 200.0)
# Tests say little about the static strength, and a high one would flatter Goodman's correction.
_MOST_ULTIMATE_OVER_TESTS = 3.0
# Loads this close are one level, recorded as measured.
_SAME_LEVEL = 1.02
# Over a narrower span of failing loads a curve may come out flat by chance, and its scatter with
# it: six tests over 10 % keep only 75 % of a stated 95 % confidence, and over 25 %, 91 %.
_LEAST_SPAN, _SURE_SPAN = 1.15, 1.3


@dataclass(frozen=True)
class CurveFit(Result):
    curve: SNCurve
    specimens: Specimens
    #: The names of the parameters that come from the tests.
    fitted: tuple[str, ...]
    #: Mean and standard deviation of log10(strength over the curve's), of greatest likelihood.
    mean10: float
    likeliest_sigma10: float | None
    #: The variance of strength over that of the curve, where the tests fix it least well.
    effective_tests: float
    #: Of the lives' logarithms. Only fits of a curve's shape have one.
    log_likelihood: float | None = None
    #: What the tests do not support.
    cautions: tuple[str, ...] = ()

    def strength(self, method: str = "exact", prior: Prior | None = None) -> Strength:
        """The scatter: each fitted parameter takes a degree of freedom, and run-outs give none."""
        if self.likeliest_sigma10 is None:
            return Strength(None, 1, method, prior, mean10=self.mean10)
        failed, parameters = self.specimens.failed, len(self.fitted)
        failures = int(failed.sum())
        return Strength(
            self.likeliest_sigma10 * math.sqrt(failures / (failures - parameters)),
            len(failed),
            method,
            prior,
            freedom=failures - parameters,
            effective_tests=self.effective_tests,
            mean10=self.mean10,
        )

    def _draw(self, ax: "Axes") -> None:
        draw_fit(ax, self)
        ax.legend(frameon=False)

    def _view(self) -> View:
        tests, keys = self.specimens, ("amplitude", "cycles", "failed")
        columns = zip(tests.amplitudes, tests.cycles, tests.failed.tolist(), strict=True)
        rows = [(n, dict(zip(keys, test, strict=True))) for n, test in enumerate(columns, 1)]
        headline = {
            "curve": self.curve.model,
            "tests": len(rows),
            "sigma10": self.likeliest_sigma10,
        }
        return View("test", rows, keys, "", headline, "log")


def fit_scatter(specimens: Specimens, curve: SNCurve) -> CurveFit:
    """The mean and scatter of the tests about a curve that was not fitted to them.

    Args:
        specimens: From `read_specimens`.
        curve: An S-N curve of `kernels`, in the tests' unit.

    Examples:
        >>> from groundstation.strength import read_specimens
        >>> tests = read_specimens("strength/made_up_tests.csv")
        >>> from kernels import BasquinCurve
        >>> curve = BasquinCurve(ultimate=24000, knee_amplitude=4000, knee_cycles=1e7, slope=7)
        >>> fit_scatter(tests, curve).strength().sigma10 > 0
        True
    """
    _require_below_ultimate(specimens, curve.ultimate)
    residuals = _residuals(specimens, curve)
    if len(residuals) == 1 and specimens.failed[0]:
        return CurveFit(curve, specimens, ("mean10",), float(residuals[0]) / math.log(10), None, 1)
    _require_failures(specimens, 1)

    def cost(points: Floats) -> Floats:
        return _cost(residuals - points[:, :1], points[:, 1:], specimens)

    start = [residuals.mean(), math.log(max(residuals.std(), 0.01))]
    (mean, log_sigma), _ = _minimise(cost, [start], [(None, None), (math.log(_LEAST_SIGMA), 2)])
    sigma10 = _sigma10(log_sigma, specimens)
    z = (residuals - mean) / math.exp(log_sigma)
    worth = _effective_tests(specimens, z, np.ones((len(z), 1)))
    return CurveFit(curve, specimens, ("mean10",), float(mean) / math.log(10), sigma10, worth)


def fit_curve(specimens: Specimens, model: str = "weibull", **given: Any) -> CurveFit:
    """Fit an S-N curve to fatigue tests, run-outs included, by greatest likelihood.

    A Basquin curve is one straight line unless `knee_cycles` is given. If the level is given
    (`knee_amplitude`; or `endurance`, `alpha` and `beta`), the tests' mean distance from the curve
    is fitted in its place.

    Args:
        specimens: From `read_specimens`.
        model: "weibull" or "basquin".
        **given: Parameters of `WeibullCurve` or `BasquinCurve` that are not fitted. `ultimate`
            is needed. Loads are in the tests' unit.

    Examples:
        >>> from groundstation.strength import read_specimens
        >>> tests = read_specimens("strength/made_up_tests.csv")
        >>> fit = fit_curve(tests, "weibull", ultimate=24000)
        >>> 0.3 < fit.strength().factor() < 0.9
        True
    """
    if model not in PARAMETERS:
        raise InputError(f"cannot fit a {model!r} curve{suggestion(model, PARAMETERS)}")
    for name in given:
        if name not in (known := PARAMETERS[model] + _SETTINGS[model]):
            raise InputError(f"a {model} curve has no {name}{suggestion(name, known)}")
    values, cautions = _settle(specimens, model, given)
    free = [name for name in PARAMETERS[model] if name not in values]
    ranges = _ranges(specimens, values)
    # The curve's own checks refuse impossible given values before any search.
    curve = _curve(specimens, model, values | {name: ranges[name][0][0] for name in free})
    if not free:
        return dataclasses.replace(fit_scatter(specimens, curve), cautions=tuple(cautions))
    # Beside a free alpha or beta, a factor on the whole curve would only undo what was given.
    if not {PARAMETERS[model][0], "alpha", "beta"} & set(free):
        free.append("mean10")
    _require_failures(specimens, len(free))
    cautions += _judge_span(specimens) if len(free) > 1 else []
    loads, lives = np.log(specimens.amplitudes), np.log(specimens.cycles)

    # The search runs over logarithms, which for the mean is the factor's on the curve.
    def shape(points: Floats) -> tuple[Floats, Floats]:
        trial = {name: np.exp(points[:, [index]]) for index, name in enumerate(free)}
        curve, fall = SHAPES[model](values | trial, lives)
        return curve + np.log(trial.get("mean10", 1.0)), fall

    def cost(points: Floats) -> Floats:
        curve, fall = shape(points)
        return _cost(loads - curve, points[:, -1:], specimens) - fall[..., specimens.failed].sum(-1)

    searched = [ranges[name] for name in (*free, "sigma")]
    starts = np.log([tries for tries, _ in searched]).T
    if values.get("below_knee") == "same":  # a straight line's likelihood has one maximum
        starts = starts[:1]
    point, least = _minimise(cost, starts, np.log([limits for _, limits in searched]))
    found = dict(zip(free, map(float, np.exp(point[:-1])), strict=True))
    mean10 = math.log10(found.pop("mean10", 1.0))
    if "slope" in found and not _SLOPES[0] * 1.001 < found["slope"] < _SLOPES[1] * 0.999:
        raise InputError(
            f"{specimens.source}: the lives do not fall with the load as on an S-N curve: no slope "
            f"from {_SLOPES[0]:g} to {_SLOPES[1]:g} fits. Check the columns, or give the slope"
        )
    if "ultimate" in found:
        cautions.append("ultimate is extrapolated from fatigue tests: give the static strength")
    cautions += [
        f"{name} is at the end of its range: the tests do not determine it"
        for name, value in found.items()
        if np.isclose(value, ranges[name][1], rtol=1e-3, atol=0).any()
    ]
    cautions.append(f"beyond {specimens.cycles.max():.3g} cycles the curve is extrapolated")
    curve, sigma10 = _curve(specimens, model, values | found), _sigma10(point[-1], specimens)
    best, moved = shape(point[None])[0], shape(point + _STEP * np.eye(len(point))[:-1])[0]
    z = (loads - best[0]) / math.exp(point[-1])
    worth = _effective_tests(specimens, z, (moved - best).T / _STEP)
    return CurveFit(curve, specimens, tuple(free), mean10, sigma10, worth, -least, tuple(cautions))


def _effective_tests(specimens: Specimens, z: Floats, gradients: Floats) -> float:
    """One over the largest leverage from the first failure to the end of the longest test.

    `gradients` has a row for each test: the change of ln(curve) with each parameter. A run-out
    carries the share h·(h − z) of a failure's information, with the normal hazard h.
    """
    hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
    shares = np.where(specimens.failed, 1.0, hazard * (hazard - z))
    root = np.linalg.qr(np.sqrt(shares)[:, None] * gradients, mode="r")
    spread = gradients @ np.linalg.pinv(root, rtol=_STEP)
    covered = specimens.cycles >= specimens.cycles[specimens.failed].min()
    return min(1 / float((spread[covered] ** 2).sum(axis=1).max()), len(z))


def _settle(
    specimens: Specimens, model: str, given: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The values that are not searched for, and cautions about them."""
    values, cautions = {**given, "stress_ratio": specimens.stress_ratio}, []
    highest = _highest_load(specimens)
    _require_below_ultimate(specimens, values.get("ultimate", math.inf))
    if model == "basquin":
        if "knee_amplitude" in values and "knee_cycles" not in values:
            raise InputError(f"{specimens.source}: a given knee_amplitude needs its knee_cycles")
        values.setdefault("below_knee", "haibach" if "knee_cycles" in values else "same")
        knee = values.setdefault("knee_cycles", float(specimens.cycles.max()))
        if values["below_knee"] == "none" and (specimens.cycles[specimens.failed] > knee).any():
            raise InputError(
                f"{specimens.source}: a specimen failed beyond the knee at {knee:g} cycles, which "
                "below_knee 'none' rules out"
            )
        if "ultimate" not in values:
            values["ultimate"] = 1.05 * highest
            cautions.append("ultimate is set just above the highest test: give the static strength")
    return values, cautions


def _require_below_ultimate(specimens: Specimens, ultimate: float) -> None:
    if ultimate <= (highest := _highest_load(specimens)):
        raise InputError(
            f"{specimens.source}: a specimen bore a maximum load of {highest:g}, so the ultimate "
            f"cannot be {ultimate:g}: check the units and the stress ratio"
        )


def _judge_span(specimens: Specimens) -> list[str]:
    loads = specimens.amplitudes[specimens.failed]
    span = loads.max() / loads.min()
    text = f"the loads at which specimens failed span only {span - 1:.0%}"
    if span < _LEAST_SPAN:
        raise InputError(f"{specimens.source}: {text}, too little for a curve: give its shape")
    return [f"{text}: the curve may be too flat, and the factor too high"] * bool(span < _SURE_SPAN)


def _highest_load(specimens: Specimens) -> float:
    return float(specimens.amplitudes.max()) * 2 / (1 - specimens.stress_ratio)


def _ranges(
    specimens: Specimens, values: Mapping[str, Any]
) -> dict[str, tuple[tuple[float, ...], tuple[float, float]]]:
    """Three starting values for each parameter, and its limits."""
    low, high = float(specimens.amplitudes.min()), float(specimens.amplitudes.max())
    top = max(high, values.get("endurance", 0)) * 2 / (1 - specimens.stress_ratio)
    decades = float(np.log10(specimens.cycles).mean())
    return {
        "endurance": ((0.9 * low, 0.7 * low, 0.3 * low), (1e-3 * low, high)),
        "alpha": ((0.7 * decades, 0.9 * decades, 1.2 * decades), (0.1, 100.0)),
        "beta": ((2.0, 3.0, 1.0), (0.2, 20.0)),
        "ultimate": (
            (2 * top, 1.5 * top, 2.5 * top),
            (1.01 * top, _MOST_ULTIMATE_OVER_TESTS * top),
        ),
        "knee_amplitude": ((0.9 * low, 0.7 * low, 0.3 * low), (1e-6 * low, 1e6 * high)),
        "slope": ((20.0, 8.0, 4.0), _SLOPES),
        "mean10": ((1.0, 1.0, 1.0), (1e-3, 1e3)),
        "sigma": ((0.2, 0.2, 0.2), (_LEAST_SIGMA, 5.0)),
    }


def _curve(specimens: Specimens, model: str, values: Mapping[str, Any]) -> SNCurve:
    try:
        return CURVE_MODELS[model](**values)
    except ValueError as error:
        raise InputError(f"{specimens.source}: no possible {model} curve: {error}") from None


def _require_failures(specimens: Specimens, parameters: int) -> None:
    failures = int(specimens.failed.sum())
    levels, last = 0, 0.0
    for load in np.unique(specimens.amplitudes).tolist():
        if load > _SAME_LEVEL * last:
            levels, last = levels + 1, load
    if failures <= parameters:
        raise InputError(
            f"{specimens.source}: the scatter and {parameters} of the curve's parameters need at "
            f"least {parameters + 1} failures, not {failures}: give more of its parameters, "
            "or use the method 'bayes' with a number of tests in place of the file"
        )
    if levels < min(parameters, 3):
        raise InputError(
            f"{specimens.source}: {parameters} of the curve's parameters need tests at "
            f"{min(parameters, 3)} load levels, not {levels}: give the curve's shape"
        )


def _residuals(specimens: Specimens, curve: SNCurve) -> Floats:
    return np.log(specimens.amplitudes) - log_amplitude(curve, specimens.cycles)


def _sigma10(log_sigma: float, specimens: Specimens) -> float:
    if log_sigma < math.log(2 * _LEAST_SIGMA):
        raise InputError(f"{specimens.source}: the tests lie on the curve and show no scatter")
    return math.exp(log_sigma) / math.log(10)


def _cost(residuals: Floats, log_sigma: Floats, specimens: Specimens) -> Floats:
    """Minus the log likelihood of each row of residuals (Dekker 7.10)."""
    z, failed = residuals * np.exp(-log_sigma), specimens.failed
    density = z[:, failed] ** 2 / 2 + log_sigma + math.log(2 * math.pi) / 2
    return density.sum(axis=1) - special.log_ndtr(-z[:, ~failed]).sum(axis=1)


def _minimise(cost: Callable[[Floats], Floats], starts: Any, limits: Any) -> tuple[Floats, float]:
    """The lowest point found from any start. `cost` takes many points, one a row."""
    size = len(limits)
    steps = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def with_gradient(point: Floats) -> tuple[float, Floats]:
        # A trial curve far from the tests costs up to 1e100, which would stall the line search.
        costs = np.arcsinh(cost(point + steps) / 1e3) * 1e3
        return costs[0], (costs[1 : size + 1] - costs[size + 1 :]) / (2 * _STEP)

    options = {"ftol": 1e-13, "gtol": 1e-6, "maxiter": 1000}
    results = [
        optimize.minimize(
            with_gradient, start, jac=True, method="L-BFGS-B", bounds=limits, options=options
        )
        for start in starts
    ]
    best = min(results, key=lambda result: result.fun).x
    return best, float(cost(best[None])[0])
