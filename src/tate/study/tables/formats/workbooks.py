"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from tate.study.findings import Findings, StudyError, in_rows, listing, quoted
from tate.study.tables.cells import fold, matches
from tate.study.tables.formats.sheet import HEADER_SEARCH, Sheet, objects

HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
HIDDEN_IN_ODS = re.compile(rb'<table:table-row [^>]*table:visibility="(?:filter|collapse)"')


def read_workbook(
    path: Path, data: bytes, wanted: Sequence[str], asked: str | None, findings: Findings
) -> Sheet:
    from python_calamine import CalamineWorkbook

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [name for name in book.sheet_names if asked is None or fold(name) == fold(asked)]
    if not names:
        known = listing(map(quoted, book.sheet_names))
        raise StudyError(
            f"{path} has no sheet {quoted(asked or '')}; its sheets are {known}", argument="sheet"
        )
    name = names[0] if len(names) == 1 else _fitting_sheet(path, book, names, wanted)
    rows = _rows(book.get_sheet_by_name(name))
    if archive and (hidden := _hidden(archive, name, rows)):
        reason = f"the workbook hides {hidden}, as a filter does. Hidden rows were read too"
        findings.note("hidden_rows", reason, "choose with --where")
    return rows


def _fitting_sheet(path: Path, book: Any, names: list[str], wanted: Sequence[str]) -> str:
    def fit(name: str) -> int:
        rows = _rows(book.get_sheet_by_name(name), HEADER_SEARCH)
        return max((matches(cells, wanted) for cells in rows), default=-1)

    fits = {name: fit(name) for name in names}
    best = [name for name in names if fits[name] == max(fits.values())]
    if len(best) > 1 and fits[best[0]] > 0:
        raise StudyError(
            f"{path} has the study's columns on the sheets {listing(map(quoted, best))}; "
            "choose one with --sheet",
            argument="sheet",
        )
    return best[0]


def _rows(found: Any, n_rows: int | None = None) -> Sheet:
    records = found.to_python(skip_empty_area=False, nrows=n_rows)
    columns = list(map(objects, zip(*records, strict=True)))
    rows = Sheet.of(columns)
    # A cell that is merged down a column shows its value beside each of those rows.
    for (top, left), (bottom, _) in found.merged_cell_ranges or ():
        if left < len(columns) and top < len(records):
            columns[left][top + 1 : bottom + 1] = columns[left][top]
    return rows


def _hidden(archive: zipfile.ZipFile, name: str, rows: Sheet) -> str:
    """Say which of a sheet's filled rows are hidden."""
    parts = archive.namelist()
    if "content.xml" in parts:
        return "some rows" if HIDDEN_IN_ODS.search(archive.read("content.xml")) else ""
    if "xl/workbook.xml" not in parts:
        return ""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entry = next(each for each in sheets if each.get("name") == name)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    hidden = set(map(int, HIDDEN_ROW.findall(xml))) if b"hidden=" in xml else set()
    numbers = sorted(hidden.intersection(rows.lines.tolist()))
    return in_rows(numbers) if numbers else ""
