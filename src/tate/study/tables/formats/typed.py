"""Formats that store each column's name and type: Parquet, Arrow, Stata, SPSS and SAS."""

import datetime
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tate.study.findings import StudyError, listing, quoted
from tate.study.tables.cells import Labelled, as_text, trim
from tate.study.tables.formats.arrow import read_arrow
from tate.study.tables.formats.sheet import Sheet, check_bytes, check_cells, objects, require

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
# Records have 80 bytes. A member's name stands two records below its header.
XPORT_MEMBER = re.compile(
    rb"HEADER RECORD\*{7}MEMB(?:ER|(V8))  HEADER RECORD!{7}.{112}SAS {5}(.{32})", re.DOTALL
)


def kind_of(data: bytes) -> str | None:
    start = data[:4096]
    return next((kind for kind, sign in SIGNATURES.items() if re.match(sign, start, re.S)), None)


def read_typed(path: Path, data: bytes, kind: str, encoding: str | None) -> Sheet:
    if kind in ("parquet", "feather"):
        return read_arrow(path, data, kind)
    return _read_statistical(path, data, kind, encoding)


def _read_statistical(path: Path, data: bytes, kind: str, encoding: str | None) -> Sheet:
    read = getattr(require("pyreadstat", "stats", "Stata, SPSS or SAS"), f"read_{kind}")
    options: dict[str, Any] = {"encoding": encoding} if encoding and kind != "por" else {}
    if kind == "xport" and len(members := XPORT_MEMBER.findall(data)) > 1:
        names = (name[: 32 if v8 else 8].decode("latin-1").strip() for v8, name in members)
        raise StudyError(
            f"{path} holds the tables {listing(map(quoted, names))}; export the study's by itself"
        )
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "table")  # the library reads from a path, and `data` may be unpacked
        copy.write_bytes(data)
        _, about = read(str(copy), metadataonly=True, **options)
        check_cells(path, (about.number_rows or 0) * about.number_columns)
        check_bytes(path, (about.number_rows or 0) * sum(about.variable_storage_width.values()))
        frame, about = read(str(copy), **options)
        # The library turns a duration into a time of day, which starts again after 24 hours.
        if times := [name for name, values in frame.items() if _holds_times(values)]:
            stored, _ = read(str(copy), disable_datetime_conversion=True, **options)
            for name in times:
                unit = "ms" if kind == "dta" else "s"
                frame[name] = pd.to_timedelta(stored[name].astype(float), unit=unit)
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


def _holds_times(values: Any) -> bool:
    return values.dtype == object and isinstance(next(iter(values.dropna()), 0), datetime.time)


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
