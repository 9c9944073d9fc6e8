"""Studies that lose outcomes: `models.sequential` completes them, and the arms are compared."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fastsil import Notice
from tate.designs.arms import ArmsFit, fit_arms
from tate.designs.overlap import LEAST_EFFECTIVE_SHARE
from tate.designs.plan import Plan, check_jobs, make_generator
from tate.designs.strata import imply
from tate.inference.influence import Contrast
from tate.inputs.arrays import Bools, Floats, Ints, chunks
from tate.inputs.artefacts import artefacts
from tate.inputs.covariates import Covariates, read_covariates
from tate.inputs.grouping import sum_by
from tate.inputs.notices import InputError
from tate.inputs.rows import Rows
from tate.inputs.sample import Sample, check_count
from tate.models.crossfit import CrossFit
from tate.models.folds import make_splits
from tate.models.held_out import Run
from tate.models.nuisance import Models
from tate.models.sequential import History, Step, models_of_staying
from tate.results.checks import size_notices

# A unit has no stand-ins if it goes on a tenth as often as its arm does. A few such do no harm.
RARELY, MOST_WITHOUT = 0.1, 0.02
INEXACT = Notice(
    "approximate_randomization",
    "the missing outcomes were modelled within each arm, so the randomisation test is not exact: "
    "it needs them to be missing at random, and rejects too often if few are left",
    remedy="the usual test allows for how few they are: leave randomized out",
    argument="randomized",
)
ENOUGH = 30  # in each arm, from which that does not warn


class ByRow:
    """An array with a row for each of the `kept` rows, which is indexed by the user's rows."""

    def __init__(self, values: Any, rows: Rows) -> None:
        self._values, self._places = values, np.zeros(rows.count, np.intp)
        self._places[rows.kept] = np.arange(len(rows.kept))
        self.shape, self.size = (rows.count, *values.shape[1:]), values.size

    def __getitem__(self, key: tuple[Ints, Any]) -> Any:
        return self._values[self._places[key[0]], key[1]]


@dataclass(frozen=True, eq=False)
class FollowUp:
    """For the units in the user's `rows`, the `steps` and which of `count` outcomes each leads to.

    `expected` are each arm's expected curves, if a step has fitted just those.
    """

    rows: Ints
    steps: dict[Step, list[int]]
    count: int = 1
    expected: Floats | None = None

    def weights(self, sample: Sample) -> Floats:
        """For each outcome, a unit's inverse chance of being followed to it, or 0 if it was not.

        It is 0 too where the unit's stratum has lost the other arm.
        """
        weights = np.ones((self.count, len(self.rows)))
        for step, outcomes in self.steps.items():
            weights[outcomes] *= step.weights
        weights, strata = (
            weights[:, np.isin(self.rows, sample.rows.kept)],
            sample.grouping.stratum_of,
        )
        for own in weights:
            own *= np.all([sum_by(strata, own * (sample.arm == a)) for a in (0, 1)], axis=0)[strata]
            if self.steps and min(count_followed(sample, own > 0)) < 2:
                reason = "too few strata keep an outcome in both arms to tell an effect from chance"
                remedy = "each arm needs two there; merge strata, or leave out the last visits"
                raise InputError(reason, remedy, argument="strata")
        return weights

    def fit(self, plan: Plan, estimand: str, clip: float) -> ArmsFit:
        """As `fit_arms`, where only the units that were followed count towards a sample's size."""
        sample = plan.fit.sample
        if self.expected is not None and plan.within is None:
            fields = {name: getattr(plan.fit, name) for name in CrossFit.__dataclass_fields__}
            plan = replace(plan, fit=_Fitted(**fields, expected=self.expected))
        fit, weights = fit_arms(plan, estimand, clip), self.weights(sample)
        if not self.steps:
            return fit
        sizes, shares, size = {}, [], sample.grouping.effective_size
        for name, mean in zip(sample.names[::-1], fit.means[::-1], strict=True):
            arm: Any = mean.plus[0].arm
            sizes[name] = min(size(own * arm.members * np.abs(arm.balance)) for own in weights)
            shares += [size(own * arm.members) / size(arm.members & (own > 0)) for own in weights]
        notices = [notice for notice in fit.diagnostics._notices if notice.code != "few_units"]
        notices += [*self._overlap(min(shares)), *size_notices(sample, sizes, is_whole=False)]
        notices += [replace(INEXACT, warns=min(sizes.values()) < ENOUGH)] * sample.is_randomized
        diagnostics = replace(fit.diagnostics, effective_sample_size=sizes, _notices=tuple(notices))
        means = [followed(mean, weights.max(axis=0) > 0) for mean in fit.means]
        return replace(fit, means=means, diagnostics=diagnostics)

    def _overlap(self, share: float) -> Iterator[Notice]:
        """`share` is the least that the weights leave of an arm's effective size."""
        is_rare = np.zeros(len(self.rows), bool)
        for step in self.steps:
            arm = step.fit.sample.arm
            usual = np.bincount(arm, step.at_risk & step.goes_on) / np.bincount(arm, step.at_risk)
            is_rare |= step.chances < RARELY * usual[arm]
        if is_rare.mean() > MOST_WITHOUT:
            reason = f"{is_rare.sum():,} units are of a kind that is hardly ever followed to its "
            reason += "outcome, so for them the estimate rests on extrapolation"
        elif share < LEAST_EFFECTIVE_SHARE:
            reason = f"weighting for those who were not followed leaves an arm {share:.0%} of its "
            reason += "effective size, so the band may cover less often than it claims"
        else:
            return
        remedy = "keep to a population, and to visits, in which every kind of unit can be followed"
        yield Notice("poor_follow_up", reason, tuple(self.rows[is_rare]), remedy)


