"""Voxels that follow a header, plain or compressed. No more is read than the header promises.

The formats' libraries inflate with zlib, which takes twice as long as libdeflate or more.
"""

import gzip
import io
import math
import os
import zlib
from collections.abc import Callable
from typing import Any

import deflate
import numpy as np

from fastsil.readers.errors import CUT_SHORT
from fastsil.readers.images.pixels import Pixels

GZIP = b"\x1f\x8b"
MAX_TAIL = 2**20
MAX_SKIP = 2**30  # bytes of header and extensions within a compressed stream


def voxels_at(
    path: str, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any], skip: int | None = None
) -> Callable[[], Pixels]:
    """Return what reads them. With `skip`, they start that far into a gzip or zlib stream."""
    if skip is not None:
        return lambda: _native(_inflated(path, offset, shape, dtype, skip))
    if offset < 0 or os.path.getsize(path) < offset + math.prod(shape) * dtype.itemsize:
        raise ValueError(CUT_SHORT)
    return lambda: _native(read_into(np.empty(shape, dtype), path, offset))


def read_into(voxels: Pixels, path: str, offset: int) -> Pixels:
    with open(path, "rb") as file:
        file.seek(offset)
        if file.readinto(voxels.reshape(-1).view(np.uint8).data) != voxels.nbytes:
            raise ValueError(CUT_SHORT)
    return voxels


def _inflated(
    path: str, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any], skip: int
) -> Pixels:
    if not 0 <= skip <= MAX_SKIP:
        raise ValueError(f"it is damaged: its header puts the voxels at byte {skip:,}")
    count = math.prod(shape)
    size = skip + count * dtype.itemsize
    with open(path, "rb", buffering=0) as file:
        file.seek(offset)
        packed = file.read()
    is_gzip = packed.startswith(GZIP)
    # A gzip stream ends with its length, which may include tags after the voxels.
    room = min(max(size, is_gzip * int.from_bytes(packed[-4:], "little")), size + MAX_TAIL)
    try:
        data = (deflate.gzip_decompress if is_gzip else deflate.zlib_decompress)(packed, room)
    except deflate.DeflateError:
        data = bytearray()
    if len(data) < size:  # libdeflate takes only one stream, of a known length
        data = bytearray(_streamed(packed, size))
    if len(data) < size:
        raise ValueError(CUT_SHORT)
    voxels = np.frombuffer(data, dtype, count, skip).reshape(shape)
    return np.require(voxels, requirements=["ALIGNED", "WRITEABLE"])


def _streamed(packed: bytes, size: int) -> bytes:
    if not packed.startswith(GZIP):
        return zlib.decompressobj().decompress(packed, size + 1)
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            data = stream.read(size)
            stream.read(MAX_TAIL)  # the checksum is tested at the end of the stream
    except EOFError:
        raise ValueError(CUT_SHORT) from None
    return data


def _native(voxels: Pixels) -> Pixels:
    if voxels.dtype.isnative:
        return voxels
    return voxels.byteswap(inplace=True).view(voxels.dtype.newbyteorder("="))
