"""MetaImage files, .mha or .mhd with its data file. Axes are (slice, row, column)."""

import math
import os

import numpy as np

from fastsil.readers.images.geometry import as_spacing, millimetres, regular
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Pixels, check_size, from_channels, scale_of
from fastsil.readers.images.raw import voxels_at

SUFFIXES = (".mha", ".mhd")
MAX_HEADER = 2**22
TYPES = {
    "CHAR": "i1", "UCHAR": "u1", "SHORT": "i2", "USHORT": "u2", "INT": "i4", "UINT": "u4",
    "LONG": "i4", "ULONG": "u4", "LONG_LONG": "i8", "ULONG_LONG": "u8",
    "FLOAT": "f4", "DOUBLE": "f8",
}  # fmt: skip

Fields = dict[str, str]


def header(path: str, start: bytes) -> Header:
    fields, offset = _fields(path)
    sizes = tuple(int(n) for n in fields.get("DimSize", "0").split())
    n_components = int(fields.get("ElementNumberOfChannels", 1))
    further = tuple(n for n in (*sizes[3:], n_components) if n != 1)
    check_size(sizes + further[-1:] if n_components != 1 else sizes)
    if len(further) > 1:
        raise ValueError(f"it has the sizes {(*sizes, n_components)}; save one volume in a file")
    shape = (sizes[:2] if sizes[2:3] == (1,) else sizes[:3])[::-1]
    stored = shape + further if n_components > 1 else further + shape
    dtype, source = _dtype(fields), _source(path, fields)
    is_compressed = _is_true(fields, "CompressedData")
    skip = int(fields.get("HeaderSize", 0))
    if skip == -1 and not is_compressed:  # the voxels end the file
        offset = os.path.getsize(source) - math.prod(stored) * dtype.itemsize
    elif skip > 0 or source != path:
        offset = max(skip, 0)
    read = voxels_at(source, offset, stored, dtype, 0 if is_compressed else None)
    axis, what = (-1, "components") if n_components > 1 else (0 if further else None, "volumes")
    n, unit = len(sizes), millimetres(fields.get("DistanceUnits", "mm")) or 1.0
    lengths = _numbers(fields, n, "ElementSpacing", "ElementSize")
    origin = _numbers(fields, n, "Offset", "Position", "Origin")
    directions = _numbers(fields, n * n, "TransformMatrix", "Rotation", "Orientation")
    steps = np.eye(n) if directions is None else directions.reshape(n, n)  # a row an axis
    steps = steps * (1 if lengths is None else lengths[:, None]) * unit
    corner = np.zeros(n) if origin is None else origin * unit
    is_default = origin is None and directions is None
    return Header(
        "MetaImage",
        shape,
        scale_of(dtype),
        lambda channel, notes: from_channels(read(), axis, channel, what),
        n_parts=math.prod(further),
        spacing=None if lengths is None else as_spacing(lengths[: len(shape)][::-1], unit),
        geometry=regular(sizes[:3], corner[:3], steps[:3, :3], assumed=is_default),
        newly_placed=is_default,
    )


def data_files(path: str) -> list[str]:
    source = _source(path, _fields(path)[0])
    return [source] if source != path else []


def _fields(path: str) -> tuple[Fields, int]:
    """Read lines of `name = value` up to ElementDataFile, which is always the last."""
    fields: Fields = {}
    with open(path, "rb") as file:
        while "ElementDataFile" not in fields:
            line = file.readline(MAX_HEADER)
            if not line or file.tell() > MAX_HEADER:
                raise ValueError("it is damaged: its header has no ElementDataFile")
            name, _, value = line.decode(errors="surrogateescape").partition("=")
            fields[name.strip()] = value.strip()
        return fields, file.tell()


def _source(path: str, fields: Fields) -> str:
    name = fields["ElementDataFile"]
    if name.upper() == "LOCAL":
        return path
    if name.startswith("LIST") or ("%" in name and " " in name):
        raise ValueError("its voxels are spread over several files; save it as one .mha file")
    source = os.path.join(os.path.dirname(path), name)
    if not os.path.isfile(source):
        raise ValueError(f"its data file, {name}, is missing")
    return source


def _dtype(fields: Fields) -> np.dtype[np.generic]:
    name = fields.get("ElementType", "").removeprefix("MET_").removesuffix("_ARRAY")
    if name not in TYPES:
        raise ValueError(f"its ElementType, '{fields.get('ElementType', '')}', is no number")
    if "BinaryData" in fields and not _is_true(fields, "BinaryData"):
        raise ValueError("its voxels are written as text; save it with binary data")
    is_big = _is_true(fields, "BinaryDataByteOrderMSB") or _is_true(fields, "ElementByteOrderMSB")
    return np.dtype((">" if is_big else "<") + TYPES[name])


def _is_true(fields: Fields, name: str) -> bool:
    return fields.get(name, "").startswith(("T", "t", "1"))


def _numbers(fields: Fields, count: int, *synonyms: str) -> Pixels | None:
    for name in synonyms:
        if name in fields:
            if len(words := fields[name].split()) < count:
                raise ValueError(f"it is damaged: its {name} has fewer than {count} numbers")
            return np.array(words[:count], dtype=float)
    return None
