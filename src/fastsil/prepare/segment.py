"""`Segment`."""

import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.core.regions import EDGE_NOTICE, bounding_box
from fastsil.prepare.base import NOT_FINITE, Region, Step
from fastsil.prepare.labels import neighbours

Mask = NDArray[np.bool_]

BINS = 256
MOST_EDGE = 0.75  # the share of its image's edge that an object may cover
LEAST_COHERENCE = 0.25  # noise has 0, and spots of 2 × 2 pixels have 0.5
LEAST_PARTED = 0.7  # cutting one normal hump in two gives 2 / π, or 0.64

FAINT_NOTICE = Notice(
    "faint_object",
    "the pixels' values do not fall into two groups, so the segmentation may have failed",
    remedy="check by eye that the image shows an object; smooth it first, or give a threshold",
)
GROUND_NOTICE = Notice(
    "background_as_object",
    "what was segmented covers most of the image's edge, so it may be the background",
    remedy="for a dark object use fs.Segment(dark=True), and for a bright one "
    "fs.Segment(dark=False)",
)
RIVAL_NOTICE = Notice(
    "several_objects",
    "a second object, at least half as large as the one that was kept, was left out",
    remedy="check these segmentations by eye, or crop each image to its object",
)


@dataclass(frozen=True)
class Segment(Step):
    """Mask the image outside its object: the pixels above a threshold. It keeps its values.

    Parameters
    ----------
    dark : bool
        The object is the pixels at or below the threshold, as in bright field.
    threshold : float, optional
        By default each image's own, by Otsu's method (1979).
    one_object : bool
        Keep the largest part, whose pixels may touch by corners, and fill its holes.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Segment()([1, 2, 1, 8, 9, 8, 2, 1]).tolist()
    [None, None, None, 8, 9, 8, None, None]
    """

    dark: bool = False
    _: KW_ONLY
    threshold: float | None = None
    one_object: bool = False

    _measures = False

    def __post_init__(self) -> None:
        for name in "dark", "one_object":
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False; got {value!r}")
            object.__setattr__(self, name, bool(value))
        if self.threshold is not None:
            if not (isinstance(self.threshold, numbers.Real) and math.isfinite(self.threshold)):
                raise ValueError(f"threshold must be a finite number; got {self.threshold!r}")
            object.__setattr__(self, "threshold", float(self.threshold))

    def _run(self, reading: Reading) -> Reading:
        image = reading.outcome
        region = Region.of(image)
        inside = np.ones(region.values.shape, bool) if region.inside is None else region.inside
        values = region.listed()
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise ValueError(NOT_FINITE)
        threshold = _otsu(values) if self.threshold is None else self.threshold
        found = ((region.values > threshold) != self.dark) & inside
        if (count := np.count_nonzero(found)) in (0, len(values)):
            raise ValueError(
                f"the segmentation failed: {'every' if count else 'no'} pixel is "
                f"{'at or below' if self.dark else 'above'} the threshold {threshold:g}; give one "
                f"between {values.min():g} and {values.max():g}, or leave the unit out"
            )
        if self.threshold is None and _parted_share(region.values, found, values) < LEAST_PARTED:
            reading = reading.noting(FAINT_NOTICE)
        if self.threshold is None and _is_noise(found, inside, values):
            raise ValueError(
                f"the segmentation failed: the threshold {threshold:g} parts only noise; smooth "
                "the image first, give a threshold, or leave the unit out if it shows no object"
            )
        if self.one_object:
            found, rivalled = _largest(found)
            found &= inside
            reading = reading.noting(RIVAL_NOTICE) if rivalled else reading
        outside = np.ones(image.shape, bool)
        outside[region.box] = ~found
        if not outside.any():  # the object was a hole, and has been filled
            raise ValueError(f"the segmentation failed: it took the ground; {GROUND_NOTICE.remedy}")
        if (share := edge_share(~outside)) > MOST_EDGE and image.ndim > 1:
            reading = reading.noting(GROUND_NOTICE)
        elif self.one_object and share:
            reading = reading.noting(EDGE_NOTICE)
        return reading._replace(outcome=np.ma.array(np.asarray(image), mask=outside))


def edge_share(mask: Mask) -> float:
    """How much of its image's edge a mask covers. An axis of one slice has no edge."""
    sides = [mask.take([0, -1], axis).mean() for axis, n in enumerate(mask.shape) if n > 1]
    return float(np.mean(sides or [1]))


def _otsu(values: NDArray[Any]) -> float:
    """The cut that maximises the variance between the two classes, n₀ n₁ (mean₀ − mean₁)²."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        raise ValueError(
            f"the segmentation failed: every pixel is {low:g}, so the image is empty; leave it out"
        )
    if values.dtype.kind != "f" and high - low < 2**16:
        counts = np.bincount(values.astype(np.int64) - int(low))
        cuts = low + np.arange(len(counts))
    else:
        counts, edges = np.histogram(values.astype(np.float64), BINS, (low, high))
        cuts = edges[1:]
    below, sums = counts.cumsum(dtype=float), (counts * np.arange(len(counts))).cumsum(dtype=float)
    gaps = sums[:-1] * below[-1] - sums[-1] * below[:-1]
    return float(cuts[np.argmax(gaps**2 / (below[:-1] * (below[-1] - below[:-1])))])


def _parted_share(image: NDArray[Any], found: Mask, values: NDArray[Any]) -> float:
    """Otsu's η: the share of the variance that lies between the two classes."""
    count, gap = np.count_nonzero(found), image[found].mean(dtype=float) - values.mean(dtype=float)
    return float(count / (len(values) - count) * gap**2 / values.var(dtype=float))


def _is_noise(found: Mask, inside: Mask, values: NDArray[Any]) -> bool:
    """Whether neighbours agree little more than by chance (Cohen's κ), along every axis.

    A two-valued image is already someone's segmentation.
    """
    share = np.count_nonzero(found) / len(values)
    for one, other, pairs in neighbours(Region(found, inside, ())):
        by_chance = 2 * share * (1 - share) * np.count_nonzero(pairs)
        if np.count_nonzero((one != other) & pairs) < (1 - LEAST_COHERENCE) * by_chance:
            return False
    return bool(((values != values.min()) & (values != values.max())).any())


def _largest(found: Mask) -> tuple[Mask, bool]:
    """The largest part with its holes filled, and whether another is half as large."""
    from scipy import ndimage  # slow to import

    parts, _ = ndimage.label(found, np.ones((3,) * found.ndim))
    sizes = np.bincount(parts[found])
    largest = parts == sizes.argmax()
    box = largest[bounding_box(~largest)]
    # A hole is background that the margin does not reach. An axis of one slice gets no margin.
    margins = [(int(n > 1),) * 2 for n in found.shape]
    ground, _ = ndimage.label(~np.pad(box, margins))
    core = tuple(slice(m, m + n) for (m, _), n in zip(margins, box.shape, strict=True))
    box |= (ground != ground.flat[0])[core] & (found.ndim > 1)
    return largest, int(np.count_nonzero(2 * sizes >= sizes.max())) > 1
