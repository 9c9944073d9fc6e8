"""Measure overlap and balance, and say what they warn of."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from fastsil import Notice
from tate.designs.overlap import overlap_notices
from tate.designs.plan import Plan
from tate.designs.strata import group_notices
from tate.designs.weighting import Weighting
from tate.inference.influence import Contrast
from tate.inputs.arrays import Bools, Floats, divide
from tate.inputs.covariates import Covariates
from tate.inputs.features import common_levels
from tate.inputs.sample import Sample
from tate.models.crossfit import CrossFit
from tate.models.measures import auc, log_loss
from tate.results.checks import size_notices, variance_notices
from tate.results.diagnostics import Diagnostics
from tate.results.dose_diagnostics import DoseDiagnostics


def diagnose(
    plan: Plan,
    raw: Floats | None,
    weighting: Weighting | None,
    estimand: str,
    clip: float,
    outcome_r2: Floats | None,
    gaps: Iterable[Contrast],
    predicted: Floats | None,
) -> Diagnostics:
    """`raw` holds each unit's mean chances over the repeats, and `weighting` follows from them.

    `predicted` are the chances as the model gave them, before they were fitted to any strata.
    """
    fit, sample = plan.fit, plan.fit.sample
    factors, n_clipped, area, loss = np.ones(len(sample)), 0, None, None
    lost, groups = np.zeros(len(sample.levels)), []
    if raw is not None and weighting is not None and predicted is not None:
        cut = np.maximum(divide(weighting.chances - raw, weighting.chances), 0)
        lost = np.average(cut, axis=0, weights=sample.weights * weighting.target)
        factors = sample.own(weighting.balance)
        n_clipped = int((np.abs(weighting.chances - raw) > 1e-12).any(axis=1).sum())
        if fit.models.propensity is not None:
            area, loss = auc(sample, predicted), log_loss(sample, predicted)
        if fit.models.propensity is not None and plan.within is None:
            expected = raw @ np.arange(len(sample.levels))
            groups = list(group_notices(sample, fit.covariates, sample.arm, expected))
    sizes = {
        name: sample.grouping.effective_size(factors * (sample.arm == sample.names.index(name)))
        for name in sample.excluded
    }
    is_pair = sample.is_pair
    shown: Any = 1 if is_pair else slice(None)
    covariates = fit.covariates_from(np.arange(len(sample)))
    notices = (
        *plan.notices,
        *groups,
        *overlap_notices(sample, covariates, estimand, sizes, n_clipped, lost, clip, area),
        *size_notices(sample, sizes),
        *variance_notices(sample, gaps),
    )
    return Diagnostics(
        treatment=sample.arm == 1 if is_pair else np.fromiter(sample.levels, object)[sample.arm],
        propensity_raw=None if raw is None else raw[:, shown],
        propensity=None if weighting is None else weighting.chances[:, shown],
        n_clipped=n_clipped,
        effective_sample_size=sizes,
        balance=_balance(sample, covariates, None if raw is None else sample.weights * factors),
        propensity_auc=area,
        propensity_log_loss=loss,
        outcome_r2=outcome_r2,
        excluded=sample.excluded,
        _notices=notices,
        _labels=sample.labels,
    )


def diagnose_dose(
    fit: CrossFit, expected: Floats, dose_r2: float, outcome_r2: Any, notices: list[Notice]
) -> DoseDiagnostics:
    sample, dose, rows = fit.sample, fit.sample.exposure[0][:, 0], []
    for name, column in _comparable(fit.covariates_from(np.arange(len(sample)))):
        seen = ~np.isnan(column)
        if seen.any() and np.ptp(column[seen]):
            values = np.array([column, dose, dose - expected])[:, seen]
            moments = np.cov(values, aweights=sample.weights[seen], ddof=0)
            spread = np.sqrt(moments.diagonal())
            rows.append((name, *divide(moments[0, 1:], spread[0] * spread[1:])))
    size = sample.grouping.effective_size(np.abs(dose - expected))
    balance = pd.DataFrame(rows, columns=["covariate", "before", "after"])
    balance = balance.astype({"before": float, "after": float})
    fits, excluded = (dose_r2, outcome_r2), tuple(sample.failed.tolist())
    found = *notices, *size_notices(sample, {"": size})
    facts = dose, expected, *fits, size, balance, excluded
    return DoseDiagnostics(*facts, found, sample.labels)


def _balance(sample: Sample, covariates: Covariates, weights: Floats | None) -> pd.DataFrame:
    """Give each covariate's largest gap to the control arm.

    Both columns divide by the spread before weighting, so that only the means differ.
    """

    def means(values: Floats, mass: Floats, seen: Bools) -> Floats:
        arm, count = sample.arm[seen], len(sample.levels)
        return np.bincount(arm, values * mass[seen], count) / np.bincount(arm, mass[seen], count)

    rows = []
    with np.errstate(invalid="ignore", divide="ignore"):  # an arm may have no value at all
        for name, column in _comparable(covariates):
            seen = ~np.isnan(column)
            values = column[seen] - column[seen][:1]
            before = means(values, sample.weights, seen)
            after = before * np.nan if weights is None else means(values, weights, seen)
            deviations = values - before[sample.arm[seen]]
            spread = np.sqrt(means(deviations**2, sample.weights, seen).mean())
            spread = spread or values.std() or 1.0
            rows.append((name, *(max(m[1:] - m[0], key=abs) / spread for m in (before, after))))
    table = pd.DataFrame(rows, columns=["covariate", "before", "after"])
    return table.astype({"before": float, "after": float})


def _comparable(covariates: Covariates) -> Iterator[tuple[str, Floats]]:
    columns = zip(covariates.names, covariates.levels, covariates.numbers.T, strict=True)
    for name, levels, values in columns:
        if levels is None:
            yield name, values
        else:
            for code in common_levels(values):
                yield f"{name} = {levels[code]}", (values == code) * 1.0
        if np.isnan(values).any():
            yield f"{name} is missing", np.isnan(values) * 1.0
