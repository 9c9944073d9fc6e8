"""What every format is read into, and how large it may be."""

import importlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tate.study.findings import StudyError

MAX_BYTES = 2**30
MAX_CELLS = 20_000_000
HEADER_SEARCH = 100  # rows

Row = tuple[int, Sequence[str]]  # its number as an editor or spreadsheet shows it, and its cells


class Sheet(NamedTuple):
    rows: Iterable[Row]  # none of them is empty
    delimiter: str = ""  # empty unless the file is text, whose cells are not yet trimmed
    labels: Mapping[str, str] = {}  # of the columns, by name


def numbered(names: Sequence[str], columns: Iterable[Sequence[str]]) -> Iterator[Row]:
    """Give the rows of a format that keeps its names apart, so that the first unit is row 1."""
    yield 0, names
    yield from (row for row in enumerate(zip(*columns, strict=True), 1) if any(row[1]))


def check_bytes(path: Path, size: int) -> None:
    _check(path, size, MAX_BYTES, "bytes")


def check_cells(path: Path, size: int, detail: str = "") -> None:
    _check(path, size, MAX_CELLS, f"cells{detail}")


def _check(path: Path, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise StudyError(
            f"{path} is over the limit of {limit:,} {unit} for a table; remove the columns "
            "that the study does not use, or call tate.estimate from Python"
        )


def require(module: str, extra: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise StudyError(
            f"Reading {what} needs {module.partition('.')[0]}. In your clone of fastsil, run: "
            f'pip install ".[{extra}]"'
        ) from None
