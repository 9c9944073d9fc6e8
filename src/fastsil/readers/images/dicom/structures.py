"""RT Structure Sets: contours in the patient, filled on a grid that follows the image's."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.core.notice import Notice
from fastsil.readers.errors import AGAIN
from fastsil.readers.images.dicom.file import File
from fastsil.readers.images.geometry import Geometry, Vectors
from fastsil.readers.images.header import Header, Labels, of_outlines
from fastsil.readers.images.pixels import Notes, Pixels, check_size
from fastsil.readers.images.polygons import filled

CLOSED = ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR")
FLAT = 0.2  # of a slice: how far a contour may stray from its plane, as decimals are few
ON_EDGE = 1e-3  # of a pixel
NUDGES = ON_EDGE * np.array([[1, 0.7], [0.7, -1], [-1, -0.7], [-0.7, 1]])

SKIPPED_NOTICE = Notice(
    "skipped_slices",
    "some regions are drawn on no two neighbouring slices of their image, and the slices between "
    "were left empty",
    remedy="interpolate the regions, or use the series on which they were drawn",
)
CROSSING_NOTICE = Notice(
    "crossing_contours",
    "some structures have contours that cross in one plane. What both enclose was left out, as a "
    "hole is",
    remedy="if it belongs to the structure, join the contours and export it again",
)


class Contour(NamedTuple):
    number: int
    points: Vectors
    may_cross: bool


def is_structure_set(file: File) -> bool:
    return file.kind == "RT Structure Set" or file.get("Modality") == "RTSTRUCT"


def header(file: File) -> Header:
    file.check_whole()
    listed = {int(each.ROINumber): each for each in file.get("StructureSetROISequence") or ()}
    closed: dict[int, list[Any]] = {}
    for each in file.get("ROIContourSequence") or ():
        items = each.get("ContourSequence") or ()
        if areas := [item for item in items if item.get("ContourGeometricType") in CLOSED]:
            closed.setdefault(int(each.ReferencedROINumber), []).extend(areas)
    if not closed:
        raise ValueError(f"it is an RT Structure Set with no closed contour; {AGAIN}")
    # A label of 0 would be the background.
    label = {
        number: number if number > 0 else max(*closed, *listed, 0) + 1 - number for number in closed
    }
    names = {label[n]: str(listed.get(n, {}).get("ROIName") or "").strip() for n in closed}

    def on_image(image: Header, wanted: Labels) -> Header:
        if image.geometry is None or image.geometry.space != "patient":
            raise ValueError(
                "contours are placed by position, and the image states none; use the series on "
                "which they were drawn"
            )
        chosen = [number for number in closed if wanted is None or label[number] in wanted]
        contours = [_contour(label[number], item) for number in chosen for item in closed[number]]
        frame = listed.get(chosen[0], {}).get("ReferencedFrameOfReferenceUID")
        return dataclasses.replace(_on_grid(contours, image.geometry, frame), names=names)

    return of_outlines("RT Structure Set", names, on_image)


def _contour(number: int, item: Any) -> Contour:
    value = item.get_item("ContourData").value  # pydicom would make an object of each number
    if isinstance(value, bytes):
        value = value.strip(b"\0 ").split(b"\\")
    points = np.array(value, float).reshape(-1, 3)
    if not np.isfinite(points).all():
        raise ValueError(f"it is damaged: a point is not a number; {AGAIN}")
    return Contour(number, points, item.ContourGeometricType != CLOSED[0])


def _on_grid(contours: list[Contour], image: Geometry, frame: str | None) -> Header:
    grid, planes, skips = _grid(contours, image)
    check_size(grid.shape)

    def labels(wanted: Labels, notes: Notes) -> Pixels:
        volume = np.zeros(grid.shape, np.min_scalar_type(max(each.number for each in contours)))
        groups: dict[tuple[int, int], list[Contour]] = {}
        for contour, plane in zip(contours, planes, strict=True):
            if wanted is None or contour.number in wanted:
                groups.setdefault((contour.number, plane), []).append(contour)
        inverse = np.linalg.inv(grid.steps)[:, 1:]
        for (number, plane), group in groups.items():
            outlines = [
                (each.points - grid.corners_of(np.array(plane))) @ inverse for each in group
            ]
            volume[plane][_with_edges(outlines, grid.shape[1:])] = number
            if len(group) > 1 and not group[0].may_cross and _cross(outlines, grid.shape[1:]):
                notes.append(CROSSING_NOTICE)
        return volume

    return Header(
        "RT Structure Set",
        grid.shape,
        "1-bit",
        lambda *_: labels(None, []),
        labels=labels,
        geometry=dataclasses.replace(grid, frame=frame and str(frame)),
        doubt=SKIPPED_NOTICE if skips else None,
    )


def _with_edges(outlines: list[Vectors], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """A centre that lies on a contour is inside, whichever way the image is stored."""
    points = np.concatenate(outlines)
    is_level = np.abs(points - np.rint(points)) < ON_EDGE
    nudges = NUDGES if is_level.any() else np.zeros((1, 2))
    inside = np.any([filled([each + nudge for each in outlines], shape) for nudge in nudges], 0)
    inside[tuple(np.rint(points[is_level.all(axis=1)]).astype(int).T)] = True
    return np.asarray(inside)


def _cross(outlines: list[Vectors], shape: tuple[int, ...]) -> bool:
    """Say whether an outline lies partly within the larger ones, and partly not."""
    areas = sorted((filled([each], shape) for each in outlines), key=np.count_nonzero)
    region = areas.pop()
    for area in areas[::-1]:
        if 0 < np.count_nonzero(region & area) < np.count_nonzero(area):
            return True
        region = region ^ area
    return False


def _grid(contours: list[Contour], image: Geometry) -> tuple[Geometry, list[int], bool]:
    """Return a grid with a slice for each plane, each contour's slice, and whether slices skip.

    Its pixels are the image's, cut to the contours' extent and projected on their planes.
    """
    normal, axis = _normal(contours, image)
    across = np.delete(image.steps, axis, axis=0)
    across = across - np.outer(across @ normal, normal)
    if axis == 0:
        corners = image.corners_of(np.arange(image.shape[0]))
    else:
        corners = image.origin + np.outer(np.arange(image.shape[axis]), image.steps[axis])
    step = np.diff(corners @ normal).min(initial=image.steps[axis] @ normal)
    heights = np.array([(each.points @ normal).mean() for each in contours])
    order = np.argsort(heights)
    is_new = np.diff(heights[order], prepend=-np.inf) > FLAT * min(step, 1)
    planes, heights = (np.cumsum(is_new) - 1)[np.argsort(order)], heights[order][is_new]
    slices = np.abs(heights[:, None] - corners @ normal).argmin(axis=1)
    offsets = heights - corners[slices] @ normal
    # Planes beyond the image's ends say nothing of whether the contours were drawn on its slices.
    within = np.abs(heights - heights.clip(*(corners[[0, -1]] @ normal))) < step / 2
    is_drawn_on = (np.abs(offsets[within]) < FLAT * step).all() and np.diff(slices[within]).all()
    if is_drawn_on:
        offsets[within] = 0
    thickness = step if is_drawn_on or len(heights) == 1 else np.median(np.diff(heights))
    corners = corners[slices] + np.outer(offsets, normal)
    inverse = np.linalg.pinv(across)
    at = np.concatenate(
        [(each.points - corners[k]) @ inverse for each, k in zip(contours, planes, strict=True)]
    )
    low, high = np.floor(at.min(axis=0)), np.ceil(at.max(axis=0))
    corners = corners + low @ across
    shape = (len(heights), *(int(side) + 1 for side in high - low))
    steps = np.array([normal * thickness, *across])
    skips = is_drawn_on and within.sum() > 2 and np.diff(slices[within]).min() > 1
    return Geometry(shape, corners[0], steps, corners, sparse=True), planes.tolist(), bool(skips)


def _normal(contours: list[Contour], image: Geometry) -> tuple[Vectors, int]:
    """Return the contours' common normal, and the image's axis that runs most nearly along it."""
    widest = max((each.points for each in contours), key=lambda points: points.var(axis=0).sum())
    centred = widest - widest.mean(axis=0)
    own = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    # The image's own planes are tried first: their normals are free of the points' rounding.
    for normal in (*np.linalg.inv(image.steps).T, own):
        normal = normal / np.linalg.norm(normal)
        axis = int(np.abs(normal @ np.linalg.inv(image.steps) * image.sizes).argmax())
        along = image.steps[axis] @ normal
        if max(np.ptp(each.points @ normal) for each in contours) < FLAT * abs(along):
            return normal * np.sign(along), axis
    raise ValueError(
        "its contours do not lie in parallel planes; choose one structure by its label"
    )
