"""Small pictures of single objects: their tips and lobes, and how they were segmented."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle

import fastsil as fs
from tate.study.report import pictures
from tate.study.report.canvas import COLOURS, GREY, svg
from tate.study.report.pictures import Image, Picture

BODY = "#d5d9e0"


def of_objects(objects: list[Any], shape: fs.Shape, reach: float | None) -> list[Picture]:
    """Draw objects on the scale of their curves, each with a circle at `reach` from its centre."""
    panels = [pictures.blank() for _ in objects]
    pairs = list(zip(panels, objects, strict=True))
    frames = [draw_object(panel, each, shape, reach) for panel, each in pairs]
    for panel, (middle, _, unit) in zip(panels, frames, strict=True):
        half = 1.1 * unit * max(extent / own for _, extent, own in frames)
        panel.set(
            xlim=middle[0] + np.array([-half, half]), ylim=middle[1] + np.array([-half, half])
        )
    return [Picture(svg(panel.figure)) for panel in panels]


def draw_object(panel: Any, unit: Any, shape: fs.Shape, reach: float | None) -> tuple[Any, ...]:
    """Return the drawing's middle, its half-width, and the length that is 1 on the curves' grid."""
    if isinstance(unit, Image):
        places, corners, size = _draw_mask(panel, unit, shape)
        radius = np.sqrt(size / np.pi) if unit.pixels.ndim == 2 else np.cbrt(0.75 * size / np.pi)
        reach = reach if unit.pixels.ndim == 2 else None  # a shadow shortens distances
    else:
        corners, places = unit.points, shape.locate(unit)
        panel.fill(*corners.T, facecolor=BODY, edgecolor=GREY, linewidth=0.5)
        x, y = (corners - corners.mean(axis=0)).T
        radius = np.sqrt(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 / np.pi)
    length, centre = radius if shape.relative else 1.0, places["centre"]
    panel.plot(*places["lobes"].T, "o", color=COLOURS[1], fillstyle="none", markersize=7)
    panel.plot(*places["tips"].T, "^", color=COLOURS[0], markersize=5)
    if reach:
        panel.add_patch(Circle(centre, reach * length, fill=False, linestyle="--", linewidth=0.8))
        corners = np.vstack([corners, centre - reach * length, centre + reach * length])
    low, high = corners.min(axis=0), corners.max(axis=0)
    return (low + high) / 2, (high - low).max() / 2, length


def _draw_mask(panel: Any, image: Image, shape: fs.Shape) -> tuple[dict[str, Any], Any, float]:
    """Draw a volume's shadow along its thinnest axis. Return the places, corners and size."""
    pixels, sides = image.pixels, np.array(image.spacing or np.ones(image.pixels.ndim))
    inside = ~np.ma.getmaskarray(pixels) if np.ma.is_masked(pixels) else pixels == pixels.max()
    occupied = [
        np.flatnonzero(each.any(axis=tuple(range(1, each.ndim))))
        for each in (np.moveaxis(inside, k, 0) for k in range(inside.ndim))
    ]
    box = tuple(slice(own[0], own[-1] + 1) for own in occupied)
    unseen = np.argsort(np.multiply(inside[box].shape, sides))[: inside.ndim - 2]
    seen = np.delete(np.arange(inside.ndim), unseen)[::-1]
    scale, shadow = sides[seen] * [1, -1], np.pad(inside[box].any(axis=tuple(unseen)), 1)
    x, y = (
        step * np.arange(box[k].start - 1, box[k].stop + 1)
        for k, step in zip(seen, scale, strict=True)
    )
    panel.contourf(x, y, shadow, [0.5, 2], colors=[BODY])
    places = {
        name: at[..., seen] * scale for name, at in shape.locate(pixels, image.spacing).items()
    }
    return places, np.array([x[[0, -1]], y[[0, -1]]]).T, inside.sum() * sides.prod()


def segmented(images: list[Image]) -> list[Picture]:
    """Draw each whole image, or a volume's middle slice, with the outline that was found in it."""
    drawn, panel = [], pictures.blank()
    for pixels, spacing in images:
        sides, caption = np.array(spacing or np.ones(pixels.ndim)), ""
        if pixels.ndim == 3:
            axis, plane = pictures.slice_of(pixels, sides, [])
            pixels, sides = pixels.take(plane, axis), np.delete(sides, axis)
            caption = f"slice {plane} along axis {axis}"
        pixels = np.ma.atleast_2d(pixels)
        step = max(pixels.shape) // pictures.MOST_PIXELS + 1
        inside = np.pad(~np.ma.getmaskarray(pixels)[::step, ::step], 1)
        edges = panel.contour(inside, [0.5]).get_paths()[0].to_polygons(closed_only=False)
        lines = [(np.asarray(edge)[:, ::-1] - 1) * step for edge in edges]
        limits = pictures.shades([pixels.data.ravel()])
        drawn.append(Picture(pictures.raster(pixels.data, limits, sides, lines=lines), caption))
    return drawn
