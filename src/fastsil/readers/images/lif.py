"""Leica LIF. Each of its images is a scene."""

import contextlib
import os
from typing import Any

from fastsil.core.extras import require
from fastsil.readers.errors import CUT_SHORT
from fastsil.readers.images import scenes
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.geometry import millimetres
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels

SUFFIXES = (".lif",)
AXES = {"1": "X", "2": "Y", "3": "Z"}  # by DimID


def header(path: str, choice: Choice) -> Header:
    library = require("liffile", "lif", "Reading LIF")
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(library.LifFile(os.path.abspath(path)))
        # The others are plots, and the raw photon counts of lifetime images.
        images = [each for each in file.images if not each.is_flim and "X" in each.sizes]
        found = [_scene(each, os.path.getsize(path)) for each in images]
        image = scenes.header("LIF", found, choice)
        image.close = stack.pop_all().close
    return image


def _scene(image: Any, file_size: int) -> scenes.Scene:
    def read(at: scenes.Indexes, notes: Notes) -> Pixels:
        block = image.memory_block
        if max(image.nbytes, block.size) > file_size - block.offset:
            raise ValueError(CUT_SHORT)
        if not at or image.nbytes != block.size:  # liffile would map padded rows askew
            return scenes.selected(image.asarray(), image.sizes, at)
        return scenes.selected(image.asarray(out="memmap", mode="c"), image.sizes, at).copy()

    lengths = {}
    for axis in image.xml_element.iterfind("Data/Image/ImageDescription/Dimensions/*"):
        # The length runs from the first voxel's centre to the last one's.
        n_steps = int(axis.get("NumberOfElements")) - 1
        if axis.get("DimID") in AXES and n_steps > 0:
            unit = millimetres(axis.get("Unit")) or 0
            lengths[AXES[axis.get("DimID")]] = unit * float(axis.get("Length")) / n_steps
    return scenes.Scene(image.sizes, image.dtype, lengths, read)
