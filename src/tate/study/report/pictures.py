"""Small pictures of single units, all of one study on one scale."""

import itertools
from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from PIL import Image as Pillow

import fastsil as fs
from tate.study.report.canvas import COLOURS, EFFECT, GREY, MARK, document, short, svg

MOST_MARKS = 25
MOST_POINTS = 20_000
MOST_VECTORS = 1500  # more points or lines are drawn as pixels
MOST_PIXELS = 640  # along a side
SIDE = 172.8  # of a picture, in points

Runs = Sequence[tuple[float, float]]


class Picture(NamedTuple):
    svg: bytes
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
    limits, pictures = shades([pixels.compressed() for pixels, _ in images]), []
    for pixels, spacing in images:
        marks = _features(filtration, pixels, degree, runs)
        n_features, sides, parts = len(marks), np.array(spacing or np.ones(pixels.ndim)), []
        if pixels.ndim == 3:
            axis, plane = slice_of(pixels, sides, marks[:MOST_MARKS])
            pixels, sides = pixels.take(plane, axis), np.delete(sides, axis)
            marks = np.delete(marks[marks[:, axis] == plane], axis, 1)
            parts.append(f"slice {plane} along axis {axis}")
        marks = marks[:MOST_MARKS]
        if runs:
            parts.append(f"{len(marks)} of {n_features:,} features marked")
        pictures.append(Picture(marked(pixels, marks, limits, sides), "; ".join(parts)))
    return pictures


def shades(samples: list[Any]) -> list[float]:
    """Choose the values that are drawn as black and as white."""
    values = np.concatenate([each[:: each.size // 10_000 + 1] for each in samples], dtype=float)
    values = values[np.isfinite(values)]
    return np.percentile(values, [0.1, 99.9]).tolist() if len(values) else [0, 1]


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


def slice_of(volume: Any, sides: Any, marks: Any) -> tuple[int, int]:
    """Cut across the thickest voxels. With nothing to mark, cut the middle of the region."""
    axis = min(range(3), key=lambda each: (-round(sides[each], 3), volume.shape[each]))
    if len(marks):
        return axis, int(np.bincount(marks[:, axis]).argmax())
    others = tuple(each for each in range(3) if each != axis)
    inside = np.flatnonzero(~np.ma.getmaskarray(volume).all(axis=others))
    return axis, int(inside[len(inside) // 2])


def marked(image: Any, marks: Any, limits: Sequence[float], sides: Any) -> bytes:
    """Draw a 2-D image's region, or a signal, with rings round the pixels that `marks` indexes."""
    if image.ndim == 2:
        rows, columns = (np.flatnonzero(~np.ma.getmaskarray(image).all(axis=k)) for k in (1, 0))
        region = image[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return raster(region, limits, sides, rings=marks - [rows[0], columns[0]])
    panel = blank()
    panel.plot(image, color=GREY, linewidth=0.8)
    x = marks[:, 0]
    panel.scatter(x, image[x], 70, facecolors="none", edgecolors=COLOURS[0], linewidths=1.3)
    return svg(panel.figure)


def raster(
    image: Any, limits: Sequence[float], sides: Any, rings: Any = (), lines: Any = ()
) -> bytes:
    """Write an image as SVG, under rings and lines in its indexes. matplotlib is far slower."""
    step = max(image.shape) // MOST_PIXELS + 1
    shown = image[::step, ::step]
    greys = np.ma.filled((shown.astype(float) - limits[0]) / (np.ptp(limits) or 1), 1)
    pixels, data = Pillow.fromarray((255 * np.nan_to_num(greys).clip(0, 1)).astype("u1")), BytesIO()
    pixels.save(data, "png", compress_level=1)
    encoded = b64encode(data.getvalue()).decode()
    scale = sides * SIDE / (sides * image.shape).max()
    height, width = scale * image.shape
    corner = (SIDE - np.array([height, width])) / 2

    def placed(points: Any) -> list[list[float]]:
        return (corner + scale * (np.reshape(points, (-1, 2)) + 0.5)).round(1)[:, ::-1].tolist()

    marks = "".join(f'<circle cx="{x}" cy="{y}" r="4.2"/>' for x, y in placed(rings))
    for line in lines:
        marks += f'<polyline points="{" ".join(f"{x},{y}" for x, y in placed(line))}"/>'
    body = (
        f'<image x="{corner[1]:g}" y="{corner[0]:g}" width="{width:g}" height="{height:g}" '
        f'preserveAspectRatio="none" xlink:href="data:image/png;base64,{encoded}"'
        + ' style="image-rendering: pixelated"' * (max(shown.shape) < SIDE)
        + "/>"
    )
    for colour, stroke in ("black", 2.2), (MARK, 1.2):
        body += f'<g fill="none" stroke="{colour}" stroke-width="{stroke}">{marks}</g>'
    return document(SIDE, SIDE, body)


def of_clouds(
    clouds: list[Any], radius: float | None, unit: str, types: Sequence[Any] = ()
) -> list[Picture]:
    """Draw the points, by their `types`. In the plane, discs of `radius` show what is compared."""
    views = [_flattened(np.asarray(cloud)) for cloud in clouds]
    pictures = []
    for cloud, view, panel in zip(clouds, views, _panels_to_scale(views, unit), strict=True):
        step, is_flat = len(view) // MOST_POINTS + 1, np.shape(cloud)[1] <= 2
        parts = [view[cloud.types == kind] for kind in types] or [view]
        has_discs = bool(radius and radius > 0 and is_flat and step == 1)
        size = float(np.clip(1500 * step / max(len(view), 1), 0.3, 2 if has_discs else 6))
        for points, colour in zip(parts, itertools.cycle(COLOURS if types else [EFFECT])):
            style: dict[str, Any] = {"linewidths": 0, "rasterized": len(view) > MOST_VECTORS}
            if radius and has_discs:
                placed = {"units": "xy", "offsets": points, "offset_transform": panel.transData}
                placed |= {"color": colour, "alpha": 0.3} if types else {"color": "#ffc757"}
                discs = EllipseCollection(2 * radius, 2 * radius, 0, **placed | style)
                panel.add_collection(discs, autolim=False)
            panel.scatter(*points[::step].T, size, color=colour, alpha=0.8, zorder=2, **style)
        counts = [f"{len(part):,} {kind}" for kind, part in zip(types, parts, strict=False)]
        caption = ", ".join(counts) or f"{len(view):,} points"
        caption += ", seen from their broadest side" * (not is_flat)
        pictures.append(Picture(svg(panel.figure), caption))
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
            lines.set_rasterized(len(view) > MOST_VECTORS)
            panel.add_collection(lines, autolim=False)
        pictures.append(Picture(svg(panel.figure), f"{len(view):,} nodes"))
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
    panels = [blank() for _ in views]
    for panel in panels:
        panel.set(xlim=(-1.06 * reach, 1.06 * reach), ylim=(-1.12 * reach, reach))
        panel.plot([-reach, bar - reach], [-1.06 * reach] * 2, color="black", linewidth=1.5)
        text = short(f"{bar:g} {unit}")
        panel.text(bar - 0.95 * reach, -1.06 * reach, text, va="center", fontsize=9)
    return panels


def blank() -> Any:
    panel = Figure((SIDE / 72, SIDE / 72)).add_axes((0, 0, 1, 1))
    panel.set_axis_off()
    return panel
