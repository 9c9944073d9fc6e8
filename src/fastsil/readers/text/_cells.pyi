import numpy as np
from numpy.typing import NDArray

_Letters = NDArray[np.uint8]
_Bounds = NDArray[np.uint32]
_Rows = NDArray[np.int32]

def split(
    text: bytes, delimiter: int, wraps: bool, most_rows: int, most_cells: int
) -> tuple[_Letters, _Bounds, _Rows, int] | None: ...
def row(letters: _Letters, bounds: _Bounds, first: int, count: int) -> list[str]: ...
def strings(letters: _Letters, bounds: _Bounds, rows: _Rows, column: int) -> list[str]: ...
def numbers(
    letters: _Letters, bounds: _Bounds, rows: _Rows, column: int, mark: int
) -> NDArray[np.float64]: ...
