"""From a mask, however it was drawn, to the pixels that lie inside."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fastsil.core.notice import Notice
from fastsil.readers.errors import some
from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.pixels import FRACTION_NOTICE, Notes, Pixels

Region = NDArray[np.bool_]
FEW_LABELS = 16
MOST_NAMES = 40
ABSENT = -(2**40)  # stands for a name that a mask lacks

JPEG_NOTICE = Notice(
    "jpeg_mask",
    "JPEG blurs a mask's edge, so pixels under half of its brightest value were left out",
    remedy="save masks as PNG to have them read exactly",
)
NO_ZERO_NOTICE = Notice(
    "mask_without_zero",
    "some masks have no pixel that is 0 or black, so they leave nothing out",
    remedy="if they have a background, set it to 0",
)
MERGED_NOTICE = Notice(
    "labels_merged",
    "some masks have several labels, which were merged into one region",
    remedy="to study one of them, choose its label",
    argument="label",
)
SHARED_NOTICE = Notice(
    "shared_label",
    "in some Slicer files, several segments have a chosen label. The first of them keeps it, and "
    "the others are numbered on from the file's highest label",
    remedy="choose segments by name",
    argument="label",
)
ABSENT_NOTICE = Notice(
    "labels_absent",
    "some masks lack some of the chosen labels, so their regions consist of the others",
    remedy="check that all masks number their labels alike",
)


def numbers_of(mask: Header, labels: tuple[int | str, ...]) -> tuple[int, ...]:
    """Turn names into labels. Case counts only where it tells two names apart."""
    numbers = []
    for label in labels:
        if not isinstance(label, str):
            numbers.append(label)
            continue
        if not mask.names:
            raise ValueError(f"the mask has no names, such as {label!r}; choose a label by number")
        found = [n for n, name in mask.names.items() if name == label] or [
            n for n, name in mask.names.items() if name.casefold() == label.strip().casefold()
        ]
        if len(found) > 1:
            raise ValueError(f"the labels {some(found)} are all named {label!r}; choose by number")
        numbers += found or [ABSENT]
    # Outlines have no labels but those that they list.
    if set(numbers) == {ABSENT} or not (mask.shape or mask.names.keys() & numbers):
        raise _no_label(mask, labels, list(mask.names))
    return tuple(numbers)


def _no_label(mask: Header, wanted: Sequence[int | str], present: list[int]) -> ValueError:
    asked = some([repr(label) for label in wanted if label != ABSENT], " or ")
    named = [f"{n} ({mask.names[n]})" if mask.names.get(n) else n for n in present]
    listed = some(named, most=MOST_NAMES) if mask.names else some(present)
    return ValueError(f"the mask has no label {asked}, only {listed}")


def region_of(mask: Header, wanted: Labels, notes: Notes) -> Region:
    """Return True for the wanted labels, or else for all that is not 0, black or transparent."""
    if mask.labels is None and mask.n_parts > 1:
        raise ValueError(f"it has {mask.n_parts} volumes or channels; save a mask as one of labels")
    values = mask.labels(wanted, notes) if mask.labels else shown(mask, notes)
    if values.dtype.kind == "f":
        values = _whole(values, mask.rounding, wanted, notes)
    if not values.any():
        raise ValueError("the mask is all 0; use 1 inside, 0 outside")
    if mask.format == "JPEG":
        if wanted is not None:
            raise ValueError("JPEG does not keep labels; save the mask as PNG, or choose no label")
        notes.append(JPEG_NOTICE)
        return np.asarray(values > values.max() / 2)
    if wanted is not None:
        return _chosen(mask, values, wanted, notes)
    inside: Region = values != 0
    if _has_several(values, inside):
        notes.append(NO_ZERO_NOTICE if inside.all() else MERGED_NOTICE)
    return inside


def shown(mask: Header, notes: Notes) -> Pixels:
    """Return a number for each pixel's look: its grey, or its colour as 0xRRGGBB."""
    if mask.samples < 3:
        values = np.asarray(mask.decode(0 if mask.samples == 2 else None, notes))
    else:  # luma would round a dark label, such as (0, 0, 1), to the background
        colours = [mask.decode(channel, notes) for channel in range(3)]
        values = np.max(colours, axis=0)
        is_grey = all(np.array_equal(values, colour) for colour in colours)
        if not is_grey and values.dtype == np.uint8 and mask.format != "JPEG":
            red, green, blue = (colour.astype(np.uint32) for colour in colours)
            values = red << 16 | green << 8 | blue
    if mask.samples % 2 == 0 and not (opaque := mask.decode(3, notes) != 0).all():
        return np.asarray(values * opaque if values[opaque].any() else opaque)
    return values


def _whole(values: Pixels, rounding: float, wanted: Labels, notes: Notes) -> Pixels:
    """Turn floating-point labels into whole ones, and probabilities into a region."""
    values = np.nan_to_num(values, copy=False, posinf=1, neginf=0)
    whole = np.rint(values)
    if np.array_equal(whole, values):
        return values
    is_near = whole.any() and np.abs(whole - values).max() < rounding
    if not _has_several(values, drawn := values != 0):
        return whole if is_near and whole.max() in (wanted or ()) else np.asarray(drawn)
    if is_near:
        if _has_several(values, whole == 0) or _has_several(values, whole == 1):
            notes.append(FRACTION_NOTICE)
        return whole
    if wanted not in (None, (1,)):
        raise ValueError("the mask holds fractions, not labels; choose no label")
    if values.max() <= 0.5:
        raise ValueError("the mask holds fractions, and none is above ½; use 1 inside, 0 outside")
    notes.append(FRACTION_NOTICE)
    return values > 0.5


def _has_several(values: Pixels, where: Region) -> bool:
    first = values.ravel("K")[where.ravel("K").argmax()]
    return bool(np.count_nonzero(values == first) < np.count_nonzero(where))


def _chosen(mask: Header, values: Pixels, wanted: tuple[int, ...], notes: Notes) -> Region:
    if _is_speckled(values):
        raise ValueError("it holds intensities, not labels; a label needs a mask or a segmentation")
    inside, absent = np.zeros_like(values, dtype=bool), []
    for label in wanted:
        found = values == label
        inside |= found
        absent += [label] * (not found.any())
    if not inside.any():
        raise _no_label(mask, wanted, [int(label) for label in np.unique(values) if label])
    if mask.labels and mask.names.keys() >= set(absent):  # one segment may hide another
        absent = [label for label in absent if not (mask.labels((label,), []) == label).any()]
    if absent:
        notes.append(ABSENT_NOTICE)
    return inside


def _is_speckled(values: Pixels) -> bool:
    """Labels are few, or else they come in patches. A scan's values mostly differ from the next."""
    flat = values.ravel("K")
    is_new = (flat[1:] != flat[:-1]) & (flat[1:] != 0)
    if 2 * np.count_nonzero(is_new) <= np.count_nonzero(flat):
        return False
    return len(np.unique(flat[1:][is_new])) > FEW_LABELS
