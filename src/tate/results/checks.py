"""The notices that follow from effective sizes and influence values."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import special

from fastsil import Notice
from tate.inference.influence import Contrast
from tate.inputs.arrays import Ints
from tate.inputs.sample import Sample

FEWEST_EFFECTIVE = 8  # in an arm; from there on the calibration study finds that the level holds
MOST_LISTED = 4
BY_CHANCE = 0.005  # an imbalance of subgroups that is rarer than this is pointed out


def size_notices(
    sample: Sample, sizes: dict[Any, float], is_whole: bool = True
) -> Iterator[Notice]:
    """`sizes` are effective sizes, by any arms. No test is exact unless all units were followed."""
    if min(sizes.values()) >= FEWEST_EFFECTIVE - 1e-9 or sample.is_randomized:
        return
    shown = [(name, n) for name, n in sizes.items() if n < FEWEST_EFFECTIVE or len(sizes) <= 2]
    listed = " and ".join(f"{size:.1f} {name}".strip() for name, size in shown[:MOST_LISTED])
    listed += f" and as few in {len(shown) - MOST_LISTED} more arms," * (len(shown) > MOST_LISTED)
    what = sample.grouping.noun
    reason = f"the effective sample size is {listed} {what}s; with so few, band and test are rough"
    if sample.exposure or not is_whole:
        yield Notice("few_units", reason)
    else:
        remedy = "if treatment was randomised, randomized=True uses the exact randomization_test"
        yield Notice("few_units", reason, remedy=remedy, argument="randomization_test")


def variance_notices(sample: Sample, contrasts: Iterable[Contrast]) -> Iterator[Notice]:
    """Name each unit or cluster that holds most of some channel's variance, over the whole grid."""
    holders: dict[int, tuple[float, str]] = {}
    for contrast in contrasts:
        grouping = contrast.grouping
        total, most, where_most = np.zeros((3, len(sample.labels)))
        for rows, values in contrast.blocks():
            squares = np.einsum("ict,ict->ci", values, values)
            total += squares.sum(axis=1)
            where_most = np.where(
                squares.max(axis=1) > most, rows[squares.argmax(axis=1)], where_most
            )
            most = np.maximum(most, squares.max(axis=1))
        noise = contrast.rounding**2 * len(sample.grid)
        for channel in np.flatnonzero((2 * most > total) & (total > noise)):
            share = most[channel] / total[channel]
            holders.setdefault(int(where_most[channel]), (share, sample.labels[channel]))
    remedy = "check its outcome, covariates and weight, and see how the result changes without it"
    if len(holders) > MOST_LISTED:
        reason = f"{len(holders)} {grouping.noun}s each hold most of the variance of some estimate"
        units = sample.rows.kept[np.isin(grouping.cluster_of, list(holders))]
        yield Notice("dominant_unit", reason, tuple(units), f"for each, {remedy}")
        return
    for row, (share, label) in holders.items():
        where = f" in {label}" * (len(sample.labels) > 1)
        reason = f"one {grouping.noun} holds {share:.0%} of the estimate's variance{where}"
        units = sample.rows.kept[grouping.cluster_of == row]
        yield Notice("dominant_unit", reason, tuple(units), remedy)


def subgroup_notices(effect: Contrast, codes: Ints, levels: list[Any]) -> Iterator[Notice]:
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
        totals = effect.grouping.sum(parts)
        if totals.sum() ** 2 > limit * (totals @ totals) + 1e-12:
            yield Notice(
                "unbalanced_subgroup",
                f"even after weighting, subgroup {level!r} makes up {shares[0]:.0%} of the treated "
                f"and {shares[1]:.0%} of the controls, which can look like an effect, within "
                "subgroups too",
                remedy="make sure that the groups are among the covariates",
            )
            return
