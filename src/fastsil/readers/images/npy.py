"""NumPy's NPY files."""

import numpy as np

from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels, check_size, from_channels, scale_of
from fastsil.readers.images.raw import voxels_at

SIGNATURE = b"\x93NUMPY"


def header(path: str, start: bytes) -> Header:
    with open(path, "rb") as file:
        major, _ = np.lib.format.read_magic(file)
        read = np.lib.format.read_array_header_1_0 if major == 1 else None
        shape, fortran, dtype = (read or np.lib.format.read_array_header_2_0)(file)
        offset = file.tell()
    scale = scale_of(dtype)  # this refuses pickled objects
    check_size(shape)
    if not 1 <= len(shape) <= 4:
        raise ValueError(f"it has {len(shape)} axes; an image has 1, 2 or 3")
    read_voxels = voxels_at(path, offset, shape[::-1] if fortran else shape, dtype)

    def decode(channel: int | None, notes: Notes) -> Pixels:
        array = read_voxels().T if fortran else read_voxels()
        axis = -1 if array.ndim == 4 or (array.ndim == 3 and channel is not None) else None
        return from_channels(array, axis, channel, "channels on its last axis")

    image = Header("NPY", shape, scale, decode, n_parts=shape[3] if len(shape) == 4 else 1)
    if len(shape) > 2:  # an array names no axis, so only a channel that is asked for makes one
        image.of_part = lambda channel: Header("NPY", shape[:-1], scale, decode)
    return image
