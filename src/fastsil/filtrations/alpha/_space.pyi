import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def tetrahedralize(points: Floats, most_cells: int) -> NDArray[np.int32]: ...
def collapse(points: Floats, mesh: NDArray[np.int32]) -> tuple[NDArray[np.int32], Floats]: ...
def spatial_bars(
    points: Floats, triangles: NDArray[np.int32], voids: Floats
) -> tuple[Floats, Floats, Floats]: ...
