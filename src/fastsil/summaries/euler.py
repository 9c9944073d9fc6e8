"""The Euler characteristic curve."""

from dataclasses import dataclass
from typing import NoReturn


@dataclass(frozen=True)
class Euler:
    """Components minus loops plus voids at t: one channel for the whole complex.

    Use it through `compute_curves`. It takes in every degree, whichever the filtration lists.
    For images it counts cells and computes no persistence, which suits large volumes.

    Examples
    --------
    >>> import fastsil as fs
    >>> ring = fs.Graph([0, 1, 0, 2], [(0, 1), (1, 2), (2, 3), (3, 0)])
    >>> fs.compute_curves([ring], fs.GraphSublevel(), fs.Euler(), [0, 1, 2]).values.tolist()
    [[[2.0, 1.0, 0.0]]]
    """

    def __call__(self, diagram: object, grid: object) -> NoReturn:
        raise TypeError(
            "the Euler curve needs the whole complex, not one diagram; use "
            "fs.compute_curves(outcomes, filtration, fs.Euler())"
        )

    @property
    def _label(self) -> str:
        return "Euler"
