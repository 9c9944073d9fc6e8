"""Zeiss CZI. A scene's tiles are joined, and what none of them covers lies outside."""

import contextlib
import os
from collections import defaultdict
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.errors import AGAIN
from fastsil.readers.images import scenes
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels, check_size

SIGNATURE = b"ZISRAWFILE"
TYPES = {
    "Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4",
    "Bgr24": "u1", "Bgr48": "u2", "Bgr96Float": "f4",
}  # fmt: skip


class Tile(NamedTuple):
    plane: scenes.Indexes
    box: tuple[int, int, int, int]  # left, top, right and bottom
    kind: str


def header(path: str, choice: Choice) -> Header:
    library = require("pylibCZIrw.czi", "czi", "Reading CZI")
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(library.open_czi(os.path.abspath(path)))
        tiles: dict[int | None, list[Tile]] = defaultdict(list)

        def note(index: int, block: Any) -> bool:
            plane, box = block.coordinate.to_dict(), block.logicalRect
            check_size((block.physicalSize.h, block.physicalSize.w))
            ends = box.x, box.y, box.x + box.w, box.y + box.h
            tiles[plane.pop("S", None)].append(Tile(plane, ends, block.pixelType.name))
            return True

        file.enumerate_subblocks_subset(note, only_layer0=True)
        lengths, scanner = _metadata(file)
        found = [
            _scene(file, key, tiles[key], lengths) for key in sorted(tiles, key=lambda k: k or 0)
        ]
        image = scenes.header("CZI", found, choice, scanner)
        image.close = stack.pop_all().close
    return image


def _metadata(file: Any) -> tuple[dict[str, float], str | None]:
    """Distances are in metres, whichever unit the file asks to show them in."""
    try:
        root = ElementTree.fromstring(file.raw_metadata)
    except (RuntimeError, ElementTree.ParseError):  # a file need have none
        return {}, None
    distances = root.iterfind("Metadata/Scaling/Items/Distance")
    lengths = {each.get("Id", ""): 1e3 * float(each.findtext("Value") or 0) for each in distances}
    microscope = root.find("Metadata/Information/Instrument/Microscopes/Microscope")
    name = None if microscope is None else microscope.get("Name") or microscope.findtext("System")
    return lengths, name and f"Zeiss {name}"


def _scene(
    file: Any, key: int | None, tiles: list[Tile], lengths: dict[str, float]
) -> scenes.Scene:
    kinds = sorted({tile.kind for tile in tiles})
    if len(kinds) > 1 or kinds[0] not in TYPES:
        raise ValueError(f"its pixels are {' and '.join(kinds)}; export one channel as OME-TIFF")
    boxes = np.array([tile.box for tile in tiles])
    left, top = boxes[:, :2].min(axis=0).tolist()
    width, height = (boxes[:, 2:].max(axis=0) - (left, top)).tolist()
    # Indexes need not start at 0, as in a file that was split from another.
    ranges = {"Z": range(1)}
    for axis in tiles[0].plane:
        indexes = [tile.plane[axis] for tile in tiles]
        ranges[axis] = range(min(indexes), max(indexes) + 1)
    sizes = {axis: len(each) for axis, each in ranges.items()} | {"Y": height, "X": width}
    sizes["S"] = 3 if kinds[0].startswith("Bgr") else 1

    def read(at: scenes.Indexes, notes: Notes) -> Pixels:
        plane = {axis: ranges[axis][index] for axis, index in at.items()}
        covering = defaultdict(list)
        for tile in tiles:
            if plane.items() <= tile.plane.items():
                covering[tile.plane.get("Z", 0)].append(tile.box)
        if len(covering) < sizes["Z"]:
            raise ValueError(f"some of its planes are missing, as if it was cut short; {AGAIN}")
        roi = left, top, width, height
        planes = (file.read(roi, plane | {"Z": z}, key, None, kinds[0]) for z in ranges["Z"])
        pixels = np.empty([sizes[axis] for axis in scenes.WHOLE], TYPES[kinds[0]])
        for room, each in zip(pixels, planes, strict=True):
            room[...] = each[..., ::-1]  # from blue, green and red
        whole = left, top, left + width, top + height
        if all(whole in each for each in covering.values()):
            return pixels
        gaps = np.ones(pixels.shape, bool)
        for room, z in zip(gaps, ranges["Z"], strict=True):
            for x, y, right, bottom in covering[z]:
                room[y - top : bottom - top, x - left : right - left] = False
        return np.ma.array(pixels, mask=gaps) if gaps.any() else pixels

    return scenes.Scene(sizes, np.dtype(TYPES[kinds[0]]), lengths, read)
