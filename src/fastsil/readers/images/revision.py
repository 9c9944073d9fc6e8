"""Which release last read a unit's files otherwise. A store answers only for the same revision."""

import os

import numpy as np

from fastsil.readers.images import npy, ome_zarr, pillow, png
from fastsil.readers.images.formats import reader_of, start_of
from fastsil.readers.images.header import ROUNDING, Header
from fastsil.readers.images.image import Path
from fastsil.readers.images.placing import is_in_place, is_placed_as_by_shape
from fastsil.readers.images.regions import region_of, shown
from fastsil.readers.images.scan import Scan

LATEST = 2


def revision(unit: Path | Scan) -> int:
    """Return 2 if version 0.2.0 read the unit otherwise, or else 1 if 0.1.0 did, or else 0.

    Pixels are decoded only where the headers leave that open.
    """
    scan = unit if isinstance(unit, Scan) else Scan(unit)
    try:
        if scan.mask is None and _was_never_corrected(scan.paths[0]):
            return 0
        with scan._opened() as (image, mask):
            if _differs_from_0_2(scan, image, mask):
                return LATEST
            if os.path.isdir(scan.image):  # 0.1.0 read no folder
                return 0
            has_mask_file = mask is not None and not os.path.isdir(scan.paths[1])
            return int(_differs_from_0_1(image, mask if has_mask_file else None))
    except Exception:  # it may have been read then, and is refused now
        return LATEST


def _was_never_corrected(path: str) -> bool:
    if os.path.isdir(path):
        return ome_zarr.is_zarr(path)
    return reader_of(path, start_of(path)) in (png, npy, pillow)


def _differs_from_0_2(scan: Scan, image: Header, mask: Header | None) -> bool:
    if image.revision == LATEST or (mask and mask.revision == LATEST):
        return True
    is_newly_placed = mask and (image.newly_placed or mask.newly_placed)
    if mask and is_newly_placed and not is_placed_as_by_shape(image, mask):
        return True
    if (mask or image).shared.intersection(scan._labels(mask or image) or ()):
        return True
    labels = mask or (None if scan.label is None else image)
    if labels is None or labels.rounding == ROUNDING:
        return False
    values = shown(labels, [])
    return bool(ROUNDING <= np.abs(values - np.rint(values)).max() <= labels.rounding)


def _differs_from_0_1(image: Header, mask: Header | None) -> bool:
    if image.revision or (image.may_be_padded and _is_padded(image)):
        return True
    if mask is None:
        return False
    return not is_in_place(image, mask) or bool(mask.revision) or _has_new_region(mask)


def _is_padded(image: Header) -> bool:
    return image.n_parts > 1 or np.ma.is_masked(image.decode(None, []))


def _has_new_region(mask: Header) -> bool:
    had_luma = mask.samples > 1 and mask.format not in pillow.FORMATS
    if not (mask.labels or had_luma or mask.scale.startswith(("floating", "rescaled"))):
        return False
    if mask.n_parts > 1:
        return True
    before = mask.decode(None, []) if had_luma else shown(mask, [])
    return not np.array_equal(before != 0, region_of(mask, None, []))
