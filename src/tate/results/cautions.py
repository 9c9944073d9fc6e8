"""The warnings that follow from the weights and the influence values."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import special

from tate.inference.influence import Contrast
from tate.inputs.arrays import Floats, Ints
from tate.inputs.notices import Note
from tate.inputs.sample import Sample

FEWEST_EFFECTIVE = 8  # in an arm; from there on the calibration study finds that the level holds
LEAST_EFFECTIVE_SHARE = 1 / 3
HIGHEST_AUC = 0.85
SEPARATED_AUC = 0.99
BY_CHANCE = 0.005  # an imbalance of subgroups that is rarer than this is pointed out
FEW_CLIPPED = 0.005  # as a share of the units


def effective_size(weights: Floats, clusters: Ints | None) -> float:
    totals = weights if clusters is None else np.bincount(clusters, weights)
    return float(totals.sum() ** 2 / (totals @ totals)) if totals.any() else 0.0


def overlap_notes(
    sample: Sample,
    estimand: str,
    sizes: dict[Any, float],
    n_clipped: int,
    clip: float,
    auc: float | None,
) -> Iterator[Note]:
    """`sizes` are the arms' effective sizes after weighting."""
    if estimand == "overlap":
        if auc is not None and auc > SEPARATED_AUC:
            yield Note(
                f"the covariates determine the treatment (held-out AUC {auc:.3f}), so there is "
                "next to no overlap to average over",
                "check that no covariate was measured after treatment, or stands for it",
            )
        return

    def poor(reason: str) -> Note:
        if not sample.is_pair or sample.exposure:
            return Note(reason, "keep to a study population in which every arm occurs")
        advice = 'estimand="overlap" gives the effect among units that could be in either arm'
        return Note(reason, advice, argument="estimand", value="overlap")

    clipped = f"{n_clipped} of {len(sample)} propensities were clipped at {clip:g}: "
    if n_clipped > FEW_CLIPPED * len(sample):
        yield poor(clipped + "the arms barely overlap there, and the estimate may be biased")
    elif n_clipped:
        yield Note(clipped + "so few should change the estimate little")
    for name, size in sizes.items():
        members = sample.arm == sample.names.index(name)
        share = size / effective_size(sample.weights * members, sample.clusters)
        if share < LEAST_EFFECTIVE_SHARE:
            yield poor(
                f"overlap is poor: weighting leaves the {name} arm {share:.0%} of its effective "
                "size, so the band may cover less often than it claims"
            )
    if auc is not None and auc > HIGHEST_AUC:
        yield poor(
            f"overlap is poor: the covariates almost determine the treatment (held-out AUC "
            f"{auc:.2f}), so the estimate rests on extrapolation that the band does not show"
        )


def size_notes(sample: Sample, sizes: dict[Any, float]) -> Iterator[Note]:
    """`sizes` are effective sizes, by arm or of a study that has no arms."""
    if min(sizes.values()) >= FEWEST_EFFECTIVE:
        return
    listed = " and ".join(f"{size:.1f} {name}".strip() for name, size in sizes.items())
    what = "units" if sample.clusters is None else "clusters"
    reason = f"the effective sample size is {listed} {what}; with so few, band and test are rough"
    if sample.exposure:
        yield Note(reason)
    else:
        advice = "if treatment was randomised, tate.randomization_test is exact"
        yield Note(reason, advice, argument="randomization_test")


def variance_notes(sample: Sample, contrasts: Iterable[Contrast]) -> Iterator[Note]:
    """Name each unit or cluster that holds most of some channel's variance, over the whole grid."""
    holders: dict[int, tuple[float, str]] = {}
    for contrast in contrasts:
        rows = contrast.influence()
        squares = np.einsum("ict,ict->ci", rows, rows)
        noise = contrast.rounding**2 * rows.shape[2]
        for label, parts, least in zip(sample.labels, squares, noise, strict=True):
            if 2 * parts.max() > parts.sum() > least:
                holders.setdefault(int(parts.argmax()), (parts.max() / parts.sum(), label))
    what = "unit" if sample.clusters is None else "cluster"
    for row, (share, label) in holders.items():
        units = [row] if sample.clusters is None else np.flatnonzero(sample.clusters == row)
        where = f" in {label}" * (len(sample.labels) > 1)
        yield Note(
            f"one {what} holds {share:.0%} of the estimate's variance{where}",
            "check its outcome, covariates and weight, and see how the result changes without it",
            units=sample.rows.kept[units],
        )


def subgroup_notes(effect: Contrast, codes: Ints, levels: list[Any]) -> Iterator[Note]:
    """Name a group of which the weighted arms hold unequal shares. `codes` are places in `levels`.

    A group's effect rests on the whole study's models, so it is confounded by the group itself
    unless they allow for it.
    """
    (first,), (second,) = effect.plus, effect.minus
    if first.arm is None or second.arm is None:
        return
    one, other = (first.weights * arm.members * arm.balance for arm in (first.arm, second.arm))
    one, other = one / one.sum(), other / other.sum()
    limit = special.ndtri(BY_CHANCE / 2 / len(levels)) ** 2
    for code, level in enumerate(levels):
        shares = one @ (codes == code), other @ (codes == code)
        parts = (one - other) * ((codes == code) - np.mean(shares))
        totals = parts if effect.clusters is None else np.bincount(effect.clusters, parts)
        if totals.sum() ** 2 > limit * (totals @ totals) + 1e-12:
            yield Note(
                f"even after weighting, subgroup {level!r} makes up {shares[0]:.0%} of the treated "
                f"and {shares[1]:.0%} of the controls, which can look like an effect, within "
                "subgroups too",
                "make sure that the groups are among the covariates",
            )
            return
