"""CSV, and text with other delimiters."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from tate.study.findings import Findings, StudyError, in_rows
from tate.study.tables.cells import MISSING, fold, matches, number, trim
from tate.study.tables.formats.sheet import HEADER_SEARCH, Row, Sheet

DELIMITERS = ",;\t|"
LINE_END = re.compile(r"\r\n?|\n")


def read_delimited(path: Path, text: str, wanted: Sequence[str], findings: Findings) -> Sheet:
    lines = LINE_END.split(text[:1_000_000], HEADER_SEARCH)[:HEADER_SEARCH]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [[trim(cell).strip("\"'#") for cell in line.split(delimiter)] for line in lines]
        return max((matches(cells, wanted), len(cells)) for cells in rows)

    fits = {delimiter: fit(delimiter) for delimiter in DELIMITERS}
    delimiter = max(fits, key=fits.__getitem__)
    # Spaces, as R writes, are a last resort: they also stand inside names and titles.
    if not fits[delimiter][0] and fit(" ")[0]:
        unquoted = [re.sub('"[^"]*"', "", line) for line in lines]
        header = max(unquoted, key=lambda line: matches(line.split(), wanted))
        if set(header).isdisjoint(DELIMITERS) and fit(" ")[1] > 1:
            delimiter = " "
    return Sheet(_records(path, text, delimiter, findings), delimiter)


def _records(path: Path, text: str, delimiter: str, findings: Findings) -> Iterator[Row]:
    # Strict parsing notices a quote left open, which would swallow the rows after it. It also
    # objects to spaces after a closing quote, so those go first.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    start, doubtful = 1, []
    try:
        for cells in reader:
            if reader.line_num > start and (rows := _as_rows(cells, delimiter)):
                if _alike(rows, [not LINE_END.search(cell) for cell in cells]):
                    raise csv.Error("a quoted cell runs over what looks like the next row")
                doubtful.append(start)
            if any(map(trim, cells)):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise StudyError(
            f"{path}, row {start}: a quotation mark is out of place ({error}); close it, or "
            "write it twice inside a quoted cell",
            rows=[start],
        ) from None
    if doubtful:
        findings.notices.append(
            f"A quoted cell runs over several lines in {in_rows(doubtful)}, and was read as one "
            "note. If those lines are rows, remove the quotation marks."
        )


def _as_rows(cells: list[str], delimiter: str) -> list[list[str]]:
    """Read a record's lines as if its quotes were stray ones, if each could then be a row."""
    lines = [line for line in LINE_END.split(delimiter.join(cells)) if line.strip()]
    rows = [line.split(delimiter) for line in lines]
    return rows if len(rows) > 1 and min(map(len, rows)) >= len(cells) > 1 else []


def _alike(rows: list[list[str]], compared: list[bool]) -> bool:
    """Rows have numbers in the same columns, and the lines of a note do not."""

    def look(cell: str) -> tuple[bool, bool, bool]:
        return number(cell) is not None, any(map(str.isdigit, cell)), cell.startswith(" ")

    return all(
        len({look(cell) for cell in column if fold(cell) not in MISSING}) < 2
        for counts, *column in zip(compared, *rows, strict=False)
        if counts
    )
