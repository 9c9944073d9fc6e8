"""Formats that store each column's name and type: Parquet, Arrow, Stata, SPSS and SAS."""

import io
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from tate.study.tables.cells import Labelled, as_text, trim
from tate.study.tables.formats.sheet import Sheet, check_cells, numbered, require

# The statistical packages' formats go by the names of pyreadstat's readers.
SIGNATURES = {
    "parquet": rb"PAR1.*\0",
    "feather": rb"ARROW1\0\0",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]@\(#\)",
    "por": rb".{0,200}ASCII SPSS PORT FILE",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}


def kind_of(data: bytes) -> str | None:
    start = data[:4096]
    return next((kind for kind, sign in SIGNATURES.items() if re.match(sign, start, re.S)), None)


def read_typed(path: Path, data: bytes, kind: str, encoding: str | None) -> Sheet:
    if kind in ("parquet", "feather"):
        return _read_arrow(path, data, kind)
    return _read_statistical(path, data, kind, encoding)


def _read_arrow(path: Path, data: bytes, kind: str) -> Sheet:
    module = require(f"pyarrow.{kind}", "parquet", kind.title())
    if kind == "parquet":
        file = module.ParquetFile(io.BytesIO(data))
        check_cells(path, file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(use_threads=False)
    else:
        table = module.read_table(io.BytesIO(data), use_threads=False)
        check_cells(path, table.num_rows * table.num_columns)
    columns = [_cells(column.to_pylist(), column.type == "float") for column in table.columns]
    return Sheet(numbered([trim(name) for name in table.column_names], columns))


def _read_statistical(path: Path, data: bytes, kind: str, encoding: str | None) -> Sheet:
    read = getattr(require("pyreadstat", "stats", "Stata, SPSS or SAS"), f"read_{kind}")
    options: dict[str, Any] = {"encoding": encoding} if encoding and kind != "por" else {}
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "table")  # the library reads from a path, and `data` may be unpacked
        copy.write_bytes(data)
        _, about = read(str(copy), metadataonly=True, **options)
        check_cells(path, (about.number_rows or 0) * about.number_columns)
        frame, about = read(str(copy), **options)
    value_labels = about.value_labels | (_catalogue(path) if kind == "sas7bdat" else {})
    columns = [
        _labelled(
            _cells(
                frame[name].astype(object).where(frame[name].notna(), None).tolist(),
                about.readstat_variable_types[name] == "float",
            ),
            value_labels.get(about.variable_to_label.get(name), {}),
        )
        for name in frame.columns
    ]
    labels = {name: label for name, label in about.column_names_to_labels.items() if label}
    return Sheet(numbered(list(frame.columns), columns), labels=labels)


def _catalogue(path: Path) -> dict[str, Any]:
    """SAS keeps its labels in a second file."""
    for beside in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if beside.is_file():
            _, about = require("pyreadstat", "stats", "SAS").read_sas7bcat(str(beside))
            return dict(about.value_labels)
    return {}


def _cells(values: list[Any], single_precision: bool) -> list[str]:
    if single_precision:  # the shortest decimals that give the value, so that 0.1 stays 0.1
        values = [None if value is None else float(str(np.float32(value))) for value in values]
    return list(map(as_text, values))


def _labelled(column: list[str], labels: dict[Any, str]) -> list[str]:
    """Put labels in place of codes, but keep apart two codes that would then read alike."""
    if not labels:
        return column
    texts = {as_text(code): trim(label) for code, label in labels.items() if trim(label)}
    uses = Counter([*texts.values(), *(set(column) - set(texts))])
    cells = {}
    for code, text in texts.items():
        cells[code] = cell = Labelled(text if uses[text] == 1 else f"{text} ({code})")
        cell.code = code
    return [cells.get(cell, cell) if cell else cell for cell in column]
