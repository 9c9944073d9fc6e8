"""Which units have an outcome, and whether the arms lost theirs alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsil import Notice
from tate.inputs.arrays import Bools
from tate.inputs.notices import InputError
from tate.inputs.rows import Rows

UNUSUAL = 0.05
MOST_NAMED = 4


def read_observed(rows: Rows, observed: Any) -> Bools:
    marks = rows.column(observed, "observed")
    if not (is_mark := marks.isin([0, 1])).all():
        reason = (
            f"observed must be True or False for each unit; got {marks[~is_mark].tolist()[0]!r}"
        )
        raise InputError(reason, units=marks.index[~is_mark], argument="observed")
    return np.asarray(marks == 1)


def unequal_loss(counts: Mapping[Any, tuple[int, int]], units: Any) -> list[Notice]:
    """`counts` maps each arm to how many of its units were lost, and how many it had.

    Each arm is set against the rest by Fisher's exact test, with Bonferroni's correction.
    """
    lost, sizes = np.array(list(counts.values())).T
    if not lost.any():
        return []
    from scipy.stats import hypergeom

    is_high = hypergeom.sf(lost - 1, sizes.sum(), lost.sum(), sizes) * len(counts) < UNUSUAL
    if not is_high.any():
        return []
    high = [(name, *each) for (name, each), h in zip(counts.items(), is_high, strict=True) if h]
    listed = " and ".join(f"{k:,} of {n:,} in {name!r}" for name, k, n in high[:MOST_NAMED])
    reason = (
        f"the arms lost unequal shares of their outcomes: {listed}, against "
        f"{lost[~is_high].sum():,} of the other {sizes[~is_high].sum():,} units. Those that are "
        "left may differ between the arms, which can look like an effect"
    )
    remedy = "if the covariates explain who was lost, keep all units and pass observed="
    remedy += " to tate.estimate, for two arms at a time" * (len(counts) > 2)
    return [Notice("unequal_loss", reason, tuple(units), remedy, argument="observed")]
