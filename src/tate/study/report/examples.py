"""Typical images of each arm, with the features marked that lie where the effect is."""

from typing import Any, NamedTuple

import numpy as np

from tate.study.commands.outcomes import ImageFile
from tate.study.findings import Findings
from tate.study.report import figures, wording
from tate.study.report.results import Analysis
from tate.study.tables.paths import find_files, portable

PER_ARM = 2
MOST_MARKS = 25


class Example(NamedTuple):
    arm: str
    name: str
    row: int
    png: bytes
    n_marked: int
    n_features: int
    plane: int | None  # of a volume


class Gallery(NamedTuple):
    channel: str
    degree: int
    significant: bool
    examples: list[Example]


def gallery(analysis: Analysis, result: dict[str, Any]) -> Gallery | None:
    """Return None if the outcomes are not images, or are no longer there to be read."""
    recipe, table = analysis.recipe, analysis.table
    if recipe is None or recipe.filtration != "cubical" or analysis.options.no_examples:
        return None
    channel = wording.strongest_channel(result)
    label, filtration = result["channels"][channel], recipe.make_filtration()
    degree = wording.degree(label)
    degree = filtration.degrees[0] if degree is None else degree
    runs = [(r["start"], r["stop"]) for r in result["significant_ranges"] if r["channel"] == label]
    chosen = _typical(analysis, channel, runs)
    try:
        images = [_load(analysis, at) for _, at in chosen]
    except (ValueError, OSError, ImportError):
        return None
    samples = [image.compressed()[:: image.size // 10_000 + 1] for image in images]
    values = np.concatenate(samples, dtype=np.float64)
    values = values[np.isfinite(values)]
    limits = np.percentile(values, [0.1, 99.9]).tolist() if len(values) else [0, 1]
    examples = []
    for (arm, at), image in zip(chosen, images, strict=True):
        marks = _features(filtration, image, degree, runs)
        n_features, plane = len(marks), None
        if image.ndim == 3:
            axis = int(np.argmin(image.shape))
            planes = marks[:MOST_MARKS, axis]
            plane = int(np.bincount(planes).argmax()) if n_features else image.shape[axis] // 2
            image, marks = (
                image.take(plane, axis),
                np.delete(marks[marks[:, axis] == plane], axis, 1),
            )
        marks = marks[:MOST_MARKS]
        name = portable(table.column(recipe.outcome)[at]).rpartition("/")[2]
        png = figures.marked(image, marks, limits)
        examples.append(Example(arm, name, table.rows[at], png, len(marks), n_features, plane))
    return Gallery(label, degree, bool(runs), examples)


def _typical(
    analysis: Analysis, channel: int, runs: list[tuple[float, float]]
) -> list[tuple[str, int]]:
    """Choose the units whose curves lie nearest their arm's adjusted mean within the runs."""
    effect, weights = analysis.effect, analysis.design.weights
    inside = np.full(len(effect.grid), not runs)
    for start, stop in runs:
        inside |= (start <= effect.grid) & (effect.grid <= stop)
    values = analysis.curves.values[:, channel, inside]
    usable = ~np.isnan(values[:, 0]) & (True if weights is None else weights > 0)
    chosen = []
    for arm, mean in (("treated", effect.treated_mean), ("control", effect.control_mean)):
        members = np.flatnonzero(usable & (analysis.design.treated == (arm == "treated")))
        distances = np.abs(values[members] - mean.estimate[channel, inside]).sum(axis=1)
        chosen += [(arm, int(at)) for at in members[distances.argsort(kind="stable")[:PER_ARM]]]
    return chosen


def _load(analysis: Analysis, at: int) -> Any:
    recipe, table = analysis.recipe, analysis.table
    assert recipe is not None
    names = [table.column(column)[at] for column in (recipe.outcome, recipe.mask) if column]
    path, *masks = find_files(table.folder, names, Findings())
    if path is None or None in masks:
        raise FileNotFoundError(names)
    return np.ma.asarray(ImageFile(path, recipe.channel, masks[0] if masks else None).load())


def _features(filtration: Any, image: Any, degree: int, runs: list[tuple[float, float]]) -> Any:
    """Locate the finite bars that meet a run, the longest first."""
    bars, pixels = filtration.diagrams(image)[degree], filtration.locate(image)[degree]
    low, high = bars.min(axis=1), bars.max(axis=1)
    meets = np.zeros(len(bars), dtype=bool)
    for start, stop in runs:
        meets |= (low <= stop) & (start <= high)
    kept = np.flatnonzero(meets & np.isfinite(high - low))
    # A component is seen where it is born; a hole is seen where it is last filled.
    return pixels[kept[(low - high)[kept].argsort(kind="stable")], int(degree > 0)]
