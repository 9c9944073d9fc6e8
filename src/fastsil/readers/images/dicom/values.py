"""From stored pixels to the values that they stand for."""

import importlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fastsil.core.notice import Notice
from fastsil.readers.errors import decoding
from fastsil.readers.images.dicom.file import File
from fastsil.readers.images.dicom.frames import Frame
from fastsil.readers.images.dicom.quantities import (
    BEYOND_NOTICE,
    UNMAPPED_NOTICE,
    Mapping,
    dose_notices,
    mappings_of,
)
from fastsil.readers.images.pixels import Notes, Pixels, from_colour, from_grey, rescale

TRANSFORMATION = "PixelValueTransformationSequence"

PADDING_NOTICE = Notice(
    "padding_value",
    "some DICOM files name a padding value that lies among their real values. All pixels of that "
    "value were left out",
    remedy="if they are no padding, remove PixelPaddingValue from the files",
)


def scale(frames: list[Frame]) -> str:
    """Name what the values measure."""
    file = frames[0].file
    if mappings := applied_mappings(frames):
        return f"rescaled ({mappings[0].unit})"
    if table := file.get("ModalityLUTSequence"):
        return f"rescaled ({table[0].get('ModalityLUTType', 'US')})"
    unit = _unit(frames[0])
    if unit not in (None, "US") or any(_line(frame) != (1, 0) for frame in frames):
        return f"rescaled ({unit or 'US'})"
    if has_palette(file):
        return f"{file.dataset.RedPaletteColorLookupTableDescriptor[2]}-bit"
    return f"{file.get('BitsStored')}-bit" if file.get("BitsStored") else "floating-point"


def _unit(frame: Frame) -> str | None:
    file = frame.file
    unit = file.get("DoseUnits") or file.get("Units") or frame.get(TRANSFORMATION, "RescaleType")
    if unit is None and file.get("Modality") == "CT" and _stated_line(frame) != (None, None):
        return "HU"  # the standard lets CT leave the type out when it is Hounsfield units
    return unit and str(unit)


def applied_mappings(frames: list[Frame]) -> list[Mapping]:
    """Each frame's real-world mapping, if these alone say what the stored values measure."""
    file = frames[0].file
    is_grey = file.get("PhotometricInterpretation") == "MONOCHROME2"
    if not (is_grey and mappings_of(frames[0])) or file.get("ModalityLUTSequence"):
        return []
    if _unit(frames[0]) not in (None, "US") or any(_line(frame) != (1, 0) for frame in frames):
        return []
    found = [mappings_of(frame) for frame in frames]
    if any(len(each) != 1 or not each[0].line for each in found):
        return []
    return [each[0] for each in found] if len({each[0].unit for each in found}) == 1 else []


def remarks(frames: list[Frame]) -> Notes:
    """Say what the values leave out: a mapping to other values, or a PET scan's dose."""
    first, notes = frames[0], Notes()
    mappings = mappings_of(first)
    if mappings and not applied_mappings(frames):
        lines = [each.line or (np.nan, np.nan) for each in mappings]
        notes += [UNMAPPED_NOTICE] * (not np.allclose(lines, _line(first), rtol=1e-3, atol=0))
    unit = _unit(first)
    return notes + dose_notices(
        first.file, mappings[0].unit if mappings and unit in (None, "US") else unit
    )


def step(frames: list[Frame]) -> float:
    return abs(_line(frames[0])[0])


def has_palette(file: File) -> bool:
    return bool(file.get("PhotometricInterpretation") == "PALETTE COLOR")


def padding(file: File) -> list[float] | None:
    """Return the least and the greatest stored value that mark a pixel as no part of the image."""
    for kind in ("", "Float", "DoubleFloat"):
        value = file.get(f"{kind}PixelPaddingValue")
        if isinstance(value, int | float) and not file.is_colour:
            limit = file.get(f"{kind}PixelPaddingRangeLimit")
            ends = [value, value if limit is None else limit]
            if not kind:  # writers often give these the wrong sign
                dtype = "i2" if file.get("PixelRepresentation") else "u2"
                ends = np.array(ends).astype(dtype).tolist()
            return sorted(ends)
    return None


