"""`Outline`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastsil.core.bars import Floats, as_floats


@dataclass(frozen=True, eq=False, init=False)
class Outline:
    """A closed polygon, as an outcome for `Shape`.

    Parameters
    ----------
    points : array of shape (m, 2)
        Its corners in order, either way round. The last is joined to the first. It may touch
        itself, as the trace of a thin process does, but `Shape` refuses one that crosses itself.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Outline([[0, 0], [4, 0], [0, 3]])
    Outline(3 points)
    """

    points: Floats

    def __init__(self, points: ArrayLike) -> None:
        corners = as_floats(points, "an outline's points").copy()
        if corners.size and (corners.ndim != 2 or corners.shape[1] != 2):
            raise ValueError(
                f"an outline's points must have shape (m, 2), a row of x and y for each; got shape "
                f"{corners.shape}. For an object in space, give Shape its mask"
            )
        if isinstance(points, np.ma.MaskedArray):
            corners[np.ma.getmaskarray(points)] = np.nan
        object.__setattr__(self, "points", corners.reshape(-1, 2))

    @property
    def nbytes(self) -> int:
        """The memory that its points take."""
        return self.points.nbytes

    def __repr__(self) -> str:
        return f"Outline({len(self.points):,} points)"
