"""What ImageJ, OME and TIFF's own tags say about a file's voxels and values."""

import contextlib
from typing import Any
from xml.etree import ElementTree

from fastsil.core.notice import Notice
from fastsil.readers.images.geometry import as_spacing, millimetres
from fastsil.readers.images.tiff_series import Layout

CENTIMETRE = 3  # a value of ResolutionUnit. Dots to the inch describe a print, not a specimen.
STRAIGHT_LINE = 0  # one of ImageJ's calibration functions
SIGNED = (1.0, -32768.0)  # the slope and intercept by which ImageJ stores signed 16-bit values

CURVE_NOTICE = Notice(
    "calibration_curve",
    "some ImageJ files calibrate their values by a curve, which was not applied",
    remedy="to study the calibrated values, convert the files to 32 bits in ImageJ",
)


def calibration(file: Any) -> tuple[tuple[float, float] | None, str | None, list[Notice]]:
    """Return ImageJ's slope and intercept, the unit that they lead to, and notes."""
    fields = file.imagej_metadata or {}
    if "cf" not in fields or "c0" not in fields:
        return None, None, []
    if fields["cf"] != STRAIGHT_LINE:
        return None, None, [CURVE_NOTICE]
    line = float(fields.get("c1", 1)), float(fields["c0"])
    if line == (1, 0):
        return None, None, []
    unit = str(fields.get("vunit", "Gray Value"))
    if unit.lower() == "gray value":
        return line, None if line == SIGNED else "US", []
    return line, unit, []


def spacings(file: Any, layout: Layout) -> list[tuple[float, ...] | None]:
    """Return the voxel size of each of the layout's series, or one for all."""
    page, n_axes = layout.series[0].keyframe, len(layout.space)
    # Damaged metadata leave the pixels readable.
    with contextlib.suppress(ValueError, TypeError, ArithmeticError, ElementTree.ParseError):
        if not file.is_ome:
            return [as_spacing(_tagged_sizes(file, page)[-n_axes:])]
        return [as_spacing(_ome_sizes(each)[-n_axes:]) for each in _ome_images(file, layout)]
    return [None]


def scanner(page: Any) -> str | None:
    names = (page.tags.valueof(name) for name in ("Make", "Model"))
    return " ".join(str(name).strip() for name in names if name) or None


def _ome_images(file: Any, layout: Layout) -> list[dict[str, str]]:
    """tifffile makes a series of each Image in turn, unless it finds none of its pages."""
    root = ElementTree.fromstring(file.ome_metadata)
    images = [pixels.attrib for pixels in root.iterfind(".//{*}Pixels")]
    if len(images) != len(file.series):
        return images or [{}]
    kept = set(map(id, layout.series))
    return [image for image, each in zip(images, file.series, strict=True) if id(each) in kept]


def _ome_sizes(fields: dict[str, str]) -> list[float]:
    return [
        float(fields.get(f"PhysicalSize{axis}", 0))
        * (millimetres(fields.get(f"PhysicalSize{axis}Unit", "µm")) or 0)
        for axis in "ZYX"
    ]


def _tagged_sizes(file: Any, page: Any) -> list[float]:
    counts = [page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "YX"]
    sizes = [length / count for count, length in counts]
    fields = file.imagej_metadata or {}
    if "unit" not in fields:
        is_metric = page.tags.valueof("ResolutionUnit") == CENTIMETRE
        return [0, *(size * 10 * is_metric for size in sizes)]
    units = [millimetres(str(fields.get(f"{axis}unit", fields["unit"]))) or 0 for axis in "zyx"]
    sizes = [float(fields.get("spacing", 1)), *sizes]  # ImageJ leaves out a spacing of 1
    return [size * unit for size, unit in zip(sizes, units, strict=True)]
