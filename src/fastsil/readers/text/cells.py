"""Rows of cells, which become strings or numbers a column at a time."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.readers.text import _cells, packing

MAX_CELLS = 2**28
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
QUOTED = re.compile(r'"[^"]*"')
WINDOW = 2048  # bytes on either side of the middle, from which the delimiter is told


@dataclass(frozen=True, eq=False)
class Cells:
    """The rows that are not blank. A row is a list of its cells, less the empty ones at its end."""

    _letters: NDArray[np.uint8]
    _bounds: NDArray[np.uint32]
    _rows: NDArray[np.int32]
    delimiter: str  # a space stands for any run of spaces and tabs
    stray: int  # the first line with a quote that opens no cell, or 0

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, at: int) -> list[str]:
        rows = self._rows
        return _cells.row(self._letters, self._bounds, rows.item(at, 0), rows.item(at, 2))

    def __iter__(self) -> Iterator[list[str]]:
        return map(self.__getitem__, range(len(self)))

    @property
    def widths(self) -> NDArray[np.int32]:
        """Each row's number of cells, with the empty ones at its end."""
        return self._rows[:, 1]

    @property
    def filled(self) -> NDArray[np.int32]:
        """Each row's number of cells, without them."""
        return self._rows[:, 2]

    @property
    def lines(self) -> NDArray[np.int32]:
        """The line on which each row starts, from 1."""
        return self._rows[:, 3]

    def take(self, places: Any) -> "Cells":
        """Keep the rows at a slice, or at an array of places."""
        rows = self._rows[places] if isinstance(places, slice) else self._rows.take(places, axis=0)
        rows = np.ascontiguousarray(rows)
        return Cells(self._letters, self._bounds, rows, self.delimiter, self.stray)

    def column(self, at: int) -> list[str]:
        return _cells.strings(self._letters, self._bounds, self._rows, at)

    def numbers(self, at: int, mark: str = ".") -> Floats:
        """A column's plain numbers, whose decimal mark may be none, and NaN for all other cells."""
        return _cells.numbers(self._letters, self._bounds, self._rows, at, ord(mark or "\0"))

    def run_over(self) -> Iterator[tuple[int, list[str], list[list[str]]]]:
        """Give the line, cells and rows of each row that would be several, but for its quotes."""
        for at in np.flatnonzero(self._rows[:, 4] > 1).tolist():
            first, width = self._rows[at, :2]
            bounds = itertools.pairwise(self._bounds[first : first + width + 1])
            cells = [self._letters[start:end].tobytes().decode() for start, end in bounds]
            lines = self.delimiter.join(cells).split("\n")
            rows = [line.split(self.delimiter) for line in lines if line.strip()]
            if len(rows) > 1 and min(map(len, rows)) >= len(cells) > 1:
                yield int(self.lines[at]), cells, rows


def split(text: bytes, delimiter: str, *, wraps: bool = True) -> Cells:
    """Split UTF-8 with Unix line ends. If `wraps`, a quoted cell may run over lines."""
    text = text.rstrip(b"\x1a\0")
    if b"\0" in text:
        row = text.count(b"\n", 0, text.index(0)) + 1
        raise ValueError(
            f"it has a NUL character in row {row}, so it is damaged or not a table; save it as CSV"
        )
    packing.check_size(len(text), 2 * packing.MAX_BYTES, "bytes as UTF-8")
    text += b"" if text.endswith(b"\n") else b"\n"
    found = _cells.split(text, ord(delimiter), wraps, packing.MAX_LINES, MAX_CELLS)
    if found is None:
        raise packing.over_limit(packing.MAX_LINES, f"lines or {MAX_CELLS:,} cells")
    return Cells(*found[:3], delimiter, found[3])


def usual_delimiter(text: bytes) -> str:
    """Take the mark that most lines have, since any one of them may hold a note."""
    start, end = max(len(text) // 2 - WINDOW, 0), text.find(b"\n", len(text) // 2 + WINDOW)
    middle = text[text.rfind(b"\n", 0, start) + 1 : end if end > 0 else None]
    lines = [line for line in middle.split(b"\n") if line.strip(b',;\t" ')]
    if start and not lines:
        return usual_delimiter(re.sub(rb'(?m)^[,;\t" ]*\n', b"", text).rstrip(b',;\t" '))
    if len(lines) == 2 and re.fullmatch(rb"[^\s,;|]+", lines[1]):
        del lines[1]  # a lone cell, as at the tip of a triangle, shows no delimiter
    chosen = lines[len(lines) // 2 :: len(lines) // 20 + 1]
    sample = [QUOTED.sub("0", line.decode()) for line in chosen]
    for mark in ";\t|,":
        marked = [line for line in sample if mark in line]
        if 2 * len(marked) > len(sample) or (marked and len(sample) == 2):
            words = marked[0].split()
            decimal_commas = mark == "," and len(words) > 1 and all(map(NUMBER.fullmatch, words))
            return " " if decimal_commas and ", " not in marked[0] else mark
    return " "
