"""The axis of a dose's spline, and its knots."""

from typing import Any

import numpy as np

from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError
from tate.inputs.sample import check_count

KNOTS = 3
FEW_DOSES = 12  # that are each reported
UNITS_PER_KNOT = 4  # or clusters
REPLICATES = 3  # of each dose in a dilution series, from which it gets an effect of its own
LEAST_SPAN, LEAST_SKEW = 10, 0.5


def choose_scale(doses: Floats, scale: Any, knots: Any) -> str:
    """Doses ask for a log axis if they span a factor of 10, and crowd at its lower end.

    That is judged from the deciles of the distinct doses above 0, by Kelly's skewness.
    """
    positive = np.unique(doses[doses > 0])
    if scale not in (None, "linear", "log"):
        reason = f'scale must be "linear", "log" or None; got {scale!r}'
        raise InputError(reason, argument="scale")
    if scale == "log" and (doses.min() < 0 or len(positive) < 2):
        reason = "a log axis needs two different doses above 0, and none below 0"
        raise InputError(reason, 'use scale="linear"', argument="scale", value="linear")
    if scale or doses.min() < 0 or len(positive) < 3 or np.ndim(knots):
        return str(scale or "linear")
    low, middle, high = np.quantile(positive, [0.1, 0.5, 0.9])
    is_crowded = high + low - 2 * middle > LEAST_SKEW * (high - low)
    return "log" if is_crowded and positive[-1] >= LEAST_SPAN * low else "linear"


def place_knots(doses: Floats, knots: Any, n_independent: int, is_log: bool) -> Floats:
    """Return the knots with the ends. On a log axis, a dose of 0 is one more before them."""
    control = [0.0] if is_log and doses.min() == 0 else []
    doses = doses[doses > 0] if is_log else doses
    low, high = doses.min(), doses.max()
    inner = doses[(doses > low) & (doses < high)]
    distinct, counts = np.unique(inner, return_counts=True)
    n_ends = 2 + len(control)
    if knots is None:
        n_doses = len(distinct) + n_ends
        is_series = is_log and n_doses <= min(FEW_DOSES, n_independent / 2)
        knots = distinct if is_series and (counts >= REPLICATES).all() else KNOTS
    if np.ndim(knots) == 0:
        count = min(check_count(knots, "knots", 0), max(0, n_independent // UNITS_PER_KNOT - 1))
        shares = np.arange(1, count + 1) / (count + 1)
        knots = distinct if len(distinct) <= count else np.quantile(inner, shares, method="nearest")
    knots = np.unique(np.asarray(knots, dtype=np.float64))
    if not ((knots > low) & (knots < high)).all() or len(knots) > len(distinct):
        raise ValueError(
            f"knots must lie strictly between the doses {low:g} and {high:g}, and be no more than "
            f"the {len(distinct)} distinct doses there; got {knots.tolist()}"
        )
    if n_independent <= len(knots) + n_ends:
        raise ValueError(
            f"a response with {len(knots)} inner knots would pass through all {n_independent} "
            "units or clusters, and leave no error to measure; it needs more of them"
        )
    return np.array([*control, low, *knots, high])
