"""NIfTI-1 and NIfTI-2 volumes."""

from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.pixels import Pixels, check_size, from_channels, from_colour, scale_of

SUFFIXES = (".nii", ".nii.gz", ".hdr", ".img")


def inspect(path: str) -> tuple[tuple[int, ...], str]:
    proxy, shape = _open(path)
    if proxy.dtype.names:
        return shape[:3], "8-bit"
    scaled = (proxy.slope, proxy.inter) != (1, 0)
    return shape[:3], scale_of(np.float64 if scaled else proxy.dtype)


def read(path: str, channel: int | None) -> Pixels:
    proxy, shape = _open(path)
    voxels = np.asarray(proxy).reshape(shape)
    if len(shape) == 4:
        voxels, channel = from_channels(voxels, channel, "volumes"), None
    if voxels.dtype.names:
        return from_colour(np.stack([voxels[n] for n in voxels.dtype.names], -1), channel, path)
    scale_of(voxels.dtype)
    return from_colour(voxels[..., None], channel, path)


def _open(path: str) -> tuple[Any, tuple[int, ...]]:
    """Return the unread voxels, and their shape without the spare axes of length 1."""
    proxy = require("nibabel", "nifti", "Reading NIfTI").load(path, mmap=False).dataobj
    further = tuple(n for n in proxy.shape[3:] if n != 1)
    if len(further) > 1:
        raise ValueError(f"it has shape {proxy.shape}; save one volume in a file")
    shape = (*proxy.shape[:3], *further)
    check_size(shape)
    return proxy, shape[:2] if shape[2:] == (1,) else shape
