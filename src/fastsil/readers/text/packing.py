"""A file's bytes, unpacked, and how many they may be."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from typing import Any

from fastsil.core.extras import require
from fastsil.readers.errors import some

MAX_BYTES = 2**30
MAX_LINES = 20_000_000
MAX_SHEET = 20_000_000  # cells, with the empty ones
ZIP, OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')
SHARED_CELL = re.compile(rb't="s"[^>]*><(?:\w+:)?v>(\d+)')
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')


def over_limit(limit: int, unit: str) -> ValueError:
    return ValueError(
        f"it is over the limit of {limit:,} {unit}; remove the rows and columns that are not "
        "needed, or load it yourself and pass arrays"
    )


def check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise over_limit(limit, unit)


def stored_bytes(path: str | os.PathLike[str]) -> bytes:
    with open(path, "rb") as file:
        check_size(size := os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes")
        return file.read() if size else _bounded(file)  # a pipe states no size


def unpacked(data: bytes) -> bytes:
    """Undo gzip, bzip2, xz, Zstandard or a zip of one file. A workbook stays as it is."""
    packed = io.BytesIO(data)
    if data.startswith(b"\x1f\x8b"):
        data = _bounded(gzip.GzipFile(fileobj=packed))
    elif data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        data = _bounded(bz2.BZ2File(packed))
    elif data.startswith(b"\xfd7zXZ"):
        with lzma.open(packed) as stream:
            data = _bounded(stream)
    elif data.startswith(b"\x28\xb5\x2f\xfd"):
        arrow = require("pyarrow", "parquet", "Reading Zstandard")
        data = _bounded(arrow.CompressedInputStream(arrow.BufferReader(data), "zstd"))
    elif data.startswith(ZIP) and WORKBOOK_PARTS.isdisjoint((archive := _archive(data)).namelist()):
        # macOS adds hidden files of its own to each archive.
        names = [n for n in archive.namelist() if n.rpartition("/")[2][:1] not in ("", ".")]
        if len(names) != 1:
            held = some(list(map(repr, names))) or "nothing"
            raise ValueError(f"it holds {held}; unpack it, and name one file")
        data = _bounded(archive.open(names[0]))
    if data.startswith(ZIP):
        _check_workbook(_archive(data))
    return data


def _archive(data: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(data))
    except zipfile.BadZipFile as error:
        raise ValueError("it is damaged or cut short; copy the file again") from error


def _bounded(stream: Any) -> bytes:
    """Stop as soon as a limit is passed, since short lines cost many times their bytes."""
    data, n_lines = io.BytesIO(), 0
    try:
        while block := stream.read(2**20):
            n_lines += block.count(b"\n") or block.count(b"\r")
            check_size(n_lines, MAX_LINES, "lines")
            check_size(data.tell() + len(block), MAX_BYTES, "bytes")
            data.write(block)
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"its compression is damaged or cut short past line {n_lines}; copy the file again"
        ) from error
    return data.getvalue()


def _check_workbook(archive: zipfile.ZipFile) -> None:
    """Refuse a workbook that is small only while it is compressed, or while it is sparse."""
    check_size(sum(item.file_size for item in archive.infolist()), MAX_BYTES, "bytes")
    for name in archive.namelist():
        with archive.open(name) as part:
            start = part.read(4096)
            stated = EXTENT.search(start)
            # The stated extent takes in cells that have only a format, which cost nothing.
            if b"worksheet" in start and (not stated or _area(*stated.groups()) > MAX_SHEET):
                filled = FILLED_CELL.findall(start + part.read()) or [(b"A", b"1")]
                column = max({letters for letters, _ in filled}, key=lambda c: (len(c), c))
                row = max((digits for _, digits in filled), key=int)
                reach = f"cells (a sheet reaches {(column + row).decode()})"
                check_size(_area(column, row), MAX_SHEET, reach)
    if "xl/sharedStrings.xml" in archive.namelist():
        check_size(_shared_text(archive), MAX_BYTES, "bytes of text")


def _shared_text(archive: zipfile.ZipFile) -> int:
    """Count a text once for each cell that shows it. Most sheets need no more than a bound."""
    sizes = list(map(len, archive.read("xl/sharedStrings.xml").split(b"</si>")))
    sheets = [item for item in archive.infolist() if "worksheets/" in item.filename]
    most = max(sizes) * sum(item.file_size for item in sheets) // len('<c t="s"><v>0</v></c>')
    if most <= MAX_BYTES:
        return most
    uses = (int(at) for item in sheets for at in SHARED_CELL.findall(archive.read(item)))
    return sum(sizes[at] for at in uses if at < len(sizes))


def _area(column: bytes, row: bytes) -> int:
    width: int = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(column)))
    return width * int(row)
