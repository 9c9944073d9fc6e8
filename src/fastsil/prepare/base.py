"""What `compute_curves` asks of a step, and what the steps share."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastsil.core.bars import Floats
from fastsil.core.lengths import check_lengths, for_each_axis
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.core.regions import bounding_box

Box = tuple[slice, ...]

KEPT_BITS = 40

NOT_FINITE = (
    "the image has NaN or infinite pixels; to leave them out, mask them with "
    "np.ma.masked_invalid(image)"
)
TOO_WIDE_NOTICE = Notice(
    "length_too_large",
    "some images are no wider than the length that they were smoothed or resampled to, so nothing "
    "of them is left",
    remedy="where a file states its voxel size that length is in mm: 1 µm is 0.001",
)


class Step(ABC):
    """Base of the steps. Subclasses are frozen dataclasses whose repr holds every setting."""

    _measures = True  # whether it depends on the voxel size

    def __call__(self, image: ArrayLike, spacing: ArrayLike | None = None) -> NDArray[Any]:
        """Return the new image, which is masked if `image` is.

        `spacing` is the voxel size: one number, or one for each axis.
        """
        prepared: NDArray[Any] = self._apply(Reading(image, spacing)).outcome  # type: ignore[arg-type]
        return prepared

    def _apply(self, reading: Reading) -> Reading:
        image = _check_image(reading.outcome, type(self).__name__)
        spacing = reading.spacing
        if spacing is not None:
            spacing = for_each_axis(check_lengths(spacing, "spacing"), image.ndim, "spacing")
        return self._run(reading._replace(outcome=image, spacing=spacing))

    @abstractmethod
    def _run(self, reading: Reading) -> Reading:
        """Give the new image, with its spacing and scale. The old one must not be written to."""


class Region(NamedTuple):
    """The least box round an image's unmasked voxels. `inside` is None if it holds no others."""

    values: NDArray[Any]
    inside: NDArray[np.bool_] | None
    box: Box

    @classmethod
    def of(cls, image: NDArray[Any]) -> "Region":
        if not np.ma.is_masked(image):
            return cls(np.asarray(image), None, (slice(None),) * image.ndim)
        outside = np.ma.getmaskarray(image)
        box = bounding_box(outside)
        if outside[box].all():
            raise ValueError("every pixel is masked, so the region is empty")
        return cls(np.asarray(image)[box], ~outside[box] if outside[box].any() else None, box)

    def listed(self) -> NDArray[Any]:
        """The region's values, in any order."""
        return self.values.ravel("K") if self.inside is None else self.values[self.inside]

    def floats(self) -> Floats:
        """Copy the values, with 0 outside the region."""
        values = self.values.astype(np.float64, order="C")
        if self.inside is not None:
            values[~self.inside] = 0
        if self.values.dtype.kind == "f" and not np.isfinite(values).all():
            raise ValueError(NOT_FINITE)
        return values

    def placed(self, values: NDArray[Any], image: NDArray[Any]) -> NDArray[Any]:
        """Give the box's new values the shape and the mask of `image`."""
        if not np.ma.isMaskedArray(image):
            return values
        whole = np.zeros(image.shape, values.dtype)
        whole[self.box] = values
        return np.ma.array(whole, mask=np.ma.getmaskarray(image).copy())


def level(values: Floats) -> Floats:
    """Round away the last bits in place. They would roughen a plateau, and so make false bars."""
    dropped = 52 - KEPT_BITS
    bits = values.view(np.int64)
    bits += 1 << (dropped - 1)
    bits &= -(1 << dropped)
    return values


def _check_image(outcome: Any, step: str) -> NDArray[Any]:
    image = outcome
    if not isinstance(image, np.ndarray):
        image = np.ma.array(image)  # keeps the masks of a list of slices
        image = image if np.ma.is_masked(image) else image.data
    if image.dtype.kind not in "biuf" or not 1 <= image.ndim <= 3 or not image.size:
        raise ValueError(
            f"{step} takes an image: an array of real numbers with 1, 2 or 3 axes; got "
            f"{image.dtype} of shape {image.shape}"
        )
    checked: NDArray[Any] = image
    return checked
