"""Voxels that follow a header, plain or compressed. No more is read than the header promises."""

import gzip
import math
import os
import zlib
from typing import Any

import deflate
import numpy as np

from fastsil.readers.images.pixels import Pixels

GZIP = b"\x1f\x8b"
CUT_SHORT = "the file is cut short: it has fewer voxels than its header says"
MAX_SKIP = 2**30  # bytes of header and extensions within a compressed stream


def check_length(path: str, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if offset < 0 or os.path.getsize(path) < offset + math.prod(shape) * dtype.itemsize:
        raise ValueError(CUT_SHORT)


def read_raw(path: str, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Pixels:
    voxels = np.empty(shape, dtype)
    read_into(voxels, path, offset)
    return _native(voxels)


def read_into(voxels: Pixels, path: str, offset: int) -> None:
    with open(path, "rb") as file:
        file.seek(offset)
        if file.readinto(voxels.reshape(-1).view(np.uint8).data) != voxels.nbytes:
            raise ValueError(CUT_SHORT)


def read_compressed(
    path: str, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any], skip: int = 0
) -> Pixels:
    """Inflate the gzip or zlib stream at `offset`, in which the voxels start at `skip`."""
    if not 0 <= skip <= MAX_SKIP:
        raise ValueError(f"it is damaged: its header puts the voxels at byte {skip:,}")
    count = math.prod(shape)
    size = skip + count * dtype.itemsize
    with open(path, "rb", buffering=0) as file:
        file.seek(offset)
        packed = file.read()
    is_gzip = packed.startswith(GZIP)
    try:
        data = (deflate.gzip_decompress if is_gzip else deflate.zlib_decompress)(packed, size)
    except deflate.DeflateError:
        data = bytearray()
    if len(data) < size:  # libdeflate takes only one stream, with nothing after the voxels
        data = bytearray(_streamed(path, offset, size) if is_gzip else _zlib(packed, size))
    if len(data) < size:
        raise ValueError(CUT_SHORT)
    voxels = np.frombuffer(data, dtype, count, skip).reshape(shape)
    return _native(np.require(voxels, requirements=["ALIGNED", "WRITEABLE"]))


def _streamed(path: str, offset: int, size: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(offset)
        try:
            with gzip.GzipFile(fileobj=file) as stream:
                data = stream.read(size)
                stream.read(2**20)  # the checksum is tested at the end of the stream
        except EOFError:
            raise ValueError(CUT_SHORT) from None
    return data


def _zlib(packed: bytes, size: int) -> bytes:
    return zlib.decompressobj().decompress(packed, size + 1)


def _native(voxels: Pixels) -> Pixels:
    if voxels.dtype.isnative:
        return voxels
    return voxels.byteswap(inplace=True).view(voxels.dtype.newbyteorder("="))
