"""A mask's region, brought onto an image's grid by its position in the patient."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.images.geometry import Geometry, Vectors
from fastsil.readers.images.header import COLUMNS_FIRST, Header, Labels
from fastsil.readers.images.pixels import Notes, Pixels
from fastsil.readers.images.sampling import contains, resampled, same_voxels

MOST_TRIED = 10**5  # voxels of a region, to tell how much of it lies outside the image
MAY_OVERHANG = 0.01

RESAMPLED_NOTICE = Notice(
    "mask_resampled",
    "some masks lie on another grid than their images, and were resampled by position, to the "
    "nearest voxel",
    remedy="if a mask was drawn on its image's grid, its header is wrong: save it with the image's "
    "geometry",
)
OVERHANG_NOTICE = Notice(
    "mask_overhangs",
    "some masks reach beyond their images, and only the part within was used",
    remedy="check that they belong to these images",
)
FRAME_NOTICE = Notice(
    "frame_of_reference",
    "some DICOM masks name another frame of reference than their images, so their positions may "
    "not compare",
    remedy="check that they belong to these images",
)
BY_SLICE_NOTICE = Notice(
    "mask_by_slice",
    "some masks have a square, even grid in place of their image's tilted or uneven one, as ITK "
    "gives them, and were matched slice by slice",
    remedy="check that they were drawn on these slices",
)
AXES_NOTICE = Notice(
    "mask_axes",
    "some masks were matched to their images by shape alone, as one of the two states no position. "
    "NIfTI counts columns first and other formats count them last, so such a mask may be "
    "transposed",
    remedy="save both in one format",
)
NO_ORIGIN_NOTICE = Notice(
    "default_origin",
    "some images or masks state no origin, and the format's default would part the two, so they "
    "were matched by shape alone",
    remedy="check one against its image, or save both with one geometry",
)
ORDER_NOTICE = Notice(
    "mask_slice_order",
    "some masks state no position, and were matched to DICOM slices in the order of their "
    "positions, which may not be that of their files",
    remedy="check one against its image",
)


def fitted(mask: Header, image: Header, wanted: Labels = None) -> Header:
    """Return the mask as it is for this image, or refuse it, by their headers alone."""
    mask = mask.on_image(image, wanted) if mask.on_image else mask
    _check_fit(image, mask)
    return mask


def _check_fit(image: Header, mask: Header) -> None:
    grids, shape = _grids(image, mask), image.shape
    if grids is None:
        if mask.shape != shape and not _is_columns_first(image, mask):
            is_reversed = mask.shape == shape[::-1]
            raise ValueError(
                f"the image has shape {shape}, but its mask has {mask.shape}, and "
                + ("its axes seem reversed; " if is_reversed else "")
                + "without a position in both files their shapes must match"
            )
        return
    for one, other in (grids, grids[::-1]):
        corners, box = one.coordinates(other.vertices()), one.coordinates(one.vertices())
        if (corners.min(0) >= box.max(0)).any() or (corners.max(0) <= box.min(0)).any():
            raise ValueError(_missed(grids[0], grids[1].centres(), "the mask"))


def is_in_place(image: Header, mask: Header) -> bool:
    """Say whether each voxel of the mask lies on the image's voxel of the same index."""
    if (grids := _grids(image, mask)) is None:
        return not _is_columns_first(image, mask)
    axes = np.eye(3, dtype=int)[:: -1 if grids[0].transposed != grids[1].transposed else 1]
    for even in _evened(grids[0]):
        if (match := same_voxels(even, grids[1])) is not None:
            long = np.array(even.shape) > 1
            return mask.shape == image.shape and np.array_equal(match[long], axes[long])
    return False


def is_placed_as_by_shape(image: Header, mask: Header) -> bool:
    """Say whether the files' positions change nothing, and give no cause for a notice."""
    return _stated_grids(image, mask) is None or (
        _grids(image, mask) is not None and is_in_place(image, mask)
    )


