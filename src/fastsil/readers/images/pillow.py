"""JPEG, BMP, GIF and WebP files, and the rarer kinds of PNG."""

import contextlib
from functools import partial
from typing import Any

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.images.foreign import refusal
from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.pixels import Notes, Pixels, check_size, from_colour

FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP")
SAMPLES = {"1": 1, "L": 1, "LA": 2, "RGB": 3, "RGBA": 4}
EXIF_ORIENTATION = 274

TURNED_NOTICE = Notice(
    "exif_orientation",
    "some photographs ask to be shown turned (EXIF orientation), but were matched to their masks "
    "as stored",
    remedy="if the masks were drawn on the turned view, save the photographs as PNG",
)
PALETTE_NOTICE = Notice(
    "mask_palette",
    "some masks have a palette in which 0 is a colour and another label is black. Label 0 was left "
    "out, not black",
    remedy="if black is the background, save the masks as grey",
)


def header(path: str, start: bytes) -> Header:
    from PIL import Image, UnidentifiedImageError

    with contextlib.ExitStack() as stack:
        try:
            image = stack.enter_context(Image.open(path, formats=FORMATS))
        except UnidentifiedImageError:
            raise ValueError(refusal(path, start)) from None
        check_size((image.height, image.width))
        # A camera's JPEG (MPO) carries previews as further frames.
        if image.format != "MPO" and getattr(image, "is_animated", False):
            raise ValueError("it is an animation; save a volume as TIFF, NIfTI or NPY")
        is_jpeg = image.format in ("JPEG", "MPO")
        is_turned = is_jpeg and "exif" in image.info and _orientation(image) != 1
        return Header(
            "JPEG" if is_jpeg else str(image.format),
            (image.height, image.width),
            "1-bit" if image.mode == "1" else "8-bit",
            partial(_decode, image),
            SAMPLES[_mode(image)],
            labels=partial(_indexes, image) if image.mode == "P" else None,
            doubt=TURNED_NOTICE if is_turned else None,
            close=stack.pop_all().close,
        )


def _orientation(image: Any) -> object:
    try:
        return image.getexif().get(EXIF_ORIENTATION) or 1
    except Exception:  # damaged metadata leave the pixels readable
        return 1


def _mode(image: Any) -> str:
    if image.mode in SAMPLES:
        return str(image.mode)
    return "RGBA" if image.has_transparency_data else "RGB"


def _decode(image: Any, channel: int | None, notes: Notes) -> Pixels:
    samples = np.array(image if image.mode in SAMPLES else image.convert(_mode(image)))
    if samples.dtype.kind == "b":
        samples = samples.view(np.uint8) != 0  # Pillow's True is the byte 255
    return from_colour(np.atleast_3d(samples), channel, notes)


def _indexes(image: Any, wanted: Labels, notes: Notes) -> Pixels:
    """A palette only shows labels. Yet what it makes transparent is never inside."""
    indexes, shown = np.array(image), np.array(image.convert("RGBA"))
    opaque, coloured = shown[..., 3] != 0, shown[..., :3].any(axis=-1)
    zero_is_painted = (opaque & coloured)[indexes == 0].any()
    if wanted is None and not opaque.all() and (zero_is_painted or not indexes[opaque].any()):
        return np.asarray((indexes + np.uint16(1)) * opaque)  # the background is the clear part
    if zero_is_painted and not coloured.all():
        notes.append(PALETTE_NOTICE)
    return np.asarray(indexes * opaque)