@dataclass(frozen=True, eq=False)
class _Fitted(CrossFit):
    """Cross-fitting whose outcome model has been fitted, to the outcomes that exist."""

    expected: Any = field(kw_only=True)

    def _runs(self) -> Iterator[Run]:
        for repeat in range(self.repeats):
            for part in chunks(len(self.sample), self.sample.constant.size):
                units = np.arange(len(self.sample))[part]
                expected = dict(enumerate(self.expected[:, units]))
                yield Run(units, 0 * units + repeat, self.sample.curves(units), expected)


def first_history(
    sample: Sample,
    table: Covariates,
    models: Models,
    folds: Any,
    repeats: Any,
    random_state: Any,
    n_jobs: Any,
) -> History:
    """Return what is known before any outcome, with the units numbered from 0."""
    rng, n = make_generator(random_state), len(sample)
    sample = imply(sample, sample.arm, table, not models.learners)
    seed = int(rng.integers(2**31, size=2)[0])  # so that a seed draws the folds of `make_plan`
    if np.isscalar(folds):  # a study with few clusters needs no folds but these
        folds = max(2, min(check_count(folds, "folds", 2), *sample.count_arms()))
    splits = make_splits(sample, table.given, folds, check_count(repeats, "repeats", 1), rng)
    before = None if sample.baseline is None else sample.before(slice(None))
    sample = replace(sample, rows=Rows(n, np.arange(n)), values=sample.zeros(), baseline=before)
    known = History(sample, table, models_of_staying(models), splits, seed, check_jobs(n_jobs))
    if before is not None:
        known = known.adding_curves("baseline", before, np.ones(n, bool))
    return with_strata(known)


def with_strata(fit: History) -> History:
    """Show the default models the strata, or if those are many, their means (Mundlak, 1978)."""
    strata, table = fit.sample.grouping.stratum_of, fit.covariates
    if fit.models.learners or not strata.any():
        return fit
    if strata.max() < np.sqrt(len(strata)):
        return fit.adding({f"stratum_{code}": strata == code for code in range(strata.max() + 1)})
    means = pd.DataFrame(table.numbers).groupby(strata).transform("mean")
    return fit.adding({f"stratum_{j}": means[j] for j in means if table.levels[j] is None})


def followed(arm: Contrast, informs: Bools) -> Contrast:
    """Return an arm's mean, which rests on these units alone."""
    is_filled = arm.grouping.count(informs) < arm.n_rows
    return replace(arm, groups=(arm.groups[0] & informs,), is_filled=is_filled)


def count_followed(sample: Sample, is_followed: Bools) -> list[int]:
    return [sample.grouping.count(is_followed & (sample.arm == arm)) for arm in (0, 1)]


def plain_difference(sample: Sample, curves: Floats, is_followed: Bools) -> Floats:
    arms = (is_followed & (sample.arm == arm) for arm in (0, 1))
    control, treated = (np.average(curves[own], 0, sample.weights[own]) for own in arms)
    return np.asarray(treated - control)


def with_missing(
    sample: Sample, covariates: Any, models: Models, clip: float, *fitting: Any
) -> tuple[Sample, FollowUp]:
    """Complete the outcomes that `sample.observed` denies. `fitting` goes to `first_history`."""
    rows = sample.rows
    if sample.observed is None or (is_seen := sample.observed[rows.kept]).all():
        return sample, FollowUp(rows.kept, {})
    if models.outcome is None or (models.propensity is None and models.known is None):
        reason = "missing outcomes need a model of who has one, and a model of the curves"
        raise InputError(reason, 'use method="aipw"', argument="method", value="aipw")
    if min(counts := count_followed(sample, is_seen)) < 2:
        reason = f"only {sample.tally(counts, sample.grouping.noun + 's')} have an outcome"
        remedy = "each arm needs two; observed is True where the outcome exists"
        raise InputError(reason, remedy, argument="observed")
    table = read_covariates(rows, covariates, len(models_of_staying(models).learners) < 2)
    if sample.exposure:
        table = table.extended(["received"], sample.exposure[0])
    outcomes = np.where(is_seen[:, None, None], sample.curves(slice(None)), 0)
    step = Step(
        first_history(sample, table, models, *fitting), np.ones(len(sample), bool), is_seen, clip
    )
    expected = step.carry_back(outcomes)

    lost = np.bincount(sample.arm[~is_seen], minlength=2).tolist()
    reason = (
        f"{sample.tally(lost)} have no outcome; the effect is for all {len(sample):,}, if outcomes "
        "are missing at random given treatment and covariates"
    )
    notice = Notice("missing_outcomes", reason, tuple(rows.kept[~is_seen]), warns=False)
    sample = sample.noting(*artefacts(sample, np.flatnonzero(is_seen)), notice)
    is_reused = not sample.exposure and sample.grouping.strata is None
    follow_up = FollowUp(rows.kept, {step: [0]}, 1, expected if is_reused else None)
    return replace(sample, values=ByRow(outcomes, rows), facts=None), follow_up
