from typing import Any

from numpy.typing import NDArray

def cut(
    image: NDArray[Any], labels: NDArray[Any], label: int, outside: float, out: NDArray[Any]
) -> None: ...
