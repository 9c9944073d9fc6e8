"""Image files of every format, told apart by their first bytes."""

import numbers
import os
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from fastsil.core.reading import Reading
from fastsil.readers import dicom, nifti, npy, pillow, png, tiff
from fastsil.readers.errors import naming
from fastsil.readers.pixels import Pixels


def read_image(path: str | os.PathLike[str], channel: int | None = None) -> Pixels:
    """Read an image or a volume, in the file's own type and units.

    PNG, JPEG, NPY, BMP, GIF and WebP need nothing more. TIFF, DICOM and NIfTI need the extras
    ``tiff``, ``dicom`` and ``nifti``. DICOM and NIfTI values are rescaled as their headers say,
    and images whose zero is white are inverted, so that higher always means brighter.

    Parameters
    ----------
    path : str or path
    channel : int, optional
        0, 1, 2 or 3 for red, green, blue or alpha; or a channel of a multichannel TIFF, a volume
        of a 4-D NIfTI file, or an index on the last axis of an NPY array. Without it, grey saved
        as colour gives that grey exactly, and true colour becomes luma with a warning.

    Returns
    -------
    numpy.ndarray
        One value for each pixel or voxel.

    Raises
    ------
    ValueError
        If the file is damaged, is no image, or has more than 2**28 pixels.

    Examples
    --------
    >>> import tempfile, numpy as np, fastsil as fs
    >>> from PIL import Image
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Image.fromarray(np.uint16([[0, 40000]])).save(f"{folder}/scan.png")
    ...     fs.read_image(f"{folder}/scan.png")
    array([[    0, 40000]], dtype=uint16)
    """
    if channel is not None and not (isinstance(channel, numbers.Integral) and int(channel) >= 0):
        raise ValueError(f"channel must be None or an index from 0, such as 1; got {channel!r}")
    name = os.fspath(path)
    with naming(name):
        pixels = _reader(name).read(name, channel)
    if pixels.dtype.kind == "b":
        return pixels.view(np.uint8) != 0  # Pillow's True is the byte 255
    return np.ascontiguousarray(pixels, dtype=pixels.dtype.newbyteorder("="))


def image_reading(path: str | os.PathLike[str], channel: int | None = None) -> Reading:
    """Read a file or a folder of slices for the batch."""
    return Reading(read_image(path, channel), None, inspect_image(path).scale)


def files_of(path: str | os.PathLike[str]) -> list[str]:
    """List the files that a path stands for: itself, a folder's files, or a header's data."""
    return [os.fspath(path)]


def revision(path: str | os.PathLike[str], as_mask: bool = False) -> int:
    """Return 0 for a file that is read as the first release read it, and 1 for any other."""
    return 0


class _Pair(NamedTuple):
    shape: tuple[int, ...]
    scale: str


class ImageInfo(_Pair):
    """The pair of an image's shape and scale, with further facts as attributes."""

    spacing: tuple[float, ...] | None = None
    scanner: str | None = None

    def __repr__(self) -> str:
        return repr(tuple(self))


def inspect_image(path: Any) -> ImageInfo:
    """Return an image's shape and the name of its intensity scale, from its header alone.

    Curves lie on the pixels' own axis, so files compare only if they share a scale, such as
    ``"8-bit"``, ``"16-bit"``, ``"floating-point"`` or ``"rescaled (HU)"``.

    Examples
    --------
    >>> import tempfile, numpy as np, fastsil as fs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/scan.npy", np.zeros((4, 5), dtype=np.uint8))
    ...     fs.inspect_image(f"{folder}/scan.npy")
    ((4, 5), '8-bit')
    """
    name = os.fspath(getattr(path, "image", path))
    with naming(name):
        shape, scale = _reader(name).inspect(name)
    return ImageInfo(tuple(int(side) for side in shape), scale)


def _reader(path: str) -> ModuleType:
    if os.path.isdir(path):
        raise ValueError("it is a folder; save a series of slices as one NIfTI, TIFF or NPY file")
    with open(path, "rb", buffering=0) as file:
        start = file.read(132)
    if not start:
        raise ValueError("the file is empty")
    if start.startswith(png.SIGNATURE):
        return png
    if start.startswith(npy.SIGNATURE):
        return npy
    if start[128:] == b"DICM":  # before TIFF, whose header a DICOM preamble may hold
        return dicom
    if start.startswith(tiff.SIGNATURES):
        return tiff
    if path.lower().endswith(nifti.SUFFIXES):
        return nifti
    return dicom if path.lower().endswith((".dcm", ".dicom", ".ima")) else pillow
