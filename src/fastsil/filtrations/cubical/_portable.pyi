from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.filtrations.cubical.stencil import Stencil

class Task:
    n_strips: int
    def __init__(
        self,
        images: NDArray[np.signedinteger[Any]],
        ndim: int,
        coding: tuple[bool, bool, bool],
        thickness: int,
        stencil: Stencil,
        dual: bool,
        both: bool = False,
    ) -> None: ...

class Strip:
    def fill(self, task: Task, unit: int, index: int) -> Strip: ...

class Sweep:
    def __init__(self, locating: bool = False) -> None: ...
    def add(self, task: Task, bars: BarList, others: BarList | None = None) -> None: ...
    def add_strip(self, strip: Strip, task: Task, bars: BarList) -> None: ...
    def scratch_bytes(self) -> int: ...

class BarList:
    def places(self) -> NDArray[np.uint32]: ...
    def append(self, diagram: Floats) -> None: ...
    def take(self) -> tuple[Floats, NDArray[np.intp]]: ...

def euler_steps(
    images: NDArray[np.signedinteger[Any]],
    ndim: int,
    coding: tuple[bool, bool, bool],
    thickness: int,
    dual: bool,
    sign: float,
    points: Floats,
    steps: Floats,
) -> None: ...
def avx2_supported() -> bool: ...
