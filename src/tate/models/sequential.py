"""Outcomes for all units, when some were not followed to the end.

A unit passes through steps, at each of which it may be lost. From the last step to the first, its
outcome φ is replaced by

    Q + (φ - Q) / p  if it went on,  and  Q  if not,

where p is its chance of going on and Q the mean of φ among like units that did, both given its
history. The result has the mean that the outcome would have had if all had gone on, provided that
each step has one right model of the two (Bang and Robins, 2005; Díaz et al., 2023).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tate.inputs.arrays import Bools, Floats, Ints, divide
from tate.inputs.covariates import Covariates
from tate.inputs.grouping import sum_by, varies
from tate.inputs.sample import Sample
from tate.models.baseline import coarsen, with_components
from tate.models.crossfit import CrossFit
from tate.models.folds import Split
from tate.models.nuisance import DEFAULT, Models

TRUNCATION = 2  # as for the weights of the arms


@dataclass(frozen=True, eq=False)
class History(CrossFit):
    """What is known before a step. The latest curves are the sample's baseline.

    Their components are among the covariates already, since no outcome had a part in them.
    """

    def covariates_from(self, train: Ints) -> Covariates:
        return self.covariates

    def adding(self, columns: dict[str, Any]) -> Self:
        values = np.array(list(columns.values()), float).reshape(len(columns), len(self.sample))
        return replace(self, covariates=self.covariates.extended(list(columns), values.T))

    def adding_curves(self, name: str, curves: Floats, units: Bools) -> Self:
        """Add the leading components that these units have."""
        coarse = coarsen(replace(self.sample, values=curves, baseline=curves))
        table = with_components(self.covariates, coarse, np.flatnonzero(units))
        found = table.numbers.T[len(self.covariates.names) :]
        return self.adding({f"{name}_{j + 1}": column for j, column in enumerate(found)})


@dataclass(frozen=True, eq=False)
class Step:
    """Of the units `at_risk`, some go on. All arrays have a row for each unit of `fit.sample`.

    `is_treatment` says that to go on is to get the treatment of one's arm again.
    """

    fit: History
    at_risk: Bools
    goes_on: Bools
    clip: float
    is_treatment: bool = False

    @cached_property
    def chances(self) -> Floats:
        """Each unit's chance of going on, which is 1 in an arm that loses no one."""
        sample, models, chances = self.fit.sample, self.fit.models, np.ones(len(self.at_risk))
        wanted = sample.arm if self.is_treatment else np.ones_like(sample.arm)
        if models.known is not None:
            return np.where(self.at_risk, models.known[np.arange(len(wanted)), wanted], 1)
        loses = varies(self.goes_on[self.at_risk], sample.arm[self.at_risk])
        units = np.flatnonzero(self.at_risk & loses[sample.arm])
        events = np.where(self.goes_on, wanted, 1 - wanted)
        if self._is_plain:
            weights = sample.weights * self.at_risk
            shares = sum_by(sample.arm, weights * self.goes_on) / sum_by(sample.arm, weights)
            chances[units] = shares[sample.arm[units]]
        elif len(units):
            fit = replace(
                self.fit.adding({"treated": sample.arm}), sample=replace(sample, arm=events)
            )
            held = _among(fit, Models(models.propensity), units, self.at_risk).predict().chances
            assert held is not None
            chances[units] = held.mean(axis=0)[np.arange(len(units)), wanted[units]]
        return chances

    @cached_property
    def weights(self) -> Floats:
        """1 / p for those who go on, 0 for those who do not, and 1 for those not at risk.

        With the default models they are held in bounds, and make up at least the arm's size.
        """
        sample = self.fit.sample
        weights = divide(self.at_risk & self.goes_on, np.maximum(self.chances, self.clip))
        if not self.fit.models.learners:
            arm, counts = sample.arm, np.bincount(sample.arm, weights > 0)
            mass = sum_by(arm, sample.weights * self.at_risk)
            typical = mass / sum_by(arm, sample.weights * (weights > 0))
            weights = np.minimum(weights, (TRUNCATION * np.sqrt(counts) * typical)[arm])
            weights *= np.maximum(mass / sum_by(arm, sample.weights * weights), 1)[arm]
        return np.where(self.at_risk, weights, 1)

    def carry_back(self, outcomes: Floats) -> Floats:
        """Replace the outcomes of the units at risk, in place. Return their Q in each arm.

        The outcomes may be those of several visits, end to end along the grid.
        """
        sample, units = self.fit.sample, np.flatnonzero(self.at_risk)
        outcomes[self.at_risk & ~self.goes_on] = outcomes[(self.at_risk & self.goes_on).argmax()]
        count = outcomes.shape[2] // len(sample.grid)
        before = None if sample.baseline is None else np.tile(sample.baseline, count)
        fit: CrossFit = replace(self.fit, sample=replace(sample, values=outcomes, baseline=before))
        fit = _among(fit, Models(outcome=fit.models.outcome), units, self.goes_on)
        if self._is_plain:
            fit = replace(
                fit, splits=[(np.flatnonzero(self.goes_on[units]), np.arange(len(units)))]
            )
        held, expected, sample = fit.predict(), fit.sample.zeros(2), fit.sample
        for run in held.runs:
            for arm, curves in run.expected.items():
                expected[arm, run.units] += curves / held.repeats

        weights, own = self.weights[units], expected[sample.arm, np.arange(len(units))]
        residuals = (outcomes[units] - own) * (weights > 0)[:, None, None]
        if sample.grouping.strata is not None:
            shift, weights = _within_strata(sample, residuals, weights)
        else:
            shift = _cluster_levels(sample, residuals, weights > 0)
        if not self.fit.models.learners:  # as in Hájek's mean
            mass = sample.weights * weights
            totals = sum_by(sample.arm, mass[:, None, None] * (residuals - shift))
            shift = shift + divide(totals, sum_by(sample.arm, mass)[:, None, None])[sample.arm]
        outcomes[units] = own + shift + weights[:, None, None] * (residuals - shift)
        return np.asarray(expected)

    @property
    def _is_plain(self) -> bool:
        """Whether there is no history, so that the arms' shares and means are the models."""
        fit = self.fit
        return not (fit.covariates.names or fit.models.learners)


