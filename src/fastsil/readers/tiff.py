"""TIFF images and stacks, with those of ImageJ and OME."""

from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.pixels import Pixels, check_size, from_channels, from_colour, scale_of

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Values of the PhotometricInterpretation tag.
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, YCBCR = 0, 1, 2, 3, 6
JPEG_COMPRESSION = 7
ALPHA = (1, 2)  # values of the ExtraSamples tag


def inspect(path: str) -> tuple[tuple[int, ...], str]:
    with _open(path) as file:
        parts, axes, shape = _layout(file)
        page = parts[0].keyframe
        if _has_palette(file, page):
            scale = scale_of(_palette(page).dtype)
        else:
            scale = scale_of(page.dtype) if page.dtype.kind == "f" else f"{page.bitspersample}-bit"
        return tuple(n for axis, n in zip(axes, shape, strict=True) if axis not in "CS"), scale


def read(path: str, channel: int | None) -> Pixels:
    with _open(path) as file:
        parts, axes, shape = _layout(file)
        page = parts[0].keyframe
        arrays = [part.asarray(maxworkers=1) for part in parts]
        pixels = (arrays[0] if len(arrays) == 1 else np.stack(arrays)).reshape(shape)
        if _has_palette(file, page):
            pixels, axes = _palette(page)[pixels.astype(np.intp)], axes + "S"
            is_colour = True
        else:
            is_colour = _is_colour(page)
    if "C" in axes:
        pixels = from_channels(np.moveaxis(pixels, axes.index("C"), -1), channel, "channels")
        axes, channel = axes.replace("C", ""), None
    samples = np.moveaxis(pixels, axes.index("S"), -1) if "S" in axes else pixels[..., None]
    if page.photometric == WHITE_IS_ZERO:
        samples[..., 0] = _invert(samples[..., 0], page.bitspersample)
    if is_colour or samples.shape[-1] == 1:
        return from_colour(samples, channel, path)
    return from_channels(samples, channel, "samples a pixel")


def _open(path: str) -> Any:
    return require("tifffile", "tiff", "Reading TIFF").TiffFile(path)


def _layout(file: Any) -> tuple[list[Any], str, tuple[int, ...]]:
    """Return the series that make up the image, with its axes and shape. Thumbnails stay out."""
    parts = [series for series in file.series if not series.keyframe.is_reduced]
    kinds = {(part.shape, part.dtype, part.keyframe.photometric) for part in parts}
    if len(kinds) != 1:
        raise ValueError(
            f"it holds {len(kinds)} kinds of image, by size and type, not one; "
            "save one image or one stack in a file"
        )
    page = parts[0].keyframe
    decoded_to_rgb = page.photometric == YCBCR and page.compression == JPEG_COMPRESSION
    if page.photometric > PALETTE and not decoded_to_rgb:
        space = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"its colour space is {space}; save it as grey or RGB")
    _check_complete(file, parts)
    sides = zip("I" + parts[0].axes, (len(parts), *parts[0].shape), strict=True)
    kept = [(axis, n) for axis, n in sides if n > 1 or axis in "YX"]
    axes, shape = "".join(axis for axis, _ in kept), tuple(n for _, n in kept)
    space = tuple(n for axis, n in kept if axis not in "CS")
    if len(space) > 3:
        raise ValueError(f"it has the axes {axes}, of sizes {shape}; save one volume in a file")
    check_size(space)
    return parts, axes, shape


def _check_complete(file: Any, parts: list[Any]) -> None:
    """Refuse a stack that was cut short, of which tifffile would return the first pages."""
    size, position = file.filehandle.size, file.pages.next_page_offset
    file.filehandle.seek(position)
    link = file.filehandle.read(file.tiff.offsetsize)
    pages = [page for part in parts for page in part.pages]
    if (
        any(link)
        or any(page is None for page in pages)
        or any(
            start + length > size
            for page in pages
            if page.parent is file
            for start, length in zip(page.dataoffsets, page.databytecounts, strict=False)
        )
    ):
        raise ValueError("the TIFF file is cut short, or some of its pages are missing")


def _has_palette(file: Any, page: Any) -> bool:
    # ImageJ stores its display colours as a palette, over pixels that are measurements.
    return page.photometric == PALETTE and not file.is_imagej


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
