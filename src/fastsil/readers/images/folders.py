"""Folders that hold one volume: a DICOM series, or numbered slices."""

import contextlib
import itertools
import os
import re

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.errors import decoding, some
from fastsil.readers.images import ome_zarr
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.dicom import series
from fastsil.readers.images.dicom.file import is_dicom
from fastsil.readers.images.formats import file_header, start_of
from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.pixels import Notes, Pixels, check_size
from fastsil.readers.images.regions import shown

SLICE_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".npy")
LITTER = ("thumbs.db", "desktop.ini", "__macosx")
NUMBER = re.compile(r"[0-9]+")

MISSING_NOTICE = Notice(
    "missing_slice_files",
    "some folders have missing slices: their files' numbers skip. The slices that are there were "
    "stacked as neighbours, which can join or cut features",
    remedy="restore the missing files",
)
STRAY_NOTICE = Notice(
    "stray_images",
    "some folders hold images that are not numbered like their slices, such as previews, which "
    "were left out",
    remedy="if they are slices, name them like the others",
)


def files_in(folder: str) -> list[str]:
    """List a folder's files. Those of its subfolders count only if it has no slice of its own."""
    with os.scandir(folder) as found:
        entries = [e for e in found if e.name[0] != "." and e.name.lower() not in LITTER]
    entries.sort(key=lambda entry: entry.name)
    paths = [entry.path for entry in entries if not entry.is_dir()]
    inner = [entry.path for entry in entries if entry.is_dir(follow_symlinks=False)]
    if inner and not any(_is_picture(path) or _is_dicom_slice(path) for path in paths):
        paths += [path for each in inner for path in files_in(each)]
    return paths


def folder_header(folder: str, choice: Choice) -> Header:
    if ome_zarr.is_zarr(folder):
        return ome_zarr.header(folder, choice)
    choice.check_unmade()
    paths = files_in(folder)
    if dicom := [path for path in paths if _is_dicom_slice(path)]:
        patterns = set(map(_pattern, dicom))
        for path in sorted(set(paths) - set(dicom)):
            if _pattern(path) in patterns:
                raise ValueError(f"{os.path.basename(path)} is named like a slice, but is damaged")
        return series.folder_header(folder, dicom)
    if pictures := list(filter(_is_picture, paths)):
        return _numbered(folder, pictures)
    names = some([os.path.relpath(path, folder) for path in paths])
    raise ValueError(
        "the folder holds no DICOM, TIFF or PNG slices"
        + (f", only {names}; name a file" if paths else "")
    )


def _is_picture(path: str) -> bool:
    return path.lower().endswith(SLICE_SUFFIXES)


def _is_dicom_slice(path: str) -> bool:
    if _is_picture(path) or os.path.basename(path).upper() == "DICOMDIR":
        return False
    return is_dicom(path, start_of(path))


def _pattern(path: str) -> tuple[str, str]:
    folder, name = os.path.split(path)
    return folder, NUMBER.sub("#", name.lower())


def _in_order(folder: str, paths: list[str]) -> tuple[list[str], Notes]:
    """Find the one run of names that differ only in their numbers."""
    groups: dict[tuple[str, str], list[str]] = {}
    for path in paths:
        groups.setdefault(_pattern(path), []).append(path)
    runs = [run for run in groups.values() if len(run) > 1]
    if len(runs) != 1:
        names = some([os.path.relpath(run[0], folder) for run in runs or groups.values()])
        if runs:
            raise ValueError(
                f"it holds {len(runs)} series of slices ({names}); put each in a folder of its own"
            )
        raise ValueError(f"its images ({names}) are not numbered slices; name a file")
    numbers = [[int(n) for n in NUMBER.findall(os.path.basename(path))] for path in runs[0]]
    varying = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
    if not varying or any(len(set(column)) < len(column) for column in varying):
        names = some([os.path.basename(path) for path in runs[0]])
        raise ValueError(
            f"no one number orders its files ({names}), as with several series, stains or time "
            "points; put each in a folder of its own"
        )
    steps = {later - earlier for earlier, later in itertools.pairwise(sorted(varying[0]))}
    notes = [MISSING_NOTICE] * (len(steps) > 1) + [STRAY_NOTICE] * (len(groups) > 1)
    return [path for _, path in sorted(zip(varying[0], runs[0], strict=True))], notes


def _numbered(folder: str, pictures: list[str]) -> Header:
    paths, remarks = _in_order(folder, pictures)
    name = os.path.basename(paths[0])
    with decoding(name), contextlib.closing(file_header(paths[0])) as first:
        if len(first.shape) != 2:
            raise ValueError(f"it has shape {first.shape}, and so is no slice; name one file")
    shape = (len(paths), *first.shape)
    check_size(shape)

    def stacked(channel: int | None, wanted: Labels, notes: Notes, as_mask: bool) -> Pixels:
        notes += remarks
        volume, greys, has_colours = np.empty(0), [], False
        for place, path in enumerate(paths):
            with decoding(os.path.basename(path)), contextlib.closing(file_header(path)) as each:
                # Optimisers save a mask's blank slices in fewer bits than its others.
                if each.shape != first.shape or (each.scale != first.scale and not as_mask):
                    raise ValueError(
                        f"it is {each.scale} with shape {each.shape}, but {name} is "
                        f"{first.scale} with shape {first.shape}"
                    )
                if not as_mask:
                    plane = each.decode(channel, notes)
                elif each.labels:
                    plane = each.labels(wanted, notes)
                else:
                    plane = shown(each, notes)
                    has_colours |= each.samples >= 3 and plane.dtype == np.uint32
                    greys += [place] * (plane.dtype == np.uint8)
            if place == 0:
                volume = np.empty(shape, plane.dtype)
            volume = volume.astype(np.result_type(volume, plane), copy=False)
            volume[place] = plane
        if has_colours:  # white is one label, with or without other colours in its slice
            volume[greys] *= 0x010101
        return volume

    return Header(
        first.format,
        shape,
        first.scale,
        lambda channel, notes: stacked(channel, None, notes, as_mask=False),
        first.samples,
        first.n_parts,
        labels=lambda wanted, notes: stacked(None, wanted, notes, as_mask=True),
        scanner=first.scanner,
    )
