"""`SignedDistance`."""

import math
import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.prepare._distance import signed_distances
from fastsil.prepare.base import NOT_FINITE, Region, Step, level
from fastsil.prepare.labels import are_labels, neighbours

MERGED_NOTICE = Notice(
    "labels_merged",
    "labels that touch were merged into one shape before its signed distance was taken",
    remedy="to study one label, choose it with fs.Scan(path, label=...) or image == label",
)


@dataclass(frozen=True)
class SignedDistance(Step):
    """Each voxel's distance to the shape ``image > threshold``, less its distance to the rest.

    It is negative inside, and in the spacing's units: mm for a scan, or pixels if it has none. Its
    bars then measure how thick the shape's parts are, and how wide its gaps. Distances are exact,
    between voxels' centres. Masked voxels belong to neither side.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.SignedDistance()([0, 0, 1, 1, 1, 0], spacing=0.5).tolist()
    [1.0, 0.5, -0.5, -1.0, -0.5, 0.5]
    """

    threshold: float = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.threshold, numbers.Real) and math.isfinite(self.threshold)):
            raise ValueError(f"threshold must be a finite number; got {self.threshold!r}")
        object.__setattr__(self, "threshold", float(self.threshold))

    def _run(self, reading: Reading) -> Reading:
        region = Region.of(reading.outcome)
        values, spacing = region.values, reading.spacing or (1.0,) * region.values.ndim
        inside = True if region.inside is None else region.inside
        if values.dtype.kind == "f" and np.isnan(values).any(where=inside):
            raise ValueError(NOT_FINITE)
        # A whole threshold spares an integer image its conversion to floats.
        shape = values > (
            math.floor(self.threshold) if values.dtype.kind in "iu" else self.threshold
        )
        if shape.all(where=inside) or not shape.any(where=inside):
            raise ValueError(
                f"{'every' if shape.all(where=inside) else 'no'} pixel of the region is above the "
                f"threshold {self.threshold:g}, so there is no edge to measure a distance from"
            )
        if _labels_touch(region, shape):
            reading = reading.noting(MERGED_NOTICE)
        if region.inside is None:
            distances = _from_edge(shape, spacing)
        else:
            distances = _from_edge(shape & inside, spacing)
            np.negative(_from_edge(~shape & inside, spacing), out=distances, where=shape)
        scale = f"distance in {'mm' if reading.spacing else 'pixels'}"
        return reading._replace(outcome=region.placed(distances, reading.outcome), scale=scale)


def _labels_touch(region: Region, shape: NDArray[np.bool_]) -> bool:
    if region.values.dtype == bool:
        return False
    pairs = zip(neighbours(region), neighbours(region._replace(values=shape)), strict=True)
    touch = any(((a != b) & x & y & valid).any() for (a, b, valid), (x, y, _) in pairs)
    return touch and are_labels(region)


def _from_edge(shape: NDArray[np.bool_], spacing: tuple[float, ...]) -> Floats:
    if shape.flags.f_contiguous and not shape.flags.c_contiguous:
        return _from_edge(shape.T, spacing[::-1]).T
    missing, unit = 3 - shape.ndim, min(spacing)
    volume = np.ascontiguousarray(shape).reshape((1,) * missing + shape.shape)
    dz, dy, dx = steps = [1.0] * missing + [size / unit for size in spacing]
    distances = signed_distances(volume.view(np.uint8), dz, dy, dx, unit).reshape(shape.shape)
    # With whole steps, equal distances are sums of whole numbers, and so equal to the last bit.
    return distances if all(step.is_integer() for step in steps) else level(distances)
