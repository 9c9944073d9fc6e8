"""Adjustment by regression, for studies with strata or with few clusters.

Cross-fitted models cannot learn the level of a small stratum, nor much from a dozen animals. So a
weighted regression on the strata and the covariates has the last word: it removes their additive
effects exactly. Where there are units enough, it starts from what the cross-fitted models leave.
"""

from dataclasses import dataclass, replace

import numpy as np

from fastsil import Notice
from tate.inference.least_squares import Design
from tate.inference.wild import MOST as FEW
from tate.inputs.arrays import Floats, divide
from tate.inputs.covariates import Covariates
from tate.inputs.features import Encoder
from tate.inputs.grouping import Grouping, is_constant, renumber
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample
from tate.models.nuisance import Models

MODELLED_FROM = 31  # independent units, less strata; with fewer a model finds no more than lines
LEAST_FREE = 3, 0.25  # degrees of freedom that covariates must leave: a count, and a share
UNFITTED = Notice(
    "too_many_covariates",
    "the covariates are too many for so few independent units, so they are adjusted for only in "
    "part, or not at all",
    remedy="keep those that matter most",
    argument="covariates",
)


@dataclass(frozen=True, eq=False)
class Within:
    """A study's regression. `is_modelled` says that cross-fitted models go before it."""

    design: Design
    is_modelled: bool
    notices: tuple[Notice, ...] = ()

    def for_models(self, sample: Sample) -> Sample:
        """Return the sample with the strata's levels taken out of its curves.

        A unit's level comes from the others in its stratum, or a pair would lose half of what
        the models should find.
        """
        if sample.grouping.strata is None:
            return sample
        design, curves, strata = self.design, sample.curves(slice(None)), sample.grouping.strata
        errors, sizes = design.residuals(curves), np.bincount(strata)[strata]
        values = np.zeros(sample.values.shape)
        values[sample.rows.kept] = np.where(
            sample.constant,
            curves,
            design.slopes(curves) + errors * (sizes / (sizes - 1))[:, None, None],
        )
        return replace(sample, values=values)

    def for_folds(self, sample: Sample) -> Sample:
        """Few clusters whose levels are taken out need not be held out whole."""
        if _holds_strata(sample.grouping) and (sample.grouping.n_clusters or 0) < MODELLED_FROM:
            return replace(sample, grouping=Grouping(sample.weights))
        return sample


def plan_within(sample: Sample, table: Covariates, models: Models) -> Within | None:
    """Return the study's regression, or None if cross-fitting alone serves it better."""
    grouping, is_dose = sample.grouping, len(sample.levels) == 1
    is_randomized, count = sample.is_randomized, grouping.n_clusters or len(sample)
    is_optional = grouping.strata is None and not is_randomized
    if grouping.strata is None and (count > FEW or models.learners):
        return None
    if is_optional and (grouping.clusters is None or (sample.exposure and not is_dose)):
        return None

    arms = sample.arm[:, None] == np.arange(1, len(sample.levels))
    terms = sample.exposure[0] if is_dose else arms * 1.0
    bare = Design(_independent(grouping, max(2, len(sample.levels))), terms, terms.shape[1])
    counts = [2] if is_dose else sample.count_arms()
    if min(counts) < 2 or not bare.is_identified or bare.free < 0.5:
        if is_optional:
            return None
        reason = "too few independent units can be compared to tell an effect from chance"
        if min(counts) < 2:
            reason += f": {sample.tally(counts, f'{grouping.noun}s', lambda count: count < 2)}"
        where = ", in strata that hold other arms too" * (grouping.strata is not None)
        raise InputError(reason, f"each arm needs two{where}")

    varying = table.within(grouping.stratum_of)
    categorical = [levels is not None for levels in varying.levels]
    features = Encoder(varying.numbers, categorical)(varying.numbers).T
    known = [] if models.known is None else [models.known[:, 1:]]
    design = replace(bare, columns=np.hstack([terms, features, *known]))
    has_inputs = bool(varying.names) or sample.baseline is not None
    is_modelled = bool(models.learners) or (
        has_inputs and count_compared(grouping) >= MODELLED_FROM
    )
    least = min(max(LEAST_FREE[0], LEAST_FREE[1] * bare.free), bare.free - 0.5)
    if design.is_identified and design.free >= least:
        return Within(design, is_modelled)
    if is_optional:
        return None
    if design.basis.shape[1] < bare.free and not design.is_identified and not is_randomized:
        reason = "there is no overlap: within strata, the covariates determine the treatment"
        remedy = "leave out a covariate that was measured after treatment, or stands for it"
        raise InputError(reason, remedy, "no_overlap", argument="covariates")
    return Within(bare, is_modelled, (replace(UNFITTED, warns=not is_randomized),))


def without_baseline(curves: Floats, sample: Sample, design: Design) -> Floats:
    """Take out a slope on the baseline at each grid point.

    The errors are then stretched for the freedom that it costs, and by its variance inflation.
    """
    if sample.baseline is None:
        return curves
    before, weights = sample.before(slice(None)), design.grouping.weights
    before = divide(before - before[0], np.abs(before).max(axis=0))
    before -= np.average(before, axis=0, weights=sample.weights)
    own = design.residuals(before)
    left, whole = (
        np.tensordot(weights, each**2, axes=1) for each in (own, design.nuisance.residuals(before))
    )
    left *= (left > 1e-16 * weights.sum()) * (design.free > 1.5)
    curves = curves - before * divide(np.tensordot(weights, own * curves, axes=1), left)
    stretch = np.sqrt(np.maximum(divide(whole, left * (1 - 1 / design.free)), 1))
    return curves + (stretch - 1) * design.residuals(curves)


def explained(curves: Floats, errors: Floats, design: Design) -> Floats:
    """Return each channel's adjusted R², of the variance within strata and arms."""
    bare, n_strata = replace(design, columns=design.terms), design.grouping.stratum_of.max() + 1
    total, left = (
        np.einsum("i,ict,ict->c", design.grouping.weights, values, values)
        / max(len(values) - n_strata - fit.basis.shape[1], 1)
        for values, fit in ((bare.residuals(curves - curves[0]), bare), (errors, design))
    )
    return divide(total - left, total)


def count_compared(grouping: Grouping) -> int:
    """Count the independent units among which arms are compared, less those that strata cost."""
    cells = renumber(grouping.cluster_of * len(grouping.weights) + grouping.stratum_of).max() + 1
    return int(
        (len(grouping.weights) if _holds_strata(grouping) else cells) - grouping.stratum_of.max()
    )


def _holds_strata(grouping: Grouping) -> bool:
    return grouping.strata is not None and is_constant(grouping.cluster_of, grouping.strata)


def _independent(grouping: Grouping, n_arms: int) -> Grouping:
    """Make one cluster of each stratum that has no arm twice, as a pair is one difference."""
    strata, clusters = grouping.strata, grouping.cluster_of
    if strata is None or not is_constant(strata, clusters):
        return grouping
    first = np.unique(clusters, return_index=True)[1]
    sizes = np.bincount(strata[first])
    is_single = (sizes > 1) & (sizes <= n_arms)
    if not is_single.any():
        return grouping
    kind = "unit" if grouping.clusters is None else grouping.kind
    kind = ("pair" if n_arms == 2 else "block") if is_single.all() else kind
    merged = renumber(np.where(is_single[strata], -1 - strata, clusters))
    return replace(grouping, clusters=merged, kind=kind)
