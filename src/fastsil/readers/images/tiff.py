"""TIFF images and stacks, with those of ImageJ and OME."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.core.notice import Notice
from fastsil.readers.images import tiff_metadata
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.pixels import (
    Notes,
    Pixels,
    check_channel,
    choose_part,
    from_channels,
    from_colour,
    rescale,
    scale_of,
)
from fastsil.readers.images.tiff_pages import array_of
from fastsil.readers.images.tiff_series import Layout, layout_of, series_of

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Values of the PhotometricInterpretation tag.
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, YCBCR = 0, 1, 2, 3, 6
JPEG_COMPRESSION = 7
ALPHA = (1, 2)  # values of the ExtraSamples tag

INVERTED_NOTICE = Notice(
    "inverting_table",
    "some ImageJ or OME files have an inverting lookup table, so their values were inverted, to be "
    "higher where they look brighter",
    remedy="to study the stored values, save them without that table",
)
SMALLER_NOTICE = Notice(
    "smaller_images",
    "some OME-TIFF files also hold smaller images, which were taken for thumbnails",
    remedy="to read one of those, choose its scene",
    argument="scene",
)
WHITE_MASK_NOTICE = Notice(
    "white_is_zero_mask",
    "some TIFF masks store white as 0, and what looks white was taken as the region",
    remedy="if the region is what looks black, invert them",
)


def header(path: str, choice: Choice) -> Header:
    with contextlib.ExitStack() as stack:
        image = _header(stack.enter_context(_open(path)), choice)
        image.close = stack.pop_all().close
    return image


def data_files(path: str) -> list[str]:
    """List the other files of an OME dataset."""
    with _open(path) as file:
        pages = [page for series in series_of(file) for page in series] if file.is_ome else []
        return sorted({p.parent.filehandle.path for p in pages if p and p.parent is not file})


def _open(path: str) -> Any:
    return require("tifffile", "tiff", "Reading TIFF").TiffFile(path)


def _header(file: Any, choice: Choice) -> Header:
    layout = layout_of(file, choice)
    page = layout.series[0].keyframe
    decoded_to_rgb = page.photometric == YCBCR and page.compression == JPEG_COMPRESSION
    if page.photometric > PALETTE and not decoded_to_rgb:
        space = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"its colour space is {space}; save it as grey or RGB")
    # ImageJ and OME store how to display the pixels, which are measurements, in these same tags.
    is_measured = file.is_imagej or file.is_ome
    has_palette = page.photometric == PALETTE and not is_measured
    is_white = page.photometric == WHITE_IS_ZERO
    is_boolean = is_white and file.is_shaped and page.bitspersample == 1  # tifffile's default
    is_colour = has_palette or _is_colour(page)
    n_samples = 3 if has_palette else page.samplesperpixel
    line, unit, remarks = tiff_metadata.calibration(file)
    alike = [s for s in file.series if s.dtype == page.dtype and not s.keyframe.is_reduced]
    has_smaller = file.is_ome and choice.scene is None and len(alike) > len(layout.series)
    remarks += [SMALLER_NOTICE] * has_smaller

    def decode(channel: int | None, notes: Notes) -> Pixels:
        if has_smaller and channel and layout.n_parts == n_samples == 1:
            raise ValueError(f"it has {len(alike)} scenes of one channel; choose by scene=, from 0")
        if choice.is_made and layout.n_parts == n_samples == 1:  # grey is no stand-in for a stain
            check_channel(channel or 0, 1)
        samples = _stored(layout, channel)
        channel = None if layout.n_parts > 1 else channel
        notes += remarks
        if has_palette:
            samples = _palette(page)[samples[..., 0].astype(np.intp)]
        elif line is not None:
            samples = rescale(samples, [line])
        elif is_white and not is_boolean:
            samples[..., 0] = _invert(samples[..., 0], page.bitspersample)
            notes += [INVERTED_NOTICE] * is_measured
        if is_colour or n_samples == 1:
            return from_colour(samples, channel, notes)
        return from_channels(samples, -1, channel, "samples a pixel")

    def labels(wanted: Labels, notes: Notes) -> Pixels:
        if is_white and not (is_measured or file.is_shaped):
            notes.append(WHITE_MASK_NOTICE)
            return decode(None, notes)
        return _stored(layout, None)[..., 0]

    if has_palette:
        scale = scale_of(_palette(page).dtype)
    elif unit is not None:
        scale = f"rescaled ({unit})"
    else:
        scale = scale_of(page.dtype) if page.dtype.kind == "f" else f"{page.bitspersample}-bit"
    is_plain = layout.n_parts == page.samplesperpixel == 1
    lost_palette = page.photometric == PALETTE and file.is_ome
    is_revised = bool(line or is_boolean or lost_palette or layout.part_axis not in ("", "C"))
    sizes = tiff_metadata.spacings(file, layout)
    common = sizes[0] if len(set(sizes)) == 1 else None
    # Version 0.2.0 gave every series the size of the file's first Image.
    has_other_size = has_smaller or (file.is_ome and layout.series[0] is not file.series[0])
    image = Header(
        "TIFF",
        layout.space,
        scale,
        decode,
        samples=n_samples if is_colour and layout.n_parts == 1 else 1,
        n_parts=layout.n_parts * (1 if is_colour else n_samples),
        labels=labels if is_plain and (has_palette or is_white) else None,
        spacing=common,
        scanner=tiff_metadata.scanner(page),
        revision=2 if has_other_size or common != sizes[0] else int(is_revised),
    )

    def of_part(part: int) -> Header:
        revision = 2 if has_other_size or sizes[part] != sizes[0] else int(is_revised)
        return dataclasses.replace(image, spacing=sizes[part], revision=revision)

    if len(sizes) == len(layout.series) > 1:
        image.of_part = lambda part: of_part(part) if part < len(sizes) else image
    return image


def _stored(layout: Layout, channel: int | None) -> Pixels:
    """Decode the chosen part, with its samples on a last axis."""
    series, axes, shape, part_axis = layout.series, layout.axes, layout.shape, layout.part_axis
    part = choose_part(channel, layout.n_parts, layout.parts_name) if part_axis else 0
    if part_axis == axes[0] and len(series) > 1:  # only that series need be decoded
        series, axes, shape, part_axis = series[part : part + 1], axes[1:], shape[1:], ""
    arrays = [array_of(each, layout.at) for each in series]
    pixels = (arrays[0] if len(arrays) == 1 else np.stack(arrays)).reshape(shape)
    if part_axis:
        pixels, axes = pixels.take(part, axes.index(part_axis)), axes.replace(part_axis, "")
    return np.moveaxis(pixels, axes.index("S"), -1) if "S" in axes else pixels[..., None]


def _palette(page: Any) -> Pixels:
    """Return the colours, in 8 bits where TIFF's 16-bit entries only pad 8-bit ones."""
    colours: Pixels = page.colormap.T
    high, low = colours >> 8, colours & 255
    if not high.any():
        return low.astype(np.uint8)
    return high.astype(np.uint8) if ((low == 0) | (low == high)).all() else colours


def _is_colour(page: Any) -> bool:
    n_colours = 3 if page.photometric in (RGB, YCBCR) else 1
    extra = page.samplesperpixel - n_colours
    if n_colours == 3:
        return bool(extra <= 1)
    return bool(extra == 1 and page.extrasamples and page.extrasamples[0] in ALPHA)


def _invert(values: Pixels, bits: int) -> Pixels:
    if values.dtype.kind == "f":
        return -values
    return (2**bits - 1) - values if values.dtype.kind == "u" else ~values
