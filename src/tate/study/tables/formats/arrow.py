"""Parquet and Feather, in which a few bytes may stand for gigabytes."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tate.study.tables.cells import as_text, trim
from tate.study.tables.formats.sheet import Sheet, check_bytes, check_cells, objects, require

FRAME = re.compile(rb"\x04\x22\x4d\x18|\x28\xb5\x2f\xfd")  # the start of LZ4 or Zstandard
BATCH_BYTES = 2**26


def read_arrow(path: Path, data: bytes, kind: str) -> Sheet:
    module = require(f"pyarrow.{kind}", "parquet", kind.title())
    table = (_read_parquet if kind == "parquet" else _read_feather)(path, data, module)
    check_cells(path, table.num_rows * table.num_columns)
    check_bytes(path, sum(_size(chunk) for column in table.columns for chunk in column.chunks))
    names = [trim(name) for name in table.column_names]
    return Sheet.of(list(map(_values, table.columns)), names=names)


def _read_feather(path: Path, data: bytes, feather: Any) -> Any:
    """A compressed buffer starts at a multiple of 8 bytes, with its unpacked length."""
    starts = (found.start() for found in FRAME.finditer(data) if not found.start() % 8)
    sizes = (int.from_bytes(data[at - 8 : at], "little") for at in starts)
    check_bytes(path, sum(size for size in sizes if size < 2**48))  # larger ones are chance
    return feather.read_table(io.BytesIO(data), use_threads=False)


def _read_parquet(path: Path, data: bytes, parquet: Any) -> Any:
    """Keep text as a dictionary where it can be; elsewhere count it before it is kept."""
    file = parquet.ParquetFile(io.BytesIO(data))
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    coded, size, n_cells = [], 0, 0
    for at, column in enumerate(file.schema):
        chunks = [group.column(at) for group in groups]
        n_values = sum(chunk.num_values for chunk in chunks)
        stored = sum(chunk.total_uncompressed_size for chunk in chunks)
        check_cells(path, n_cells := n_cells + n_values)
        check_bytes(path, size := size + max(stored, n_values * (column.length or 0)))
        if column.physical_type != "BYTE_ARRAY" or not n_values:
            continue
        is_delta = any("DELTA" in name for chunk in chunks for name in chunk.encodings)
        if column.name == column.path and not is_delta:
            coded.append(column.path)
            continue
        for batch in file.iter_batches(max(BATCH_BYTES // stored, 1), columns=[column.path]):
            check_bytes(path, size := size + batch.nbytes)
    return parquet.ParquetFile(io.BytesIO(data), read_dictionary=coded).read(use_threads=False)


def _size(chunk: Any) -> int:
    """Count a dictionary's text once for each cell that shows it."""
    if not hasattr(chunk, "dictionary"):
        return int(chunk.nbytes)
    words = chunk.dictionary.to_pylist()
    sizes = [len(word) if isinstance(word, str | bytes) else 0 for word in words]
    return int(np.array([*sizes, 0])[_places(chunk)].sum())


def _places(chunk: Any) -> NDArray[np.int64]:
    """Each cell's place in the dictionary, and -1 if it is empty."""
    return chunk.indices.cast("int64").fill_null(-1).to_numpy()


def _values(column: Any) -> NDArray[Any]:
    kind = str(column.type)
    if kind in ("float", "double") or (re.fullmatch(r"u?int\d+", kind) and not column.null_count):
        return column.to_numpy()
    if column.type.num_fields or not column.num_chunks:
        return objects(list(map(as_text, column.to_pylist())))
    return np.concatenate(list(map(_spread, column.chunks)))


def _spread(chunk: Any) -> NDArray[Any]:
    """Make one object of each of a dictionary's values, and not one for each cell."""
    if not hasattr(chunk, "dictionary"):
        return objects(chunk.to_pylist())
    return objects([*chunk.dictionary.to_pylist(), None])[_places(chunk)]
