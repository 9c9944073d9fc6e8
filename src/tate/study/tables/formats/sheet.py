"""A table whose file stores the type of each value, and the text that those values get."""

import functools
import importlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tate.study.findings import StudyError
from tate.study.tables.cells import as_text

MAX_BYTES = 2**30
MAX_CELLS = 20_000_000
HEADER_SEARCH = 100  # rows


@dataclass(frozen=True, eq=False)
class Sheet:
    """It has the members of the cells that `fs.TextFile` gives, so that a table may hold either."""

    columns: Sequence[NDArray[Any]]
    lines: NDArray[Any]  # of the rows that are kept, from 1
    names: Sequence[str] = ()  # if the format keeps them apart from the rows
    labels: Mapping[str, str] = field(default_factory=dict)  # of the columns, by name
    delimiter = ""

    @classmethod
    def of(cls, columns: Sequence[NDArray[Any]], **about: Any) -> "Sheet":
        """Keep the rows that are not blank."""
        whole = blank = cls(columns, np.arange(len(columns[0]) if columns else 0) + 1, **about)
        for at in range(len(columns)):
            blank = blank.take(np.isnan(blank.numbers(at)))
            blank = blank.take(np.array([not cell for cell in blank.column(at)], dtype=bool))
        return replace(whole, lines=np.delete(whole.lines, blank.lines - 1))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, at: int) -> list[str]:
        return [as_text(column.item(self.lines[at] - 1)) for column in self.columns]

    def __iter__(self) -> Iterator[list[str]]:
        return map(self.__getitem__, range(len(self)))

    def take(self, places: Any) -> "Sheet":
        return replace(self, lines=self.lines[places])

    def column(self, at: int) -> list[str]:
        return list(map(functools.lru_cache(None, typed=True)(as_text), self._values(at).tolist()))

    def numbers(self, at: int, mark: str = ".") -> NDArray[np.float64]:
        values = self._values(at)
        if values.dtype.kind not in "iuf":
            values = np.array([v if type(v) in (float, int) else np.nan for v in values.tolist()])
        return np.where(np.isinf(values := values.astype(float)), np.nan, values)

    def _values(self, at: int) -> NDArray[Any]:
        values = self.columns[at][self.lines - 1]
        # Single precision gets the shortest decimals that give its value, so that 0.1 stays 0.1.
        return values.astype(str).astype(float) if values.dtype == np.float32 else values


def objects(values: Sequence[Any]) -> NDArray[Any]:
    return np.fromiter(values, dtype=object, count=len(values))


def check_bytes(path: Path, size: int) -> None:
    _check(path, size, MAX_BYTES, "bytes")


def check_cells(path: Path, size: int) -> None:
    _check(path, size, MAX_CELLS, "cells")


def _check(path: Path, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise StudyError(
            f"{path} is over the limit of {limit:,} {unit} for a table; remove the rows and "
            "columns that the study does not use, or call tate.estimate from Python"
        )


def require(module: str, extra: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise StudyError(
            f"Reading {what} needs {module.partition('.')[0]}. In your clone of fastsil, run: "
            f'pip install ".[{extra}]"'
        ) from None
