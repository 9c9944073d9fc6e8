"""Frames, put in order of their positions in the patient."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.readers.images.dicom.file import File
from fastsil.readers.images.geometry import Geometry, Vectors, as_spacing, regular

SAME_PLACE = 1e-3  # mm
SAME_DIRECTION = 1e-3  # in direction cosines
SLACK = 0.05  # of a step. Positions are written with few decimals.
MEASURES = "PixelMeasuresSequence"
# What Frame Increment Pointer names when frames follow each other in time, or differ in another
# way than by place: Frame Time and its vector, and nuclear medicine's vectors but that of slices.
FRAME_TIMES = (0x00181063, 0x00181065)
OTHER_VECTORS = tuple(0x00540000 + n for n in (0x10, 0x20, 0x30, 0x50, 0x60, 0x70, 0x90, 0x100))
CENTIMETRES = 3  # among the units of an ultrasound region
IN_ORDER = ("TemporalPositionIdentifier", "EchoNumbers", "AcquisitionNumber", "InstanceNumber")


class Frame(NamedTuple):
    file: File
    number: int

    def get(self, group: str, keyword: str) -> Any:
        value = self.file.of_frame(self.number, group, keyword)
        if value is None and group.startswith("Plane") and self.is_tomogram:
            return self.file.get("DetectorInformationSequence")[0].get(keyword)
        return value

    @property
    def is_tomogram(self) -> bool:
        """Nuclear medicine places a reconstruction's first slice by its detector."""
        if not (
            self.file.get("DetectorInformationSequence") and self.file.get("SpacingBetweenSlices")
        ):
            return False
        return self.file.get("SliceVector") is not None or not self.is_in_sequence

    @property
    def is_in_sequence(self) -> bool:
        """Whether the file's frames are a film or several views, and not a volume's slices."""
        dataset = self.file.dataset
        for tag in np.ravel(self.file.get("FrameIncrementPointer") or []).tolist():
            if tag in FRAME_TIMES and self.gap is None:
                return True
            if tag in OTHER_VECTORS and tag in dataset and np.unique(dataset[tag].value).size > 1:
                return True
        return False

    def vector(self, group: str, keyword: str, length: int) -> list[float] | None:
        try:
            values = [float(value) for value in self.get(group, keyword)]
        except (TypeError, ValueError):
            return None
        return values if len(values) == length and np.isfinite(sum(values)) else None

    @property
    def pixel_size(self) -> list[float] | None:
        """The distances between rows, and between columns."""
        return self.usual_pixel_size or self.rare_pixel_size

    @property
    def usual_pixel_size(self) -> list[float] | None:
        sizes = self.vector(MEASURES, "PixelSpacing", 2)
        return sizes or self.vector(MEASURES, "ImagerPixelSpacing", 2)

    @property
    def rare_pixel_size(self) -> list[float] | None:
        """That of a portal image, of scanned film, or of ultrasound whose regions agree."""
        for keyword in ("ImagePlanePixelSpacing", "NominalScannedPixelSpacing"):
            if sizes := self.vector(MEASURES, keyword, 2):
                return sizes
        found = {
            tuple(10 * abs(region.get(f"PhysicalDelta{axis}") or 0) for axis in "YX")
            for region in self.file.get("SequenceOfUltrasoundRegions") or ()
            if all(region.get(f"PhysicalUnits{axis}Direction") == CENTIMETRES for axis in "YX")
        }
        return list(found.pop()) if len(found) == 1 else None

    @property
    def gap(self) -> float | None:
        """The distance to the next slice, as the header states it."""
        stated = (self.get(MEASURES, name) for name in ("SpacingBetweenSlices", "SliceThickness"))
        return next((abs(size) for size in stated if isinstance(size, float) and size), None)

    @property
    def rank(self) -> list[int]:
        """What orders the frames that share a position."""
        numbers = [self.file.get(keyword) for keyword in IN_ORDER]
        for keyword in ("TemporalPositionIndex", "DimensionIndexValues"):
            value = self.get("FrameContentSequence", keyword)
            numbers += value if isinstance(value, Sequence) else [value]
        return [number if isinstance(number, int) else 0 for number in numbers]


