"""The onboard figure and PLDM's for parts of the survey, by networks that have not seen them."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

import numpy as np
from joblib import cpu_count
from numpy.typing import NDArray

from groundstation.pldm.curves import StrengthGrid
from groundstation.pldm.fast import fast_estimate
from groundstation.pldm.histories import LoadModel, Stretch
from groundstation.pldm.target import Target
from groundstation.training.fitting import ComponentFit
from groundstation.training.survey import Survey
from kernels.arrays import Floats
from onboard.account import Account
from onboard.manifest import Component

#: The margin rests on all folds together, so one of them needs less precision than a part's figure.
FOLD_PRECISION = 0.02

#: Some of the survey's frames, in order.
Rows: TypeAlias = NDArray[np.intp]
#: About one manoeuvre.
WINDOW_FRAMES = 30
#: Enough to show the ratio of two figures; more would only cost time.
MOST_GENTLE_WINDOWS = 60


def fold_rows(component: Component, survey: Survey) -> list[Rows]:
    usable = survey.flown & survey.loads[component.load].measured
    return [np.flatnonzero(usable & (survey.fold == held)) for held in range(survey.folds)]


def gentle_rows(
    component: Component, fit: ComponentFit, survey: Survey, folds: Sequence[Rows]
) -> Rows:
    """The gentler half of the survey's manoeuvres. Service flying is more like that."""
    rows = np.concatenate(folds)
    windows = np.array_split(rows, max(len(rows) // WINDOW_FRAMES, 2))
    flying = dataclasses.replace(component, rest_load=None)
    gentle = np.sort(np.argsort(onboard_figures(flying, fit, survey, windows))[: len(windows) // 2])
    return np.concatenate([windows[i] for i in gentle[:: len(gentle) // MOST_GENTLE_WINDOWS + 1]])


def onboard_figures(
    component: Component, fit: ComponentFit, survey: Survey, groups: Sequence[Rows]
) -> Floats:
    totals = []
    for group in groups:
        account = Account(component)
        for rows in np.split(group, np.flatnonzero(np.diff(survey.flight[group])) + 1):
            account.add_frames(
                fit.unseen_loads[rows], fit.unseen_probability[rows], fit.unseen_damage[rows]
            )
            account.stop()
        totals.append(account.damage.total)
    return np.array(totals)


def pldm_figures(
    component: Component,
    fit: ComponentFit,
    survey: Survey,
    groups: Sequence[Rows],
    target: Target,
    seed: int,
) -> Floats:
    grid = StrengthGrid(LoadModel(component, fit.errors), target)

    def reprocess(index: int) -> float:
        stretch = _stretch(grid.model, fit, survey, groups[index])
        return fast_estimate(grid, [stretch], target, seed + index, FOLD_PRECISION).damage

    with ThreadPoolExecutor(cpu_count()) as pool:
        return np.array(list(pool.map(reprocess, range(len(groups)))))


def with_gradient(component: Component, fit: ComponentFit, survey: Survey) -> ComponentFit:
    """Tell the error model which aircraft biases do harm, and turn its mean bias that way."""
    model = LoadModel(component, fit.errors)
    stretch = _stretch(model, fit, survey, np.concatenate(fold_rows(component, survey)))
    gradient = model.aircraft_gradient(stretch, component.strength_factor)
    harmful = np.copysign(fit.errors.aircraft_mean, gradient)
    errors = dataclasses.replace(fit.errors, aircraft_gradient=gradient, aircraft_mean=harmful)
    return dataclasses.replace(fit, errors=errors)


def _stretch(model: LoadModel, fit: ComponentFit, survey: Survey, rows: Rows) -> Stretch:
    lengths = np.unique(survey.flight[rows], return_counts=True)[1]
    return model.stretch(fit.unseen_loads[rows], lengths)
