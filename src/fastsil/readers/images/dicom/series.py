"""One image from a DICOM file, or from the files of one series."""

import os
from typing import Any

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.errors import AGAIN, decoding, some
from fastsil.readers.images.dicom import segmentation, structures, values
from fastsil.readers.images.dicom.file import File
from fastsil.readers.images.dicom.frames import Frame, frames_of, spacing_of
from fastsil.readers.images.dicom.mosaic import Mosaic, open_file
from fastsil.readers.images.dicom.stack import stack
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels, check_size, choose_part

PARTS = "images at each position, such as time points or echoes"
NO_IMAGE = {
    "Media Storage Directory": "it is only an index of DICOM files; name the folder of one series",
}

SET_ASIDE_NOTICE = Notice(
    "dicom_set_aside",
    "some DICOM folders also hold localizers, screen captures, doses or segmentations, which were "
    "left out",
    remedy="to read one of those, name its file",
)


def header(path: str, start: bytes) -> Header:
    file = open_file(path, {})
    if structures.is_structure_set(file):
        return structures.header(file)
    if not file.is_image:
        raise ValueError(NO_IMAGE.get(file.kind, "it is damaged, or a DICOM file without an image"))
    _check(file)
    return _header([file], ())


def folder_header(folder: str, paths: list[str]) -> Header:
    files, parsed = [], dict[Any, Any]()
    for path in paths:
        with decoding(os.path.relpath(path, folder)):
            files.append(file := open_file(path, parsed))
            if not file.is_image and (not file.dataset or not file.kind or "Image" in file.kind):
                raise ValueError(f"it is damaged or cut short; {AGAIN}")
    images = [file for file in files if file.is_image]
    if not images:
        if sets := list(filter(structures.is_structure_set, files)):
            if len(sets) > 1:
                names = some([file.name for file in sets])
                raise ValueError(f"it holds {len(sets)} RT Structure Sets ({names}); name one")
            return structures.header(sets[0])
        raise ValueError(NO_IMAGE.get(files[0].kind, "none of its DICOM files holds an image"))
    kept = [file for file in images if not _is_aside(file)]
    kept = kept if sum(file.n_frames for file in kept) > 1 else images
    series: dict[Any, list[File]] = {}
    for file in kept:
        series.setdefault(file.uid("SeriesInstanceUID"), []).append(file)
    if len(series) > 1:
        found = some([_describe(folder, each) for each in series.values()], "; ")
        raise ValueError(
            f"it holds {len(series)} series ({found}); put each in a folder of its own"
        )
    for file in kept:
        with decoding(file.name):
            _check(file)
            _check_alike(file, kept[0])
    return _header(kept, (SET_ASIDE_NOTICE,) * (len(kept) < len(images)))


def _header(files: list[File], remarks: tuple[Notice, ...]) -> Header:
    first, frames = files[0], frames_of(files)
    if segmentation.is_segmentation(first):
        return segmentation.header(frames)
    parts, gap, geometry, irregular = stack(frames)
    shape = (len(parts[0]), *first.shape)[len(parts[0]) == 1 :]
    check_size(shape)

    def decode(channel: int | None, notes: Notes) -> Pixels:
        part = 0
        if len(parts) > 1:
            part, channel = choose_part(channel, len(parts), PARTS), None
        notes += [*remarks, *irregular, *values.remarks(parts[part])]
        volume = values.decode(parts[part], channel, notes)
        return volume[0] if len(volume) == 1 else volume

    def indexes(wanted: object, notes: Notes) -> Pixels:
        return values.stored(parts[0]).reshape(shape)

    has_palette = values.has_palette(first)
    maker = (first.get(keyword) for keyword in ("Manufacturer", "ManufacturerModelName"))
    spacing = spacing_of(frames[0], gap, len(shape))
    is_revised = parts != [frames] or first.get("DoseGridScaling") not in (None, 1)
    is_corrected = (
        isinstance(first, Mosaic)
        or (frames[0].is_tomogram and parts != [frames])
        or (spacing and not frames[0].usual_pixel_size)
        or values.applied_mappings(parts[0])
        or values.remarks(parts[0])
    )
    return Header(
        "DICOM",
        shape,
        values.scale(parts[0]),
        decode,
        samples=3 if first.is_colour or has_palette else 1,
        n_parts=len(parts),
        labels=indexes if has_palette and len(parts) == 1 else None,
        spacing=spacing,
        geometry=geometry,
        scanner=" ".join(str(name).strip() for name in maker if name) or None,
        step=values.step(frames),
        revision=2 if is_corrected else int(is_revised),
        newly_placed=frames[0].is_tomogram,
        may_be_padded=values.padding(first) is not None,
    )


def _check(file: File) -> None:
    file.check()
    if "MOSAIC" in (file.get("ImageType") or ()) and not isinstance(file, Mosaic):
        raise ValueError(
            "it is a Siemens mosaic, with a volume's slices laid side by side; convert it to NIfTI "
            "with dcm2niix, and choose a volume as the channel"
        )
    if (
        file.get("DimensionOrganizationType") in ("TILED_FULL", "TILED_SPARSE")
        and file.n_frames > 1
    ):
        raise ValueError("its frames are the tiles of a slide; export a region as TIFF or PNG")


def _check_alike(file: File, first: File) -> None:
    colours = [each.get("PhotometricInterpretation") for each in (file, first)]
    sizes = [Frame(each, 0).pixel_size or [0, 0] for each in (file, first)]
    if file.shape != first.shape:
        difference = f"it has shape {file.shape}, but {first.name} has {first.shape}"
    elif colours[0] != colours[1]:
        difference = f"it is {colours[0]}, but {first.name} is {colours[1]}"
    elif sizes[0] != sizes[1] and not np.allclose(sizes[0], sizes[1], rtol=1e-3):
        difference = f"its pixels measure {sizes[0]} mm, but those of {first.name} {sizes[1]}"
    else:
        return
    raise ValueError(f"{difference}; keep the slices of one volume in a folder")


def _is_aside(file: File) -> bool:
    """Say whether a file is of a kind that accompanies a scan."""
    kinds = file.get("ImageType") or ()
    is_picture = any(word in kinds for word in ("LOCALIZER", "SCREEN SAVE"))
    return is_picture or file.get("Modality") in ("SEG", "RTDOSE")


def _describe(folder: str, files: list[File]) -> str:
    first = files[0]
    words = (first.get(keyword) for keyword in ("Modality", "SeriesNumber", "SeriesDescription"))
    name = " ".join(str(word) for word in words if word is not None) or "unnamed"
    others = f" and {len(files) - 1} more" if len(files) > 1 else ""
    return f"{name}: {os.path.relpath(first.path, folder)}{others}"
