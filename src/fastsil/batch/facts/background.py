"""A description of what lies outside an image's object.

It is three quantile curves: of the intensity, and of the contrast between pixels 1 and `MARGIN`
apart. Persistence curves would not do, since the object's size and shape would show in them through
the hole that it leaves.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

MARGIN = 4  # pixels round the object that are left out, as its edge is blurred
SAMPLED = 2048  # pixels
FEWEST = 50
CUTS = np.linspace(0.05, 0.95, 6)  # a curve is the mean between each two of these quantiles
SHAPE = 3, len(CUTS) - 1
# Gap between Otsu's two classes, in their pooled standard deviations. Uniform noise gives 3.5.
SEPARATION = 4
BORDER_SHARE = 0.8

Box = tuple[slice, ...]


def known_background(image: NDArray[Any]) -> tuple[float, ...]:
    """Describe the pixels under a masked image's mask."""
    return _describe(np.asarray(image), np.ma.getmaskarray(image).__getitem__)


def apparent_background(image: NDArray[Any]) -> tuple[float, ...]:
    """Describe the ground of a plane that plainly shows objects on one, by Otsu's (1979) rule."""
    if image.ndim != 2 or min(image.shape) < 6 * MARGIN:
        return ()
    rows, columns = (max(2, side // 24) for side in image.shape)
    pairs = image[:-1:rows].astype(float), image[1::rows]
    coarse: Any = sum(each[:, :-1:columns] / 4 + each[:, 1::columns] / 4 for each in pairs)
    values = np.sort(coarse, axis=None)
    if not 0 < values[-1] - values[0] < 1e150:
        return ()
    centred, n = values - (mean := values.mean()), len(values)
    sums, below = centred[:-1].cumsum(), np.arange(1, n)
    between = sums**2 / (below * (n - below))
    cut = between.argmax()
    low, high = sums[cut] / below[cut], -sums[cut] / (n - below[cut])
    if (high - low) ** 2 < SEPARATION**2 * (centred @ centred / n - between[cut]):
        return ()
    threshold = mean + (low + high) / 2
    bright = (np.concatenate([*coarse[[0, -1]], *coarse.T[[0, -1]]]) > threshold).mean()
    if max(bright, 1 - bright) < BORDER_SHARE:
        return ()
    return _describe(image, lambda box: (image[box] > threshold) == (bright > 0.5))


def _describe(image: NDArray[Any], is_ground: Callable[[Box], Any]) -> tuple[float, ...]:
    axes = [axis for axis, side in enumerate(image.shape) if side > 3 * MARGIN]
    if not axes:
        return ()
    stride = math.ceil((image.size / SAMPLED) ** (1 / len(axes)))

    def lattice(along: int = 0, shift: int = 0) -> Box:
        box = [slice(None)] * image.ndim
        for axis in axes:
            moved = shift * (axis == along)
            box[axis] = slice(MARGIN + moved, image.shape[axis] - MARGIN + moved, stride)
        return tuple(box)

    clear = np.array(is_ground(lattice()))
    for axis in axes:
        for shift in -MARGIN, 1, MARGIN:
            clear &= is_ground(lattice(axis, shift))
    level = image[lattice()][clear].astype(float)
    if len(level) < FEWEST:
        return ()
    with np.errstate(invalid="ignore", over="ignore"):
        contrasts = [
            np.concatenate([np.abs(image[lattice(axis, lag)][clear] - level) for axis in axes])
            for lag in (1, MARGIN)
        ]
        curves = np.concatenate([_quantile_curve(each) for each in (level, *contrasts)])
    return tuple(curves.tolist()) if np.isfinite(curves).all() else ()


def _quantile_curve(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Means between quantiles move smoothly where whole-numbered quantiles would tie."""
    cuts = (CUTS * len(values)).astype(np.intp)
    return np.add.reduceat(np.sort(values), cuts)[:-1] / np.diff(cuts)
