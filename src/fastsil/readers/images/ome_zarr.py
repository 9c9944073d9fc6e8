"""OME-Zarr: an image, a well, or another folder of images. The finest level is read."""

import itertools
import math
import os
from typing import Any

import numpy as np

from fastsil.core.extras import require
from fastsil.core.notice import Notice
from fastsil.readers.errors import AGAIN, some
from fastsil.readers.images import scenes
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.geometry import millimetres, regular
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import Notes, Pixels, check_size

METADATA = ("zarr.json", ".zgroup", ".zarray", ".zattrs")
BY_TYPE = {"channel": "C", "time": "T"}
MOST_CHUNKS = 2**18  # of one volume
RARE = 0.01

CHUNKS_NOTICE = Notice(
    "missing_chunks",
    "some OME-Zarr images lack chunks, which were read as blank although the rest is not",
    remedy="if those parts were imaged, copy the folders again; if not, mask them",
)


def is_zarr(folder: str) -> bool:
    return any(os.path.isfile(os.path.join(folder, name)) for name in METADATA)


def files_in(folder: str) -> list[str]:
    return sorted(os.path.join(at, name) for at, _, names in os.walk(folder) for name in names)


def header(folder: str, choice: Choice) -> Header:
    library = require("zarr", "zarr", "Reading OME-Zarr")
    # A store of our own making, since zarr would take some names for addresses.
    store = library.storage.LocalStore(os.path.abspath(folder), read_only=True)
    version = 3 if os.path.isfile(os.path.join(folder, METADATA[0])) else 2
    if version == 2 and os.path.isfile(os.path.join(folder, ".zarray")):
        raise _no_image()
    try:
        group = library.open_group(store, mode="r", zarr_format=version, use_consolidated=False)
    except library.errors.ContainsArrayError:
        raise _no_image() from None
    return scenes.header("OME-Zarr", [_scene(image) for image in _images(group)], choice)


def _no_image() -> ValueError:
    return ValueError(
        "it is Zarr, but does not say what its axes are; name an OME-Zarr image's or well's "
        "folder, or save the array as NPY"
    )


def _fields(group: Any) -> dict[str, Any]:
    """From version 0.5 on, they lie under one key."""
    return dict(group.attrs.get("ome", group.attrs))


def _images(group: Any) -> list[Any]:
    fields = _fields(group)
    if "multiscales" in fields:
        return [group]
    if "plate" in fields:
        wells = [well["path"] for well in fields["plate"]["wells"]]
        raise ValueError(f"it is a plate; name the folder of one of its wells: {some(wells)}")
    if "well" in fields:
        return [group[image["path"]] for image in fields["well"]["images"]]
    if "labels" in fields:
        return [group[name] for name in fields["labels"]]
    if "bioformats2raw.layout" in fields:
        names = itertools.takewhile(group.__contains__, map(str, itertools.count()))
        return [group[name] for name in names]
    raise _no_image()


def _scene(group: Any) -> scenes.Scene:
    pyramid = _fields(group)["multiscales"][0]
    finest = pyramid["datasets"][0]
    array = group[finest["path"]]
    codecs = (*array.filters, *array.compressors)
    if any(getattr(codec, "codec_id", "") == "pickle" for codec in codecs):
        raise ValueError("its chunks are pickled, which is not safe to read; save it without that")
    stated = pyramid.get("axes") or pyramid.get("coordinateSystems", [{}])[0].get("axes")
    axes = [{"name": a} if isinstance(a, str) else a for a in stated or "tczyx"[-array.ndim :]]
    names = _names(axes)
    if len(set(names)) != array.ndim or len(names) != array.ndim:
        raise ValueError(f"it is damaged: its axes do not fit its shape {array.shape}; {AGAIN}")
    sizes, chunks = (dict(zip(names, each, strict=True)) for each in (array.shape, array.chunks))
    space = [axis for axis in "ZYX" if axis in sizes]
    check_size(tuple(sizes[axis] for axis in space))
    check_size(array.chunks)
    if math.prod(math.ceil(sizes[axis] / chunks[axis]) for axis in space) > MOST_CHUNKS:
        raise ValueError(f"a volume has over {MOST_CHUNKS:,} chunks; save it in larger ones")

    def read(at: scenes.Indexes, notes: Notes) -> Pixels:
        pixels = scenes.selected(array, names, at)
        if _seems_incomplete(pixels, [chunks[axis] for axis in space], array):
            notes.append(CHUNKS_NOTICE)
        return pixels

    units = [millimetres(axis.get("unit") or "") or np.nan for axis in axes]
    transforms = [each.get("coordinateTransformations") or [] for each in (finest, pyramid)]
    steps, origin = _placement(transforms[0] + transforms[1], array.ndim) * units
    lengths, starts = (dict(zip(names, each, strict=True)) for each in (steps, origin))
    plane = [axis for axis in space[::-1] if axis != "Z" or sizes["Z"] > 1]
    geometry = regular(
        [sizes[axis] for axis in plane],
        [starts[axis] for axis in plane],
        np.diag([lengths[axis] for axis in plane]),
        space="stage",
        assumed=not any(starts[axis] for axis in plane),
    )
    return scenes.Scene(sizes, array.dtype, lengths, read, geometry)


def _names(axes: list[dict[str, Any]]) -> list[str]:
    """Axes of space that are not named z, y and x are taken in that order."""
    names = [BY_TYPE.get(axis.get("type", ""), axis["name"].upper()) for axis in axes]
    names = [name.lower() if name == "S" else name for name in names]
    places = [at for at, axis in enumerate(axes) if axis.get("type") == "space"]
    if not {names[at] for at in places} <= set("ZYX"):
        for at, name in zip(places[::-1], "XYZ", strict=False):
            names[at] = name
    return names


def _placement(transforms: list[dict[str, Any]], n_axes: int) -> Pixels:
    """Compose them into a row of steps and a row of origins. NaN if they are of another kind."""
    placement = np.array([[1.0], [0.0]]).repeat(n_axes, axis=1)
    for each in (inner for one in transforms for inner in one.get("transformations", [one])):
        if "scale" in each:
            placement *= each["scale"]
        elif "translation" in each:
            placement[1] += each["translation"]
        elif each["type"] != "identity":
            placement[:] = np.nan
    return placement if transforms else placement * np.nan


def _seems_incomplete(pixels: Pixels, chunk: list[int], array: Any) -> bool:
    """Zarr leaves out blank chunks, so a lost one shows only where blank pixels are rare."""
    fill = array.fill_value or 0
    corners = np.argwhere(pixels[tuple(slice(None, None, n) for n in chunk)] == fill) * chunk
    blocks = (pixels[tuple(map(slice, corner, corner + chunk))] for corner in corners)
    n_blank = sum(block.size for block in blocks if (block == fill).all())
    if n_blank == 0:
        return False
    rest = pixels[pixels != fill]
    is_rare = pixels.size - rest.size - n_blank <= RARE * rest.size
    if not is_rare or (rest.size and rest.min() == rest.max()):
        return False
    return bool(array.nchunks_initialized < array.nchunks)
