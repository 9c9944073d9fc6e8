"""Within which groups arms are compared: the strata that were named, or that the study implies."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from fastsil import Notice
from tate.inputs.arrays import Floats, Ints, chunks, divide
from tate.inputs.covariates import Covariates, read_covariates
from tate.inputs.grouping import is_constant, renumber, sum_by, varies
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample

# Levels at which groups count as differing in treatment: known groups, and codes that may be some.
SUSPECT, CLEAR = 0.1, 0.001
# Shares of the units in clusters that hold two arms, from which comparing within them loses little,
# and from which it is worth the loss if the clusters differ in treatment.
NEARLY_ALL, MOST = 0.8, 0.5
USE_STRATA = "to compare within sites, plates, litters or pairs, pass them as strata="


def stratify(sample: Sample, given: Any, covariates: Any, is_default: bool = True) -> Sample:
    """Return the sample with its strata, less those in which all units were `given` the same.

    Folds hold out whole clusters, so no model can learn a cluster's level. Hence clusters within
    which treatment varies become strata, as do the groups of clusters that a covariate names.
    The first happens only if the models are our defaults, or if a covariate names the clusters.
    """
    if sample.grouping.strata is None and sample.grouping.clusters is not None:
        sample = imply(sample, given, read_covariates(sample.rows, covariates, False), is_default)
    strata = sample.grouping.strata
    if strata is None:
        return sample
    informs = varies(given, strata)
    if not informs.any():
        reason = "the treatment is the same throughout each stratum, so nothing can be compared"
        remedy = "if those groups were treated whole, pass them as clusters="
        raise InputError(reason, remedy, argument="clusters")
    if informs.all():
        return sample
    kept = informs[strata]
    reason = (
        f"the result is for {kept.sum():,} of the {len(kept):,} units: in {(~informs).sum():,} of "
        f"the {len(informs):,} groups within which units are compared, all got the same treatment, "
        "and those are left out"
    )
    notice = Notice("one_arm_strata", reason, tuple(sample.rows.kept[~kept]))
    return sample.take(np.flatnonzero(kept)).noting(notice)


def imply(sample: Sample, given: Any, table: Covariates, is_default: bool) -> Sample:
    if sample.grouping.strata is not None or sample.grouping.clusters is None:
        return sample

    def within(strata: Ints, notice: Notice) -> Sample:
        return replace(sample, grouping=replace(sample.grouping, strata=strata)).noting(notice)

    clusters = sample.grouping.cluster_of
    is_mixed, count = varies(given, clusters), clusters.max() + 1
    named = {
        name: codes
        for name, codes, numbers in _groups(table)
        if numbers is None and is_constant(codes, clusters) and _many(codes, count)
    }
    name = max(named, key=lambda name: named[name].max(), default=None)
    is_identified = name is not None and named[name].max() + 1 == count
    differs = bool(is_mixed.any()) and _p_value(given, clusters) < SUSPECT
    pays = is_mixed[clusters].mean() >= (MOST if differs else NEARLY_ALL)
    if (is_identified or (is_default and pays)) and _links(given, clusters):
        reason = "the treatment varies within clusters, so units are compared within each cluster"
        remedy = (
            "the band allows for effects that differ between clusters; for the effect in these "
            "very clusters, with more power, pass them as strata= in place of clusters="
        )
        parts: Any = {"remedy": remedy, "argument": "strata", "warns": False}
        return within(clusters, Notice("within_clusters", reason, **parts))
    if name is not None and _links(given, named[name]):
        reason = f"covariate {name!r} names groups of few clusters, so units are compared within it"
        return within(named[name], Notice("within_covariate", reason, column=name, warns=False))
    if name is not None:
        reason = f"the treatments cannot all be compared within covariate {name!r}, so "
        if is_identified:
            reason += "it cannot be adjusted for; it names the clusters, which the band allows for"
            parts = {"remedy": "leave it out", "column": name, "argument": "covariates"}
            return sample.noting(Notice("covariate_is_cluster", reason, **parts))
        reason += "a difference between its groups can pass for an effect"
        parts = {"remedy": "pass it as clusters=", "column": name, "argument": "clusters"}
        return sample.noting(Notice("treated_groups", reason, **parts))
    if is_mixed.any():
        reason = (
            f"the treatment varies within {is_mixed.sum():,} of the {count:,} clusters, but units "
            "are compared across clusters, so a difference between those can pass for an effect"
        )
        parts = {"remedy": "to compare within them, pass them as strata= too", "argument": "strata"}
        return sample.noting(Notice("across_clusters", reason, warns=differs, **parts))
    return sample


def group_notices(
    sample: Sample, table: Covariates, given: Any, expected: Floats
) -> Iterator[Notice]:
    """Name the covariates that stand for groups whose effect the models cannot remove.

    A model errs a little on each level of a category, and the errors add up to the standard error
    once there are about √n levels (Cattaneo, Jansson and Ma, 2019). That matters if the levels
    were `given` different treatment. Codes that were read as numbers leave more still.
    """
    clusters = sample.grouping.cluster_of
    for name, codes, numbers in _groups(table):
        # A cell is the part of a cluster that has one code.
        cells, size = renumber(clusters * (codes.max() + 1) + codes), codes.max() + 1
        first = np.unique(cells, return_index=True)[1]
        if size <= 2 or size == len(first) or name in (notice.column for notice in sample.found):
            continue
        left = sum_by(cells, given - expected * (numbers is not None)) / np.bincount(cells)
        if (p_value := _p_value(left, codes[first])) >= SUSPECT:
            continue
        if numbers is None and _many(codes, len(first)):
            reason = f"the treatment differs between the {size:,} categories of covariate "
            reason += f"{name!r}, which are too many for the models to remove their effect"
        elif numbers is not None and (p_value < CLEAR or _jumps(sample, given, numbers, cells)):
            reason = f"the treatment differs between the {size:,} values of covariate {name!r} in "
            reason += "a way that the models, which read it as a number, do not follow, so that "
            reason += "can pass for an effect"
        else:
            continue
        yield Notice("unadjusted_groups", reason, remedy=USE_STRATA, column=name, argument="strata")


def _groups(table: Covariates) -> Iterator[tuple[str, Ints, Floats | None]]:
    """Yield the name and codes of each category, run of one-hot columns, and whole number.

    The last comes with its values, since the models read it as a number.
    """
    runs: list[tuple[list[str], Ints]] = []
    for name, levels, values in zip(table.names, table.levels, table.numbers.T, strict=True):
        if levels is not None:
            yield name, renumber(values), None
        elif np.isin(values, [0, 1]).all():
            if not runs or runs[-1][1][values == 1].any():
                runs.append(([], np.zeros(len(values), np.intp)))
            runs[-1][0].append(name)
            runs[-1][1][values == 1] = len(runs[-1][0])
        elif not (values % 1 > 0).any():
            yield name, renumber(values), values
    yield from ((f"{run[0]} … {run[-1]}", renumber(c), None) for run, c in runs if len(run) > 1)


def _jumps(sample: Sample, given: Any, numbers: Floats, cells: Ints) -> bool:
    """Whether the curves' levels differ between numbers by more than a smooth curve explains."""
    codes, parts = renumber(numbers), chunks(len(sample), sample.constant.size)
    levels = np.concatenate([sample.curves(part).mean(axis=2) for part in parts])
    line = np.nan_to_num(numbers / np.nanmax(np.abs(numbers))), np.isnan(numbers)
    columns = np.column_stack([given, *line, np.vander(codes / codes.max(), 4)])
    levels -= levels[0].copy()  # so that a constant channel leaves no rounding errors
    left = levels - columns @ np.linalg.lstsq(columns, levels, rcond=None)[0]
    own, means = codes[np.unique(cells, return_index=True)[1]], sum_by(cells, left).T
    return min(_p_value(each / np.bincount(cells), own) for each in means) * len(means) < CLEAR


def _links(given: Any, groups: Ints) -> bool:
    """Whether two groups or more hold several treatments, and chain each to every other."""
    from scipy.sparse import csgraph, csr_array

    codes, is_mixed = renumber(given), varies(given, groups)
    if is_mixed.sum() < 2 or codes.max() >= len(codes) / 4:  # as of a dose that is measured
        return bool(is_mixed.sum() >= 2)
    held = csr_array((np.ones(len(codes)), (codes, groups)))
    return bool(csgraph.connected_components(held @ held.T)[0] == 1)


def _many(codes: Ints, n_independent: int) -> bool:
    return bool(codes.max() + 1 > max(2, np.sqrt(n_independent)))


def _p_value(values: Any, codes: Ints) -> float:
    """Test that the groups have one mean, by Cochran's Q."""
    values, sizes = values - values.mean(), np.bincount(codes)
    statistic = divide((sum_by(codes, values) ** 2 / sizes).sum(), np.mean(values**2))
    return float(special.chdtrc(len(sizes) - 1, statistic))
