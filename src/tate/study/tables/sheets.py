"""From a CSV, workbook or Parquet file to rows of text."""

import codecs
import csv
import datetime
import decimal
import hashlib
import io
import itertools
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tate.study.findings import Findings, StudyError, listing, quoted
from tate.study.tables.cells import Typed, fold, trim

MAX_BYTES = 2**28
MAX_CELLS = 20_000_000
HEADER_SEARCH = 100  # rows
DELIMITERS = ",;\t|"
LINE_END = re.compile(r"\r\n?|\n")
COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")  # gzip, xz, Zstandard
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850",
    "cp932", "gb18030", "cp949", "cp950",
)  # fmt: skip

Row = tuple[int, list[str]]  # its number as an editor or spreadsheet shows it, and its cells


class Sheet(NamedTuple):
    rows: list[Row]  # none of them is empty
    delimiter: str  # empty unless the file is text
    sha256: str


def name_key(name: str) -> str:
    """Return what the spellings of one column name share."""
    return re.sub(r"[ _-]", "", fold(name))


def matches(cells: Iterable[str], wanted: Sequence[str]) -> int:
    return len({name_key(cell) for cell in cells} & {name_key(name) for name in wanted})


def read_sheet(
    path: Path,
    folder: Path,
    wanted: Sequence[str],
    findings: Findings,
    encoding: str | None,
    sheet: str | None,
) -> Sheet:
    """Read the rows. The `wanted` words settle what a file leaves open, such as its delimiter."""
    if path.is_dir():
        raise StudyError(f"{path} is a folder; name a table with a row for each unit")
    with open(path, "rb") as file:
        _check_size(path, os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes")
        data = file.read(MAX_BYTES + 1)
    _check_size(path, len(data), MAX_BYTES, "bytes")
    digest = hashlib.sha256(data).hexdigest()
    if data.startswith(COMPRESSED):
        raise StudyError(f"{path} is compressed; unpack it first")
    is_workbook = data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))
    if sheet is not None and not is_workbook:
        raise StudyError(f"{path} is not a workbook; leave out --sheet")
    if not is_workbook and not (data.startswith(b"PAR1") and b"\0" in data):
        text = _decode(path, folder, data, wanted, findings, encoding)
        return Sheet(*_delimited(path, text, wanted), digest)
    try:
        rows = _workbook(path, data, wanted, sheet) if is_workbook else _parquet(path, data)
    except (StudyError, MemoryError):
        raise
    except Exception as error:  # each reader has errors of its own
        raise StudyError(
            f"cannot read {path}: it is damaged, has a password, or is not a table ({error})"
        ) from error
    return Sheet(rows, "", digest)