def place(region: Pixels, image: Header, mask: Header, notes: Notes) -> Pixels:
    """Return a region, or labels, as an array of the image's shape, for a `fitted` mask."""
    notes += [header.doubt for header in (image, mask) if header.doubt]
    if (grids := _grids(image, mask)) is None:
        if _is_columns_first(image, mask):
            return region.T
        if _stated_grids(image, mask):
            notes.append(NO_ORIGIN_NOTICE)
        formats = {image.format, mask.format} - {"NPY"}
        if formats & COLUMNS_FIRST and formats - COLUMNS_FIRST and mask.shape == mask.shape[::-1]:
            notes.append(AXES_NOTICE)
        if image.format == "DICOM" and image.geometry and len(image.shape) == 3:
            notes.append(ORDER_NOTICE)
        return region
    target, source = grids
    if target.frame and source.frame and target.frame != source.frame:
        notes.append(FRAME_NOTICE)
    region = source.to_grid(region)
    for even in _evened(target):
        if (match := same_voxels(even, source)) is not None:
            if even is not target:
                notes.append(BY_SLICE_NOTICE)
            flipped = np.flip(region, tuple(np.flatnonzero(match.sum(axis=0) < 0)))
            return target.from_grid(flipped.transpose(np.abs(match).argmax(axis=1)), image.shape)
    placed, is_exact = resampled(region, target, source)
    stride = math.ceil(math.sqrt(np.count_nonzero(region) / MOST_TRIED))
    tried = np.argwhere(region[:, ::stride, ::stride])
    tried[:, 1:] *= stride
    voxels = source.positions(tried)
    if not placed.any():
        raise ValueError(_missed(target, voxels, "the mask's region"))
    # A mask cut from the image's grid, or the reverse, is ordinary. One that is moved is not.
    is_moved = source.corners is None and sorted(target.shape) == sorted(source.shape)
    if is_moved or not is_exact:
        notes.append(RESAMPLED_NOTICE)
    within = contains(target, voxels)
    if target.shape[0] > 1 and np.count_nonzero(~within) > MAY_OVERHANG * len(within):
        notes.append(OVERHANG_NOTICE)
    return target.from_grid(placed, image.shape)


def _is_columns_first(image: Header, mask: Header) -> bool:
    """Know a NIfTI mask on the grid that ITK gives to DICOM with no position, such as an X-ray.

    Its axes run to the left, back and head. An array saved with the identity runs to the right.
    """
    grid = mask.geometry
    if image.format != "DICOM" or image.geometry or grid is None or not grid.transposed:
        return False
    directions = grid.steps[::-1] / grid.sizes[::-1, None]
    return mask.shape == image.shape[::-1] and np.allclose(directions, np.eye(3), atol=1e-3)


def _grids(image: Header, mask: Header) -> tuple[Geometry, Geometry] | None:
    """A default origin that parts two arrays of one shape stands for a position that was lost."""
    grids = _stated_grids(image, mask)
    if grids and (grids[0].assumed or grids[1].assumed) and image.shape == mask.shape:
        return None if same_voxels(*grids) is None else grids
    return grids


def _stated_grids(image: Header, mask: Header) -> tuple[Geometry, Geometry] | None:
    """Return the two grids in common coordinates, or None if they have none."""
    target, source = image.geometry, mask.geometry
    if target is None or source is None or target.space != source.space:
        return None
    if None in (target.unit, source.unit):  # a file that names no unit has that of the other
        factor = (target.unit or 1) / (source.unit or 1)
        source = dataclasses.replace(
            source, origin=source.origin * factor, steps=source.steps * factor
        )
    if source.flat and target.shape[0] == 1:  # it has lost the height of its slice
        source = dataclasses.replace(source, origin=np.append(source.origin[:2], target.origin[2]))
    return target, source


def _evened(grid: Geometry) -> Iterator[Geometry]:
    """Yield a grid, and then the even grids that other programs take a tilted or uneven one for."""
    yield grid
    if grid.shape[0] == 1:
        return
    normal = np.cross(*grid.steps[1:])
    normal /= np.linalg.norm(normal)
    for step in (grid.steps[0], grid.corners_of(np.array([1]))[0] - grid.origin):
        square = normal * (step @ normal)
        for even in (step, square, square * np.linalg.norm(step) / np.linalg.norm(square)):
            yield dataclasses.replace(grid, steps=np.array([even, *grid.steps[1:]]), corners=None)


def _missed(image: Geometry, points: Vectors, what: str) -> str:
    def span(points: Vectors) -> str:
        ends = (", ".join(f"{x + 0:.6g}" for x in end) for end in (points.min(0), points.max(0)))
        return "from ({}) to ({})".format(*ends)

    axes = "mm towards the left, back and head" if image.space == "patient" else "mm"
    return (
        f"{what} covers no voxel of the image: it lies {span(points)}, and the image "
        f"{span(image.centres())}, in {axes}. If it was drawn on this image, save it with the "
        "image's geometry"
    )
