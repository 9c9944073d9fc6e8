"""An atlas from a file, placed on an image as a mask is. Imported on first use, as readers are."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.units import PATHS, paths_of
from fastsil.core.notice import Notice
from fastsil.readers.errors import within
from fastsil.readers.images.image import opened
from fastsil.readers.images.placing import check_fit, place
from fastsil.readers.images.regions import shown
from fastsil.readers.images.scan import Scan


def position(unit: Any) -> tuple[Any, Any]:
    """Return the directions of an image's axes and its centre, if its file states them."""
    if not isinstance(unit, (*PATHS, Scan)):
        return None, None
    with opened(paths_of(unit)[0]) as image:
        if (grid := image.geometry) is None:
            return None, None
    axes = grid.steps / grid.sizes[:, None]
    return axes[:: -1 if grid.transposed else 1], grid.centres().mean(axis=0)


def read_atlas(
    atlas: Any, unit: Any, shape: tuple[int, ...], notes: list[Notice]
) -> tuple[NDArray[Any], bool]:
    """Return the labels on the unit's grid, and whether they were placed there by position."""
    if not isinstance(atlas, PATHS):
        raise TypeError("regions takes an atlas's path; choose labels by (path, {label: name})")
    with within(f"cannot use {atlas} as an atlas"), opened(paths_of(atlas)[0]) as file:
        if file.format == "JPEG" or (file.labels is None and file.n_parts > 1):
            raise ValueError("it is not one image of labels; save it as such, in NIfTI or PNG")
        values = np.asarray(file.labels(None, notes) if file.labels else shown(file, notes))
        if values.dtype.kind == "f" and np.abs(values - np.rint(values)).max() < 0.05:
            values = np.rint(values)  # as a slope in the header leaves them
        if not isinstance(unit, (*PATHS, Scan)):
            return values, False
        with opened(paths_of(unit)[0]) as image:
            check_fit(image, file, shape)
            labels, codes = np.unique(np.append(values, 0), return_inverse=True)
            codes = codes[:-1].reshape(values.shape)
            inside = place(values != 0, image, file, notes)
            placed = np.zeros(shape, np.intp)
            # Each voxel is taken from the nearest, so the labels can be placed a bit at a time.
            for bit in (1 << power for power in range((len(labels) - 1).bit_length())):
                with contextlib.suppress(ValueError):  # all that have this bit miss the image
                    placed[place(codes & bit > 0, image, file, [])] |= bit
            return np.where(inside, labels[placed], 0), bool(image.geometry and file.geometry)
