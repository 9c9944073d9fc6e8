"""Which frames make up a volume, and what is irregular about it."""

import dataclasses
import filecmp
from typing import NamedTuple

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.images.dicom.file import File
from fastsil.readers.images.dicom.frames import SLACK, Frame, Planes, find_planes, grid, is_regular
from fastsil.readers.images.geometry import Geometry

LEAST_TILT = np.radians(0.5)

MISSING_NOTICE = Notice(
    "missing_slices",
    "some DICOM series have missing slices: a gap is a multiple of the others. The slices that are "
    "there were stacked as neighbours, which can join or cut features",
    remedy="export the series again",
)
UNEVEN_NOTICE = Notice(
    "uneven_slices",
    "some DICOM series have uneven gaps between slices. They were stacked as they are, and their "
    "spacing is the median gap, so lengths along that axis are wrong in places",
    remedy="to even them out, convert them with dcm2niix",
)
TILT_NOTICE = Notice(
    "tilted_gantry",
    "some DICOM series are sheared, as by a tilted gantry. Masks are placed rightly, but "
    "smoothing, resampling and distances take the grid to be square",
    remedy="to straighten them, convert them with dcm2niix",
)
NO_POSITION_NOTICE = Notice(
    "no_positions",
    "some DICOM slices do not say where they lie, and were stacked by their instance numbers",
    remedy="check that they form a volume",
)


class Stack(NamedTuple):
    parts: list[list[Frame]]  # the slices of each time point, echo or the like
    gap: float | None
    geometry: Geometry | None = None
    notes: tuple[Notice, ...] = ()


def stack(frames: list[Frame]) -> Stack:
    planes = find_planes(frames)
    if planes is None:
        return _without_positions(frames)
    at: list[list[Frame]] = [[] for _ in planes.corners]
    for frame, place in zip(frames, planes.slices, strict=True):
        if not any(_is_copy(frame.file, other.file) for other in at[place]):
            at[place].append(frame)
    if len({len(here) for here in at}) > 1:
        most, fewest = max(at, key=len), min(at, key=len)
        names = ", ".join(dict.fromkeys(frame.file.name for frame in most[:3]))
        raise ValueError(
            f"it has {len(most)} slices at one position (in {names}) and {len(fewest)} at another; "
            "keep one acquisition, with all its slices"
        )
    if len(at[0]) > 1:
        at = [sorted(here, key=lambda frame: frame.rank) for here in at]
    parts = [list(part) for part in zip(*at, strict=True)]
    if len(at) > 1:
        return _volume(parts, planes)
    thickness = frames[0].gap or float(np.linalg.norm(planes.across[0]))
    return Stack(parts, None, grid(frames[0], planes, planes.normal * thickness, 1))


def _volume(parts: list[list[Frame]], planes: Planes) -> Stack:
    gaps, n_slices, notes = planes.gaps, len(planes.corners), []
    step = (planes.corners[-1] - planes.corners[0]) / (n_slices - 1)
    gap, geometry = float(gaps.mean()), grid(parts[0][0], planes, step, n_slices)
    if geometry and not is_regular(planes, np.arange(n_slices), step):
        geometry = dataclasses.replace(geometry, corners=planes.corners)
    if np.ptp(gaps) > 2 * SLACK * gap:
        gap = float(np.quantile(gaps, 0.5, method="lower"))
        multiples = gaps / gap
        is_missing = (np.abs(multiples - np.rint(multiples).clip(1)) < 2 * SLACK).all()
        notes.append(MISSING_NOTICE if is_missing else UNEVEN_NOTICE)
    if step @ planes.normal < np.cos(LEAST_TILT) * np.linalg.norm(step):
        notes.append(TILT_NOTICE)
    return Stack(parts, gap, geometry, tuple(notes))


def _without_positions(frames: list[Frame]) -> Stack:
    first = frames[0]
    if len(frames) == first.file.n_frames:
        parts = [[frame] for frame in frames] if first.is_in_sequence else [frames]
        return Stack(parts, first.gap)
    numbers = {frame.file.get("InstanceNumber") for frame in frames}
    if None in numbers or len(numbers) < len(frames):
        raise ValueError(
            "its files have neither positions nor a number for each slice, so their order is "
            "unknown; name one file"
        )
    is_whole = max(numbers) - min(numbers) < len(numbers)
    ordered = sorted(frames, key=lambda frame: frame.file.get("InstanceNumber"))
    notes = (NO_POSITION_NOTICE, MISSING_NOTICE)[: 2 - is_whole]
    return Stack([ordered], first.gap, None, notes)


def _is_copy(file: File, other: File) -> bool:
    is_alike = file is not other and file.uid("SOPInstanceUID") == other.uid("SOPInstanceUID")
    return is_alike and filecmp.cmp(file.path, other.path, shallow=False)
