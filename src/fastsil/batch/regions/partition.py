"""How the images of a batch are cut into regions, and the one grid that they must share."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.regions._cut import cut
from fastsil.batch.regions.runs import Box
from fastsil.core.notice import Notice
from fastsil.core.regions import holds_masks, join_masked

CUT_TYPES = tuple(map(np.dtype, ["u1", "i2", "u2", "f4"]))
SAME_SPACING = 0.01
EMPTY = Notice(
    "empty_regions",
    "some regions lie wholly outside an image's mask, so their curves are 0 there. A difference in "
    "such a region may be one of the mask's outline",
)
ALIGNED = Notice(
    "regions_need_alignment",
    "a region is the same pixels in every image, so it compares like with like only if the images "
    "are aligned with each other",
    warns=False,
)


class Lattice(NamedTuple):
    """An image's grid. `axes` and `centre` say how it lies in space, where its file does."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...] | None = None
    axes: NDArray[np.float64] | None = None  # a unit vector for each
    centre: NDArray[np.float64] | None = None

    def difference(self, other: "Lattice") -> str | None:
        """Say how `other` differs. Its position counts only if this one has a centre."""
        if other.shape != self.shape:
            return f"its shape is {other.shape}, not {self.shape}"
        if self.spacing and other.spacing:
            ratios = np.divide(other.spacing, self.spacing)
            if np.abs(ratios - 1).max() > SAME_SPACING:
                return f"its voxels are {other.spacing} mm, not {self.spacing}"
        if self.axes is None or other.axes is None:
            return None
        voxel = min(self.spacing or (1.0,))
        turn = 0.5 if self.centre is None else 1 / max(self.shape)  # half a voxel at the edge
        if np.linalg.norm(other.axes - self.axes, axis=1).max() > turn:
            return "its axes point other ways"
        if self.centre is not None and (gap := math.dist(self.centre, other.centre)) > voxel / 2:  # type: ignore[arg-type]
            return f"it lies {gap:.3g} mm away"
        return None


@dataclass(frozen=True, eq=False)
class Partition:
    """Regions of a `lattice`: tiles of `sides`, or those that `atlas` numbers from 1."""

    lattice: Lattice
    names: tuple[str, ...]
    sides: tuple[int, ...] | None = None
    atlas: NDArray[Any] | None = None
    boxes: tuple[Box, ...] = ()  # round the atlas's regions

    def check(self, lattice: Lattice) -> None:
        if difference := self.lattice.difference(lattice):
            raise ValueError(
                f"it is on another grid than the image that the regions were laid on: {difference}."
                " Regions need all images on one grid, so register, resample or crop them alike"
            )

    @property
    def labels(self) -> NDArray[Any]:
        """Each pixel's region, counted from 1; 0 if it has none."""
        if self.sides is None:
            assert self.atlas is not None
            return self.atlas
        numbers = np.arange(1, len(self.names) + 1, dtype=np.min_scalar_type(len(self.names)))
        steps = zip(self.lattice.shape, self.sides, strict=True)
        tiles = np.ix_(*(np.arange(length) // side for length, side in steps))
        return numbers.reshape(tile_counts(self.lattice.shape, self.sides))[tiles]

    @cached_property
    def groups(self) -> list[tuple[NDArray[np.intp], Box, Any]]:
        """The regions that are computed in one call, their box, and their sides or label.

        Tiles of one shape are a group. Those at the far edges may be smaller than the rest.
        """
        if self.sides is None:
            return [(np.array([at]), box, at + 1) for at, box in enumerate(self.boxes)]
        numbers = np.arange(len(self.names)).reshape(tile_counts(self.lattice.shape, self.sides))
        stretches = []  # along each axis: which tiles, their pixels, and their side
        for length, side in zip(self.lattice.shape, self.sides, strict=True):
            whole, rest = divmod(length, side)
            stretches.append(
                [(slice(whole), slice(whole * side), side)] * (whole > 0)
                + [(slice(whole, None), slice(whole * side, None), rest)] * (rest > 0)
            )
        blocks = (zip(*each, strict=True) for each in itertools.product(*stretches))
        return [(numbers[tiles].ravel(), box, sides) for tiles, box, sides in blocks]

    def split(self, outcomes: Sequence[Any], superlevel: bool) -> Iterator[Any]:
        """Yield for each group its regions in the first image, then in the second, and so on."""
        stacks = [outcomes] if isinstance(outcomes, np.ndarray) else _stacks(outcomes)
        for stack in stacks:
            self.check(Lattice(stack.shape[1:]))
        for _, box, how in self.groups:
            if self.sides is None:
                own = [_masked(each[:, *box], self.labels[box], how, superlevel) for each in stacks]
            else:
                own = [_tiled(each[:, *box], how) for each in stacks]
            yield own[0] if len(own) == 1 else list(itertools.chain(*own))

    def any_empty(self, image: Any) -> bool:
        if not np.ma.is_masked(image) or image.shape != self.lattice.shape:
            return False
        return not np.bincount(self.labels[~image.mask], minlength=len(self.names) + 1)[1:].all()


def tile_counts(shape: Sequence[int], sides: Sequence[int]) -> list[int]:
    return [-(-length // side) for length, side in zip(shape, sides, strict=True)]


def as_array(outcome: Any) -> NDArray[Any]:
    return join_masked(outcome) if holds_masks(outcome) else np.asanyarray(outcome)


def _stacks(outcomes: Sequence[Any]) -> list[NDArray[Any]]:
    """Only images of one type are stacked, since the type decides a curve's last bit."""
    images = list(map(as_array, outcomes))
    kinds = {(type(image), image.dtype, image.shape) for image in images}
    if len(images) == 1 or len(kinds) > 1:
        return [image[np.newaxis] for image in images]
    return [(np.ma if np.ma.isMaskedArray(images[0]) else np).stack(images)]


def _tiled(stack: NDArray[Any], sides: tuple[int, ...]) -> NDArray[Any]:
    pairs = [(length // side, side) for length, side in zip(stack.shape[1:], sides, strict=True)]
    split, end = stack.reshape(len(stack), *itertools.chain(*pairs)), 2 * len(sides) + 1
    return split.transpose(0, *range(1, end, 2), *range(2, end, 2)).reshape(-1, *sides)


def _masked(stack: Any, labels: NDArray[Any], label: int, superlevel: bool) -> NDArray[Any]:
    """Pixels that never enter are as good as masked, and much quicker to write."""
    if type(stack) is not np.ndarray or stack.dtype not in CUT_TYPES:
        hidden = np.broadcast_to((labels != label) | np.ma.getmask(stack), stack.shape)
        return np.ma.array(np.asarray(stack), mask=hidden)
    axes = np.arange(labels.ndim)[:: 1 if labels.strides[-1] == labels.itemsize else -1]
    labels, stack = _rows(labels.transpose(axes)), stack.transpose(0, *axes + 1)
    filled = np.empty(stack.shape, np.float32)
    for image, out in zip(stack, filled, strict=True):
        cut(_rows(image), labels, label, -np.inf if superlevel else np.inf, _rows(out))
    return filled.transpose(0, *axes + 1)


def _rows(image: NDArray[Any]) -> NDArray[Any]:
    """Give an image three axes, and contiguous rows."""
    is_plain = image.strides[-1] == image.itemsize and image.flags.aligned
    return (image if is_plain else image.copy())[(np.newaxis,) * (3 - image.ndim)]
