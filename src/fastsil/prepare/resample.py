"""`Resample`."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.core.lengths import Lengths, check_lengths, for_each_axis
from fastsil.core.reading import Reading
from fastsil.core.regions import bounding_box
from fastsil.prepare.base import TOO_WIDE_NOTICE, Box, Region, Step, level
from fastsil.prepare.labels import are_labels, are_many

MAX_VOXELS = 2**30
SAME_SIZE = 1e-6  # files hold voxel sizes in single precision


@dataclass(frozen=True)
class Resample(Step):
    """Bring an image to one voxel size, keeping its centre and, to half a voxel, its extent.

    A smaller voxel is interpolated linearly, and a larger one is the mean of what it covers, as a
    thicker slice would be. Masked voxels lend no value. Masks and labels take the nearest voxel.

    Parameters
    ----------
    spacing : float, or one for each axis
        The new voxel size, in mm. Finer voxels add no detail, so take the study's coarsest.
    labels : bool, optional
        Whether the values are labels, which must not be mixed. By default they are if there are
        only two, or whole numbers that are at most 8 or lie in flat patches, as numbered cells do.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Resample(2)([0.5, 1.5, 4.0, 6.0], spacing=1).tolist()
    [1.0, 5.0]
    >>> fs.Resample(1)([0, 7], spacing=2).tolist()
    [0, 0, 7, 7]
    """

    spacing: Lengths
    labels: bool | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "spacing", check_lengths(self.spacing, "spacing"))
        if self.labels not in (None, True, False):
            raise ValueError(f"labels must be True, False or None; got {self.labels!r}")

    def _run(self, reading: Reading) -> Reading:
        image = reading.outcome
        if reading.spacing is None:
            raise ValueError(
                "its voxel size is not known, so it cannot be resampled; give a file that states "
                "one, such as NIfTI or DICOM"
            )
        spacing = for_each_axis(self.spacing, image.ndim, "the new spacing")
        axes = list(map(Axis.between, image.shape, reading.spacing, spacing))
        if (size := math.prod(axis.size for axis in axes)) > MAX_VOXELS:
            raise ValueError(
                f"going from voxels of {reading.spacing} to {spacing} would make {size:,} of them, "
                f"over the limit of {MAX_VOXELS:,}; resample to a larger size, in mm"
            )
        detail = tuple(map(max, reading.detail or reading.spacing, spacing))
        if size == 1 < image.size:
            reading = reading.noting(TOO_WIDE_NOTICE)
        if any(axis.step != 1 for axis in axes):
            region = Region.of(image)
            labels = are_labels(region) if self.labels is None else self.labels
            if labels and self.labels is None and are_many(region):
                reading = reading._replace(corrected=True)  # release 0.2.0 averaged them
            image = _resampled(image, region, axes, labels)
        return reading._replace(outcome=image, spacing=spacing, detail=detail)


class Axis(NamedTuple):
    """`size` new voxels, each `step` old ones wide, centred on `old_size` old ones."""

    old_size: int
    size: int
    step: float

    @classmethod
    def between(cls, old_size: int, old: float, new: float) -> "Axis":
        step = new / old
        step = float(round(step)) if abs(step - round(step)) < SAME_SIZE * step else step
        return cls(old_size, max(1, math.floor(old_size / step + 0.5)), step)

    @property
    def offsets(self) -> Floats:
        """From the image's centre to each new voxel's, in old voxels."""
        return (np.arange(self.size) - (self.size - 1) / 2) * self.step

    @property
    def nearest(self) -> NDArray[np.intp]:
        """Ties go towards the centre, so that a flipped image gives the flipped result."""
        offsets = self.offsets
        places = (self.old_size - 1) / 2 + offsets - SAME_SIZE * np.sign(offsets)
        return np.floor(places + 0.5).astype(np.intp).clip(0, self.old_size - 1)

    def weights(self, new: slice, old: slice) -> Any:
        """The sparse matrix of each old voxel's overlap with a window round each new one."""
        from scipy.sparse import csr_array  # slow to import

        centres = (self.old_size / 2 + self.offsets[new])[:, np.newaxis]
        half = min(max(self.step, 1), self.old_size) / 2
        columns = np.floor(centres - half) + np.arange(math.ceil(2 * half) + 1)
        overlap = np.minimum(columns + 1, centres + half) - np.maximum(columns, centres - half)
        first, stop, _ = old.indices(self.old_size)
        used = (overlap > 0) & (columns >= first) & (columns < stop)
        places = np.nonzero(used)[0], columns[used].astype(np.intp) - first
        matrix = csr_array((overlap[used], places), shape=(len(centres), stop - first))
        matrix.data /= np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
        return matrix


def _resampled(image: NDArray[Any], region: Region, axes: list[Axis], labels: bool) -> NDArray[Any]:
    if not np.ma.isMaskedArray(image):
        return _nearest(image, axes) if labels else _mixed(region, axes, region.box)
    outside = _nearest(np.ma.getmaskarray(image), axes)
    if outside.all():
        raise ValueError("no voxel of the region is left at this voxel size; take a smaller one")
    if labels:
        return np.ma.array(_nearest(np.asarray(image), axes), mask=outside)
    values, box = np.zeros(outside.shape), bounding_box(outside)
    values[box] = _mixed(region, axes, box)
    return np.ma.array(values, mask=outside)


def _nearest(values: NDArray[Any], axes: list[Axis]) -> NDArray[Any]:
    for index in _shrinking_first(axes):
        values = values.take(axes[index].nearest, axis=index)
    return values


def _mixed(region: Region, axes: list[Axis], box: Box) -> Floats:
    """Compute a box of the new image, as weighted means of the region's voxels."""

    def mix(values: Floats) -> Floats:
        for index in _shrinking_first(axes):
            lines = np.moveaxis(values, index, 0)
            mixed = axes[index].weights(box[index], region.box[index]) @ lines.reshape(
                len(lines), -1
            )
            values = np.moveaxis(mixed.reshape(-1, *lines.shape[1:]), 0, index)
        return np.ascontiguousarray(values)

    values = mix(region.floats())
    if region.inside is not None:
        weights = mix(region.inside.astype(np.float64))
        np.divide(values, weights, out=values, where=weights > 0)
    return level(values)


def _shrinking_first(axes: list[Axis]) -> list[int]:
    changed = [index for index, axis in enumerate(axes) if axis.step != 1]
    return sorted(changed, key=lambda index: -axes[index].step)
