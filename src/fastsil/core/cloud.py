"""`Cloud`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastsil.core.bars import Floats, as_floats


@dataclass(frozen=True, eq=False, init=False)
class Cloud:
    """Points with a type each, as an outcome for `Mixing`. `Alpha` and `Rips` ignore the types.

    Parameters
    ----------
    points : array of shape (m, d)
    types : array of shape (m,)
        Names or numbers.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Cloud([[0, 0], [1, 0], [0, 1]], ["T cell", "tumour", "tumour"])
    Cloud(1 'T cell', 2 'tumour')
    """

    points: Floats
    types: NDArray[Any]

    def __init__(self, points: ArrayLike, types: ArrayLike) -> None:
        places = as_floats(points, "a cloud's points").copy()
        kinds = np.array(types, None if hasattr(types, "dtype") else object)  # NaN is not "nan"
        places = places.reshape(0, 2) if places.shape == (0,) else places
        if places.ndim != 2 or kinds.shape != places.shape[:1]:
            raise ValueError(
                "a cloud has points of shape (m, d) and a type for each; got points of shape "
                f"{places.shape} and types of shape {kinds.shape}"
            )
        if isinstance(points, np.ma.MaskedArray):
            places[np.ma.getmaskarray(points)] = np.nan
        if kinds.dtype.kind not in "biuU":
            listed = kinds.tolist()
            for kind in dict.fromkeys(listed):
                if not (np.isscalar(kind) and kind == kind):
                    row = next(row for row, each in enumerate(listed) if each is kind)
                    raise ValueError(f"row {row} of the cloud has no type; name it, or remove it")
            kinds = np.array(listed)
        object.__setattr__(self, "points", places)
        object.__setattr__(self, "types", kinds)

    @property
    def nbytes(self) -> int:
        """The memory that its points and types take."""
        return self.points.nbytes + self.types.nbytes

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.points.astype(dtype or float, copy=bool(copy))

    def __repr__(self) -> str:
        kinds, counts = np.unique(self.types, return_counts=True)
        each = (f"{n:,} {kind!r}" for kind, n in zip(kinds.tolist(), counts, strict=True))
        return f"Cloud({', '.join(each)})"
