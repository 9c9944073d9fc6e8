"""Microscopes' files: one or more scenes, each an array whose axes have names."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from fastsil.readers.errors import some
from fastsil.readers.images.geometry import Geometry, as_spacing
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import (
    Notes,
    Pixels,
    check_size,
    choose_part,
    from_colour,
    from_grey,
    scale_of,
)

WHOLE = ("Z", "Y", "X", "S")  # the axes that are read whole: space, and a colour's samples
PARTS = {"C": "channels", "T": "time points", "P": "positions", "M": "tiles"}
Indexes = dict[str, int]  # by axis


class Scene(NamedTuple):
    sizes: Indexes
    dtype: np.dtype[Any]
    lengths: dict[str, float]  # of a voxel, in mm, where known
    # Takes an index on each axis that is not WHOLE. Gives those that are, in that order.
    read: Callable[[Indexes, Notes], Pixels]
    geometry: Geometry | None = None

    @property
    def space(self) -> list[str]:
        return [a for a in WHOLE[:3] if a in self.sizes and (a != "Z" or self.sizes[a] != 1)]

    @property
    def parts(self) -> Indexes:
        return {axis: n for axis, n in self.sizes.items() if axis not in WHOLE and n != 1}


def header(format: str, scenes: list[Scene], scanner: str | None = None) -> Header:
    """The channel chooses among scenes, or along the one further axis of a single scene."""
    if not scenes or not all(scene.space for scene in scenes):
        raise ValueError("it holds no image; name a file that does")
    most = max((scene.parts for scene in scenes), key=len)
    kinds = [(len(scenes), "scenes")] * (len(scenes) > 1)
    kinds += [(n, PARTS.get(axis, f"steps along {axis}")) for axis, n in most.items()]
    if len(kinds) > 1:
        found = some([f"{n} {what}" for n, what in kinds], " of ")
        remedy = "save one volume in a file, or the channels of one"
        if format == "OME-Zarr" and len(scenes) > 1:
            remedy = "name the folder of one scene"
        raise ValueError(f"it has {found}; {remedy}")
    n_parts, what = kinds[0] if kinds else (1, "")

    def decode(channel: int | None, notes: Notes) -> Pixels:
        part = 0
        if kinds:
            part, channel = choose_part(channel, n_parts, what), None
        scene = scenes[part if len(scenes) > 1 else 0]
        shape, n_samples = _shape(scene), scene.sizes.get("S", 1)
        check_size(shape)
        at = {axis: part * (axis in most) for axis in scene.sizes if axis not in WHOLE}
        pixels = scene.read(at, notes)
        if n_samples == 1:
            return from_grey(pixels.reshape(shape), channel)
        return from_colour(pixels.reshape(*shape, n_samples), channel, notes)

    def described(scene: Scene) -> Header:
        return Header(
            format,
            _shape(scene),
            scale_of(scene.dtype),
            decode,
            samples=1 if kinds else scene.sizes.get("S", 1),
            n_parts=n_parts,
            spacing=as_spacing(scene.lengths.get(axis) for axis in scene.space),
            geometry=scene.geometry,
            scanner=scanner,
        )

    each = [described(scene) for scene in scenes]
    check_size(min((image.shape for image in each), key=math.prod))
    if len(each) == 1:
        return each[0]
    common = each[0].spacing if len({image.spacing for image in each}) == 1 else None
    return dataclasses.replace(
        each[0], spacing=common, of_part=lambda part: each[min(part, len(each) - 1)]
    )


def selected(array: Any, axes: Iterable[str], at: Indexes) -> Pixels:
    """Index anything that is like an array, as a `Scene` is read."""
    axes = list(axes)
    kept = [WHOLE.index(axis) for axis in axes if axis not in at]
    pixels = np.asarray(array[tuple(at.get(axis, slice(None)) for axis in axes)])
    return pixels.transpose(np.argsort(kept))


def _shape(scene: Scene) -> tuple[int, ...]:
    return tuple(scene.sizes[axis] for axis in scene.space)
