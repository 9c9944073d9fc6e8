"""Compressed pixels. This module is a plugin that lets pydicom decode with imagecodecs."""

import functools
import importlib
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.images.pixels import Pixels

JPEG_EXTENDED = "1.2.840.10008.1.2.4.51"
# By transfer syntax. Pillow has the rest, and pydicom itself has RLE.
CODECS = {
    f"1.2.840.10008.1.2.4.{number}": codec
    for codec, numbers in {
        "jpeg": (51, 57, 70),
        "jpegls": (80, 81),
        "jpeg2k": (90, 91, 201, 202, 203),
    }.items()
    for number in numbers
}
DECODER_DEPENDENCIES = dict.fromkeys(CODECS, ("imagecodecs",))


def decode(dataset: Any) -> Pixels:
    syntax = dataset.file_meta.TransferSyntaxUID
    if syntax not in CODECS or (syntax == JPEG_EXTENDED and dataset.BitsStored <= 8):
        return np.asarray(dataset.pixel_array)
    require("imagecodecs", "dicom", f"Reading DICOM in {syntax.name}")
    return np.asarray(_decoder(syntax).as_array(dataset)[0])


@functools.cache
def _decoder(syntax: Any) -> Any:
    """Make a decoder of our own, so that other users of pydicom see no change."""
    decoder = importlib.import_module("pydicom.pixels.decoders.base").Decoder(syntax)
    decoder.add_plugin("imagecodecs", (__name__, "decode_frame"))
    return decoder


def is_available(syntax: str) -> bool:
    return syntax in CODECS


def decode_frame(data: bytes, runner: Any) -> bytes:
    name, n_samples = CODECS[runner.transfer_syntax], runner.samples_per_pixel
    codec = getattr(importlib.import_module("imagecodecs"), f"{name}_decode")
    shape = (runner.rows, runner.columns, n_samples)[: 2 + (n_samples > 1)]
    options: dict[str, Any] = {}
    if n_samples > 1:
        runner.set_option("planar_configuration", 0)
        if name == "jpeg":  # pydicom converts the colours, as the header describes them
            options = {"colorspace": "RGB", "outcolorspace": "RGB"}
    # The stream has its own size and type. Given room, a codec refuses any other at once.
    for dtype in ("u2", "i2", "u1", "i1", "u4", "i4"):
        try:
            frame = codec(data, out=np.zeros(shape, dtype), **options)
        except ValueError:
            continue
        return bytes(frame.astype(runner.pixel_dtype).tobytes())
    raise ValueError("the compressed frame is not of the size that the header says")
