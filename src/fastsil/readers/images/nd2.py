"""Nikon ND2."""

import contextlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.core.notice import Notice
from fastsil.readers.images import scenes
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels, check_size

SIGNATURE = b"\xda\xce\xbe\x0a"
SUFFIXES = (".nd2",)  # the oldest files start as JPEG 2000
IN_A_FRAME = ("C", "Y", "X", "S")

BLANK_NOTICE = Notice(
    "blank_planes",
    "some ND2 files have planes that are missing or all 0, as when an acquisition is stopped or a "
    "channel is taken in one slice",
    remedy="export only the planes that were taken",
)


def header(path: str, choice: Choice) -> Header:
    library = require("nd2", "nd2", "Reading ND2")
    with contextlib.ExitStack() as stack:
        # nd2 would take some strings for addresses.
        file = stack.enter_context(library.ND2File(Path(os.path.abspath(path))))
        image = scenes.header("ND2", [_scene(file)], choice)
        image.close = stack.pop_all().close
    return image


def _scene(file: Any) -> scenes.Scene:
    sizes = {"Y": 1, "X": 1} | dict(file.sizes)
    loops = {axis: n for axis, n in sizes.items() if axis not in IN_A_FRAME}
    frame = [sizes.get(axis, 1) for axis in IN_A_FRAME]
    check_size(tuple(frame[1:3]))

    def read(at: scenes.Indexes, notes: Notes) -> Pixels:
        pixels = np.empty((sizes.get("Z", 1), *frame[1:]), file.dtype)
        places = [at.get(axis, np.arange(len(pixels))) for axis in loops]
        numbers = np.ravel_multi_index(places, list(loops.values())) if loops else 0
        for plane, number in zip(pixels, np.ravel(numbers), strict=True):
            plane[...] = file.read_frame(number).reshape(frame)[at.get("C", 0)]
        # nd2 gives zeros for what is missing.
        if not all(pixels[z].any() for z in np.flatnonzero(pixels[:, 0, 0, 0] == 0)):
            notes.append(BLANK_NOTICE)
        return pixels[..., ::-1] if sizes.get("S") == 3 else pixels  # from blue, green and red

    return scenes.Scene(sizes, file.dtype, _lengths(file), read)


def _lengths(file: Any) -> dict[str, float]:
    """nd2 gives 1 µm for an axis that was not calibrated."""
    try:
        volume = file.metadata.channels[0].volume
    except Exception:  # damaged or unusual metadata leave the pixels readable
        return {}
    stated = zip(
        "XYZ", volume.axesCalibration, volume.axesCalibrated, volume.axesInterpretation, strict=True
    )
    return {axis: 1e-3 * size for axis, size, known, kind in stated if known and kind == "distance"}
