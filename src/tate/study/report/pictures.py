"""Small pictures of single units, all of one study on one scale."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure

import fastsil as fs
from tate.study.report.canvas import EFFECT, GREY, MARK, png, short

MOST_MARKS = 25
MOST_POINTS = 20_000
MOST_PIXELS = 1000  # along a side

Runs = Sequence[tuple[float, float]]


class Picture(NamedTuple):
    png: bytes
    caption: str = ""


class Image(NamedTuple):
    """An image as it was analysed, with its voxel size."""

    pixels: Any
    spacing: tuple[float, ...] | None = None


def of_images(
    images: list[Image], filtration: fs.Cubical, degree: int, runs: Runs
) -> list[Picture]:
    """Ring the features that are present in the runs. A volume shows the slice with the most."""
    images = [image._replace(pixels=np.ma.asarray(image.pixels)) for image in images]
    samples = [pixels.compressed() for pixels, _ in images]
    values = np.concatenate([each[:: each.size // 10_000 + 1] for each in samples], dtype=float)
    values = values[np.isfinite(values)]
    limits = np.percentile(values, [0.1, 99.9]).tolist() if len(values) else [0, 1]
    pictures = []
    for pixels, spacing in images:
        marks = _features(filtration, pixels, degree, runs)
        n_features, sides, parts = len(marks), np.array(spacing or np.ones(pixels.ndim)), []
        if pixels.ndim == 3:
            axis, plane = _slice(pixels, sides, marks[:MOST_MARKS])
            pixels, sides = pixels.take(plane, axis), np.delete(sides, axis)
            marks = np.delete(marks[marks[:, axis] == plane], axis, 1)
            parts.append(f"slice {plane} along axis {axis}")
        marks = marks[:MOST_MARKS]
        if runs:
            parts.append(f"{len(marks)} of {n_features:,} features marked")
        pictures.append(Picture(marked(pixels, marks, limits, sides), "; ".join(parts)))
    return pictures


def _features(filtration: fs.Cubical, image: Any, degree: int, runs: Runs) -> Any:
    """Locate the finite bars that meet a run, the longest first."""
    if not runs:
        return np.empty((0, image.ndim), dtype=int)
    bars, pixels = filtration.diagrams(image)[degree], filtration.locate(image)[degree]
    low, high = bars.min(axis=1), bars.max(axis=1)
    kept = np.flatnonzero(_meets(low, high, runs) & np.isfinite(high - low))
    # A component is seen where it is born; a hole is seen where it is last filled.
    return pixels[kept[(low - high)[kept].argsort(kind="stable")], int(degree > 0)]


def _meets(low: Any, high: Any, runs: Runs) -> Any:
    meets = np.zeros(len(low), dtype=bool)
    for start, stop in runs:
        meets |= (low <= stop) & (start <= high)
    return meets


def _slice(volume: Any, sides: Any, marks: Any) -> tuple[int, int]:
    """Cut across the thickest voxels. With nothing to mark, cut the middle of the region."""
    axis = min(range(3), key=lambda each: (-round(sides[each], 3), volume.shape[each]))
    if len(marks):
        return axis, int(np.bincount(marks[:, axis]).argmax())
    others = tuple(each for each in range(3) if each != axis)
    inside = np.flatnonzero(~np.ma.getmaskarray(volume).all(axis=others))
    return axis, int(inside[len(inside) // 2])


def marked(image: Any, marks: Any, limits: Sequence[float], sides: Any) -> bytes:
    """Draw a 2-D image or a signal, with rings around the pixels that `marks` indexes."""
    panel = _panel()
    if image.ndim == 1:
        panel.plot(image, color=GREY, linewidth=0.8)
        x, y = marks[:, 0], image[marks[:, 0]]
    else:
        step = max(image.shape) // MOST_PIXELS + 1
        extent = (-0.5, image.shape[1] - 0.5, image.shape[0] - 0.5, -0.5)
        shades = {"cmap": "gray", "vmin": limits[0], "vmax": limits[1]}
        panel.imshow(image[::step, ::step], extent=extent, aspect=sides[0] / sides[1], **shades)
        rows, columns = (np.flatnonzero(~np.ma.getmaskarray(image).all(axis=k)) for k in (1, 0))
        panel.set(xlim=columns[[0, -1]] + [-0.5, 0.5], ylim=rows[[-1, 0]] + [0.5, -0.5])
        x, y = marks[:, 1], marks[:, 0]
    for colour, width in (("black", 2.4), (MARK, 1.3)):
        panel.scatter(x, y, 70, facecolors="none", edgecolors=colour, linewidths=width)
    return png(panel.figure, transparent=True)


def of_objects(objects: list[Any], shape: fs.Shape) -> list[Picture]:
    """Draw images' objects, or outlines, with their tips and lobes."""
    units = [each if isinstance(each, Image) else (each, None) for each in objects]
    panels: list[Any] = [shape.plot(unit, spacing, _panel()) for unit, spacing in units]
    return [Picture(png(panel.figure)) for panel in panels]


