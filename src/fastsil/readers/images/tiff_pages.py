"""Decoding a TIFF series: only the pages that were chosen, and no strip that is too long."""

import copy
import math
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.errors import AGAIN
from fastsil.readers.images.pixels import Pixels, check_size
from fastsil.readers.images.tiff_series import MOST_PARTS

UNCOMPRESSED, LZW, LZMA = 1, 5, 34925
STRAY_BYTES = 4  # that some LZW encoders leave at a strip's end


def array_of(series: Any, at: dict[int, int]) -> Pixels:
    page = series.keyframe
    if page.compression in (LZW, LZMA) and page.fillorder == 1:
        for keyframe in {id(each.keyframe): each.keyframe for each in series.pages}.values():
            _refuse_long_strips(keyframe)
    index = tuple(at.get(axis, slice(None)) for axis in range(series.ndim))
    n_outer = series.ndim - page.ndim
    if at and max(at) < n_outer and len(series.pages) == math.prod(series.shape[:n_outer]):
        numbers = np.arange(len(series.pages)).reshape(series.shape[:n_outer])[index[:n_outer]]
        pixels: Pixels = series.asarray(key=np.ravel(numbers).tolist(), maxworkers=1)
        return pixels
    check_size((math.ceil(series.size / page.samplesperpixel / MOST_PARTS),))
    pixels = series.asarray(maxworkers=1)
    return pixels[index].copy() if at else pixels


def _refuse_long_strips(page: Any) -> None:
    """These codecs stop silently once the room is full, so a wrong width would shear the image."""
    if page.compression not in (LZW, LZMA) or "decode" in vars(page):
        return
    inflate = require("tifffile", "tiff", "Reading TIFF").TIFF.DECOMPRESSORS[page.compression]
    plain = copy.copy(page)
    plain.compression = UNCOMPRESSED
    size = math.prod(page.chunks) * page.dtype.itemsize
    # A width that is too small leaves at least a byte over in each row.
    too_long = size + max(page.tilelength or page.rowsperstrip, STRAY_BYTES)

    def decode(data: bytes | None, *place: Any, **options: Any) -> Any:
        if data is not None and len(data := inflate(data, out=too_long)) == too_long:
            raise ValueError(f"the file is damaged: a strip is longer than its tags say; {AGAIN}")
        return plain.decode(data and data[:size], *place, **options)

    page.decode = decode
