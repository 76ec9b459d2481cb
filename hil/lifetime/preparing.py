"""What comes before service: the survey, weakened curves, the design life and the models."""

import dataclasses
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scipy.optimize import brentq

from groundstation.aircraft.configuration import FOLDS
from groundstation.life import service_life, train_regimes
from groundstation.life.limits import ServiceLife
from groundstation.life.profile import read_profile
from groundstation.life.spectrum import DesignSpectrum
from groundstation.life.survey import read_survey, survey_component
from groundstation.training import train
from hil.helicopter import simulate

SURVEY_FLIGHTS = 12
#: What shortens the lives on each of the simulator's kinds of curve, and how far it may be cut.
_LIFE_KEYS = {"basquin": ("knee_cycles", 1e-6), "weibull": ("alpha", 0.1)}


@dataclass(frozen=True)
class Prepared:
    bundle: Path
    regimes: Path
    life: ServiceLife


def prepare(
    folder: Path,
    design_hours: float,
    seed: int,
    progress: Callable[[str], None],
    folds: int = FOLDS,
) -> Prepared:
    progress(f"Flying a load survey: {SURVEY_FLIGHTS} simulated flights with strain gauges.")
    survey = simulate(folder / "survey", "survey", SURVEY_FLIGHTS, seed, progress=lambda _: None)
    aircraft, profile = (survey[0].with_name(f"{name}.toml") for name in ("aircraft", "profile"))
    progress(f"Weakening the parts, so that the design profile uses each up in {design_hours:g} h.")
    _weaken(aircraft, profile, survey, design_hours)
    life = service_life(profile, survey, aircraft.with_name("design.life"), simulation=False)
    typed = re.compile(r"(?m)^(design_damage_per_hour = ).*$")
    text = typed.sub(r'\1"design.life"', aircraft.read_text("utf-8"))
    aircraft.write_text(text.replace("[training]\n", f"[training]\nfolds = {folds}\n"), "utf-8")
    progress("Learning to predict the loads from the flight parameters. This is the longest step.")
    bundle = train(aircraft, survey, folder / "model.bundle", seed=seed).bundle
    progress("Learning to recognise manoeuvres.")
    regimes = train_regimes(profile, survey, folder / "usage.regimes", seed=seed).file
    return Prepared(bundle, regimes, life)


def _weaken(aircraft: Path, profile: Path, survey: list[Path], design_hours: float) -> None:
    design, text = read_profile(profile), aircraft.read_text("utf-8")
    flights = read_survey(design, survey)
    for component in design.aircraft.components:
        spectrum = survey_component(design, flights, component).spectrum
        key, value = _weakened(spectrum, component.strength_factor, design_hours)
        entry = re.compile(rf"(?ms)(^\[components\.{component.name}\.sn\].*?^{key} = )\S+")
        text = entry.sub(rf"\g<1>{value:.9g}", text, count=1)
    note = f"# The S-N curves are weakened, for a design life of {design_hours:g} hours.\n"
    aircraft.write_text(note + text, "utf-8")


def _weakened(spectrum: DesignSpectrum, factor: float, design_hours: float) -> tuple[str, float]:
    key, least = _LIFE_KEYS[spectrum.curve.model]
    given = getattr(spectrum.curve, key)

    def excess(log_share: float) -> float:
        curve = dataclasses.replace(spectrum.curve, **{key: given * math.exp(log_share)})
        rate = dataclasses.replace(spectrum, curve=curve).analytical_rate(factor)
        return math.log(rate * design_hours)

    return key, given * math.exp(brentq(excess, math.log(least), 0.5, xtol=1e-8))
