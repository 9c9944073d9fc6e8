"""DICOM segmentations. A frame holds one segment in one plane, and empty frames may be left out."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.images.dicom import values
from fastsil.readers.images.dicom.file import File
from fastsil.readers.images.dicom.frames import (
    MEASURES,
    SLACK,
    Frame,
    Planes,
    find_planes,
    grid,
    is_regular,
    spacing_of,
)
from fastsil.readers.images.dicom.structures import SKIPPED_NOTICE
from fastsil.readers.images.geometry import Geometry
from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.pixels import FRACTION_NOTICE, Notes, Pixels, check_size, from_grey

THICKNESS_NOTICE = Notice(
    "segmentation_gaps",
    "some DICOM segmentations state no spacing, and their frames lie further apart than they are "
    "thick. Evenly spaced frames were taken for neighbours, and others were kept apart",
    remedy="give them as the masks of their images, or export them with SpacingBetweenSlices",
)


def is_segmentation(file: File) -> bool:
    return bool(file.get("SegmentationType") or file.get("Modality") == "SEG")


def header(frames: list[Frame]) -> Header:
    """With no spacing and no two frames that touch, only an image shows what lies between them."""
    first, planes = frames[0], find_planes(frames)
    thin = _header(frames, planes, first.gap)
    if planes is None or not first.gap or first.get(MEASURES, "SpacingBetweenSlices"):
        return thin
    least = planes.gaps.min(initial=np.inf)
    if not (1 + SLACK) * first.gap < least < np.inf:
        return thin
    is_usual = 2 * np.count_nonzero(planes.gaps < (1 + SLACK) * least) > max(len(planes.gaps), 2)

    def on_image(image: Header, wanted: Labels) -> Header:
        steps = planes.normal * least if image.geometry is None else image.geometry.steps
        if is_usual and np.abs(steps @ planes.normal).max() < 0.75 * least:
            return dataclasses.replace(thin, doubt=SKIPPED_NOTICE, revision=2)
        return thin if image.geometry or image.shape == thin.shape else alone

    alone = _header(frames, planes, least if is_usual else first.gap, (THICKNESS_NOTICE,))
    return dataclasses.replace(alone, on_image=on_image, revision=2)


def _header(
    frames: list[Frame], planes: Planes | None, gap: float | None, remarks: tuple[Notice, ...] = ()
) -> Header:
    first = frames[0]
    segments = [
        int(frame.get("SegmentIdentificationSequence", "ReferencedSegmentNumber") or 1)
        for frame in frames
    ]
    slices, gap, geometry = _places(first, planes, segments, gap)
    sides = (max(slices) + 1, *first.file.shape)
    check_size(sides)
    shape, kind = sides[sides[0] == 1 :], first.file.get("SegmentationType")

    def stored() -> Iterator[tuple[int, int, Pixels]]:
        for file, places, numbers in values.by_file(frames):
            pixels = file.stored()
            for place, number in zip(places, numbers, strict=True):
                yield slices[place], segments[place], pixels[number]

    def labels(wanted: Labels, notes: Notes) -> Pixels:
        notes += remarks
        is_byte = max(segments) < 256 and first.file.get("BitsAllocated") <= 8
        volume = np.zeros(sides, np.uint8 if is_byte else np.uint16)
        half = (first.file.get("MaximumFractionalValue") or 255) / 2 if kind == "FRACTIONAL" else 0
        if wanted is not None and not set(wanted) & set(segments):
            wanted = None  # so that the error can list the labels that there are
        for place, segment, plane in stored():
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
        notes += remarks
        volume = np.zeros(sides, np.uint8)
        for place, _, plane in stored():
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
        names={
            int(each.SegmentNumber): str(each.get("SegmentLabel") or "")
            for each in first.file.get("SegmentSequence") or ()
        },
        revision=int(slices != list(range(len(frames))) or len(set(segments)) > 1),
    )


def _places(
    first: Frame, planes: Planes | None, segments: list[int], stated: float | None
) -> tuple[list[int], float | None, Geometry | None]:
    """Return each frame's slice, with room for those left out, and the gap and the grid."""
    if planes is None:
        if len({segments.count(segment) for segment in set(segments)}) > 1:
            raise ValueError("its frames do not say where they lie; export it as NIfTI or NRRD")
        return [segments[:at].count(each) for at, each in enumerate(segments)], stated, None
    gaps = [*planes.gaps, *([stated] if stated else [])]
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
