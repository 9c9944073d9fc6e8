"""The effect in each tile or atlas region, drawn on a unit's image."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsil import drawing
from tate.results.view import Entry, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_MAPS = 6


def draw(
    view: View,
    channel: str | None = None,
    contrast: Any = None,
    image: Any = None,
    ax: Any = None,
    offscreen: bool = False,
) -> "Figure":
    """Draw a map for each contrast and channel: of many, those with the clearest effects."""
    regions = view.curves.regions
    if not regions:
        raise ValueError("these curves have no regions; compute them with regions=")
    labels = regions["labels"]
    picture = regions.get("image") if image is None else np.asanyarray(image)
    if picture is not None and picture.shape != labels.shape:
        raise ValueError(f"image must have the regions' shape {labels.shape}; got {picture.shape}")
    first = [each for each in view.channels if each.region == view.channels[0].region]
    names = [each.label.removeprefix(f"{each.region} ") for each in first]
    maps = [
        (name + f", {entry.name}" * (len(view.drawn) > 1), *_by_region(entry, at, len(first)))
        for entry in _chosen({each.name: each for each in view.drawn}, contrast, "contrast")
        for name, at in _chosen(
            {name: (name, at) for at, name in enumerate(names)}, channel, "channel"
        )
    ]
    clearest = np.argsort([-clarity.max() for _, _, clarity in maps], kind="stable")[:MOST_MAPS]
    n_cuts = 3 if labels.ndim == 3 else 1
    panels = drawing.panels(len(clearest) * n_cuts, ax, (4.2, 3.8), offscreen)
    for row, (title, effect, clarity) in enumerate(maps[at] for at in np.sort(clearest)):
        own = panels[row * n_cuts : (row + 1) * n_cuts]
        tally = f"clear in {np.count_nonzero(clarity > 0)} of {len(effect)} regions"
        for panel, (cut, where) in zip(own, _cuts(labels, int(clarity.argmax()) + 1), strict=True):
            spacing = [
                side for side, at in zip(regions["spacing"], cut, strict=True) if at == slice(None)
            ]
            under = None if picture is None else np.atleast_2d(picture[cut])
            colours = _plane(panel, np.atleast_2d(labels[cut]), under, effect, clarity > 0)
            panel.set_aspect(spacing[0] / spacing[1] if len(spacing) == 2 else "auto")
            panel.set_title(f"{title}: {tally}{where}", fontsize="medium", parse_math=False)
        own[0].figure.colorbar(colours, ax=own, shrink=0.8, label="effect where it is clearest")
    figure: Figure = panels[0].figure
    return figure


def _chosen(choices: dict[str, Any], name: Any, what: str) -> list[Any]:
    if name is not None and str(name) not in choices:
        raise ValueError(f"{what} must be one of {list(choices)}; got {name!r}")
    return list(choices.values()) if name is None else [choices[str(name)]]


def _by_region(entry: Entry, channel: int, n_channels: int) -> tuple[Any, Any]:
    """Return each region's effect where it is clearest, and how far its band is from 0 there.

    That distance is in widths of the band, and is negative if the band holds 0.
    """
    estimate, lower, upper = (a[channel::n_channels] for a in (entry.line.estimate, *entry.joint))
    with np.errstate(invalid="ignore", divide="ignore"):
        clarity = np.nan_to_num(np.maximum(lower, -upper) / (upper - lower), nan=-1)
    points = np.lexsort((np.abs(estimate), clarity))[:, -1]
    at = np.arange(len(points)), points
    return estimate[at], clarity[at]


def _cuts(labels: Any, region: int) -> list[tuple[tuple[Any, ...], str]]:
    """A volume is cut along each axis, where the clearest region is widest."""
    whole = (slice(None),) * labels.ndim
    if labels.ndim < 3:
        return [(whole, "")]
    cuts, inside = [], labels == region
    for axis in range(3):
        areas = np.count_nonzero(inside, axis=tuple({0, 1, 2} - {axis}))
        at = int(np.quantile(np.flatnonzero(areas == areas.max()), 0.5, method="lower"))
        cuts.append(((*whole[:axis], at, *whole[axis + 1 :]), f"\nslice {at} of axis {axis}"))
    return cuts


def _plane(panel: Any, labels: Any, picture: Any, effect: Any, clear: Any) -> Any:
    from matplotlib.collections import LineCollection

    if picture is not None:
        panel.imshow(picture, cmap="gray")
    reach = np.abs(effect[clear] if clear.any() else effect).max() or 1
    values = np.ma.array(np.append(0, effect)[labels], mask=labels == 0)
    style = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "interpolation": "nearest"}
    is_clear = np.append(False, clear)[labels]
    colours = panel.imshow(values, alpha=np.where(is_clear, 0.7, 0.3), **style)
    marked, edges = np.pad(np.where(is_clear, labels, 0), 1), []
    for axis in 0, 1:
        middles = np.argwhere(np.diff(marked, axis=axis) != 0) - 1 + 0.5 * np.eye(2)[axis]
        half = 0.5 * np.eye(2)[1 - axis]
        edges.append(np.stack([middles - half, middles + half], axis=1)[..., ::-1])
    lines = list(np.concatenate(edges))
    outline = LineCollection(lines, colors="gold", linewidths=2, capstyle="projecting")
    panel.add_collection(outline, autolim=False)
    panel.set(xticks=[], yticks=[])
    return colours
