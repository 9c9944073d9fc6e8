"""Microscopes' files: one or more scenes, each an array whose axes have names."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from fastsil.readers.images.choice import SCENES, TIMES, Choice, check_one_left
from fastsil.readers.images.geometry import Geometry, as_spacing
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import (
    Notes,
    Pixels,
    check_channel,
    check_size,
    choose_part,
    from_colour,
    scale_of,
)

WHOLE = ("Z", "Y", "X", "S")  # the axes that are read whole: space, and a colour's samples
PARTS = {"C": "channels", "T": TIMES}
FIELDS = ("P", "M")  # positions, and tiles that are not joined: each is a scene
MOST_SCENES = 2**16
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

    @property
    def axes(self) -> Indexes:
        parts = sorted(self.parts.items(), key=lambda part: part[0] != "T")
        return {PARTS.get(axis, f"steps along {axis}"): n for axis, n in parts}

    def fixed(self, at: Indexes) -> "Scene":
        sizes = {axis: n for axis, n in self.sizes.items() if axis not in at}
        return self._replace(sizes=sizes, read=lambda rest, notes: self.read(at | rest, notes))

    def fields(self) -> list["Scene"]:
        sizes = {axis: n for axis, n in self.parts.items() if axis in FIELDS}
        if math.prod(sizes.values()) > MOST_SCENES:
            raise ValueError(f"it claims over {MOST_SCENES:,} scenes; save fewer in a file")
        return [self.fixed(dict(zip(sizes, at, strict=True))) for at in np.ndindex(*sizes.values())]


def header(format: str, scenes: list[Scene], choice: Choice, scanner: str | None = None) -> Header:
    scenes = [field for scene in scenes for field in scene.fields()]
    if not scenes or not all(scene.space for scene in scenes):
        raise ValueError("it holds no image; name a file that does")
    axes = {SCENES: len(scenes)} | max((scene.axes for scene in scenes), key=len)
    if choice.is_needed(axes):
        scene = scenes[choice.index(SCENES, axes)]
        time = choice.index(TIMES, scene.axes)
        scenes = [scene.fixed({"T": time}) if "T" in scene.parts else scene]
        check_one_left(axes := scenes[0].axes)
    kinds = [(n, what) for what, n in axes.items() if n > 1]
    n_parts, what = kinds[0] if kinds else (1, "")

    def decode(channel: int | None, notes: Notes) -> Pixels:
        part = 0
        if kinds:
            part, channel = choose_part(channel, n_parts, what), None
        scene = scenes[part if len(scenes) > 1 else 0]
        shape, n_samples = _shape(scene), scene.sizes.get("S", 1)
        check_size(shape)
        at = {axis: part * (axis in scene.parts) for axis in scene.sizes if axis not in WHOLE}
        pixels = scene.read(at, notes)
        if n_samples == 1:
            check_channel(channel or 0, 1)
            return pixels.reshape(shape)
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
