"""From a mission profile and its load survey to a regime file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from groundstation.aircraft.configuration import ComponentSettings
from groundstation.aircraft.provenance import identities, require_unread
from groundstation.life.profile import Profile, read_profile
from groundstation.life.survey import Surveyed, read_survey, survey_component
from groundstation.models.gauges import screen_gauges
from groundstation.models.measured import measured_damage
from groundstation.recordings import Flight
from groundstation.regimes.catalogue import Catalogue, RegimeLoads, write_catalogue
from groundstation.regimes.fitting import fit_classifier
from groundstation.regimes.judging import Recognition, labelled_frames, recognition
from groundstation.regimes.sharing import in_passing, shared_damage
from groundstation.results import Result, View
from kernels import DamageLaw
from onboard.baseline import curve_id
from onboard.shell.console import plain
from onboard.shell.errors import InputError
from onboard.shell.files import destination
from onboard.shell.text import fold
from onboard.version import VERSION


@dataclass(frozen=True)
class RegimeTraining(Result):
    file: Path
    #: "classifier", or "rules" for a survey without labels.
    method: str
    #: On survey flights that were held out; None with rules.
    recognition: Recognition | None
    #: By component and regime: the damage an hour inside its manoeuvres.
    damage_per_hour: dict[str, dict[str, float]]
    warnings: tuple[str, ...]

    def _view(self) -> View:
        rates = self.damage_per_hour
        regimes = dict.fromkeys(regime for own in rates.values() for regime in own)
        rows = [(r, {name: own.get(r) for name, own in rates.items()}) for r in regimes]
        headline: dict[str, object] = {"method": self.method}
        if self.recognition:
            headline["accuracy"] = self.recognition.accuracy
        return View("regime", rows, list(rates) or ["damage"], "damage an hour", headline)


def train_regimes(
    profile: str | PathLike[str],
    flights: Iterable[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    seed: int = 0,
    progress: Callable[[str], None] = lambda message: None,
) -> RegimeTraining:
    """Learn to recognise a profile's flight regimes from the flight parameters.

    Args:
        profile: The profile's TOML file.
        flights: The survey's files. Without manoeuvre labels, the profile's rules are kept.
        out: The regime file to write, for `Fleet.set_regimes`.
        seed: Of the random draws. The same seed gives the same result.
        progress: Is called with a line of text at each step.

    Examples:
        >>> survey = [f"classic-life/survey-{number}.csv" for number in range(1, 5)]
        >>> train_regimes("classic-life/profile.toml", survey, "link.regimes").method
        'classifier'
    """
    design, paths = read_profile(Path(profile)), [Path(path) for path in flights]
    if not paths:
        raise InputError("recognising regimes needs survey flights")
    path, aircraft = require_unread(destination(out, paths), design.files), design.aircraft
    labelled = not design.has_rules or aircraft.has_column(paths[0], design.label_column)
    progress(f"reading {len(paths)} flights")
    survey, warnings = screen_gauges(
        read_survey(design, paths, labelled), aircraft.signals, aircraft.components
    )
    if not labelled:
        warnings += (f"the survey has no column {design.label_column!r}, so the rules are used",)
    surveyed = {c.name: survey_component(design, survey, c) for c in aircraft.components}
    progress("learning to recognise the manoeuvres")
    catalogue, judged = fit_catalogue(design, survey, surveyed, labelled, seed)
    write_catalogue(path, catalogue)
    return RegimeTraining(
        path,
        "classifier" if labelled else "rules",
        judged,
        {
            name: dict(zip(catalogue.names, loads.rates, strict=True))
            for name, loads in catalogue.components.items()
        },
        warnings,
    )


def fit_catalogue(
    profile: Profile,
    survey: Sequence[Flight],
    surveyed: Mapping[str, Surveyed],
    labelled: bool,
    seed: int,
) -> tuple[Catalogue, Recognition | None]:
    aircraft, regimes, judged = profile.aircraft, profile.regimes, None
    catalogue = Catalogue(
        aircraft.signals,
        tuple(regime.name for regime in regimes),
        tuple(regime.labels for regime in regimes),
        profile.label_column,
        tuple(regime.share for regime in regimes),
        profile.rules,
        {c.name: _loads(profile, c, surveyed[c.name]) for c in aircraft.components},
        plain(
            {
                "software": VERSION,
                "seed": seed,
                "files": profile.files,
                "flights": identities(survey),
            }
        ),
        _stop_regime(profile, survey),
    )
    if labelled:
        flights = [
            (flight.parameters, labelled_frames(flight, catalogue.labels, aircraft.signals))
            for flight in survey
        ]
        rates = np.array([loads.rates for loads in catalogue.components.values()])
        with threadpool_limits(1):
            classifier, truth, found = fit_classifier(aircraft, flights, rates, seed)
        catalogue = replace(catalogue, recogniser=classifier)
        judged = recognition(catalogue, truth, found)
    recognised = [catalogue.recognise(flight.parameters) for flight in survey]
    for component in aircraft.components:
        law = DamageLaw(component.curve, component.strength_factor)
        loads, rest = catalogue.components[component.name], component.rest_load
        ratios = [
            measured_damage([flight.loads[component.load]], law, rest).damage / by_regimes
            for flight, frames in zip(survey, recognised, strict=True)
            if (by_regimes := loads.damage(law, rest, *frames))
        ]
        scatter = min([*ratios, 1.0]), max([*ratios, 1.0])
        catalogue.components[component.name] = replace(loads, scatter=scatter)
    return catalogue, judged


def _stop_regime(profile: Profile, survey: Sequence[Flight]) -> int | None:
    """One that the profile gives no time, and in which a flight of the survey begins."""
    firsts = {fold(flight.labels[0][1]) for flight in survey if flight.labels}
    for index, regime in enumerate(profile.regimes):
        if not regime.share and firsts.intersection(map(fold, regime.labels)):
            return index
    return None


def _loads(profile: Profile, component: ComponentSettings, surveyed: Surveyed) -> RegimeLoads:
    """A regime's configurations count by their shares in the profile."""
    spectrum, factor = surveyed.spectrum, component.strength_factor
    law, names = DamageLaw(component.curve, factor), [regime.name for regime in profile.regimes]
    shares = {configuration.name: configuration.share for configuration in profile.configurations}
    owners = np.array([names.index(regime) for regime, _ in surveyed.names])
    weights = np.array([shares[configuration] or 1e-9 for _, configuration in surveyed.names])
    cells = []
    for tests in spectrum.tests:
        largest = law.damage(tests.maxima - tests.minima, (tests.maxima + tests.minima) / 2)
        lesser = (tests.damages(law) - largest).clip(0).sum() / tests.hours.sum()
        cells.append((tests.damage_per_hour(law), lesser, tests.maxima.mean(), tests.minima.mean()))
    columns = np.array(cells).T
    means = (np.bincount(owners, weights * c) / np.bincount(owners, weights) for c in columns)
    rates, lesser_rates, maxima, minima = (tuple(mean.tolist()) for mean in means)
    usual, between = spectrum.shares @ (columns[2] + columns[3]) / 2, np.zeros(len(names) + 1)
    for per_hour, order in spectrum.sequences:
        points = in_passing(columns[2, order], columns[3, order])
        by_row, stop = shared_damage(law, points, spectrum.rest, float(usual))
        np.add.at(between, [*owners[order], -1], per_hour * np.r_[by_row, stop])
    design = between * (spectrum.mean_sequence_rate(factor) / (between.sum() or 1.0))
    np.add.at(design, owners, spectrum.manoeuvre_rates(factor))
    curve = curve_id(component)
    return RegimeLoads(curve, rates, lesser_rates, maxima, minima, tuple(design.tolist()))
