"""Formats that store each column's name and type: Parquet, Arrow, Stata, SPSS and SAS."""

import io
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tate.study.tables.cells import Labelled, as_text, trim
from tate.study.tables.formats.sheet import Sheet, check_cells, objects, require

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
    names = [trim(name) for name in table.column_names]
    return Sheet.of(list(map(_arrow_values, table.columns)), names=names)


def _arrow_values(column: Any) -> NDArray[Any]:
    kind = str(column.type)
    if kind in ("float", "double") or (re.fullmatch(r"u?int\d+", kind) and not column.null_count):
        return column.to_numpy()
    values = column.to_pylist()
    return objects(list(map(as_text, values)) if column.type.num_fields else values)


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
    columns = []
    for name, values in frame.items():
        if values.dtype.kind == "f":
            values = values.astype("f4" if about.readstat_variable_types[name] == "float" else "f8")
        else:
            values = values.astype(object).where(values.notna(), None)
        labels = value_labels.get(about.variable_to_label.get(name))
        columns.append(_labelled(values.to_numpy(), labels) if labels else values.to_numpy())
    labels = {name: label for name, label in about.column_names_to_labels.items() if label}
    return Sheet.of(columns, names=list(frame.columns), labels=labels)


def _catalogue(path: Path) -> dict[str, Any]:
    """SAS keeps its labels in a second file."""
    for beside in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if beside.is_file():
            _, about = require("pyreadstat", "stats", "SAS").read_sas7bcat(str(beside))
            return dict(about.value_labels)
    return {}


def _labelled(values: NDArray[Any], labels: dict[Any, str]) -> NDArray[Any]:
    """Put labels in place of codes, but keep apart two codes that would then read alike."""
    column = Sheet([values], np.arange(len(values)) + 1).column(0)
    texts = {as_text(code): trim(label) for code, label in labels.items() if trim(label)}
    uses = Counter([*texts.values(), *(set(column) - set(texts))])
    cells = {}
    for code, text in texts.items():
        cells[code] = cell = Labelled(text if uses[text] == 1 else f"{text} ({code})")
        cell.code = code
    return objects([cells.get(cell, cell) if cell else cell for cell in column])
