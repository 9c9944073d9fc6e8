"""One DICOM file: its attributes, and its pixels as they are stored."""

import functools
import io
import math
import os
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.errors import AGAIN, CUT_SHORT
from fastsil.readers.images.dicom import codecs
from fastsil.readers.images.pixels import Pixels, check_size
from fastsil.readers.images.raw import read_into

SUFFIXES = (".dcm", ".dicom", ".ima")
PIXEL_DATA = 0x7FE00010
PLAIN_SYNTAXES = ("1.2.840.10008.1.2", "1.2.840.10008.1.2.1")  # little-endian, not compressed
UNDEFINED_LENGTH = 0xFFFFFFFF
DEFLATED = "1.2.840.10008.1.2.1.99"
MAX_ATTRIBUTES = 2**26  # bytes that a deflated file may hold beside its pixels


def has_signature(start: bytes) -> bool:
    return start[128:132] == b"DICM"


def is_dicom(path: str, start: bytes) -> bool:
    """Old files have no signature, and begin at once with an attribute of group 2 or 8."""
    is_bare = start[:2] in (b"\2\0", b"\x08\0") and start[3:4] == b"\0"
    is_bare = is_bare and not os.path.splitext(path)[1][1:].isalpha()
    return has_signature(start) or is_bare or path.lower().endswith(SUFFIXES)


class File:
    """The files of a series share `parsed`, since parsing takes long and they mostly agree."""

    def __init__(self, path: str, parsed: dict[Any, Any]) -> None:
        self.path, self.name, self._parsed = path, os.path.basename(path), parsed
        _check_inflated(path)
        self.dataset = _read(path, defer_size=4096)
        self.syntax = self.dataset.file_meta.TransferSyntaxUID
        self._elements = {int(tag): element for tag, element in self.dataset.items()}
        self.is_image = bool(self.get("Rows") is not None and self.get("Columns") is not None)
        self.n_frames = int(self.get("NumberOfFrames") or 1)
        self.shape: tuple[int, int] = self.get("Rows"), self.get("Columns")

    def get(self, keyword: str) -> Any:
        """Return an attribute's value, or None if it is absent or empty."""
        element = self._elements.get(_tag(keyword))
        if element is None:
            return None
        if not isinstance(element.value, bytes):
            return _value(self.dataset, keyword)
        key = keyword, element.VR, element.value, self.syntax
        if key not in self._parsed:
            self._parsed[key] = _value(self.dataset, keyword)
        return self._parsed[key]

    def has(self, *tags: int) -> bool:
        return any(tag in self._elements for tag in tags)

    def uid(self, keyword: str) -> str | None:
        """Return an identifier unparsed. Anonymisers write invalid ones, of which pydicom warns."""
        value = getattr(self._elements.get(_tag(keyword)), "value", None)
        return (value.decode("latin-1").strip("\0 ") if isinstance(value, bytes) else value) or None

    def of_frame(self, index: int, group: str, keyword: str) -> Any:
        """Look for an attribute in a frame's own groups, the shared ones, and then the file's."""
        for items in self._in_groups(index, group):
            if (value := _value(items[0], keyword)) is not None:
                return value
        return self.get(keyword)

    def items(self, index: int, group: str) -> list[Any]:
        """Return all the items of a frame's group, or else of the file's sequence of that name."""
        return list(next(self._in_groups(index, group), None) or self.get(group) or ())

    def _in_groups(self, index: int, group: str) -> Iterator[Any]:
        own, shared = self.groups
        return filter(None, (each.get(group) for each in (*own[index : index + 1], *shared)))

    @functools.cached_property
    def groups(self) -> list[list[Any]]:
        """The functional groups of each frame, and those that all share."""
        names = "PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"
        return [list(self.get(name) or ()) for name in names]

    @property
    def kind(self) -> str:
        """The name of the file's class of object, such as "RT Structure Set"."""
        uid = self.dataset.file_meta.get("MediaStorageSOPClassUID") or self.get("SOPClassUID")
        return str(getattr(uid, "name", "")).removesuffix(" Storage")

    def check(self) -> None:
        """Refuse what the header promises but cannot be there, before anything is allocated."""
        check_size((self.n_frames, *self.shape)[self.n_frames == 1 :])
        if self.n_frames > 1 and len(self.groups[0]) not in (0, self.n_frames):
            raise ValueError(
                f"it is damaged: it has {self.n_frames} frames, but describes {len(self.groups[0])}"
            )
        if not self.has(PIXEL_DATA, 0x7FE00008, 0x7FE00009):
            raise ValueError("it is cut short, or was saved without its pixels; " + AGAIN)
        if self.n_frames > os.path.getsize(self.path) and self.syntax != DEFLATED:
            raise ValueError(CUT_SHORT)

    def check_whole(self) -> None:
        """pydicom reads what there is of an attribute that was cut short."""
        size = os.path.getsize(self.path)
        for element in self._elements.values() if self.syntax != DEFLATED else ():
            length = getattr(element, "length", UNDEFINED_LENGTH)
            if length != UNDEFINED_LENGTH and element.value_tell + length > size:
                raise ValueError(f"the file is cut short; {AGAIN}")

    def stored(self, out: Pixels | None = None) -> Pixels:
        """Decode all frames, along a first axis. They go straight into `out` if it suits them."""
        shape = (self.n_frames, *self.shape)
        dtype = self._plain_type()
        if dtype is None:
            pixels = codecs.decode(_read(self.path))
            return pixels.reshape(-1, *self.shape, *pixels.shape[-1:] * self.is_colour)
        pixels = out if out is not None and out.dtype == dtype else np.empty(shape, dtype)
        read_into(pixels, self.path, self._elements[PIXEL_DATA].value_tell)
        if spare := 8 * dtype.itemsize - self.get("BitsStored"):  # these bits may hold anything
            if dtype.kind == "u":
                pixels &= np.iinfo(dtype).max >> spare
            else:
                pixels <<= spare
                pixels >>= spare
        return pixels

    @property
    def is_colour(self) -> bool:
        return bool((self.get("SamplesPerPixel") or 1) > 1)

    def _plain_type(self) -> np.dtype[Any] | None:
        """The type of grey pixels that lie in the file just as in an array, or else None."""
        bits, element = self.get("BitsAllocated"), self._elements.get(PIXEL_DATA)
        if self.syntax not in PLAIN_SYNTAXES or bits not in (8, 16, 32) or element is None:
            return None
        size = self.n_frames * self.shape[0] * self.shape[1] * bits // 8
        is_whole = getattr(element, "length", UNDEFINED_LENGTH) in (size, size + size % 2)
        if self.is_colour or not is_whole or not 0 < (self.get("BitsStored") or 0) <= bits:
            return None
        return np.dtype(f"<{'i' if self.get('PixelRepresentation') else 'u'}{bits // 8}")


