"""Fitting every model of a bundle, on all cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from groundstation.aircraft.configuration import Aircraft, ComponentSettings
from groundstation.models.error_model import ErrorModel, fit_errors
from groundstation.models.measured import FrameLoads
from groundstation.models.rvm import RelevanceVectorClassifier
from groundstation.training.frame_damage import (
    DamageTargets,
    FrameDamageModel,
    damage_inputs,
    damage_targets,
    fit_damage_network,
    fit_load_scaler,
)
from groundstation.training.members import Inputs, Member, fit_member
from groundstation.training.networks import Ensemble
from groundstation.training.rigging import tolerances, with_offsets
from groundstation.training.survey import Survey
from groundstation.training.trend import choose_penalty
from groundstation.training.trials import Part, Trial, trial_parts
from kernels.arrays import Floats

DAMAGE_STEPS = 600


@dataclass(frozen=True)
class ComponentFit:
    settings: ComponentSettings
    loads: Ensemble[Member]
    frame_damage: FrameDamageModel
    targets: DamageTargets
    errors: ErrorModel
    trials: dict[Part, Trial]
    #: For each frame of the survey, by the networks that have not seen its flight.
    unseen_loads: Floats
    unseen_probability: Floats
    unseen_damage: Floats


def fit_components(
    aircraft: Aircraft,
    survey: Survey,
    examples: Floats,
    inputs: Inputs,
    seed: int,
    report: Callable[[str], None],
) -> list[ComponentFit]:
    """The models learn from `examples`, and their errors are those on the survey's own features."""
    terms = inputs.terms(examples)
    recorded = terms if examples is survey.features else inputs.terms(survey.features)
    fits = []
    with Parallel(n_jobs=-1) as parallel:
        for index, settings in enumerate(aircraft.components):
            seeds = np.random.SeedSequence([seed, index]).generate_state(survey.folds).tolist()
            fitting = _Fitting(aircraft, settings, survey, inputs, terms, recorded, seeds, parallel)
            fits.append(fitting.run(report))
    return fits


@dataclass(frozen=True)
class _Fitting:
    aircraft: Aircraft
    settings: ComponentSettings
    survey: Survey
    inputs: Inputs
    #: Of the examples, and of the survey as it was recorded.
    terms: Floats
    recorded: Floats
    seeds: list[int]
    parallel: Parallel

    @property
    def truth(self) -> FrameLoads:
        return self.survey.loads[self.settings.load]

    def run(self, report: Callable[[str], None]) -> ComponentFit:
        survey, truth, name = self.survey, self.truth, self.settings.name
        signals, measured = self.aircraft.signals, truth.measured
        report(f"{name}: fitting {survey.folds} load networks")
        penalty = choose_penalty(
            self.terms[measured], truth.quantities[measured], survey.fold[measured]
        )
        rows = [measured & (survey.fold != held) for held in range(survey.folds)]
        loads = Ensemble(self._members(rows, penalty))
        unseen = loads.predict_unseen(self.recorded, survey.fold)

        report(f"{name}: trying them on later and harder flying")
        trials = self._trials(unseen, penalty)

        report(f"{name}: fitting the damage classifier and networks")
        targets = damage_targets(truth, self.settings, measured.sum() * signals.timeframe_s / 3600)
        damage = self._frame_damage(loads, unseen, targets, rows)
        errors = fit_errors(unseen, truth, survey.flight, survey.start, signals.frame_length)
        return ComponentFit(
            self.settings,
            loads,
            damage,
            targets,
            errors.with_aircraft_changes(*self._aircraft_changes(loads)),
            trials,
            unseen,
            *damage.predict(self.inputs.reduced(self.recorded), unseen, survey.fold),
        )

    def _members(self, rows: Sequence[NDArray[np.bool_]], penalty: float) -> list[Member]:
        width, quantities = len(self.inputs.reduction.limits), self.truth.quantities
        return self.parallel(
            delayed(fit_member)(
                self.terms[used], width, quantities[used], penalty, self.aircraft.training, draw
            )
            for used, draw in zip(rows, cycle(self.seeds))
        )

    def _trials(self, unseen: Floats, penalty: float) -> dict[Part, Trial]:
        truth = self.truth
        usable = truth.measured & self.survey.flown
        judged = trial_parts(unseen, usable)
        members = self._members([truth.measured & ~rows for rows in judged.values()], penalty)
        return {
            part: Trial(
                truth.quantities[usable & ~rows],
                truth.quantities[usable & rows],
                member.predict(self.recorded[usable & rows]),
                unseen[usable & rows],
            )
            for (part, rows), member in zip(judged.items(), members, strict=True)
        }

    def _frame_damage(
        self,
        loads: Ensemble[Member],
        unseen: Floats,
        targets: DamageTargets,
        rows: Sequence[NDArray[np.bool_]],
    ) -> FrameDamageModel:
        """These models learn from loads that are as wrong as they will be in service."""
        scaler, measured = fit_load_scaler(unseen), self.truth.measured
        inputs = damage_inputs(
            scaler,
            self.inputs.reduced(self.terms),
            loads.predict_unseen(self.terms, self.survey.fold),
        )
        damaging = targets.damage > targets.threshold
        # Where one fold holds all the damaging frames, its network must learn from them.
        rows = [used & damaging if (used & damaging).any() else damaging for used in rows]
        classifier, *networks = self.parallel(
            [delayed(RelevanceVectorClassifier().fit)(inputs[measured], damaging[measured])]
            + [
                delayed(fit_damage_network)(inputs[used], targets.damage[used], DAMAGE_STEPS, draw)
                for used, draw in zip(rows, self.seeds, strict=True)
            ]
        )
        return FrameDamageModel(scaler, classifier, Ensemble(networks))

    def _aircraft_changes(self, loads: Ensemble[Member]) -> tuple[Floats, Floats]:
        """The survey's predicted loads, and what one standard deviation of `aircraft_scatter` and
        of each tolerance, uniform within its limits, does to them.
        """
        features = self.survey.features[self.survey.flown]
        nominal = loads.predict(self.recorded[self.survey.flown])
        changes = [self.settings.aircraft_scatter * nominal]
        for offsets in np.diag(tolerances(self.aircraft) / np.sqrt(3)):
            if offsets.any():
                moved = with_offsets(features, self.aircraft.signals, offsets)
                changes.append(loads.predict(self.inputs.terms(moved)) - nominal)
        return nominal, np.array(changes)
