"""An atlas from a file, placed on an image as a mask is. Imported on first use, as readers are."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.units import PATHS, paths_of
from fastsil.core.notice import Notice
from fastsil.readers.errors import within
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.header import Header
from fastsil.readers.images.image import opened
from fastsil.readers.images.placing import fitted, place
from fastsil.readers.images.regions import shown
from fastsil.readers.images.scan import Scan


def _image_of(unit: Any) -> contextlib.AbstractContextManager[Header]:
    return (unit if isinstance(unit, Scan) else Scan(unit))._image()


def position(unit: Any) -> tuple[Any, Any]:
    """Return the directions of an image's axes and its centre, if its file states them."""
    if not isinstance(unit, (*PATHS, Scan)):
        return None, None
    with _image_of(unit) as image:
        if (grid := image.geometry) is None:
            return None, None
    axes = grid.steps / grid.sizes[:, None]
    return axes[:: -1 if grid.transposed else 1], grid.centres().mean(axis=0)


def read_atlas(atlas: Any, unit: Any, notes: list[Notice]) -> tuple[NDArray[Any], bool]:
    """Return the labels on the unit's grid, and whether they were placed there by position."""
    if not isinstance(atlas, PATHS):
        raise TypeError("regions takes an atlas's path; choose labels by (path, {label: name})")
    is_file = isinstance(unit, (*PATHS, Scan))
    with within(f"cannot use {atlas} as an atlas"), contextlib.ExitStack() as stack:
        file = stack.enter_context(opened(paths_of(atlas)[0], None, Choice(of_mask=is_file)))
        if file.format == "JPEG" or (file.labels is None and file.n_parts > 1):
            raise ValueError("it is not one image of labels; save it as such, in NIfTI or PNG")
        if is_file:
            image = stack.enter_context(_image_of(unit))
            file = fitted(file, image)
        values = np.asarray(file.labels(None, notes) if file.labels else shown(file, notes))
        if values.dtype.kind == "f" and np.abs(values - np.rint(values)).max() < max(
            file.rounding, 0.05
        ):
            values = np.rint(values)  # as a slope in the header leaves them
        if not is_file:
            return values, False
        return place(values, image, file, notes), bool(image.geometry and file.geometry)
