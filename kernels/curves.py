"""S-N curves: the cycles that a part of mean strength bears at each amplitude."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, TypeAlias

MEAN_STRESS_RULES = ("goodman", "gerber", "soderberg", "oding", "none")
BELOW_KNEE_RULES = ("haibach", "none", "same")

#: The amplitude where a straight line in log-log starts; intercept and slope of ln(damage).
Line: TypeAlias = tuple[float, float, float]


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def _positive(**values: float) -> None:
    for name, value in values.items():
        _require(math.isfinite(value) and value > 0, f"{name} must be above 0, not {value:g}")


def _line(start: float, amplitude: float, cycles: float, slope: float) -> Line:
    return start, -math.log(cycles) - slope * math.log(amplitude), slope


def _line_below(rule: str, amplitude: float, cycles: float, slope: float) -> Line:
    return _line(0.0, amplitude, cycles, 2 * slope - 1 if rule == "haibach" else slope)


@dataclass(frozen=True, kw_only=True)
class _Curve:
    #: The load that breaks the part at once.
    ultimate: float
    #: Minimum over maximum load of the tests behind the curve.
    stress_ratio: float = -1.0
    mean_stress: str = "goodman"
    #: Needed by Soderberg's correction alone.
    yield_strength: float | None = None
    #: Whether a compressive mean lowers the damage. If not, it counts as zero.
    compression_credit: bool = False
    #: Whether a mean of either sign counts as tension, as for a torque or a bending moment.
    #: None, for "not given", acts as False.
    symmetric: bool | None = None

    def __post_init__(self) -> None:
        _positive(ultimate=self.ultimate)
        _require(-1 <= self.stress_ratio < 1, "stress_ratio must be from -1 up to below 1")
        _require(
            self.mean_stress in MEAN_STRESS_RULES,
            f"mean_stress must be one of {', '.join(MEAN_STRESS_RULES)}",
        )
        _require(
            self.mean_stress != "soderberg" or 0 < (self.yield_strength or 0) <= self.ultimate,
            "soderberg needs a yield_strength above 0 and at most the ultimate",
        )
        _require(
            not (self.symmetric and self.compression_credit),
            "symmetric counts every mean as tension, which contradicts compression_credit",
        )

    @property
    def ultimate_amplitude(self) -> float:
        """The amplitude whose maximum is the ultimate strength, at the curve's stress ratio."""
        return self.ultimate * (1 - self.stress_ratio) / 2

    def _require_below_ultimate(self, name: str, amplitude: float) -> None:
        _require(
            0 <= amplitude < self.ultimate_amplitude,
            f"{name} must be from 0 up to below the ultimate amplitude, "
            f"{self.ultimate_amplitude:g}, not {amplitude:g}",
        )


@dataclass(frozen=True, kw_only=True)
class WeibullCurve(_Curve):
    """a = endurance + (ultimate amplitude − endurance) / exp((log10 N / alpha)^beta).

    Dekker 2018, eq. 2.1.
    """

    model: ClassVar[str] = "weibull"
    endurance: float
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _positive(alpha=self.alpha, beta=self.beta)
        self._require_below_ultimate("endurance", self.endurance)


@dataclass(frozen=True, kw_only=True)
class BasquinCurve(_Curve):
    """N = knee_cycles · (a / knee_amplitude)^−slope.

    Below the knee the slope is 2·slope − 1 (`haibach`), stays the `same`, or cycles do no damage
    (`none`).
    """

    model: ClassVar[str] = "basquin"
    knee_amplitude: float
    knee_cycles: float
    slope: float
    below_knee: str = "haibach"

    def __post_init__(self) -> None:
        super().__post_init__()
        _positive(knee_amplitude=self.knee_amplitude, knee_cycles=self.knee_cycles)
        _require(1 <= self.slope < math.inf, "slope is the exponent k of N ~ a^-k: at least 1")
        self._require_below_ultimate("knee_amplitude", self.knee_amplitude)
        _require_knee_rule(self.below_knee)

    @property
    def endurance(self) -> float:
        return self.knee_amplitude if self.below_knee == "none" else 0.0

    def _lines(self) -> list[Line]:
        knee = self.knee_amplitude, self.knee_cycles, self.slope
        return [_line_below(self.below_knee, *knee), _line(self.knee_amplitude, *knee)]


@dataclass(frozen=True, kw_only=True)
class TabulatedCurve(_Curve):
    """Straight lines in log-log through the points, and on to one cycle at the ultimate strength.

    The lowest point is the knee, with the same choices below it as `BasquinCurve` has.
    """

    model: ClassVar[str] = "table"
    amplitudes: tuple[float, ...]
    cycles: tuple[float, ...]
    below_knee: str = "haibach"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "amplitudes", tuple(self.amplitudes))
        object.__setattr__(self, "cycles", tuple(self.cycles))
        _require(
            len(self.amplitudes) == len(self.cycles) >= 2,
            "amplitudes and cycles need the same number of values, at least 2",
        )
        for amplitude, cycles in zip(self.amplitudes, self.cycles, strict=True):
            _positive(amplitudes=amplitude, cycles=cycles)
            self._require_below_ultimate("amplitudes", amplitude)
        _require(
            all(a < b and n > m for (a, n), (b, m) in pairwise(self._points())),
            "cycles must be above 1 and fall as the amplitudes rise",
        )
        _require_knee_rule(self.below_knee)
        _require(
            self.below_knee != "haibach" or self._lines()[1][2] >= 1,
            "haibach needs a slope of at least 1 between the two lowest amplitudes",
        )

    @property
    def endurance(self) -> float:
        return min(self.amplitudes) if self.below_knee == "none" else 0.0

    def _points(self) -> list[tuple[float, float]]:
        given = sorted(zip(self.amplitudes, self.cycles, strict=True))
        return [*given, (self.ultimate_amplitude, 1.0)]

    def _lines(self) -> list[Line]:
        points = self._points()
        lines = [
            _line(a, a, n, math.log(n / m) / math.log(b / a)) for (a, n), (b, m) in pairwise(points)
        ]
        return [_line_below(self.below_knee, *points[0], lines[0][2]), *lines]


def _require_knee_rule(rule: str) -> None:
    _require(rule in BELOW_KNEE_RULES, f"below_knee must be one of {', '.join(BELOW_KNEE_RULES)}")


SNCurve: TypeAlias = WeibullCurve | BasquinCurve | TabulatedCurve
CURVE_MODELS: dict[str, type[SNCurve]] = {
    kind.model: kind for kind in (WeibullCurve, BasquinCurve, TabulatedCurve)
}
