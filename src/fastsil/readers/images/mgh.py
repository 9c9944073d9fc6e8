"""FreeSurfer's MGH and MGZ volumes. Axes are (column, row, slice)."""

import gzip

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.errors import CUT_SHORT
from fastsil.readers.images.geometry import RAS_TO_LPS, as_spacing, regular
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import check_size, from_channels, scale_of
from fastsil.readers.images.raw import GZIP, voxels_at

SUFFIXES = (".mgh", ".mgz", ".mgh.gz")


def header(path: str, start: bytes) -> Header:
    """nibabel's own loader inflates the whole file for a header, to reach the tags at its end."""
    library = require("nibabel.freesurfer.mghformat", "nifti", "Reading MGH")
    is_compressed, offset = start.startswith(GZIP), library.DATA_OFFSET
    with (gzip.open if is_compressed else open)(path, "rb") as file:
        block = file.read(library.header_dtype.itemsize)
    if len(block) < library.header_dtype.itemsize:
        raise ValueError(CUT_SHORT)
    fields = library.MGHHeader(block)
    *sides, n_parts = map(int, fields["dims"])
    check_size((*sides, n_parts)[: 3 + (n_parts != 1)])
    shape, dtype = tuple(sides[: 2 + (sides[2] > 1)]), fields.get_data_dtype()
    stored = (n_parts,) * (n_parts > 1) + shape[::-1]
    place, skip = (0, offset) if is_compressed else (offset, None)
    read, axis = voxels_at(path, place, stored, dtype, skip), -1 if n_parts > 1 else None
    image = Header(
        "MGH",
        shape,
        scale_of(dtype),
        lambda channel, notes: from_channels(read().T, axis, channel, "volumes"),
        n_parts=n_parts,
    )
    if np.frombuffer(block, library.header_dtype)["goodRASFlag"][0] > 0:
        *steps, origin = fields.get_affine()[:3].T * RAS_TO_LPS
        image.geometry = regular(sides, origin, steps, transposed=True)
        image.spacing = as_spacing(map(str, fields["delta"][: len(shape)]))
    return image