def of_clouds(clouds: list[Any], radius: float | None, unit: str) -> list[Picture]:
    """Draw the points. In the plane, discs of `radius` show the shape that is compared."""
    views = [_flattened(cloud) for cloud in clouds]
    pictures = []
    for cloud, view, panel in zip(clouds, views, _panels_to_scale(views, unit), strict=True):
        shown = view[:: len(view) // MOST_POINTS + 1]
        if radius and radius > 0 and cloud.shape[1] <= 2 and len(shown) == len(view):
            placed = {"units": "xy", "offsets": view, "offset_transform": panel.transData}
            discs = EllipseCollection(2 * radius, 2 * radius, 0, color="#ffc757", **placed)
            panel.add_collection(discs, autolim=False)
        size = float(np.clip(1500 / max(len(shown), 1), 0.3, 2 if panel.collections else 6))
        panel.scatter(*shown.T, size, color=EFFECT, linewidths=0, alpha=0.8)
        flat = ", seen from their broadest side" if cloud.shape[1] > 2 else ""
        pictures.append(Picture(png(panel.figure), f"{len(cloud):,} points{flat}"))
    return pictures


def of_graphs(graphs: list[fs.Graph], runs: Runs, unit: str) -> list[Picture]:
    """Draw the edges, and colour those whose values meet a run."""
    views = [_flattened(graph.coordinates) for graph in graphs]
    pictures = []
    for graph, view, panel in zip(graphs, views, _panels_to_scale(views, unit), strict=True):
        values = graph.node_values[graph.edges]
        inside = _meets(values.min(axis=1), values.max(axis=1), runs)
        for which, colour, width in ((~inside, EFFECT, 0.7), (inside, "#e08a00", 1.0)):
            lines = LineCollection(view[graph.edges[which]], colors=colour, linewidths=width)
            panel.add_collection(lines, autolim=False)
        pictures.append(Picture(png(panel.figure), f"{len(view):,} nodes"))
    return pictures


def _flattened(points: Any) -> Any:
    """Centre the points, and project them on their two broadest directions if they have more."""
    if not len(points):
        return np.empty((0, 2))
    points = points - points.mean(axis=0)
    if points.shape[1] > 2:
        points = points @ np.linalg.svd(points, full_matrices=False)[2][:2].T
    points = np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
    return points - (points.min(axis=0) + points.max(axis=0)) / 2


def _panels_to_scale(views: list[Any], unit: str) -> list[Any]:
    reach = 1.06 * max(np.abs(view).max(initial=0) for view in views) or 1.0
    decade = 10.0 ** np.floor(np.log10(reach / 2))
    bar = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= reach / 2)
    panels = [_panel() for _ in views]
    for panel in panels:
        panel.set(xlim=(-1.06 * reach, 1.06 * reach), ylim=(-1.12 * reach, reach))
        panel.plot([-reach, bar - reach], [-1.06 * reach] * 2, color="black", linewidth=1.5)
        text = short(f"  {bar:g} {unit}")
        panel.text(bar - reach, -1.06 * reach, text, va="center", fontsize=9)
    return panels


def _panel() -> Any:
    panel = Figure((2.4, 2.4)).add_axes((0, 0, 1, 1))
    panel.set_axis_off()
    return panel
