"""How curves from before treatment enter the models.

Their leading principal components join the covariates. What those leave out still foretells the
outcome at the same grid point, so the outcome model also has one slope for each point.
"""

import numpy as np

from tate.inputs.arrays import Floats, Ints, chunks, divide, zeros
from tate.inputs.covariates import Covariates
from tate.inputs.sample import Sample

STRETCHES = 64  # the components see each baseline averaged over this many parts of the grid
ENOUGH_UNITS = 10_000  # to find the components
MOST_COMPONENTS = 12
UNITS_PER_COMPONENT = 20
LEAST_VARIANCE = 1e-3  # of a component, as a share of the first one's
PRIOR_UNITS = 4  # the weight of a channel's common slope in each point's own


def coarsen(sample: Sample) -> Floats:
    """Return short summaries of the baselines, of shape (n, channels, stretches)."""
    size = len(sample.grid)
    starts = np.unique(np.arange(STRETCHES) * size // STRETCHES)
    sums: Floats = zeros((len(sample), len(sample.constant), len(starts)), sample.values)
    for part in chunks(len(sample), sample.constant.size):
        sums[part] = np.add.reduceat(sample.before(part), starts, axis=2)
    sums -= sums[0].copy()  # so that a baseline that never varies is exactly 0
    sums /= np.diff(starts, append=size)
    return sums


def with_components(covariates: Covariates, coarse: Floats, train: Ints) -> Covariates:
    """Append the components of the training units, in which all channels count alike."""
    some = coarse[train[:: 1 + len(train) // ENOUGH_UNITS]]
    mean = some.mean(axis=0)
    spread = np.sqrt(((some - mean) ** 2).mean(axis=(0, 2)))
    scale = np.repeat(divide(np.ones(1), spread), coarse.shape[2])
    flat = (some - mean).reshape(len(some), -1) * scale
    if flat.shape[1] <= len(flat):
        variances, directions = np.linalg.eigh(flat.T @ flat / len(flat))
    else:  # the same components, from the smaller matrix
        variances, directions = np.linalg.eigh(flat @ flat.T / len(flat))
        directions = flat.T @ directions[:, -MOST_COMPONENTS:]
        variances = variances[-MOST_COMPONENTS:]
        directions = divide(directions, np.linalg.norm(directions, axis=0))
    count = min(4 + 2 * len(spread), MOST_COMPONENTS, max(1, len(train) // UNITS_PER_COMPONENT))
    kept = np.flatnonzero(variances > LEAST_VARIANCE * variances[-1])[::-1][:count]
    directions = directions[:, kept] / np.sqrt(variances[kept])
    directions *= np.where(directions.sum(axis=0) < 0, -1, 1) * scale[:, None]
    names = [f"baseline_{number + 1}" for number in range(len(kept))]
    scores = coarse.reshape(len(coarse), -1) @ directions - mean.ravel() @ directions
    return covariates.extended(names, scores)


def fit_slopes(sample: Sample, units: Ints, features: Floats) -> Floats:
    """Regress each point of the curves on that point of the baseline, given arm and features."""
    root = np.sqrt(sample.weights[units] / sample.weights[units].mean())[:, None]
    arms = (sample.arm[units, None] == np.arange(len(sample.levels))) * root
    # The components come last, and so they stay if there are too few units for all features.
    others = features[max(0, len(features) - len(units) // 3) :].T * root
    basis = np.linalg.qr(np.hstack([arms, others]))[0]
    slopes = []
    for channel in range(len(sample.labels)):
        before, after = sample.before(units, channel), sample.curves(units, channel)
        before, after = (before - before[0]) * root, (after - after[0]) * root
        sums = []
        for span in np.split(basis, [arms.shape[1]], axis=1):
            before -= span @ (span.T @ before)
            sums.append([np.einsum("it,it->t", before, side) for side in (after, before)])
        (together, spread), (own_together, own_spread) = sums
        common, prior = (
            divide(together.sum(), spread.sum()),
            PRIOR_UNITS * spread.max() / len(units),
        )
        slopes.append(divide(own_together + prior * common, own_spread + prior))
    return np.array(slopes)
