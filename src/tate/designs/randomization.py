"""`randomization_test`."""

import itertools
import math
import numbers
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastsil import Notice
from tate.designs.plan import make_generator
from tate.inference.assignments import Assignments
from tate.inference.bands import EXACT_DRAWS
from tate.inference.exact import Experiment
from tate.inference.randomization import Statistic, draw
from tate.inference.testing import TestResult, check_level, judge
from tate.inputs.arrays import Floats, Ints
from tate.inputs.artefacts import artefacts
from tate.inputs.covariates import read_covariates
from tate.inputs.features import Encoder
from tate.inputs.grouping import is_constant, renumber, varies
from tate.inputs.notices import InputError, warn
from tate.inputs.sample import Sample, check_count, read_sample
from tate.inputs.treatment import several_arms
from tate.models.residuals import cluster_totals, residuals

MOST_ARMS = 100  # of one or two units each


def randomization_test(
    curves: Any,
    treatment: Any,
    covariates: Any = None,
    *,
    treated: Any = None,
    control: Any = None,
    clusters: Any = None,
    strata: Any = None,
    weights: Any = None,
    baseline: Any = None,
    n_draws: int = EXACT_DRAWS,
    level: float = 0.95,
    random_state: Any = None,
) -> TestResult:
    """Test that a randomised treatment changed no unit's curve, exactly at any sample size.

    The statistic is the largest Welch t over the grid and the pairs of arms. It is set against the
    other assignments that the randomisation could have made. It does not remove confounding: for
    an observational study, use `estimate`.

    Parameters
    ----------
    curves, weights, baseline, random_state
        As for `estimate`.
    treatment : array
        Each unit's arm, of two or more.
    covariates : table, optional
        What was known before treatment. A fit that never sees the arms takes them out of the
        curves, as it does `baseline`, which adds power and keeps the test exact.
    treated, control : optional
        Name one to compare each other arm with it, or both to use those two arms alone. By default
        every pair is compared.
    clusters : array, optional
        The groups that were assigned whole, such as the animal of each cell.
    strata : array, optional
        The groups within which arms were assigned, such as pairs, litters or sites.
    n_draws : int
        All assignments are tried if there are at most this many, and otherwise this many are drawn.
    level : float
        For ``critical_value`` and ``reject``.

    Returns
    -------
    TestResult

    Examples
    --------
    >>> import numpy as np, tate
    >>> arm = np.repeat([0, 1], 6)
    >>> curves = np.random.default_rng(0).normal(size=(12, 20)) + 5 * arm[:, None]
    >>> round(tate.randomization_test(curves, arm).joint_p_value * 924)
    2
    """
    n_draws, level = check_count(n_draws, "n_draws", 1), check_level(level)
    rng = make_generator(random_state)
    sample = read_sample(
        curves, clusters, weights, treatment, covariates, baseline=baseline, strata=strata
    )
    sample, units, pairs = _compared(sample, treatment, treated, control)
    compared = replace(sample.take(units), arm=renumber(sample.arm[units]))
    design, rest, _ = _reduce(compared, covariates)
    notices = [*artefacts(sample, units), *_too_few(design, pairs, n_draws, level)]
    if len(sample.failed):
        reason = "the curves of some units had failed, so the test leaves them out"
        notices.insert(0, Notice("excluded", reason, tuple(sample.failed)))
    warn(notices)
    statistic = Statistic(rest, np.bincount(design.arm).tolist(), pairs)
    test = judge(*draw(statistic, design, n_draws, rng), level)
    return replace(test, notices=(*sample.notices, *notices))


def as_experiment(
    sample: Sample, covariates: Any, known: Floats | None, random_state: Any
) -> tuple[Sample, Experiment]:
    """Prepare the exact test of each arm against the first, with `randomization_test`'s draws.

    Only units with the same `known` chances could have changed places.
    """
    grouping, n_arms = sample.grouping, len(sample.levels)
    if min(counts := sample.count_arms()) == 0:
        raise InputError(f"there are {sample.tally(counts, only=lambda n: n == 0)} left")
    if grouping.strata is not None and is_constant(grouping.cluster_of, grouping.strata):
        grouping = replace(grouping, clusters=None)  # they hold the strata, so were not assigned
    if known is not None and np.ptp(known, axis=0).any():
        keys = np.column_stack([grouping.stratum_of, known])
        grouping = replace(grouping, strata=np.unique(keys, axis=0, return_inverse=True)[1].ravel())
        if not varies(sample.arm, grouping.stratum_of).any():
            reason = "no two units in different arms had the same chances, so no test is exact"
            raise InputError(reason, "leave randomized out", argument="randomized")
    design, rest, gains = _reduce(replace(sample, grouping=grouping), covariates)
    is_seed = isinstance(random_state, numbers.Integral)
    seed = int(random_state if is_seed else make_generator(random_state).integers(2**31))
    notices = _too_few(design, [(0, arm) for arm in range(1, n_arms)], EXACT_DRAWS, 0.95)
    sample = replace(sample.noting(*notices), is_randomized=True)
    return sample, Experiment(rest, design.arm, design.strata, gains, seed)


