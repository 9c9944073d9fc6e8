"""NIfTI-1 and NIfTI-2 volumes, and their forerunner Analyze. Axes are (column, row, slice)."""

import os
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.core.notice import Notice
from fastsil.readers.images.geometry import RAS_TO_LPS, Geometry, as_spacing, regular
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import (
    Notes,
    Pixels,
    check_size,
    from_channels,
    from_colour,
    from_grey,
    rescale,
    scale_of,
)
from fastsil.readers.images.raw import voxels_at

PAIR = (".hdr", ".img")
SUFFIXES = (".nii", ".nii.gz", *PAIR)
UNITS = {1: 1e3, 2: 1.0, 3: 1e-3}  # in mm, by the low three bits of xyzt_units

TWO_FORMS_NOTICE = Notice(
    "sform_qform",
    "some NIfTI files state two positions that disagree (sform and qform). Masks were placed by "
    "the sform",
    remedy="if they were drawn by the qform, make the two equal",
)


def header(path: str, start: bytes) -> Header:
    image = require("nibabel", "nifti", "Reading NIfTI").load(path, mmap=False)
    if not hasattr(image.header, "get_slope_inter"):
        raise ValueError(f"it is a {type(image).__name__}, not a volume")
    proxy = image.dataobj
    further = tuple(n for n in proxy.shape[3:] if n != 1)
    if len(further) > 1:
        raise ValueError(f"it has shape {proxy.shape}; save one volume in a file")
    sides = tuple(proxy.shape[:3])
    shape = sides[:2] if sides[2:] == (1,) and not further else sides
    check_size(shape + further)
    source, line = proxy.file_like, (float(proxy.slope), float(proxy.inter))
    offset, skip = (0, proxy.offset) if source.lower().endswith(".gz") else (proxy.offset, None)
    read = voxels_at(source, offset, (shape + further)[::-1], proxy.dtype, skip)
    colours = proxy.dtype.names or ()
    scale = "8-bit" if colours else scale_of(proxy.dtype)

    def decode(channel: int | None, notes: Notes) -> Pixels:
        voxels = read().T
        if further:
            voxels, channel = from_channels(voxels, -1, channel, "volumes"), None
        if colours:
            return from_colour(np.stack([voxels[name] for name in colours], -1), channel, notes)
        return from_grey(rescale(voxels, [line]), channel)

    unit = UNITS.get(int(image.header["xyzt_units"]) & 7) if _is_nifti(image.header) else None
    forms = _forms(image.header, sides, unit)
    return Header(
        "NIfTI",
        shape,
        scale if colours or line == (1, 0) else "floating-point",
        decode,
        samples=len(colours) or 1,
        n_parts=further[0] if further else 1,
        spacing=_spacing(image.header, forms, len(shape), unit or 1.0),
        geometry=forms[0] if forms else None,
        step=abs(line[0]) if proxy.dtype.kind in "iu" else 0,
        doubt=TWO_FORMS_NOTICE if _disagree(forms) else None,
    )


def data_files(path: str) -> list[str]:
    """Find the other half of a header and image pair."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() not in PAIR:
        return []
    other = PAIR[suffix.lower() == PAIR[0]]
    return [name for name in (stem + other, stem + other.upper()) if os.path.exists(name)][:1]


def _is_nifti(fields: Any) -> bool:
    return "sform_code" in fields


def _forms(fields: Any, sides: tuple[int, ...], unit: float | None) -> list[Geometry]:
    """Return the grids of the sform and the qform, where their codes say that they are set."""
    grids = []
    for name in ("sform", "qform") if _is_nifti(fields) and len(sides) > 1 else ():
        try:
            affine, code = getattr(fields, f"get_{name}")(coded=True)
        except Exception:  # such as a quaternion that is no rotation
            continue
        if code:
            *steps, origin = affine[:3].T * RAS_TO_LPS * (unit or 1.0)
            flat = len(sides) == 2 and origin[2] == 0
            sides_3d = (*sides, 1)[:3]
            grids.append(regular(sides_3d, origin, steps, transposed=True, unit=unit, flat=flat))
    return [grid for grid in grids if grid is not None]


def _disagree(forms: list[Geometry]) -> bool:
    if len(forms) < 2:
        return False
    return bool(np.abs(forms[0].vertices() - forms[1].vertices()).max() > forms[0].sizes.min())


def _spacing(
    fields: Any, forms: list[Geometry], n_axes: int, unit: float
) -> tuple[float, ...] | None:
    # Through text, 0.8 in single precision becomes the 0.8 of other formats.
    stated = np.array([abs(float(str(size))) for size in fields["pixdim"][1 : n_axes + 1]]) * unit
    sizes = forms[0].sizes[::-1][:n_axes] if forms else stated
    return as_spacing(np.where(np.isclose(sizes, stated, rtol=1e-5, atol=0), stated, sizes))
