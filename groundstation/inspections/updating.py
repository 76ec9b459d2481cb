"""The fleet and each part after the findings, and the chance of a crack in the hours to come."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from groundstation.inspections.chances import CrackChances, Exposure
from groundstation.inspections.hierarchy import DIMENSION, PARAMETERS, FleetPrior
from groundstation.inspections.study import Finding, Study, read_study
from groundstation.reliability.tempering import ISLANDS, Convergence, sample_posterior
from groundstation.results import Result, View
from kernels.arrays import Floats
from onboard.shell.errors import InputError
from onboard.version import VERSION

#: Quadrature points: of a past onset; and of a future one, and its depth.
PAST_ONSETS, FUTURE_ONSETS, DEPTHS = 16, 3, 12
#: Fleets times histories that a step may cost. Many findings leave the fleet so well known that
#: few samples of it serve.
EFFORT = 4e5
#: A finding that is less likely in each of the prior's fleets is doubted; and a crack, refused,
#: because the other parts' chances would be far too low.
UNEXPLAINED, IMPOSSIBLE = 1e-9, 1e-20
#: Parts that are predicted at once.
_PARTS = 64


@dataclass(frozen=True)
class FleetBelief:
    """Of ln β, γ and ln E, in that order."""

    mean: Floats
    #: How uncertain that mean is, over the mean itself.
    coefficient_of_variation: Floats
    #: Between parts.
    covariance: Floats
    #: The endurance limit of a part that has not been inspected, by probability.
    endurance_quantiles: dict[float, float]


@dataclass(frozen=True)
class PartOutlook:
    hours: float
    corrosion_mm: float
    cracked: bool
    #: By hours after its last inspection; and the standard error of that.
    p_crack: dict[str, float]
    standard_error: dict[str, float]
    #: The mean of its own S-N parameters.
    parameters: dict[str, float]


@dataclass(frozen=True)
class FindingsUpdate(Result):
    prior: FleetBelief
    updated: FleetBelief
    #: The likeliest to crack first; those that have cracked last.
    parts: dict[str, PartOutlook]
    convergence: Convergence
    warnings: tuple[str, ...]
    files: dict[str, str]
    seed: int
    software: str = VERSION

    def _view(self) -> View:
        first = next(iter(self.parts.values()), None)
        shown = [f"p_crack.{when}" for when in (first.p_crack if first else ["now"])]
        return View("serial", self.parts.items(), shown, "probability of a crack")


def update_from_findings(
    study: str | PathLike[str],
    *,
    seed: int = 0,
    progress: Callable[[str], None] = lambda message: None,
) -> FindingsUpdate:
    """Update a fleet's S-N curves from its crack and corrosion findings (Cross 2007, chapter 4).

    Args:
        study: The TOML file that names the findings, the loads and the prior.
        seed: Of the random draws. The same seed gives the same result.
        progress: Is called with a line of text at each step.

    Returns:
        The fleet's curves before and after, and each part's probability of a crack within the
        study's flight hours.

    Examples:
        >>> update = update_from_findings("corrosion-findings/study.toml")
        >>> list(next(iter(update.parts.values())).p_crack)
        ['100', '500', '1000']
    """
    read = read_study(Path(study))
    prior, counts = read.prior, Counter(read.findings.values())
    findings, repeats = list(counts), np.array(list(counts.values()))
    progress(f"updating the fleet from {len(read.findings)} parts")
    with threadpool_limits(1):
        evidence = _Evidence(read, findings)
        doubts = _unexplained(study, read, findings, evidence)
        posterior = sample_posterior(
            lambda normals: np.log(evidence.likelihoods(*prior.fleets(normals))) @ repeats,
            DIMENSION,
            int(np.clip(EFFORT / evidence.chances.size, 300, 2500)),
            seed,
        )
        progress("predicting each part")
        draws = int(np.clip(EFFORT / 10 / len(findings), 25, 5000))
        step = max(posterior.islands.shape[1] // draws, 1)
        fleets = prior.fleets(posterior.islands[:, ::step].reshape(-1, DIMENSION))
        outlooks: dict[Finding, PartOutlook] = {}
        for at in range(0, len(findings), _PARTS):
            some = findings[at : at + _PARTS]
            outlooks.update(zip(some, _outlooks(read, some, *fleets), strict=True))
    parts = {name: outlooks[finding] for name, finding in read.findings.items()}
    ranked = sorted(parts, key=lambda n: (parts[n].cracked, -max(parts[n].p_crack.values())))
    rng, warnings = np.random.default_rng(seed), [*read.warnings, *doubts]
    warnings += posterior.convergence.warnings
    if np.abs(posterior.samples.mean(axis=0)).max() > 3.5 or not evidence.chances.covers(fleets[0]):
        warnings.append("the findings contradict the prior: check the units, and widen it")
    return FindingsUpdate(
        prior=FleetBelief(
            prior.mean,
            np.sqrt(prior.mean_variance) / np.abs(prior.mean).clip(1e-12),
            prior.covariance,
            _belief(prior, rng.standard_normal((20_000, DIMENSION)), rng).endurance_quantiles,
        ),
        updated=_belief(prior, posterior.samples, rng),
        parts={name: parts[name] for name in ranked},
        convergence=posterior.convergence,
        warnings=tuple(warnings),
        files={str(path): digest for path, digest in read.files.items()},
        seed=seed,
    )


class _Evidence:
    """A part has cracked after it was last sound, and by the time that it was found so, if ever."""

    def __init__(self, study: Study, findings: Sequence[Finding]) -> None:
        self._cracked = [i for i, f in enumerate(findings) if f.cracked_hours is not None]
        self._unused = np.array([f.sound_hours == 0 for f in findings])
        sound = [_exposure(study, f, f.sound_hours) for f in findings]
        cracked = [_exposure(study, f, f.cracked_hours) for f in findings if f.cracked_hours]
        self.chances = CrackChances(study.prior, sound + cracked)

    def likelihoods(self, means: Floats, lowers: Floats) -> Floats:
        cracked, sound = self.chances.probabilities(means, lowers)
        directly, by_survival = self._between(cracked, 0.0, 1.0), -self._between(sound, 1.0, 0.0)
        likely = cracked[:, : len(self._unused)] > 0.5
        return np.maximum(np.where(likely, by_survival, directly), 1e-300)

    def parameters(self, means: Floats, lowers: Floats) -> Floats:
        """A row for each finding."""
        shifts = [
            self._between(self.chances.shifts(mean, lower).T, 0.0, 0.0) / likelihood
            for mean, lower, likelihood in zip(
                means, lowers, self.likelihoods(means, lowers), strict=True
            )
        ]
        return means.mean(axis=0) + np.mean(shifts, axis=0).T

    def _between(self, values: Floats, new: float, ever: float) -> Floats:
        count = len(self._unused)
        upper = np.full((len(values), count), ever)
        upper[:, self._cracked] = values[:, count:]
        return upper - np.where(self._unused, new, values[:, :count])


def _unexplained(
    path: str | PathLike[str], study: Study, findings: Sequence[Finding], evidence: _Evidence
) -> list[str]:
    """A finding that no fleet of the prior can give either moves nothing, as if it had not been
    made, or leads the sampler for minutes towards a fleet that means nothing.
    """
    fleets = study.prior.fleets(np.random.default_rng(0).standard_normal((300, DIMENSION)))
    chance = dict(zip(findings, evidence.likelihoods(*fleets).max(axis=0).tolist(), strict=True))
    odd = {name: f for name, f in study.findings.items() if chance[f] < UNEXPLAINED}
    if not odd:
        return []
    text = (
        f"the model cannot explain the findings of {len(odd)} of {len(study.findings)} parts, such "
        f"as {next(iter(odd))}: check the units of the loads and of the S-N prior, and widen it"
    )
    if len(odd) > max(len(study.findings) / 2, 1) or any(
        f.cracked_hours is not None and chance[f] < IMPOSSIBLE for f in odd.values()
    ):
        raise InputError(f"{path}: {text}")
    return [text]


def _exposure(study: Study, finding: Finding, hours: float) -> Exposure:
    corrosion, seen = study.corrosion, finding.cracked_hours or finding.sound_hours
    if corrosion and finding.corrosion_mm:
        onsets, weights, _ = corrosion.onsets(*finding.onset_hours, PAST_ONSETS, crowding=3)
        knockdowns = np.full(PAST_ONSETS, corrosion.log_knockdown(finding.corrosion_mm))
    elif corrosion and hours > seen:
        times, of_times, chance = corrosion.onsets(seen, hours, FUTURE_ONSETS)
        depths, of_depths = corrosion.depths(DEPTHS)
        onsets = np.r_[hours, np.repeat(times, DEPTHS)]
        weights = np.r_[1 - chance, chance * np.outer(of_times, of_depths).ravel()]
        knockdowns = np.r_[0, np.tile(corrosion.log_knockdown(depths), FUTURE_ONSETS)]
    else:
        onsets, weights, knockdowns = np.array([[hours], [1.0], [0.0]])
    clean = np.minimum(onsets, hours)
    return Exposure(finding.spectrum, np.column_stack([weights, clean, hours - clean, knockdowns]))


def _outlooks(
    study: Study, findings: Sequence[Finding], means: Floats, lowers: Floats
) -> list[PartOutlook]:
    ahead, step = (0.0, *study.horizons), max(len(means) // 200, 1)
    exposures = [_exposure(study, f, f.sound_hours + hours) for f in findings for hours in ahead]
    both = CrackChances(study.prior, exposures).probabilities(means, lowers)
    cracked, sound = both.reshape(2, ISLANDS, -1, len(findings), len(ahead))
    for values, new in (cracked, 0), (sound, 1):
        values[:, :, [f.sound_hours == 0 for f in findings], 0] = new
    ensuing = np.where(sound[..., :1] > 0.5, cracked - cracked[..., :1], sound[..., :1] - sound)
    # A part that cannot have stayed sound by the model is as good as cracked.
    chances = np.where(sound[..., :1] > 1e-150, ensuing / sound[..., :1], 1)
    islands = chances[..., 1:].clip(0, 1).mean(axis=1)
    islands[:, [f.cracked_hours is not None for f in findings]] = 1.0
    parameters = _Evidence(study, findings).parameters(means[::step], lowers[::step])
    parameters += means.mean(axis=0) - means[::step].mean(axis=0)
    keys = [f"{hours:.12g}" for hours in study.horizons]
    return [
        PartOutlook(
            finding.cracked_hours or finding.sound_hours,
            finding.corrosion_mm,
            finding.cracked_hours is not None,
            dict(zip(keys, runs.mean(axis=0).tolist(), strict=True)),
            dict(zip(keys, (runs.std(axis=0, ddof=1) / ISLANDS**0.5).tolist(), strict=True)),
            dict(zip(PARAMETERS, own.tolist(), strict=True)),
        )
        for finding, runs, own in zip(findings, islands.swapaxes(0, 1), parameters, strict=True)
    ]


def _belief(prior: FleetPrior, normals: Floats, rng: np.random.Generator) -> FleetBelief:
    means, lowers = prior.fleets(normals)
    covariances = lowers @ lowers.transpose(0, 2, 1)
    draws = rng.standard_normal((200_000 // len(means), len(means)))
    endurances = np.exp(means[:, 2] + np.sqrt(covariances[:, 2, 2]) * draws)
    shares = (0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995, 0.999)
    return FleetBelief(
        means.mean(axis=0),
        means.std(axis=0) / np.abs(means.mean(axis=0)),
        covariances.mean(axis=0),
        dict(zip(shares, np.quantile(endurances, shares).tolist(), strict=True)),
    )
