"""Cells of text to points in space, with errors that name the line."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fastsil.core.bars import Floats

ANGSTROMS = "x, y, z in Å"


def as_points(cells: Sequence[bytes | str], line_of: Callable[[int], int]) -> Floats:
    """Convert x, y, z, x, y, z and so on. `line_of` gives the line of a point, from its index."""
    values = np.fromiter(map(_number, cells), dtype=float, count=len(cells))
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        point, axis = divmod(int(bad[0]), 3)
        cell = cells[3 * point + axis]
        text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
        raise ValueError(
            f"line {line_of(point)} has {text.strip()[:40]!r} for {'xyz'[axis]}, not a finite "
            "number; repair or remove that point"
        )
    return values.reshape(-1, 3)


def check_last_number(cells: list[bytes], data: bytes, line: int) -> None:
    """Refuse text that stops within a coordinate, as its fixed number of decimals shows."""
    if len(cells) > 3 and data.endswith(cells[-1]):
        *decimals, last = (len(cell.partition(b".")[2]) for cell in cells)
        if last < min(decimals) == max(decimals) > 2:
            raise cut_short(line, "its last number lacks digits")


def cut_short(line: int, reason: str) -> ValueError:
    return ValueError(f"it is cut short at line {line}: {reason}. Copy or export the file again")


def _number(cell: bytes | str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