class Planes(NamedTuple):
    """The distinct, parallel planes in which frames lie, in the order of the array's slices."""

    slices: NDArray[np.intp]  # each frame's plane
    corners: Vectors  # each plane's first pixel
    across: Vectors  # the steps to the next column and to the next row
    normal: Vectors  # of length 1, towards later planes

    @property
    def gaps(self) -> Vectors:
        return np.diff(self.corners @ self.normal)


def frames_of(files: list[File]) -> list[Frame]:
    return [Frame(file, number) for file in files for number in range(file.n_frames)]


def find_planes(frames: list[Frame]) -> Planes | None:
    """Sort frames along their normal. None if they do not say where they lie."""
    positions = [each.vector("PlanePositionSequence", "ImagePositionPatient", 3) for each in frames]
    if None in positions:
        return None
    corners, directions = np.array(positions), _directions(frames)
    normal = np.cross(*directions)
    if not np.linalg.norm(normal) > 0.5:  # the positions still give an order, though no grid
        order = corners[:, np.ptp(corners, axis=0).argmax()].argsort()
        directions, normal = directions * np.nan, corners[order[-1]] - corners[order[0]]
        if not normal.any():
            return None
    normal /= np.linalg.norm(normal)
    file = frames[0].file
    is_one_file = len(frames) == file.n_frames
    if is_one_file and len(frames) > 1 and not file.groups[0]:
        offsets = np.array(file.get("GridFrameOffsetVector") or (), dtype=float)
        if frames[0].is_tomogram:  # the sign of the spacing says on which side the others lie
            numbers = np.array(file.get("SliceVector") or range(1, len(frames) + 1))
            offsets = (numbers - 1) * float(file.get("SpacingBetweenSlices"))
            corners = corners + offsets[0] * normal
        if offsets.shape != (len(frames),):
            return None
        corners = corners + np.outer(offsets - offsets[0], normal)
    if is_one_file and len(frames) > 1 and (np.diff(corners @ normal) < -SAME_PLACE).all():
        normal = -normal  # a file that is a volume already keeps its direction
    order = np.argsort(corners @ normal, kind="stable")
    is_new = np.diff(corners[order] @ normal, prepend=-np.inf) > SAME_PLACE
    slices = np.empty(len(frames), np.intp)
    slices[order] = np.cumsum(is_new) - 1
    sizes = np.array(frames[0].pixel_size or [np.nan] * 2)
    return Planes(slices, corners[order][is_new], directions * sizes[::-1, None], normal)


def _directions(frames: list[Frame]) -> Vectors:
    """The directions of a row and of a column, or NaN."""
    rows = [
        each.vector("PlaneOrientationSequence", "ImageOrientationPatient", 6) for each in frames
    ]
    if None in rows:
        return np.full((2, 3), np.nan)
    if np.ptp(np.array(rows), axis=0).max() > SAME_DIRECTION:
        raise ValueError("its slices are not parallel, so they form no volume; keep one stack")
    return np.array(rows[0]).reshape(2, 3)


def grid(first: Frame, planes: Planes, step: Vectors, n_slices: int) -> Geometry | None:
    sides = (*first.file.shape[::-1], n_slices)
    name = first.file.uid("FrameOfReferenceUID")
    return regular(sides, planes.corners[0], [*planes.across, step], frame=name)


def is_regular(planes: Planes, slices: NDArray[np.intp], step: Vectors) -> bool:
    """Say whether the planes lie at these multiples of one step."""
    errors = planes.corners - planes.corners[0] - np.outer(slices, step)
    along = errors @ planes.normal
    aside = np.linalg.norm(errors - np.outer(along, planes.normal), axis=1)
    is_aside = aside.max() > SLACK * np.linalg.norm(planes.across, axis=1).min() + 0.01
    return bool(np.abs(along).max() <= SLACK * (step @ planes.normal) and not is_aside)


def spacing_of(first: Frame, gap: float | None, n_axes: int) -> tuple[float, ...] | None:
    if gap and first.gap and abs(gap / first.gap - 1) < 1e-4:
        gap = first.gap  # without the rounding of the positions
    sizes = [gap and round(gap, 6), *(first.pixel_size or [0, 0])]
    return as_spacing(sizes[-n_axes:])
