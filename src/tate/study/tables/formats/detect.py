"""Tell a table's format by its contents."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import fastsil as fs
from tate.study.findings import Findings, StudyError
from tate.study.tables.cells import matches
from tate.study.tables.formats import typed
from tate.study.tables.formats.workbooks import read_workbook

WORKBOOKS = b"PK\3\4", b"\xd0\xcf\x11\xe0"
UNREAD = {
    (b"RDX", b"X\n\0\0\0"): "an R data file; save the table with write.csv",
    (b"SQLite format",): "an SQLite database; export the table as CSV",
    (b"\x89HDF", b"MATLAB"): "an HDF5 or MATLAB file; export the table as CSV",
    (b"%PDF",): "a PDF; ask for the table as CSV or xlsx",
}


def read_rows(
    path: Path,
    folder: Path,
    wanted: Sequence[str],
    findings: Findings,
    encoding: str | None,
    sheet: str | None,
) -> tuple[Any, str]:
    """Return the cells of text, or a `Sheet`, and the file's SHA-256.

    The `wanted` words settle what a file leaves open, such as its delimiter.
    """
    if path.is_dir():
        raise StudyError(f"{path} is a folder; name a table with a row for each unit")
    try:
        file = fs.TextFile(path)
        rows: Any = _read_stored(path, file.data, wanted, findings, encoding, sheet)
        if rows is None:
            rows = file.split(
                lambda row: matches((cell.strip("\"'# ") for cell in row), wanted), encoding, folder
            )
    except StudyError:
        raise
    except (ValueError, ImportError) as error:
        raise StudyError(str(error)) from error
    findings.notices += file.notices
    return rows, hashlib.sha256(file.stored).hexdigest()


def _read_stored(
    path: Path,
    data: bytes,
    wanted: Sequence[str],
    findings: Findings,
    encoding: str | None,
    sheet: str | None,
) -> Any:
    try:
        if data.startswith(WORKBOOKS):
            return read_workbook(path, data, wanted, sheet, findings)
        if sheet is not None:
            raise StudyError(f"{path} is not a workbook; leave out --sheet", argument="sheet")
        if kind := typed.kind_of(data):
            return typed.read_typed(path, data, kind, encoding)
    except (StudyError, MemoryError):
        raise
    except Exception as error:  # each reader has errors of its own
        raise StudyError(
            f"cannot read {path}: it is damaged, has a password, or is not a table ({error})"
        ) from error
    for signatures, what in UNREAD.items():
        if data.startswith(signatures) and not data[:2000].replace(b"\0", b"\xff").isascii():
            raise StudyError(f"{path} is {what}")
    return None
