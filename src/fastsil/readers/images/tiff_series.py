"""Which of a TIFF file's pages make up the image, and what its axes mean."""

import json
import math
import re
from typing import Any, NamedTuple

import numpy as np

from fastsil.readers.errors import AGAIN
from fastsil.readers.images.choice import SCENES, TIMES, Choice
from fastsil.readers.images.pixels import check_size

# tifffile's letters for axes. Pages in a row (I) or of no stated meaning (Q) are taken for slices.
SPACE, SAMPLES, FIELDS = "ZYXIQ", "S", "R"
PARTS = {"C": "channels", "T": TIMES, FIELDS: "separate fields", "E": "wavelengths"}
POSITIONS = "RPM"  # within one series, each is a scene
ASIDE = ("thumbnail", "label", "macro", "overview", "preview")
MOST_PAGES = 2**22
MOST_PARTS = 16  # times the limit of one volume: all parts are decoded, to take one
CUT_SHORT = f"the TIFF file is cut short, or some of its pages are missing; {AGAIN}"


class Layout(NamedTuple):
    series: list[Any]
    axes: str  # those that are longer than 1, and always Y and X
    shape: tuple[int, ...]
    at: dict[int, int]  # the chosen scene and time, by the place of their axes in the series

    @property
    def space(self) -> tuple[int, ...]:
        return tuple(n for axis, n in zip(self.axes, self.shape, strict=True) if axis in SPACE)

    @property
    def part_axis(self) -> str:
        return "".join(axis for axis in self.axes if axis not in SPACE + SAMPLES)

    @property
    def n_parts(self) -> int:
        return self.shape[self.axes.index(self.part_axis)] if self.part_axis else 1

    @property
    def parts_name(self) -> str:
        hint = " (if they are slices, say so in its metadata)" * (self.part_axis == "T")
        return PARTS.get(self.part_axis, "separate images") + hint


def series_of(file: Any) -> list[Any]:
    """tifffile lists every page that OME's metadata claim, so their number is checked first."""
    for pixels in re.findall(r"<(?:\w+:)?Pixels\s[^>]*", file.ome_metadata or ""):
        sizes = {axis: int(n) for axis, n in re.findall(r"\sSize([ZCT])=.(\d+)", pixels)}
        if (n_pages := math.prod(sizes.values())) > MOST_PAGES:
            raise ValueError(f"it claims {n_pages:,} pages, over the limit of {MOST_PAGES:,}")
    return list(file.series)


def layout_of(file: Any, choice: Choice) -> Layout:
    if not series_of(file):
        raise ValueError(CUT_SHORT)
    largest = max(
        file.series, key=lambda each: each.keyframe.imagewidth * each.keyframe.imagelength
    )
    series = [each for each in file.series if not _is_aside(each, largest)] or [largest]
    at: dict[int, int] = {}
    is_uneven = len({each.shape for each in series}) > 1
    n_images = len(series) if file.is_ome else 1
    if (file.is_ome and is_uneven) or choice.is_needed(_further(series[0], n_images)):
        if file.is_ome and (choice.scene is not None or n_images > 1):  # each Image counts
            series = [each for each in file.series if not each.keyframe.is_reduced] or series
        series, at = _chosen(series, file.is_ome, choice)
    kinds = {(each.shape, each.dtype, each.keyframe.photometric) for each in series}
    if len(kinds) != 1:
        raise ValueError(
            f"it holds {len(kinds)} kinds of image, by size and type, not one; "
            "save one image or one stack in a file"
        )
    between = FIELDS if file.is_ome else "I"
    sides = zip(between + _axes(series[0]), (len(series), *series[0].shape), strict=True)
    kept = [(a, n) for i, (a, n) in enumerate(sides, -1) if (n > 1 or a in "YX") and i not in at]
    layout = Layout(series, "".join(axis for axis, _ in kept), tuple(n for _, n in kept), at)
    if len(layout.space) > 3 or len(layout.part_axis) > 1:
        raise ValueError(
            f"it has the axes {layout.axes}, of sizes {layout.shape}; save one volume in a file, "
            "or the channels of one"
        )
    check_size(layout.space)
    check_size((math.ceil(layout.n_parts / MOST_PARTS), *layout.space))
    _check_complete(file, series)
    return layout


def _further(series: Any, n_images: int) -> dict[str, int]:
    axes = {SCENES: n_images}
    for axis, n in zip(_axes(series), series.shape, strict=True):
        if axis not in SPACE + SAMPLES:
            name = SCENES if axis in POSITIONS else PARTS.get(axis, f"steps along {axis}")
            axes[name] = axes.get(name, 1) * n
    return axes


def _chosen(series: list[Any], is_ome: bool, choice: Choice) -> tuple[list[Any], dict[int, int]]:
    n_images = len(series) if is_ome else 1
    axes = _further(series[0], n_images)
    image, position = divmod(choice.index(SCENES, axes), axes[SCENES] // n_images)
    series = [series[image]] if is_ome else series
    letters, shape = _axes(series[0]), series[0].shape
    places = [i for i, axis in enumerate(letters) if axis in POSITIONS]
    indexes = np.unravel_index(position, [shape[i] for i in places])
    at = dict(zip(places, map(int, indexes), strict=True))
    is_unnamed = "T" not in letters and (len(series) > 1 or not set(letters).isdisjoint("IQ"))
    if choice.time is not None and is_unnamed and not choice.of_mask:
        raise ValueError(
            "its pages are not marked as time points, and would be read as slices; save it from "
            "ImageJ as frames, or choose no time"
        )
    time = choice.index(TIMES, _further(series[0], 1) | {SCENES: 1})
    return series, at | ({letters.index("T"): time} if "T" in letters else {})


def _axes(series: Any) -> str:
    """tifffile keeps the letters that its user wrote, such as "zyx" or "DHW"."""
    axes: str = series.axes.translate(str.maketrans("zyx", "ZYX"))
    if "Y" in axes and "X" in axes:  # H is then a lifetime's histogram
        return axes
    return axes.translate(str.maketrans("DHWdhw", "ZYXZYX"))


def _is_aside(series: Any, largest: Any) -> bool:
    """Say whether a series is a thumbnail or the like. Not every writer marks them."""
    page, main = series.keyframe, largest.keyframe
    if page.is_reduced or series is largest:
        return bool(page.is_reduced)
    is_small = (
        2 * page.imagewidth <= main.imagewidth + 1 and 2 * page.imagelength <= main.imagelength + 1
    )
    return (is_small and series.size == page.size) or series.name.lower().startswith(ASIDE)


def _check_complete(file: Any, series: list[Any]) -> None:
    """Refuse a stack that was cut short, of which tifffile would return the first pages."""
    size, position = file.filehandle.size, file.pages.next_page_offset
    file.filehandle.seek(position)
    link = file.filehandle.read(file.tiff.offsetsize)
    pages = [page for each in series for page in each.pages]
    if (
        any(link)
        or sum(each.size for each in file.series) < _promised(file)
        or any(each.is_truncated and (each.dataoffset or 0) + each.nbytes > size for each in series)
        or any(page is None for page in pages)
        or any(
            start + length > size
            for page in pages
            if page.parent is file
            for start, length in zip(page.dataoffsets, page.databytecounts, strict=False)
        )
    ):
        raise ValueError(CUT_SHORT)


def _promised(file: Any) -> int:
    """The number of values that the first page's description announces."""
    page = file.pages.first
    if file.is_imagej:
        return int(file.imagej_metadata.get("images", 1) * page.size)
    description = page.shaped_description or ""
    return int(math.prod(json.loads(description)["shape"])) if description.startswith("{") else 0
