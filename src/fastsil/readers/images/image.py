"""An image from a path: a file of any format, or a folder of slices."""

import contextlib
import numbers
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.readers.errors import decoding, warn_of
from fastsil.readers.images import ome_zarr
from fastsil.readers.images.choice import NO_CHOICE, Choice
from fastsil.readers.images.folders import files_in, folder_header
from fastsil.readers.images.formats import file_header, reader_of, start_of
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels

Path = str | os.PathLike[str]

NAN_NOTICE = Notice(
    "nan_pixels",
    "some images have NaN, which was taken to lie outside the region",
    remedy="if it stands for a value, such as a background of 0, fill it in",
)


def read_image(
    path: Path, channel: int | None = None, *, scene: int | None = None, time: int | None = None
) -> Pixels:
    """Read an image or a volume, in the file's own type and units.

    PNG, JPEG, NPY, MetaImage, BMP, GIF and WebP need nothing more. TIFF, DICOM, NIfTI and MGH,
    NRRD, MRC, OME-Zarr, CZI, ND2 and LIF need the extras ``tiff``, ``dicom``, ``nifti``, ``nrrd``,
    ``mrc``, ``zarr``, ``czi``, ``nd2`` and ``lif``. Values are rescaled as the header says, and
    images whose zero is white are inverted, so that higher always means brighter.

    Parameters
    ----------
    path : str or path
        A file, or a folder that holds one DICOM series, one run of numbered slices, or an OME-Zarr
        image or well.
    channel : int, optional
        0, 1, 2 or 3 for red, green, blue or alpha; or one of a file's stains, time points, echoes
        or scenes; or an index on the last axis of an NPY array. Without it, grey saved as colour
        gives that grey exactly, and true colour becomes luma with a warning.
    scene, time : int, optional
        Indexes from 0, in TIFF, OME-Zarr, CZI, ND2 and LIF. A file with more than one such axis, as
        scenes of several stains, needs them. Stage positions and a well's fields are scenes.

    Returns
    -------
    numpy.ndarray
        One value for each pixel or voxel. Axes are (slice, row, column), and a folder's slices rise
        along their normal; NIfTI and MGH have their own order, (i, j, k). It is a masked array if
        a DICOM image has padding, or a CZI mosaic has gaps.

    Raises
    ------
    ValueError
        If the file is damaged, is no image, or has more than 2**28 pixels.

    See Also
    --------
    Scan : An image with its mask and its voxel size.

    Examples
    --------
    >>> import tempfile, numpy as np, fastsil as fs
    >>> from PIL import Image
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Image.fromarray(np.uint16([[0, 40000]])).save(f"{folder}/scan.png")
    ...     fs.read_image(f"{folder}/scan.png")
    array([[    0, 40000]], dtype=uint16)
    """
    check_indexes(channel, scene, time)
    name, notes = os.fspath(path), Notes()
    with opened(name, channel, Choice(scene, time)) as header, naming(name):
        pixels = _decoded(header, channel, notes)
    warn_of(notes, name)
    if header.scale == "floating-point" and pixels.dtype.kind != "f":
        return pixels.astype(np.float64)  # only the batch keeps whole numbers small
    return pixels


def reading_of(header: Header, channel: int | None) -> Reading:
    notes = Notes()
    pixels = _decoded(header, channel, notes)
    if pixels.dtype.kind == "f" and np.isnan(np.asarray(pixels).min()):
        pixels = np.ma.array(pixels, mask=np.isnan(np.asarray(pixels)))
        notes.append(NAN_NOTICE)
    if np.ma.isMaskedArray(pixels) and np.ma.getmask(pixels).all():
        raise ValueError("every pixel is NaN or padding")
    return Reading(
        pixels, header.spacing, header.units, tuple(dict.fromkeys(notes)), scanner=header.scanner
    )


@contextlib.contextmanager
def opened(path: str, channel: int | None = None, choice: Choice = NO_CHOICE) -> Iterator[Header]:
    with naming(path):
        header = (folder_header if os.path.isdir(path) else file_header)(path, choice)
    with contextlib.closing(header):
        if not (header.shape or choice.of_mask):
            raise ValueError(
                f"cannot read {path}: {header.format} files hold outlines, not pixels; give it as "
                "the mask of the image on which they were drawn"
            )
        yield header.of_part(channel) if header.of_part and channel is not None else header


def naming(path: str) -> contextlib.AbstractContextManager[None]:
    return decoding(f"cannot read {path}")


def check_indexes(*indexes: Any) -> None:
    for name, index in zip(("channel", "scene", "time"), indexes, strict=True):
        if index is not None and not (isinstance(index, numbers.Integral) and int(index) >= 0):
            raise ValueError(f"{name} must be None or an index from 0, such as 1; got {index!r}")


def files_of(path: Path) -> list[str]:
    """List the files that a path stands for: itself, a folder's files, or a header's data."""
    name = os.fspath(path)
    with contextlib.suppress(Exception):  # reading the image will say what is wrong
        if os.path.isdir(name):
            return (ome_zarr.files_in if ome_zarr.is_zarr(name) else files_in)(name) or [name]
        if data_files := getattr(reader_of(name, start_of(name)), "data_files", None):
            return [name, *data_files(name)]
    return [name]


def _decoded(header: Header, channel: int | None, notes: Notes) -> Pixels:
    """Give an array of its own, in the machine's byte order and in the file's order of voxels."""
    pixels = header.decode(channel, notes)
    if not (pixels.dtype.isnative and pixels.flags.forc and pixels.flags.writeable):
        return pixels.astype(pixels.dtype.newbyteorder("="))
    return pixels
