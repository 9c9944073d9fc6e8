"""Whether like units occur in every arm, and if not, which covariates are the cause."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsil import Notice
from tate.inputs.arrays import Floats
from tate.inputs.covariates import Covariates
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample
from tate.models.measures import area_under_roc

LEAST_EFFECTIVE_SHARE = 1 / 3
HIGHEST_AUC = 0.85
SEPARATED_AUC = 0.99
MOST_MOVED = 0.25  # standard errors, by which clipping may move an arm's mean with no warning
MOST_NAMED = 4
NO_OVERLAP = (
    "leave out a covariate that was measured after treatment, or stands for it. If there is none, "
    "these data cannot tell the treatment's effect from the covariates'"
)


def overlap_notices(
    sample: Sample,
    covariates: Covariates,
    estimand: str,
    sizes: dict[Any, float],
    n_clipped: int,
    lost: Floats,
    clip: float,
    auc: float | None,
) -> Iterator[Notice]:
    """`sizes` are the arms' effective sizes after weighting.

    `lost` is the share of the population that clipping leaves each arm short of. If the models
    err there by one standard deviation, the arm's mean moves by lost × √size standard errors.
    """
    clipped = f"{n_clipped} of {len(sample)} propensities were clipped at {clip:g}"
    if auc is not None and auc > SEPARATED_AUC:
        reason, column = _separation(sample, covariates)
        reason += f" (held-out AUC {auc:.3f}{f'; {clipped}' * bool(n_clipped)})"
        reason += ", so the estimate rests on extrapolation alone"
        yield Notice("no_overlap", reason, remedy=NO_OVERLAP, column=column)
        return
    if estimand == "overlap":
        return

    def poor(code: str, reason: str) -> Notice:
        if not sample.is_pair or sample.exposure:
            remedy = "keep to a study population in which every arm occurs"
            return Notice(code, reason, remedy=remedy)
        remedy = 'estimand="overlap" gives the effect among units that could be in either arm'
        return Notice(code, reason, remedy=remedy, argument="estimand", value="overlap")

    if any(lost[sample.names.index(name)] * n**0.5 > MOST_MOVED for name, n in sizes.items()):
        reason = clipped + ": the arms barely overlap there, and the estimate may be biased"
        yield poor("clipped", reason)
    elif n_clipped:
        yield Notice("few_clipped", clipped + ": too little to move the estimate", warns=False)
    for name, size in sizes.items():
        share = size / sample.grouping.effective_size(sample.arm == sample.names.index(name))
        if share < LEAST_EFFECTIVE_SHARE:
            yield poor(
                "uneven_weights",
                f"overlap is poor: weighting leaves the {name} arm {share:.0%} of its effective "
                "size, so the band may cover less often than it claims",
            )
    if auc is not None and auc > HIGHEST_AUC:
        yield poor(
            "poor_overlap",
            f"overlap is poor: the covariates almost determine the treatment (held-out AUC "
            f"{auc:.2f}), so the estimate rests on extrapolation that the band does not show",
        )


def check_overlap(sample: Sample, covariates: Covariates, chances: Floats) -> None:
    """Raise if no unit of one of two arms had any chance of the other."""
    if not all(chances[..., sample.arm == arm, 1 - arm].any() for arm in (0, 1)):
        reason, column = _separation(sample, covariates)
        raise InputError(reason, NO_OVERLAP, "no_overlap", column=column)


def _separation(sample: Sample, covariates: Covariates) -> tuple[str, str | None]:
    """Say which covariates part the arms: those that do it alone, or else those that do most."""
    columns = zip(covariates.names, covariates.numbers.T, covariates.levels, strict=True)
    areas = {name: _alone(sample, values, levels is not None) for name, values, levels in columns}
    ranked = sorted(areas, key=areas.__getitem__, reverse=True)[:MOST_NAMED]
    alone = [name for name in ranked if areas[name] > SEPARATED_AUC]
    leading = [name for name in ranked if 2 * areas[name] > areas[ranked[0]] + 0.5]
    if alone:
        cause = " and ".join(map(repr, alone)) + " each" * (len(alone) > 1)
        cause = f"covariates {cause} determine" if alone[1:] else f"covariate {cause} determines"
    else:
        most = f", above all {' and '.join(map(repr, leading))}," if leading else ""
        cause = f"covariates together{most} determine"
    return f"there is no overlap: the {cause} the treatment", alone[0] if alone else None


def _alone(sample: Sample, values: Floats, is_categorical: bool) -> float:
    """Return the best AUC by which one covariate tells an arm from the first."""
    codes, areas = np.unique(values, return_inverse=True)[1], []
    for arm in range(1, len(sample.levels)):
        pair = np.isin(sample.arm, (0, arm))
        scores, positive = codes[pair], sample.arm[pair] == arm
        if is_categorical:  # by the arm's share among the other units of a level
            others, treated = np.bincount(scores)[scores] - 1, np.bincount(scores, positive)[scores]
            scores = np.where(others, (treated - positive) / np.maximum(others, 1), positive.mean())
        area = area_under_roc(scores, positive, sample.weights[pair])
        areas.append(area if is_categorical else max(area, 1 - area))
    return max(areas)
