"""Image files of every format, told apart by their first bytes."""

from types import ModuleType

from fastsil.readers.images import (
    czi,
    foreign,
    imagej_roi,
    lif,
    metaimage,
    mgh,
    mrc,
    nd2,
    nifti,
    npy,
    nrrd,
    pillow,
    png,
    tiff,
)
from fastsil.readers.images.choice import NO_CHOICE, Choice
from fastsil.readers.images.dicom import series
from fastsil.readers.images.dicom.file import has_signature, is_dicom
from fastsil.readers.images.header import Header

START = 256  # bytes that hold every format's signature
NAME_THEIR_AXES = (tiff, czi, nd2, lif)  # their `header` takes a choice in place of the start


def file_header(path: str, choice: Choice = NO_CHOICE) -> Header:
    start = start_of(path)
    if not start:
        raise ValueError("the file is empty")
    reader = reader_of(path, start)
    if reader in NAME_THEIR_AXES:
        header: Header = reader.header(path, choice)
        return header
    choice.check_unmade()
    header = reader.header(path, start)
    return header


def start_of(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read(START)


def reader_of(path: str, start: bytes) -> ModuleType:
    """Return a module with `header(path, start)`, and with `data_files(path)` if there may be."""
    for module in (png, npy):
        if start.startswith(module.SIGNATURE):
            return module
    if has_signature(start):  # before TIFF, whose header a DICOM preamble may hold
        return series
    if start.startswith(tiff.SIGNATURES):
        return tiff
    for module in (nrrd, czi, nd2, imagej_roi):
        if start.startswith(module.SIGNATURE):
            return module
    if start.startswith(imagej_roi.ZIP):
        return imagej_roi
    if start.startswith(mrc.SIGNATURE, mrc.SIGNATURE_AT):
        return mrc
    if start.startswith(foreign.LFS_POINTER):
        return pillow  # which names it
    for module in (nifti, metaimage, mrc, nrrd, mgh, lif, nd2):
        if path.lower().endswith(module.SUFFIXES):
            return module
    return series if is_dicom(path, start) else pillow