def _check_size(path: Path, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise StudyError(
            f"{path} is over the limit of {limit:,} {unit} for a table; remove the columns "
            "that the study does not use, or call tate.estimate from Python"
        )


def _decode(
    path: Path,
    folder: Path,
    data: bytes,
    wanted: Sequence[str],
    findings: Findings,
    encoding: str | None,
) -> str:
    marked = (name for marks, name in BYTE_ORDER_MARKS if data.startswith(marks))
    encoding = next(marked, encoding)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 10:
        encoding = "utf-16-be" if data[:200].index(0) % 2 == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise StudyError(f"--encoding {encoding} is unknown; try one such as cp1252") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise StudyError(
                f"{path} is not a table in {encoding}: byte {error.start:,} does not decode. "
                "Save it as CSV UTF-8, xlsx or Parquet"
            ) from None
        lenient = data.decode(errors="replace")
        if len(re.findall("[^\0-\x7f]", lenient)) > 2 * lenient.count("\ufffd"):
            row = len(data[: error.start + 1].splitlines())
            raise StudyError(
                f"{path} is UTF-8, but row {row} has text in another encoding; retype it there"
            ) from None
        encoding = _code_page(folder, data, wanted)
        text = data.decode(encoding)
        findings.notices.append(
            f"The table is not UTF-8, and was read as {encoding}. If letters look wrong, name "
            "its code page with --encoding."
        )
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise StudyError(
            f"{path} has a NUL character in row {row}, so it is damaged or not a table; save it "
            "as CSV, TSV, xlsx or Parquet"
        )
    return text


def _code_page(folder: Path, data: bytes, wanted: Sequence[str]) -> str:
    """Choose the code page under which the most wanted words appear, and named files exist."""

    def evidence(encoding: str) -> int:
        try:
            lines = data.decode(encoding).splitlines()
        except UnicodeDecodeError:
            return -1
        foreign = "\n".join(itertools.islice((x for x in lines if not x.isascii()), 200))
        cells = {trim(cell) for cell in re.split(r'[\n,;\t|"]', foreign) if not cell.isascii()}
        files = sum(os.path.exists(folder / cell.replace("\\", "/")) for cell in cells)
        return matches(cells, wanted) + files

    return max(CODE_PAGES, key=evidence)


def _delimited(path: Path, text: str, wanted: Sequence[str]) -> tuple[list[Row], str]:
    lines = LINE_END.split(text[:1_000_000])[:HEADER_SEARCH]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [[trim(cell).strip("\"'") for cell in line.split(delimiter)] for line in lines]
        return max((matches(cells, wanted), len(cells)) for cells in rows)

    delimiter = max(DELIMITERS, key=fit)
    # Spaces, as R writes, are a last resort: they also stand inside names and titles.
    unquoted = re.sub('"[^"]*"', "", "\n".join(lines))
    if not fit(delimiter)[0] and fit(" ")[0] and set(unquoted).isdisjoint(DELIMITERS):
        delimiter = " "
    _check_size(path, text.count(delimiter) + text.count("\n"), MAX_CELLS, "cells")
    return [row for row in _records(path, text, delimiter) if any(row[1])], delimiter


def _records(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    # Strict parsing notices a quote left open, which would swallow the rows after it. It also
    # objects to spaces after a closing quote, so those go first.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(cells, delimiter):
                raise csv.Error("a quoted cell runs over what looks like the next row")
            yield start, [trim(cell) for cell in cells]
            start = reader.line_num + 1
    except csv.Error as error:
        raise StudyError(
            f"{path}, row {start}: a quotation mark is out of place ({error}); close it, or "
            "write it twice inside a quoted cell"
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell two stray quotes, between which each line is a whole row, from a note of many lines."""
    lines = [line for line in LINE_END.split(delimiter.join(cells)) if line.strip()]
    return len(lines) > 1 and min(line.count(delimiter) for line in lines) >= len(cells) - 1 > 0


def _workbook(path: Path, data: bytes, wanted: Sequence[str], sheet: str | None) -> list[Row]:
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        _check_archive(path, data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [name for name in book.sheet_names if sheet is None or fold(name) == fold(sheet)]
    if not names:
        known = listing(map(quoted, book.sheet_names))
        raise StudyError(f"{path} has no sheet {quoted(sheet or '')}; its sheets are {known}")

    def rows(name: str, n_rows: int | None) -> list[Row]:
        found = book.get_sheet_by_name(name)
        return _typed_rows(found.to_python(skip_empty_area=False, nrows=n_rows))

    fits = {
        name: max((matches(cells, wanted) for _, cells in rows(name, HEADER_SEARCH)), default=-1)
        for name in names
    }
    best = [name for name in names if fits[name] == max(fits.values())]
    if len(best) > 1 and fits[best[0]] > 0:
        raise StudyError(
            f"{path} has the study's columns on the sheets {listing(map(quoted, best))}; "
            "choose one with --sheet"
        )
    return rows(best[0], None)


def _check_archive(path: Path, data: bytes) -> None:
    """Refuse a workbook that is small only while it is compressed, or while it is sparse."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(item.file_size for item in archive.infolist())
        _check_size(path, unpacked, 4 * MAX_BYTES, "bytes unpacked")
        for name in archive.namelist():
            with archive.open(name) as part:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if extent:
                width = sum((c - 64) * 26**i for i, c in enumerate(reversed(extent[1])))
                unit = f"cells (a sheet reaches {extent[1].decode()}{extent[2].decode()})"
                _check_size(path, width * int(extent[2]), MAX_CELLS, unit)


def _parquet(path: Path, data: bytes) -> list[Row]:
    try:
        from pyarrow import parquet
    except ImportError:
        raise StudyError(
            'Reading Parquet needs pyarrow. In your clone of fastsil, run: pip install ".[parquet]"'
        ) from None
    file = parquet.ParquetFile(io.BytesIO(data))
    _check_size(path, file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells")
    table = file.read(use_threads=False)
    records = zip(*(column.to_pylist() for column in table.columns), strict=True)
    return [(0, [trim(name) for name in table.column_names]), *_typed_rows(records)]


def _typed_rows(records: Iterable[Sequence[Any]]) -> list[Row]:
    rows = ((number, [_text(value) for value in row]) for number, row in enumerate(records, 1))
    return [row for row in rows if any(row[1])]


def _text(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float | decimal.Decimal):
        return Typed(str(value).removesuffix(".0"))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return trim(value.decode(errors="replace") if isinstance(value, bytes) else str(value))
