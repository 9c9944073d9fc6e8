"""Single units: those that `fs.compute_curves` loads, and a few read again to be pictured."""

import warnings
from argparse import Namespace
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

import fastsil as fs
from tate.study.commands import recipe

PICTURED = ("images", "points", "trees", "molecules")
FEWEST_CORNERS, MOST_CORNERS = 10, 2000


@dataclass(frozen=True)
class Unreadable:
    """Stands for a row with no outcome, so that a unit's index is its place in the table."""

    reason: str
    paths: tuple[str, ...] = ()

    def load(self) -> NoReturn:
        raise ValueError(self.reason)


@dataclass(frozen=True)
class OutlineFile:
    """A file of points, or what loads them, whose rows go round an object."""

    points: Any

    @property
    def paths(self) -> list[str]:
        return getattr(self.points, "paths", [self.points])

    def load(self) -> fs.Outline:
        return fs.Outline(_points(self.points))


def as_outline(points: Any) -> Any:
    return fs.Outline(points) if isinstance(points, np.ndarray) else OutlineFile(points)


def is_outline(unit: Any) -> bool:
    """Scattered points, joined in their order, make a line that crosses itself."""
    try:
        with warnings.catch_warnings(action="ignore"):  # it is read again for its curves
            points = _points(unit)
        fs.Shape().diagrams(fs.Outline(points[:: len(points) // MOST_CORNERS + 1]))
    except (ValueError, OSError):
        return False
    return len(points) >= FEWEST_CORNERS


def load(unit: Any, kind: str, options: Namespace) -> Any:
    """Read a unit as it was analysed."""
    from tate.study.report.pictures import Image  # `tate curves` does without matplotlib

    if kind != "images":
        return _points(unit) if kind == "points" else fs.read_graph(unit)
    pixels, spacing = unit.load(), unit.spacing
    for step in recipe.steps(options):
        pixels = step(pixels, spacing)
        if isinstance(step, fs.Resample):
            spacing = tuple(np.broadcast_to(step.spacing, pixels.ndim))
    return Image(pixels, spacing)


def _points(unit: Any) -> Any:
    if isinstance(unit, str):
        return fs.read_points(unit)
    return unit.load() if hasattr(unit, "load") else unit
