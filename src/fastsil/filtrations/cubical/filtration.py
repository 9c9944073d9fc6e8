"""`Cubical`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastsil.core.bars import Bars, Floats
from fastsil.core.notice import Notice
from fastsil.core.regions import holds_masks
from fastsil.filtrations.base import Filtration, check_degrees
from fastsil.filtrations.cubical.images import stacks_of
from fastsil.filtrations.cubical.locate import locate_bars
from fastsil.filtrations.cubical.persistence import cubical_bars, euler_curves

COLOUR_DEPTHS = (3, 4)
# A volume this much wider than deep, with the depth of RGB or RGBA, is likely a photograph.
COLOUR_SIDE = 8
COLOURED = Notice(
    "colour_as_volume",
    "an array with 3 or 4 entries on its first or last axis looks like a colour (RGB or RGBA) "
    "image, but is taken as a 3-D volume",
    remedy="pass one channel, such as image[..., 0]",
    argument="channel",
)


@dataclass(frozen=True)
class Cubical(Filtration):
    """Persistence of a signal, an image or a volume, on the pixels' own values.

    An outcome is an array of any real type with 1, 2 or 3 axes and at most 2**30 pixels. Masked
    pixels (``numpy.ma``) are not in the complex.

    Parameters
    ----------
    degrees : tuple of int
        0 for components, 1 for loops, 2 for cavities.
    construction : "V" or "T"
        With "V" pixels are vertices, joined to their 4 neighbours in 2-D. With "T" they are
        squares or cubes, which touch by corners too.
    superlevel : bool
        Let the brightest pixels enter first. Then birth > death, and an endless bar dies at -inf.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Cubical().diagrams([[0, 1], [1, 0]])[0].tolist()
    [[0.0, 1.0], [0.0, inf]]
    """

    degrees: tuple[int, ...] = (0,)
    construction: Literal["V", "T"] = "V"
    superlevel: bool = False

    _takes = "images"

    def __post_init__(self) -> None:
        object.__setattr__(self, "degrees", check_degrees(self.degrees, highest=2))
        if not (isinstance(self.construction, str) and self.construction in ("V", "T")):
            raise ValueError(f'construction must be "V" or "T"; got {self.construction!r}')
        if not (isinstance(self.superlevel, int | np.bool_) and self.superlevel in (0, 1)):
            raise ValueError(f"superlevel must be True or False; got {self.superlevel!r}")
        object.__setattr__(self, "superlevel", bool(self.superlevel))

    def locate(self, image: ArrayLike) -> dict[int, NDArray[np.intp]]:
        """Find the pixels at which each bar of ``diagrams(image)`` is born and dies.

        Returns
        -------
        dict
            For each degree, indexes of shape ``(bars, 2, image.ndim)``: the birth pixel, then the
            death pixel, which is all -1 for an endless bar. Where pixels tie, one of them stands
            for all.

        Examples
        --------
        >>> import fastsil as fs
        >>> fs.Cubical().locate([[1, 7, 0]])[0].tolist()
        [[[0, 0], [0, 1]], [[0, 2], [-1, -1]]]
        """
        (stack,) = stacks_of([image], self.superlevel)
        return locate_bars(stack, self.degrees, self.construction == "T", self.superlevel)

    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        stacks = stacks_of(outcomes, self.superlevel)
        return [cubical_bars(stacks, self.degrees, self.construction == "T", self.superlevel)]

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        curves = [
            euler_curves(stack, grid, self.construction == "T", self.superlevel)
            for stack in stacks_of(outcomes, self.superlevel)
        ]
        return np.concatenate([np.empty((0, len(grid))), *curves])[:, np.newaxis]

    def _revision(self, unit: Any) -> int:
        return int(holds_masks(unit))  # the first release dropped the masks of a list's slices

    def _misread(self, outcome: Any) -> Notice | None:
        shape = tuple(getattr(outcome, "shape", ()))
        return COLOURED if _looks_coloured(shape) or _looks_coloured(shape[::-1]) else None

    def _check_stack(self, shape: tuple[int, ...]) -> Notice | None:
        if len(shape) == 1:
            raise ValueError(
                f"outcomes has shape {shape}, which is one signal, not a batch; pass [signal]"
            )
        if len(shape) == 2:
            return Notice(
                "image_as_batch",
                f"outcomes has shape {shape}, so it is taken as a batch of {shape[0]} 1-D signals",
                remedy="if it is one image, pass [image]; if they are signals, pass list(signals)",
            )
        if _looks_coloured(shape):
            return Notice(
                "image_as_batch",
                f"outcomes has shape {shape}, which looks like one colour (RGB or RGBA) image, but "
                f"is taken as a batch of {shape[0]} images",
                remedy="pass [image[..., 0]] for one channel",
            )
        return None


def _looks_coloured(shape: tuple[int, ...]) -> bool:
    return len(shape) == 3 and shape[2] in COLOUR_DEPTHS and min(shape[:2]) >= COLOUR_SIDE
