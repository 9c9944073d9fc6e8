"""Each unit's path or name, from a column or from a template such as sub-{id}/T1w.nii.gz.

A template is only ever searched for headings in braces. It never reaches `str.format`, which
would look up attributes.
"""

import os
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tate.study.findings import StudyError, quoted
from tate.study.tables import cells
from tate.study.tables.formats.sheet import objects
from tate.study.tables.table import Table

PIECE = re.compile(r"\{\{|\}\}|\{(?P<name>[^{}]+?)(?::0(?P<width>\d\d?)d?)?\}|[{}]|[^{}]+")


def columns_in(spec: str | None, header: Sequence[str] = ()) -> list[str]:
    """Return the columns that a template draws on, or else `spec` as the name of one."""
    if spec is None:
        return []
    names = [piece["name"] for piece in PIECE.finditer(spec) if piece["name"]]
    return [spec] if spec in header or not names else names


def unit_cells(table: Table, spec: str) -> list[str]:
    """Return a column, or a template filled in for each row: empty where a field has no value."""
    if table.has(spec):
        return table.column(spec)
    if "{" not in spec and "}" not in spec:
        if "." in spec and os.path.isfile(os.path.join(table.folder, spec)):
            return [spec] * len(table)  # one file for all, such as an atlas
        return table.column(spec)
    if spec not in table.texts:
        table.texts[spec] = _filled_in(table, spec)
    return table.texts[spec]


def _filled_in(table: Table, spec: str) -> list[str]:
    parts = []
    for piece in PIECE.finditer(spec):
        if piece[0] in ("{", "}") or (
            ":" in (piece["name"] or "") and not table.has(piece["name"])
        ):
            raise StudyError(
                f"the template {quoted(spec)} may hold only {{COLUMN}}, or {{COLUMN:04}} to pad "
                "with zeros; write a brace itself twice"
            )
        if piece["name"]:
            parts.append(_field(table.column(piece["name"]), int(piece["width"] or 0)))
        else:
            parts.append([piece[0][0] if piece[0] in ("{{", "}}") else piece[0]] * len(table))
    names = list(map("".join, zip(*parts, strict=True)))
    for at in (at for part in parts if not all(part) for at, cell in enumerate(part) if not cell):
        names[at] = ""
    return names


def owners_of(table: Table, spec: str) -> tuple[NDArray[Any], list[str]]:
    """Return each row's unit, and the units' names in order, however their accents are stored."""
    fields = [name for name in columns_in(spec, table.header) if table.has(name)]
    codes = np.zeros(len(table), dtype=np.intp)
    for name in fields:
        found, distinct = pd.factorize(objects(table.column(name)))
        codes = pd.factorize(codes * len(distinct) + found)[0] if name != fields[0] else found
    first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    spelled = [unicodedata.normalize("NFC", name) for name in unit_cells(table.select(first), spec)]
    merged, names = pd.factorize(objects(spelled))
    return merged[codes], names.tolist()


def _field(column: list[str], width: int) -> list[str]:
    absent = cells.absent(column)
    # pandas writes whole numbers as 7.0 once their column has a gap.
    floats = all(cell in absent or re.fullmatch(r"\d+\.0", cell) for cell in column)
    return ["" if c in absent else (c[:-2] if floats else c).zfill(width) for c in column]
