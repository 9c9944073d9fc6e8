"""MRC and CCP4 maps. Axes are (section, row, column), as stored."""

from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.core.notice import Notice
from fastsil.readers.images.geometry import MILLIMETRES, Geometry, as_spacing, regular
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels, check_size, from_channels, scale_of
from fastsil.readers.images.raw import GZIP, voxels_at

SUFFIXES = tuple(name + end for name in (".mrc", ".mrcs", ".map", ".ccp4") for end in ("", ".gz"))
SIGNATURE, SIGNATURE_AT = b"MAP ", 208
IMOD_STAMP, IMOD_STAMP_AT = 1146047817, 152
IMAGE_STACK = 0  # a value of ispg
MRC_2014 = 20140  # the least nversion of that standard

SIGN_NOTICE = Notice(
    "mrc_sign",
    "some MRC files hold bytes, and do not show whether these are signed. They were read as "
    "signed, so 128 to 255 became negative",
    remedy="if they are unsigned, save them in mode 6",
)
STACK_NOTICE = Notice(
    "mrc_stack",
    "some MRC files are marked as stacks of separate images, and were read as volumes. That is "
    "right for a tomogram",
    remedy="for a tilt series or particles, rename them to .mrcs and choose a channel",
)


def header(path: str, start: bytes) -> Header:
    library = require("mrcfile", "mrc", "Reading MRC")
    with library.open(path, header_only=True) as file:
        fields = file.header
    stored = tuple(int(n) for n in library.utils.data_shape_from_header(fields))
    check_size(stored)
    stated, offset = (
        library.utils.data_dtype_from_header(fields),
        fields.nbytes + int(fields.nsymbt),
    )
    dtype, is_in_doubt = _dtype(stated, fields)
    place, skip = (0, offset) if start.startswith(GZIP) else (offset, None)
    read = voxels_at(path, place, stored, dtype, skip)
    may_be_stack = len(stored) == 3 and int(fields.ispg) == IMAGE_STACK
    is_stack = may_be_stack and int(fields.mz) == 1  # many writers leave ispg at 0 for a volume
    has_parts = len(stored) == 4 or (may_be_stack and path.lower().endswith((".mrcs", ".mrcs.gz")))
    shape = stored[has_parts:]

    def decode(channel: int | None, notes: Notes) -> Pixels:
        notes += [STACK_NOTICE] * (is_stack and not has_parts)
        voxels = read()
        if is_in_doubt and voxels.min() < 0:
            notes.append(SIGN_NOTICE)
        return from_channels(voxels, 0 if has_parts else None, channel, "separate images")

    spacing, geometry = _grid(fields, shape)
    return Header(
        "MRC",
        shape,
        scale_of(dtype),
        decode,
        n_parts=stored[0] if has_parts else 1,
        spacing=spacing,
        geometry=geometry,
        revision=2 * (dtype != stated and _imod_flags(fields) is None),
    )


def _dtype(stated: np.dtype[Any], fields: Any) -> tuple[np.dtype[Any], bool]:
    """Return the voxels' type, and whether the header leaves open that they are unsigned.

    MRC2014 makes modes 0 and 1 signed. Older programs wrote them unsigned too, which IMOD's flags
    show, or a range that no signed number reaches.
    """
    if stated.kind != "i":
        return stated, False
    unsigned, flags = np.dtype(stated.str.replace("i", "u")), _imod_flags(fields)
    if flags is not None:
        return unsigned if not flags & 1 else stated, False
    low, high = float(fields.dmin), float(fields.dmax)
    if 0 <= low <= high and np.iinfo(stated).max < high <= np.iinfo(unsigned).max:
        return unsigned, False
    is_settled = (low < 0 and low <= high) or (high < low and fields.nversion >= MRC_2014)
    return stated, stated.itemsize == 1 and not is_settled


def _imod_flags(fields: Any) -> int | None:
    """Those of a file of bytes, if IMOD wrote it."""
    stamp, flags = np.frombuffer(fields.tobytes(), fields.mode.dtype, 2, IMOD_STAMP_AT)
    return int(flags) if stamp == IMOD_STAMP and fields.mode == 0 else None


def _grid(fields: Any, shape: tuple[int, ...]) -> tuple[tuple[float, ...] | None, Geometry | None]:
    """The cell is given along X, Y and Z, which columns, rows and sections follow in any order."""
    axes = [int(axis) - 1 for axis in (fields.mapc, fields.mapr, fields.maps)]
    if sorted(axes) != [0, 1, 2]:
        axes = [0, 1, 2]
    cell = np.array([float(str(fields.cella[name])) for name in "xyz"])
    sizes = cell / np.maximum([fields.mx, fields.my, fields.mz], 1) * MILLIMETRES["å"]
    angles = np.array(fields.cellb.item(), dtype=float)
    alpha, beta, gamma = np.cos(np.radians(np.where(angles > 0, angles, 90)))
    with np.errstate(all="ignore"):  # impossible angles give NaN, and so no geometry
        sine = np.sqrt(1 - gamma**2)
        lean = (alpha - beta * gamma) / sine
        edges = [[1, 0, 0], [gamma, sine, 0], [beta, lean, np.sqrt(1 - beta**2 - lean**2)]]
    steps = (sizes[:, None] * edges)[axes]
    origin = np.array(fields.origin.item()) * MILLIMETRES["å"]
    if not origin.any():
        origin = np.array([fields.nxstart, fields.nystart, fields.nzstart]) @ steps
    n = len(shape)
    return as_spacing(sizes[axes][:n][::-1]), regular(shape[::-1], origin, steps[:n], space="map")
