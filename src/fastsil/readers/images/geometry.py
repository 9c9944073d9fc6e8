"""Where an image's voxels lie."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vectors = NDArray[np.float64]

CUBE = np.indices((2, 2, 2)).reshape(3, -1).T
RAS_TO_LPS = np.array([-1.0, -1.0, 1.0])
MILLIMETRES = {
    **dict.fromkeys(["m", "meter", "metre"], 1e3),
    **dict.fromkeys(["cm", "centimeter", "centimetre"], 10.0),
    **dict.fromkeys(["mm", "millimeter", "millimetre"], 1.0),
    **dict.fromkeys(["um", "µm", "μm", "\\u00b5m", "micron", "micrometer", "micrometre"], 1e-3),
    **dict.fromkeys(["nm", "nanometer", "nanometre"], 1e-6),
    **dict.fromkeys(["å", "\\u00c5", "angstrom"], 1e-7),
    **dict.fromkeys(["pm", "picometer", "picometre"], 1e-9),
}


@dataclass(frozen=True, eq=False)
class Geometry:
    """A grid of (slice, row, column), in mm towards the patient's left, back and head (LPS).

    A planar image is a grid of one slice.
    """

    shape: tuple[int, ...]
    origin: Vectors  # the centre of the first voxel
    steps: Vectors  # one row for each axis: the way from a voxel to the next
    corners: Vectors | None = None  # each slice's own origin, if one step does not give them all
    sparse: bool = False  # slices are one step thick, and there is nothing between them
    flat: bool = False  # the file has two coordinates only
    transposed: bool = False  # the array's axes are (column, row, slice)
    unit: float | None = 1.0  # the mm in the file's own unit; None if mm is only assumed
    space: str = "patient"  # positions in different spaces cannot be compared
    assumed: bool = False  # the origin is the format's default, and may stand for a lost one
    frame: str | None = None  # DICOM's name for one positioning of one patient

    @property
    def sizes(self) -> Vectors:
        return np.asarray(np.linalg.norm(self.steps, axis=1))

    def corners_of(self, slices: NDArray[np.intp]) -> Vectors:
        if self.corners is None:
            return self.origin + slices[..., None] * self.steps[0]
        return self.corners[slices]

    def positions(self, indexes: NDArray[np.intp]) -> Vectors:
        return self.corners_of(indexes[:, 0]) + indexes[:, 1:] @ self.steps[1:]

    def coordinates(self, positions: Vectors) -> Vectors:
        """Express positions in steps from the origin."""
        return np.asarray((positions - self.origin) @ np.linalg.inv(self.steps))

    def centres(self) -> Vectors:
        """The centres of the eight voxels in the grid's corners."""
        return self.positions(CUBE * (np.array(self.shape) - 1))

    def vertices(self) -> Vectors:
        """The eight outer corners of the grid."""
        return self.centres() + (CUBE - 0.5) @ self.steps

    def to_grid(self, array: NDArray[Any]) -> NDArray[Any]:
        return (array.T if self.transposed else array).reshape(self.shape)

    def from_grid(self, grid: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
        return (grid.T if self.transposed else grid).reshape(shape)


def regular(
    sides: Iterable[int], origin: ArrayLike, steps: ArrayLike, **facts: Any
) -> Geometry | None:
    """Make a grid from two or three axes, given columns first. None if they span no grid."""
    shape, start, given = tuple(sides), np.asarray(origin, float), np.asarray(steps, float)
    if len(shape) not in (2, 3) or given.shape != (len(shape), start.size) or start.size > 3:
        return None
    if start.size == 2:
        start, given = np.append(start, 0), np.pad(given, ((0, 0), (0, 1)))
        facts["flat"] = True
    if start.size != 3 or not (np.isfinite(start).all() and np.isfinite(given).all()):
        return None
    if len(shape) == 2 or (shape[2] == 1 and not given[2].any()):
        normal = np.cross(given[0], given[1])  # scaled below, to a slice as thick as a pixel
        given = np.array([*given[:2], normal / (np.sqrt(np.linalg.norm(normal)) or 1)])
    if abs(np.linalg.det(given)) <= 1e-3 * np.linalg.norm(given, axis=1).prod():
        return None
    return Geometry((*shape, 1)[2::-1], start, given[::-1], **facts)


def millimetres(unit: str) -> float | None:
    name = unit.strip().lower()
    return MILLIMETRES.get(name) or MILLIMETRES.get(name.removesuffix("s"))


def as_spacing(sizes: Iterable[Any], unit: float | None = 1.0) -> tuple[float, ...] | None:
    """Give sizes in mm, without the noise of arithmetic. None unless all of them are known."""
    known = [abs(float(size or 0)) * (unit or 0) for size in sizes]
    if not all(0 < size < np.inf for size in known):
        return None
    return tuple(float(f"{size:.10g}") for size in known)
