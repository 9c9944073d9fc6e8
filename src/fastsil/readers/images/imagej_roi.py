"""ImageJ's selections: one .roi file, or a set in a ZIP file. They count from 1, in its order."""

import os
import zipfile
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.core.notice import Notice
from fastsil.readers.errors import AGAIN
from fastsil.readers.images.foreign import refusal
from fastsil.readers.images.geometry import Vectors
from fastsil.readers.images.header import COLUMNS_FIRST, Header, Labels, of_outlines
from fastsil.readers.images.pixels import Notes, Pixels
from fastsil.readers.images.placing import OVERHANG_NOTICE
from fastsil.readers.images.polygons import filled

SIGNATURE, ZIP = b"Iout", b"PK\x03\x04"
AREAS = ("POLYGON", "RECT", "OVAL", "FREEHAND", "TRACED")
MAX_BYTES = 2**26
ARC = np.linspace(0, np.pi / 2, 257)

SPLINE_NOTICE = Notice(
    "roi_spline",
    "some ImageJ selections are splines, and were filled as the polygons of their knots",
    remedy="use Interpolate in ImageJ, and save them again",
)
PLANES_NOTICE = Notice(
    "roi_planes",
    "some sets of ImageJ selections were drawn on several slices or times, and were all laid on "
    "the one that was read",
    remedy="choose the selections that belong to it by their labels",
    argument="label",
)


def header(path: str, start: bytes) -> Header:
    contents = _contents(path, start)
    library = require("roifile", "roi", "Reading ImageJ's selections")
    rois = [library.ImagejRoi.frombytes(data) for _, data in contents]
    areas = {n: roi for n, roi in enumerate(rois, 1) if _is_area(roi)}
    if not areas:
        raise ValueError("it holds lines or points, and no area; use ImageJ's Line to Area")
    names = {n: roi.name or contents[n - 1][0][: -len(".roi")] for n, roi in areas.items()}

    def on_image(image: Header, wanted: Labels) -> Header:
        if image.format in COLUMNS_FIRST or len(image.shape) not in (2, 3):
            raise ValueError(
                f"it is not known how ImageJ showed this {image.format} file; use Create Mask in "
                "ImageJ, and save the image and its mask as TIFF"
            )

        def labels(wanted: Labels, notes: Notes) -> Pixels:
            chosen = {n: roi for n, roi in areas.items() if wanted is None or n in wanted}
            return _drawn(chosen, image, notes)

        shape = image.shape
        return Header(
            "ImageJ ROI", shape, "1-bit", lambda *_: labels(None, []), labels=labels, names=names
        )

    return of_outlines("ImageJ ROI", names, on_image)


def _contents(path: str, start: bytes) -> list[tuple[str, bytes]]:
    if start.startswith(SIGNATURE):
        with open(path, "rb") as file:
            return [(os.path.basename(path), file.read(MAX_BYTES))]
    with zipfile.ZipFile(path) as archive:
        entries = [
            entry
            for entry in archive.infolist()
            if entry.filename.lower().endswith(".roi") and "__MACOSX" not in entry.filename
        ]
        if not entries:
            raise ValueError(refusal(path, start))
        if sum(entry.file_size for entry in entries) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES:,} bytes; save fewer selections")
        return [(os.path.basename(entry.filename), archive.read(entry)) for entry in entries]


def _is_area(roi: Any) -> bool:
    return roi.roitype.name in AREAS and roi.subtype.name not in ("TEXT", "IMAGE")


def _drawn(rois: dict[int, Any], image: Header, notes: Notes) -> Pixels:
    """A selection that names no slice holds for all, as in ImageJ."""
    sides = (1, *image.shape)[-3:]
    volume, unmatched = np.zeros(sides, np.min_scalar_type(max(rois, default=0))), set()
    for number, roi in rois.items():
        outlines = _outlines(roi)
        low, high = (end(np.concatenate(outlines), axis=0) for end in (np.min, np.max))
        if not np.isfinite([low, high]).all():
            raise ValueError(f"it is damaged: a point is not a number; {AGAIN}")
        if (low < -1).any() or (high > sides[1:]).any():
            notes.append(OVERHANG_NOTICE)
        corner, end = (np.ceil(each).clip(0, sides[1:]).astype(int) for each in (low, high + 1))
        inside = filled([outline - corner for outline in outlines], tuple(end - corner))
        # A hyperstack's selections name their channel, slice and time; a stack's, their place.
        is_placed = roi.c_position or roi.z_position or roi.t_position
        z = roi.z_position if is_placed else roi.position
        if z > sides[0] > 1 or (z and not is_placed and sides[0] > 1 and image.n_parts > 1):
            raise ValueError(
                f"selection {number} was drawn on plane {z} of another stack; draw it on this one"
            )
        unmatched.add((roi.t_position, z * (sides[0] == 1)))
        slices = slice(z - 1, z) if z > 0 and sides[0] > 1 else slice(None)
        volume[(slices, *map(slice, corner, end))][:, inside] = number
        notes += [SPLINE_NOTICE] * (roi.options & 1)
    notes += [PLANES_NOTICE] * (len(unmatched - {(0, 0)}) > 1)
    if not volume.any():
        raise ValueError("its selections cover no pixel of the image; check that they belong to it")
    return volume.reshape(image.shape)


def _outlines(roi: Any) -> list[Vectors]:
    """Give points as (row, column). ImageJ's whole numbers are the pixels' corners."""
    if roi.composite or roi.roitype.name not in ("RECT", "OVAL"):
        return [np.asarray(each, float)[:, ::-1] - 0.5 for each in roi.coordinates(multi=True)]
    low, high = np.array([[roi.top, roi.left], [roi.bottom, roi.right]], float) - 0.5
    radii = (high - low) / 2
    if roi.roitype.name == "RECT":
        radii = radii.clip(max=roi.rounded_rect_arc_size / 2)
    quarters = []
    for turn, signs in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
        angles = ARC + turn * np.pi / 2
        centre = np.where(np.array(signs) > 0, high - radii, low + radii)
        quarters.append(centre + radii * np.column_stack([np.cos(angles), np.sin(angles)]))
    return [np.concatenate(quarters)]
