"""PNG files with 8- or 16-bit samples: libdeflate inflates them, and a kernel unfilters them.

Pillow takes several times as long, and cuts 16-bit colour down to 8 bits. It still reads the
files with a palette or with fewer than 8 bits a sample.
"""

import struct
from typing import NamedTuple

import deflate
import numpy as np

from fastsil.readers.errors import AGAIN
from fastsil.readers.images import pillow
from fastsil.readers.images._png import grey_and_opaque, unfilter
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import (
    ALPHA_NOTICE,
    LUMA_NOTICE,
    Notes,
    Pixels,
    check_size,
    colour_sample,
    luma,
)

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_END = 33
MAX_WIDTH = 1_000_000  # libpng's limit too; the kernel's scratch grows with the width
PALETTE = 3
SAMPLES = {0: 1, 2: 3, PALETTE: 1, 4: 2, 6: 4}  # by colour type
# The first row, first column, row step and column step of each pass of an interlaced image.
ADAM7 = (
    (0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1)
)  # fmt: skip


class Layout(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    interlaced: int


def header(path: str, start: bytes) -> Header:
    layout = _layout(start)
    if layout.depth < 8 or layout.colour_type == PALETTE:
        _image_data(_contents(path))  # Pillow overlooks some damage
        return pillow.header(path, start)
    return Header(
        "PNG",
        (layout.height, layout.width),
        f"{layout.depth}-bit",
        lambda channel, notes: decode(_contents(path), channel, notes),
        SAMPLES[layout.colour_type],
    )


def decode(data: bytes, channel: int | None, notes: Notes) -> Pixels:
    layout = _layout(data)
    if layout.depth < 8 or layout.colour_type == PALETTE:
        raise ValueError("the file changed while it was read")
    compressed = _image_data(data)
    n_samples, sample_size = SAMPLES[layout.colour_type], layout.depth // 8
    pixel_size = n_samples * sample_size
    passes = _inflate(compressed, layout, pixel_size)

    def plane(sample: int) -> Pixels:
        if not layout.interlaced:
            return _samples(passes[0][1], pixel_size, sample, sample_size)
        image = np.empty((layout.height, layout.width), dtype=f"u{sample_size}")
        for place, rows in passes:
            image[place] = _samples(rows, pixel_size, sample, sample_size)
        return image

    if channel is not None:
        return plane(colour_sample(channel, n_samples))
    looks = [grey_and_opaque(rows, n_samples, sample_size) for _, rows in passes]
    if not all(opaque for _, opaque in looks):
        notes.append(ALPHA_NOTICE)
    if all(grey for grey, _ in looks):
        return plane(0)
    notes.append(LUMA_NOTICE)
    return luma(plane(0), plane(1), plane(2))


def _damaged(how: str) -> ValueError:
    return ValueError(f"the PNG file is damaged: {how}; {AGAIN}")


def _contents(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read()


def _layout(data: bytes) -> Layout:
    if len(data) < HEADER_END or data[8:16] != b"\0\0\0\rIHDR":
        raise _damaged("its header is missing")
    layout = Layout(*struct.unpack_from(">IIBBxxB", data, 16))
    depths = {0: (1, 2, 4, 8, 16), PALETTE: (1, 2, 4, 8)}.get(layout.colour_type, (8, 16))
    if layout.colour_type not in SAMPLES or layout.depth not in depths or layout.interlaced > 1:
        raise _damaged("its header names no known kind of pixel")
    check_size((layout.height, layout.width))
    if layout.width > MAX_WIDTH:
        raise ValueError(f"it is {layout.width:,} pixels wide, over the limit of {MAX_WIDTH:,}")
    return layout


def _image_data(data: bytes) -> bytes:
    """Join the IDAT chunks, after checking every chunk that the pixels depend on."""
    view, start = memoryview(data), len(SIGNATURE)
    parts: list[memoryview] = []
    while start + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        end = start + 8 + length
        if kind == b"IEND":
            return b"".join(parts)
        if end + 4 > len(data):
            break
        if kind == b"acTL":
            raise ValueError("it is an animation; save a volume as TIFF, NIfTI or NPY")
        if kind in (b"IHDR", b"PLTE", b"IDAT") and (
            deflate.crc32(view[start + 4 : end]) != int.from_bytes(view[end : end + 4])
        ):
            raise _damaged(f"its {kind.decode()} checksum is wrong")
        if kind == b"IDAT":
            parts.append(view[start + 8 : end])
        start = end + 4
    raise ValueError(f"the PNG file is cut short; {AGAIN}")


def _inflate(
    compressed: bytes, layout: Layout, pixel_size: int
) -> list[tuple[tuple[slice, slice], Pixels]]:
    """Return each pass's place in the image, and its filtered rows."""
    places = []
    for top, left, down, across in ADAM7 if layout.interlaced else ((0, 0, 1, 1),):
        height, width = len(range(top, layout.height, down)), len(range(left, layout.width, across))
        if height and width:
            places.append((np.s_[top::down, left::across], height, 1 + width * pixel_size))
    size = sum(height * length for _, height, length in places)
    try:
        filtered = np.frombuffer(deflate.zlib_decompress(compressed, size), dtype=np.uint8)
    except deflate.DeflateError as error:
        raise _damaged("its pixels do not decompress") from error
    if filtered.size != size:
        raise _damaged("it has fewer pixels than its header says")
    passes, start = [], 0
    for place, height, length in places:
        passes.append((place, filtered[start : start + height * length].reshape(height, length)))
        start += height * length
    return passes


def _samples(rows: Pixels, pixel_size: int, sample: int, sample_size: int) -> Pixels:
    high = unfilter(rows, pixel_size, sample * sample_size)
    if sample_size == 1:
        return high
    return (high.astype(np.uint16) << 8) | unfilter(rows, pixel_size, 2 * sample + 1)
