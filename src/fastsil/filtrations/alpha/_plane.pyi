import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def in_insertion_order(points: Floats) -> Floats: ...
def triangulate(points: Floats) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
def planar_bars(
    points: Floats, vertex: NDArray[np.int32], across: NDArray[np.int32]
) -> tuple[Floats, Floats]: ...
def planar_rips_bars(
    points: Floats,
    vertex: NDArray[np.int32],
    across: NDArray[np.int32],
    reach: float,
    most_corners: int,
) -> tuple[Floats, Floats] | None: ...