def library() -> Any:
    return require("pydicom", "dicom", "Reading DICOM")


@functools.cache
def _tag(keyword: str) -> int:
    return int(library().datadict.tag_for_keyword(keyword))


def _read(path: str, **options: Any) -> Any:
    dataset = library().dcmread(path, force=True, **options)
    # Old files have no preamble, and use the standard's default encoding.
    if not dataset.file_meta.get("TransferSyntaxUID"):
        uid, is_little_endian = library().uid, dataset.original_encoding[1]
        syntax = uid.ImplicitVRLittleEndian if is_little_endian else uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    return dataset


def _check_inflated(path: str) -> None:
    """pydicom inflates all of a deflated file, however far it runs on past its pixels."""
    with open(path, "rb", buffering=0) as file:
        if DEFLATED.encode() not in file.read(1024):
            return
        file.seek(0)
        reader = library().filereader
        reader.read_preamble(file, force=True)
        meta = reader.read_dataset(file, False, True, stop_when=lambda tag, *_: tag >> 16 != 2)
        if meta.get("TransferSyntaxUID") != DEFLATED:
            return
        stream = zlib.decompressobj(-zlib.MAX_WBITS)
        start = stream.decompress(file.read(), MAX_ATTRIBUTES)
    if len(start) < MAX_ATTRIBUTES:
        return
    # Group 28 describes the pixels, and zeros are padding.
    fields = reader.read_dataset(
        io.BytesIO(start), False, True, stop_when=lambda tag, *_: not 0 < tag < 0x00290000
    )
    sides = [int(fields.get(name) or 1) for name in ("NumberOfFrames", "Rows", "Columns")]
    check_size(tuple(sides))
    depth = min(fields.get("SamplesPerPixel") or 1, 4) * min(fields.get("BitsAllocated") or 8, 64)
    left = math.prod(sides) * depth // 8
    while left >= 0 and (more := stream.decompress(stream.unconsumed_tail, MAX_ATTRIBUTES)):
        left -= len(more)
    if left < 0:
        raise ValueError(
            f"it is damaged: it inflates to over {MAX_ATTRIBUTES:,} bytes beyond its pixels; "
            + AGAIN
        )


def _value(dataset: Any, keyword: str) -> Any:
    value = dataset.get(keyword)
    return None if isinstance(value, str) and not value else value
