"""Each method's forecast of later records, beside the damage that those did."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groundstation.fleet.forecast import Interval, UsageRate
from groundstation.results import Result, View
from groundstation.spectra.forecasting import METHODS, Agreement, SpectrumModel
from groundstation.spectra.history import DEFAULT_SLOPE, DamageRule, LoadHistory, count_cycles
from kernels import DamageLaw
from onboard.shell.errors import InputError

#: Generated histories behind each forecast.
DRAWS = 8


@dataclass(frozen=True)
class Forecast:
    #: From the past alone; and summed over periods, with the model updated after each.
    at_once: float
    updated: float


@dataclass(frozen=True)
class ForecastComparison(Result):
    measured: float
    damage_rule: str
    #: "proportional", and the generators.
    methods: dict[str, Forecast]
    #: The default forecast, from the scatter of the past records; None if they are too few.
    interval: Interval | None
    agreement: Agreement
    warnings: tuple[str, ...]
    seed: int

    def _view(self) -> View:
        shown, headline = ["updated", "at_once"], {"measured": self.measured}
        return View("method", self.methods.items(), shown, "forecast damage", headline)


def compare_forecasts(
    past: LoadHistory,
    later: LoadHistory,
    *,
    period: int = 1,
    law: DamageLaw | None = None,
    slope: float = DEFAULT_SLOPE,
    seed: int = 0,
    progress: Callable[[str], None] = lambda message: None,
) -> ForecastComparison:
    """Forecast the damage of `later` from `past` by each method, and compare with the measured.

    Args:
        past: The loads that the models are fitted to.
        later: The loads that followed.
        period: The models are updated after so many of its records.
        law: The `DamageLaw`; by default the history's.
        slope: Without a law, damage is Σ count · range^slope.
        seed: Of the random draws. The same seed gives the same result.
        progress: Is called with a line of text at each step.

    Examples:
        >>> from groundstation.spectra import read_history
        >>> history = read_history(["test/flight-6.csv"], "link_force", rate_hz=50)
        >>> later = read_history(["test/flight-7.csv"], "link_force", rate_hz=50)
        >>> "markov" in compare_forecasts(history, later).methods
        True
    """
    if period < 1:
        raise InputError(f"the period must be at least 1 record, not {period}")
    rule, whole = DamageRule(law or past.law, slope), LoadHistory(past.records + later.records)
    damages, known = rule.by_record(whole), len(past.records)
    lengths = [(r.hours or 0) if whole.hours else len(r.values) for r in whole.records]
    first = model = SpectrumModel.fit(past)
    methods = [method for method in METHODS if method != "arma" or first.lags.enough]
    # A row for each period: the damage rate that each method forecasts, and the period's length.
    rates, spans = [], []
    for at in range(known, len(lengths), period):
        progress(f"forecasting record {at + 1} of {len(lengths)}")
        forecast = [sum(damages[:at])] + [_damage(model, m, rule, (seed, at)) for m in methods]
        rates.append(np.array(forecast) / sum(lengths[:at]))
        spans.append(sum(lengths[at : at + period]))
        model = model.updated(LoadHistory(whole.records[at : at + period]))
    totals = zip((rates[0] * sum(spans)).tolist(), (spans @ np.array(rates)).tolist(), strict=True)
    usage = UsageRate.of(list(zip(lengths[:known], damages[:known], strict=True)))
    agreement = first.agreement(later)
    return ForecastComparison(
        measured=sum(damages[known:]),
        damage_rule=str(rule),
        methods={m: Forecast(*t) for m, t in zip(("proportional", *methods), totals, strict=True)},
        interval=usage.damage(sum(spans)) if usage else None,
        agreement=agreement,
        warnings=(
            *past.warnings,
            *later.warnings,
            *(first.arma.warnings if first.lags.enough else ()),
            *agreement.warnings,
        ),
        seed=seed,
    )


def _damage(model: SpectrumModel, method: str, rule: DamageRule, seed: tuple[int, int]) -> float:
    """The mean over histories as long as the model's."""
    if method == "kde":
        return rule.total(model.density(None, True, None).matrix.cycles)
    # Every reconstruction has the same cycles.
    seeds = np.random.SeedSequence(seed).generate_state(1 if method == "rainflow" else DRAWS)
    histories = (model.generate(method, seed=draw) for draw in seeds.tolist())
    return float(np.mean([rule.total(count_cycles(history)) for history in histories]))