def models_of_staying(models: Models) -> Models:
    """The user's classifier models staying too. Known chances are those of treatment alone."""
    return Models(DEFAULT if models.propensity is None else models.propensity, models.outcome)


def rows_of(table: Covariates, units: Ints) -> Covariates:
    return replace(table, given=table.take(units), numbers=table.numbers[units])


def _among(fit: CrossFit, models: Models, units: Ints, learns: Bools) -> CrossFit:
    """Predict for `units`, from those of them that `learns` marks.

    A fold that holds all of one kind could learn nothing of it, so it learns from all folds.
    """
    sample, learns = fit.sample.take(units), learns[units]
    splits: list[Split] = []
    for split in fit.splits:
        train, test = (np.isin(units, part) for part in split)
        train = train & learns if np.unique(sample.arm[train & learns]).size == 2 else learns
        splits += [(np.flatnonzero(train), np.flatnonzero(test))] * bool(test.any())
    table = rows_of(fit.covariates, units)
    return replace(fit, sample=sample, covariates=table, models=models, splits=splits)


def _within_strata(sample: Sample, residuals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fit the residuals by a level for each stratum and one for each arm, which Q then gains.

    Only strata that keep both arms tell of their gap, so the weights grow by what the others lose:
    among pairs, to the inverse share of those that are whole.
    """
    strata, arm = sample.grouping.stratum_of, sample.arm[:, None, None] - sample.arm.mean()

    def level(values: Floats, mass: Floats) -> Floats:
        return divide(sum_by(strata, mass * values), sum_by(strata, mass))[strata]

    everyone, mass = sample.weights[:, None, None], (sample.weights * weights)[:, None, None]
    whole, left = ((each * (arm - level(arm, each)) ** 2).sum() for each in (everyone, mass))
    arm, left = arm - level(arm, mass), left * (left > 1e-12)
    gap = divide((mass * arm * residuals).sum(axis=0), left)
    return level(residuals, mass) + arm * gap, weights * np.maximum(divide(whole, left), 1)


def _cluster_levels(sample: Sample, residuals: Floats, is_seen: Bools) -> Any:
    """Return the others' mean residual in a unit's cluster, which no model learns."""
    if (groups := sample.grouping.clusters) is None:
        return 0.0
    others = sum_by(groups, is_seen * 1.0)[groups] - is_seen
    return divide(sum_by(groups, residuals)[groups] - residuals, others[:, None, None])
