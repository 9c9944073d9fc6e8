import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def sublevel_bars(
    packed_nodes: list[bytes], packed_edges: list[bytes], from_nodes: bool = False
) -> tuple[tuple[Floats, NDArray[np.intp]], tuple[Floats, NDArray[np.intp]]]: ...
