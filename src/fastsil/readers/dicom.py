"""DICOM files of one frame or many."""

from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.pixels import Pixels, check_size, from_colour


def inspect(path: str) -> tuple[tuple[int, ...], str]:
    dataset = _open(path, stop_before_pixels=True)
    shape = _shape(dataset)
    first = _rescales(dataset)[0]
    if dataset.get("ModalityLUTSequence"):
        return shape, f"rescaled ({dataset.ModalityLUTSequence[0].get('ModalityLUTType', 'US')})"
    if first is not None:
        # The standard lets CT leave the type out when it is Hounsfield units.
        unit = first.get("RescaleType") or ("HU" if dataset.get("Modality") == "CT" else "US")
        if unit != "US" or _line(first) != (1, 0):
            return shape, f"rescaled ({unit})"
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        return shape, f"{dataset.RedPaletteColorLookupTableDescriptor[2]}-bit"
    return shape, f"{dataset.BitsStored}-bit" if "BitsStored" in dataset else "floating-point"


def read(path: str, channel: int | None) -> Pixels:
    dataset = _open(path, stop_before_pixels=False)
    _shape(dataset)
    tools = require("pydicom.pixels", "dicom", "Reading DICOM")
    pixels = dataset.pixel_array
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        return from_colour(tools.apply_color_lut(pixels, dataset), channel, path)
    if dataset.SamplesPerPixel > 1:
        return from_colour(pixels, channel, path)
    inverted = dataset.PhotometricInterpretation == "MONOCHROME1"
    if dataset.get("ModalityLUTSequence"):
        values = tools.apply_modality_lut(pixels, dataset)
        if inverted:
            values = (2 ** dataset.ModalityLUTSequence[0].LUTDescriptor[2] - 1) - values
    else:
        if inverted:
            # Mirror the whole stored range, not the image's own, so that files stay comparable.
            pixels = ~pixels if dataset.PixelRepresentation else 2**dataset.BitsStored - 1 - pixels
        values = _rescale(pixels, [_line(item) for item in _rescales(dataset)])
    return from_colour(values[..., None], channel, path)


def _open(path: str, *, stop_before_pixels: bool) -> Any:
    pydicom = require("pydicom", "dicom", "Reading DICOM")
    dataset = pydicom.dcmread(path, force=True, stop_before_pixels=stop_before_pixels)
    # Old files have no preamble, and use the standard's default encoding.
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    return dataset


def _shape(dataset: Any) -> tuple[int, ...]:
    if "Rows" not in dataset or "Columns" not in dataset:
        raise ValueError("it is damaged, or a DICOM file without an image")
    frames = int(dataset.get("NumberOfFrames") or 1)
    shape = (frames, dataset.Rows, dataset.Columns)[frames == 1 :]
    check_size(shape)
    return shape


def _rescales(dataset: Any) -> list[Any]:
    """Return what holds the slope and intercept: one item for all frames, or one for each."""
    for name in ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"):
        groups = dataset.get(name) or []
        if groups and all(group.get("PixelValueTransformationSequence") for group in groups):
            return [group.PixelValueTransformationSequence[0] for group in groups]
    return [dataset if "RescaleSlope" in dataset or "RescaleIntercept" in dataset else None]


def _line(item: Any) -> tuple[float, float]:
    if item is None:
        return 1.0, 0.0
    slope, intercept = item.get("RescaleSlope"), item.get("RescaleIntercept")
    if slope == 0:
        raise ValueError("its RescaleSlope is 0, which would make every pixel the same")
    return float(slope or 1), float(intercept or 0)


def _rescale(pixels: Pixels, lines: list[tuple[float, float]]) -> Pixels:
    """Apply slope and intercept. Whole numbers stay integers, which the kernels sort faster."""
    if all(line == (1, 0) for line in lines):
        return pixels
    slopes, intercepts = np.transpose(lines).reshape(2, -1, 1, 1)
    values: Pixels = (pixels * slopes + intercepts).reshape(pixels.shape)
    if pixels.dtype.kind != "f" and all(part.is_integer() for line in lines for part in line):
        for dtype in (np.int16, np.int32):
            if np.iinfo(dtype).min <= values.min() and values.max() <= np.iinfo(dtype).max:
                return values.astype(dtype)
    return values
