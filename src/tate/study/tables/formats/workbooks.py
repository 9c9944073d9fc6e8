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
ODS_MARKS = re.compile(rb'number-rows-spanned="(?!1")|visibility="(?:filter|collapse)"')
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Merge = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell, as rows and columns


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
    parts = archive.namelist() if archive else []
    is_ods = "content.xml" in parts  # whose merged cells the library does not read
    found = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
    rows, merges, hides = _rows(found), [] if is_ods else found.merged_cell_ranges, set[int]()
    if archive and is_ods:
        merges, hides = _ods_layout(archive.read("content.xml"), name, found.end or (0, 0))
    elif archive and "xl/workbook.xml" in parts:
        hides = _hidden_in_xlsx(archive, name)
    # A cell that is merged down a column shows its value beside each of those rows.
    for (top, left), (bottom, _) in merges:
        if left < len(rows.columns) and top < len(column := rows.columns[left]):
            column[top + 1 : bottom + 1] = column[top]
    if hidden := sorted(hides.intersection(rows.lines.tolist())):
        reason = (
            f"the workbook hides {in_rows(hidden)}, as a filter does. Hidden rows were read too"
        )
        findings.note("hidden_rows", reason, "choose with --where")
    return rows


def _fitting_sheet(path: Path, book: Any, names: list[str], wanted: Sequence[str]) -> str:
    def fit(name: str) -> int:
        rows = _rows(book.get_sheet_by_name(name, load_merged_cells=False), HEADER_SEARCH)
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
    return Sheet.of(list(map(objects, zip(*records, strict=True))))


def _ods_layout(xml: bytes, name: str, end: tuple[int, int]) -> tuple[list[Merge], set[int]]:
    """Return a sheet's merged cells and hidden rows. One element may stand for a run of either."""
    merges: list[Merge] = []
    hidden: set[int] = set()
    tables = ElementTree.fromstring(xml).iter(f"{TABLE}table") if ODS_MARKS.search(xml) else []
    table = next((each for each in tables if each.get(f"{TABLE}name") == name), None)
    top = 0
    for row in () if table is None else table.iter(f"{TABLE}table-row"):
        left, below = 0, top + int(row.get(f"{TABLE}number-rows-repeated", 1))
        if row.get(f"{TABLE}visibility", "visible") != "visible":
            hidden.update(range(top + 1, min(below, end[0] + 1) + 1))
        for cell in row:
            if (span := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
                merges.append(((top, left), (top + span - 1, left)))
            left += int(cell.get(f"{TABLE}number-columns-repeated", 1))
        top = below
    return merges, hidden


def _hidden_in_xlsx(archive: zipfile.ZipFile, name: str) -> set[int]:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entry = next(each for each in sheets if each.get("name") == name)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    return set(map(int, HIDDEN_ROW.findall(xml))) if b"hidden=" in xml else set()