def _reduce(sample: Sample, covariates: Any) -> tuple[Assignments, Floats, Floats]:
    """Return the assignments, what is left of each one's curves, and `Experiment.gains`."""
    grouping, rows = sample.grouping, sample.rows.kept
    group, cluster = grouping.stratum_of, grouping.cluster_of
    design = Assignments(
        _of_clusters(sample.arm, cluster, rows, "treatment"),
        _of_clusters(group, cluster, rows, "stratum"),
    )
    if design.count == 1:
        reason = "no stratum holds two arms, so no other assignment was possible"
        advice = "if those groups were assigned whole, pass them as clusters="
        raise InputError(reason, advice, argument="clusters")

    totals, arms = partial(cluster_totals, grouping), np.arange(design.arm.max() + 1)
    table = read_covariates(sample.rows, covariates, True)
    values, categorical = table.numbers, [each is not None for each in table.levels]
    shares = (design.arm[:, None] == arms) / np.bincount(design.arm)
    rest, gains = residuals(
        totals(sample.curves(slice(None))),
        totals(Encoder(values, categorical)(values).T),
        None if sample.baseline is None else totals(sample.before(slice(None))),
        len(design.arm) - group.max() - 1,
        totals((sample.arm[:, None] == arms[1:]) * 1.0),
        shares[:, 1:] - shares[:, :1],
    )
    return design, rest, gains


def _compared(
    sample: Sample, treatment: Any, treated: Any, control: Any
) -> tuple[Sample, Ints, list[tuple[int, int]]]:
    """Return the sample with its arms, the units that take part, and the pairs of their arms."""
    named = {k: v for k, v in {"control": control, "treated": treated}.items() if v is not None}
    levels = sample.rows.everyone.codes(treatment, "treatment")[1]
    for argument, level in named.items():
        if np.ndim(level) or level not in levels:
            reason = f"{level!r} is not one of the treatment's levels, {levels[:6]}"
            raise InputError(reason, f"correct {argument}=", argument=argument, value=level)
    if len(named) == 2 and treated == control:
        raise ValueError(f"treated and control are both {treated!r}; name two arms")
    sample = several_arms(sample, treatment, next(iter(named.values()), levels[0]))
    arms = [0, sample.levels.index(treated)] if len(named) == 2 else range(len(levels))
    if len(arms) > max(MOST_ARMS, len(sample) / 2):
        raise ValueError(f"treatment has {len(arms):,} levels; for a dose, use tate.dose_response")
    if empty := set(arms) - set(sample.arm):
        raise ValueError(
            f"no unit of arm {sample.levels[min(empty)]!r} is left: each has failed or has weight 0"
        )
    pairs = [
        pair for pair in itertools.combinations(range(len(arms)), 2) if not named or not pair[0]
    ]
    return sample, np.flatnonzero(np.isin(sample.arm, arms)), pairs


def _of_clusters(values: Ints, cluster: Ints, rows: Ints, what: str) -> Ints:
    """Return each cluster's value, which its units must share."""
    first = np.unique(cluster, return_index=True)[1]
    if (odd := values != values[first][cluster]).any():
        raise InputError(
            f"clusters are assigned whole, but one holds more than one {what}",
            "clusters= are the groups that were assigned, and strata= those within which that "
            "was done",
            units=rows[[first[cluster[odd.argmax()]], odd.argmax()]],
            argument="strata",
        )
    return values[first]


def _n_mirrors(design: Assignments, pairs: list[tuple[int, int]]) -> int:
    """Count the ways to swap arms that are equal in every stratum and in as many pairs.

    They leave the statistic as it is.
    """
    kinds = Counter(
        (np.sort(design.strata[design.arm == arm]).tobytes(), n_pairs)
        for arm, n_pairs in enumerate(np.bincount(np.ravel(pairs)))
    )
    return math.prod(map(math.factorial, kinds.values()))


def _too_few(
    design: Assignments, pairs: list[tuple[int, int]], n_draws: int, level: float
) -> list[Notice]:
    is_listed = design.count <= n_draws
    least = _n_mirrors(design, pairs) / design.count if is_listed else 1 / (n_draws + 1)
    if least <= 1 - level + 1e-9:
        return []
    tried = f"{min(design.count, n_draws + 1):,.0f} assignments"
    reason = f"with {tried} no p-value is below {least:.3g}, so the test cannot reject"
    remedy = "it takes 4 independent units in each of two arms, or 6 pairs, to reach 0.05"
    return [Notice("few_assignments", reason, remedy=remedy if is_listed else "raise n_draws")]
