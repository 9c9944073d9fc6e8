"""Compressed pixels. This module is a plugin that lets pydicom decode with imagecodecs."""

import functools
import importlib
import itertools
import zlib
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.errors import AGAIN
from fastsil.readers.images.pixels import Pixels

JPEG_EXTENDED = "1.2.840.10008.1.2.4.51"
RLE, DEFLATED_FRAMES = "1.2.840.10008.1.2.5", "1.2.840.10008.1.2.8.1"
RLE_HEADER = 64
PLAIN = "1.2.840.10008.1.2.1"
WRONG_SIZE = f"it is damaged: a compressed frame is not of the size that the header says; {AGAIN}"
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
    if syntax == DEFLATED_FRAMES or (
        dataset.get("BitsAllocated") == 1 and syntax in (RLE, *CODECS)
    ):
        return _by_frames(dataset, syntax)
    if syntax not in CODECS or (syntax == JPEG_EXTENDED and dataset.BitsStored <= 8):
        return np.asarray(dataset.pixel_array)
    require("imagecodecs", "dicom", f"Reading DICOM in {syntax.name}")
    return np.asarray(_decoder(syntax).as_array(dataset)[0])


def _by_frames(dataset: Any, syntax: str) -> Pixels:
    """Decode what pydicom 3.0 does not: deflated frames, and compressed frames of single bits."""
    codecs = require("imagecodecs", "dicom", "Reading compressed DICOM")
    shape, bits = (dataset.Rows, dataset.Columns), dataset.BitsAllocated
    count = shape[0] * shape[1] * dataset.SamplesPerPixel
    size, frames = (count * bits + 7) // 8, []
    n_frames = int(dataset.get("NumberOfFrames") or 1)
    encapsulation = importlib.import_module("pydicom.encaps")
    for data in encapsulation.generate_frames(dataset.PixelData, number_of_frames=n_frames):
        if syntax == DEFLATED_FRAMES:
            data = zlib.decompressobj(-zlib.MAX_WBITS).decompress(data, size + 2)
        elif syntax == RLE:
            data = codecs.packbits_decode(data[RLE_HEADER:])
        else:
            data = _decoded(CODECS[syntax], data, [shape]).astype(np.uint8).tobytes()
        frame = np.frombuffer(data, np.uint8)
        if bits == 1 and 0 <= len(frame) - count <= 1:  # some writers spend a byte on each bit
            frames.append(frame[:count].clip(max=1))
        elif not 0 <= len(frame) - size <= 1 or len(frames) == n_frames:
            raise ValueError(WRONG_SIZE)
        else:
            frames.append(
                np.unpackbits(frame, count=count, bitorder="little") if bits == 1 else frame[:size]
            )
    dataset.file_meta.TransferSyntaxUID = PLAIN
    dataset.update({"PixelData": np.concatenate(frames).tobytes(), "BitsAllocated": max(bits, 8)})
    return np.asarray(dataset.pixel_array)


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
    shapes: list[tuple[int, ...]] = [(runner.rows, runner.columns)]
    options: dict[str, Any] = {}
    if n_samples > 1:
        runner.set_option("planar_configuration", 0)
        shapes = [(*shapes[0], n_samples), (n_samples, *shapes[0])]
        if name == "jpeg":  # pydicom converts the colours, as the header describes them
            options = {"colorspace": "RGB", "outcolorspace": "RGB"}
    frame = _decoded(name, data, shapes, **options)
    if frame.shape != shapes[0]:  # JPEG-LS may hold one colour after the other
        frame = np.moveaxis(frame, 0, -1)
    return bytes(frame.astype(runner.pixel_dtype).tobytes())


def _decoded(name: str, data: bytes, shapes: list[tuple[int, ...]], **options: Any) -> Pixels:
    """The stream has its own size and type. Given room, a codec refuses any other at once."""
    codec = getattr(importlib.import_module("imagecodecs"), f"{name}_decode")
    for shape, dtype in itertools.product(shapes, ("u2", "i2", "u1", "i1", "u4", "i4")):
        try:
            return np.asarray(codec(data, out=np.zeros(shape, dtype), **options))
        except ValueError:
            continue
    raise ValueError(WRONG_SIZE)
