"""DICOM segmentations. A frame holds one segment in one plane, and empty frames may be left out."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from fastsil.readers.images.dicom import values
from fastsil.readers.images.dicom.file import File
from fastsil.readers.images.dicom.frames import Frame, find_planes, grid, is_regular, spacing_of
from fastsil.readers.images.geometry import Geometry
from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.pixels import FRACTION_NOTICE, Notes, Pixels, check_size, from_grey


def is_segmentation(file: File) -> bool:
    return bool(file.get("SegmentationType") or file.get("Modality") == "SEG")


def header(frames: list[Frame]) -> Header:
    first = frames[0]
    segments = [
        int(frame.get("SegmentIdentificationSequence", "ReferencedSegmentNumber") or 1)
        for frame in frames
    ]
    slices, gap, geometry = _places(frames, segments)
    sides = (max(slices) + 1, *first.file.shape)
    check_size(sides)
    shape, kind = sides[sides[0] == 1 :], first.file.get("SegmentationType")

    def planes() -> Iterator[tuple[int, int, Pixels]]:
        for file, places, numbers in values.by_file(frames):
            pixels = file.stored()
            for place, number in zip(places, numbers, strict=True):
                yield slices[place], segments[place], pixels[number]

    def labels(wanted: Labels, notes: Notes) -> Pixels:
        is_byte = max(segments) < 256 and first.file.get("BitsAllocated") <= 8
        volume = np.zeros(sides, np.uint8 if is_byte else np.uint16)
        half = (first.file.get("MaximumFractionalValue") or 255) / 2 if kind == "FRACTIONAL" else 0
        if wanted is not None and not set(wanted) & set(segments):
            wanted = None  # so that the error can list the labels that there are
        for place, segment, plane in planes():
            if kind == "LABELMAP":
                volume[place] = plane
            elif wanted is None or segment in wanted:  # segments may overlap
                volume[place][plane > half] = segment
                if half and ((plane > 0) & (plane < 2 * half)).any():
                    notes.append(FRACTION_NOTICE)
        return volume.reshape(shape)

    def decode(channel: int | None, notes: Notes) -> Pixels:
        if len(set(segments)) > 1 or kind == "LABELMAP":
            return from_grey(labels(None, notes), channel)
        volume = np.zeros(sides, np.uint8)
        for place, _, plane in planes():
            volume[place] = plane
        return from_grey(volume.reshape(shape), channel)

    return Header(
        "DICOM",
        shape,
        f"{first.file.get('BitsStored')}-bit",
        decode,
        labels=labels,
        spacing=spacing_of(first, gap, len(shape)),
        geometry=geometry,
        revised=slices != list(range(len(frames))) or len(set(segments)) > 1,
    )


def _places(
    frames: list[Frame], segments: list[int]
) -> tuple[list[int], float | None, Geometry | None]:
    """Return each frame's slice, with room for those left out, and the gap and the grid."""
    first, planes = frames[0], find_planes(frames)
    if planes is None:
        if len({segments.count(segment) for segment in set(segments)}) > 1:
            raise ValueError("its frames do not say where they lie; export it as NIfTI or NRRD")
        return [segments[:at].count(each) for at, each in enumerate(segments)], first.gap, None
    gaps = [*planes.gaps, *([first.gap] if first.gap else [])]
    gap = float(min(gaps, default=np.linalg.norm(planes.across[0])))
    multiples = np.append(0, np.cumsum(np.rint(planes.gaps / gap))).astype(np.intp)
    span = planes.corners[-1] - planes.corners[0]
    step = span / multiples[-1] if multiples[-1] else planes.normal * gap
    if abs(step @ planes.normal / gap - 1) < 0.01 and is_regular(planes, multiples, step):
        geometry = grid(first, planes, step, int(multiples[-1]) + 1)
        return multiples[planes.slices].tolist(), float(step @ planes.normal), geometry
    geometry = grid(first, planes, planes.normal * gap, len(planes.corners))
    if geometry:
        geometry = dataclasses.replace(geometry, corners=planes.corners, sparse=True)
    return planes.slices.tolist(), float(np.median(planes.gaps)), geometry
