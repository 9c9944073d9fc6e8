"""Residuals from a fit that never sees the treatment, and so is the same for every assignment."""

import numpy as np

from tate.inputs.arrays import Floats, divide
from tate.inputs.grouping import Grouping

PENALTIES = np.append(np.logspace(-4, 2, 13), np.inf)  # as shares of the features' mean square
NEGLIGIBLE = 1e-10  # of what there was before a fit; the rest is its rounding error


def cluster_totals(grouping: Grouping, values: Floats) -> Floats:
    """Sum weighted deviations from a stratum's mean over each cluster (Su and Ding, 2021)."""
    flat = values.reshape(len(values), -1)
    flat = flat - flat[0]
    totals = grouping.sum(grouping.weights[:, None] * grouping.centre(flat))
    totals = _without_rounding(totals, np.abs(flat).max(axis=0))
    return totals.reshape(len(totals), *values.shape[1:])


def residuals(
    curves: Floats,
    features: Floats,
    baseline: Floats | None,
    free: int,
    shifts: Floats,
    contrasts: Floats,
) -> tuple[Floats, Floats]:
    """Take out the features by ridge regression, then each point's own baseline value.

    All are centred already, which has left `free` degrees of freedom. Also return each column of
    `contrasts` times what the same steps leave of that column of `shifts`, at each point.
    """
    left, values, _ = np.linalg.svd(features, full_matrices=False)
    rest, gains = np.empty_like(curves), np.empty((shifts.shape[1], *curves.shape[1:]))
    for channel in range(curves.shape[1]):
        own = curves[:, channel]
        scale = np.abs(own).max() or 1.0
        fit = left * _shrinkage(values**2, left.T @ own / scale, ((own / scale) ** 2).sum(), free)
        own, moved = (each - fit @ (left.T @ each) for each in (own, shifts))
        gains[:, channel] = (contrasts * moved).sum(axis=0)[:, None]
        if baseline is not None:
            before = divide(baseline[:, channel], np.abs(baseline[:, channel]).max(axis=0))
            before -= fit @ (left.T @ before)
            own -= before * divide((before * own).sum(axis=0), (before**2).sum(axis=0))
            slopes = divide(moved.T @ before, (before**2).sum(axis=0))
            gains[:, channel] -= contrasts.T @ before * slopes
        rest[:, channel] = _without_rounding(own, np.abs(curves[:, channel]).max(axis=0))
    return rest, gains


def _shrinkage(squares: Floats, projections: Floats, total: float, free: int) -> Floats:
    """Choose the penalty by generalised cross-validation, leaving half the freedom at least."""
    if not squares.any():
        return np.zeros_like(squares)
    kept = squares / (squares + PENALTIES[:, np.newaxis] * squares.mean())
    errors = total - (kept * (2 - kept)) @ (projections**2).sum(axis=1)
    used = kept.sum(axis=1)
    scores = np.where(used <= free / 2, divide(errors, (free - used) ** 2), np.inf)
    best: Floats = kept[scores.argmin()]
    return best


def _without_rounding(values: Floats, sizes: Floats) -> Floats:
    cleaned: Floats = values * (np.abs(values).max(axis=0) > NEGLIGIBLE * sizes)
    return cleaned
