"""Tell a table's format by its contents, having unpacked it."""

import bz2
import contextlib
import gzip
import hashlib
import io
import lzma
import os
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tate.study.findings import Findings, StudyError, listing, quoted
from tate.study.tables.formats import sheet, typed
from tate.study.tables.formats.delimited import read_delimited
from tate.study.tables.formats.encodings import decode
from tate.study.tables.formats.sheet import Sheet
from tate.study.tables.formats.workbooks import read_workbook

ZIP, OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
UNREAD = {
    (b"RDX", b"X\n\0\0\0"): "an R data file; save the table with write.csv",
    (b"SQLite format",): "an SQLite database; export the table as CSV",
    (b"\x89HDF", b"MATLAB"): "an HDF5 or MATLAB file; export the table as CSV",
    (b"%PDF",): "a PDF; ask for the table as CSV or xlsx",
}


def read_sheet(
    path: Path,
    folder: Path,
    wanted: Sequence[str],
    findings: Findings,
    encoding: str | None,
    sheet_name: str | None,
) -> tuple[Sheet, str]:
    """Return the rows and the file's SHA-256.

    The `wanted` words settle what a file leaves open, such as its delimiter.
    """
    if path.is_dir():
        raise StudyError(f"{path} is a folder; name a table with a row for each unit")
    with open(path, "rb") as file:
        sheet.check_bytes(path, os.fstat(file.fileno()).st_size)
        data = _bounded(path, file)
    digest = hashlib.sha256(data).hexdigest()
    with _blaming(path):
        data = _unpacked(path, data)
        if data.startswith((ZIP, OLE)):
            return read_workbook(path, data, wanted, sheet_name, findings), digest
        if sheet_name is not None:
            raise StudyError(f"{path} is not a workbook; leave out --sheet", argument="sheet")
        if kind := typed.kind_of(data):
            return typed.read_typed(path, data, kind, encoding), digest
    for signatures, what in UNREAD.items():
        if data.startswith(signatures) and not data[:2000].replace(b"\0", b"\xff").isascii():
            raise StudyError(f"{path} is {what}")
    text = decode(path, folder, data, wanted, findings, encoding)
    return read_delimited(path, text, wanted, findings), digest


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (StudyError, MemoryError):
        raise
    except Exception as error:  # each reader has errors of its own
        raise StudyError(
            f"cannot read {path}: it is damaged, has a password, or is not a table ({error})"
        ) from error


def _bounded(path: Path, stream: Any) -> bytes:
    data = bytearray()
    while block := stream.read(2**22):
        data += block
        sheet.check_bytes(path, len(data))
    return bytes(data)


def _unpacked(path: Path, data: bytes) -> bytes:
    packed = io.BytesIO(data)
    if data.startswith(b"\x1f\x8b"):
        return _bounded(path, gzip.open(packed))
    if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        return _bounded(path, bz2.open(packed))
    if data.startswith(b"\xfd7zXZ"):
        return _bounded(path, lzma.open(packed))
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        arrow = sheet.require("pyarrow", "parquet", "Zstandard")
        return _bounded(path, arrow.CompressedInputStream(arrow.BufferReader(data), "zstd"))
    if not data.startswith(ZIP):
        return data
    with zipfile.ZipFile(packed) as archive:
        if WORKBOOK_PARTS.intersection(archive.namelist()):
            return data
        # macOS adds hidden files of its own to each archive.
        names = [n for n in archive.namelist() if n.rpartition("/")[2][:1] not in ("", ".")]
        if len(names) != 1:
            raise StudyError(
                f"{path} holds {listing(map(quoted, names), limit=5) or 'nothing'}; unpack it, "
                "and name the table"
            )
        return _bounded(path, archive.open(names[0]))