def stored(frames: list[Frame]) -> Pixels:
    """Stack the frames, decoding each file once."""
    first = frames[0].file
    if frames == [Frame(first, number) for number in range(first.n_frames)]:
        return first.stored()
    stack = None
    for file, places, numbers in by_file(frames):
        room = None if stack is None or file.n_frames > 1 else stack[places[0], np.newaxis]
        with decoding(file.name):
            pixels = file.stored(room)
            if len(pixels) != file.n_frames:
                raise ValueError(
                    f"it has {len(pixels)} frames, but its header says {file.n_frames}"
                )
        if stack is None:
            stack = np.empty((len(frames), *pixels.shape[1:]), pixels.dtype.newbyteorder("="))
        if pixels is not room:
            stack = stack.astype(np.result_type(stack, pixels), copy=False)
            for place, number in zip(places, numbers, strict=True):
                stack[place] = pixels[number]
    assert stack is not None
    return stack


def by_file(frames: list[Frame]) -> Iterator[tuple[File, list[int], list[int]]]:
    """Yield each file, with its frames' places in the list and their numbers in the file."""
    places: dict[File, list[int]] = {}
    for place, frame in enumerate(frames):
        places.setdefault(frame.file, []).append(place)
    for file, own in places.items():
        yield file, own, [frames[place].number for place in own]


def decode(frames: list[Frame], channel: int | None, notes: Notes) -> Pixels:
    """Return the values of the frames, masked where they are padding."""
    file, pixels = frames[0].file, stored(frames)
    tools = importlib.import_module("pydicom.pixels")
    if has_palette(file):
        return from_colour(tools.apply_color_lut(pixels, file.dataset), channel, notes)
    if file.is_colour:
        return from_colour(pixels, channel, notes)
    outside = _padded(frames, pixels, notes)
    is_inverted = file.get("PhotometricInterpretation") == "MONOCHROME1"
    if table := file.get("ModalityLUTSequence"):
        values = tools.apply_modality_lut(pixels, file.dataset)
        if is_inverted:
            values = (2 ** table[0].LUTDescriptor[2] - 1) - values
    else:
        if is_inverted:
            # Mirror the whole stored range, not the image's own, so that files stay comparable.
            is_signed = file.get("PixelRepresentation")
            pixels = ~pixels if is_signed else 2 ** file.get("BitsStored") - 1 - pixels
        mappings = applied_mappings(frames)
        if mappings and not all(map(Mapping.covers, mappings, pixels)):
            notes.append(BEYOND_NOTICE)
        lines = [each.line for each in mappings if each.line] or [_line(each) for each in frames]
        values = rescale(pixels, lines)
    values = from_grey(values, channel)
    return values if outside is None else np.ma.array(values, mask=outside)


def _padded(frames: list[Frame], pixels: Pixels, notes: Notes) -> NDArray[np.bool_] | None:
    outside = None
    for place, frame in enumerate(frames):
        if (ends := padding(frame.file)) is None:
            continue
        plane, (low, high) = pixels[place], ends
        found = plane == low if low == high else (low <= plane) & (plane <= high)
        if found.any():
            outside = np.zeros(pixels.shape, bool) if outside is None else outside
            outside[place] = found
            if PADDING_NOTICE not in notes and _may_be_real(plane, found, low, high):
                notes.append(PADDING_NOTICE)
    return outside


def _may_be_real(plane: Pixels, padded: NDArray[np.bool_], low: float, high: float) -> bool:
    """Padding lies apart from the real values or, as a 0 below them may, around the real pixels."""
    below, above = plane.min() < low, high < plane.max()
    if below and above:
        return True
    adjoins = (plane == (high + 1 if above else low - 1)).any()
    return bool(adjoins) and _any_enclosed(padded)


def _any_enclosed(padded: NDArray[np.bool_]) -> bool:
    """Whether a padded pixel has real ones on all four sides, at any distance."""
    enclosed = padded.copy()
    for axis in 0, 1:
        enclosed &= np.logical_or.accumulate(~padded, axis)
        enclosed &= np.flip(np.logical_or.accumulate(np.flip(~padded, axis), axis), axis)
    return bool(enclosed.any())


def _stated_line(frame: Frame) -> tuple[float | None, float | None]:
    return frame.get(TRANSFORMATION, "RescaleSlope"), frame.get(TRANSFORMATION, "RescaleIntercept")


def _line(frame: Frame) -> tuple[float, float]:
    slope, intercept = _stated_line(frame)
    if (dose := frame.file.get("DoseGridScaling")) is not None:
        slope, intercept = dose, 0
    if slope == 0:
        raise ValueError("its RescaleSlope is 0, which would make every pixel the same")
    return float(slope or 1), float(intercept or 0)
