"""The flags that shape the curves, as the arguments of `fs.compute_curves`."""

from argparse import Namespace
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands.flags import FLAGS, recipe_of, spelt
from tate.study.findings import StudyError


def check_recipe(options: Namespace) -> None:
    """Refuse a flag that would do nothing."""
    given = recipe_of(options)
    chosen = [f"--summary {name}" for name in _summary_names(options)]
    chosen.append(f"--filtration {options.filtration}")
    for flag in FLAGS:
        if flag.only and flag.key in given and not {*chosen, *map(spelt, given)} & {*flag.only}:
            uses = [each for each in chosen if each.split()[0] == flag.only[0].split()[0]]
            raise StudyError(
                f"{flag.name} applies only to {' or '.join(flag.only)}"
                + f", and this study uses {' '.join(uses)}" * bool(uses),
                argument=flag.key,
            )
    if options.filtration == "graph" and max(options.degrees or [0]) > 1 and not options.cliques:
        raise StudyError("a graph has degrees 0 and 1 only; higher ones need --cliques")
    try:
        filtration(options), summaries(options), steps(options)
    except ValueError as error:
        raise StudyError(str(error)) from None


def steps(options: Namespace) -> list[Any]:
    asked = [
        options.resample and fs.Resample(one_or_all(options.resample)),
        options.normalize and fs.Normalize(),
        options.smooth and fs.Smooth(one_or_all(options.smooth)),
        options.signed_distance and fs.SignedDistance(options.threshold or 0),
    ]
    return [step for step in asked if step]


def filtration(options: Namespace) -> Any:
    make, names = {
        "cubical": (fs.Cubical, ["construction", "superlevel"]),
        "alpha": (fs.Alpha, []),
        "rips": (fs.Rips, ["max_radius", "precomputed"]),
        "graph": (fs.GraphSublevel, ["cliques", "superlevel"]),
    }[options.filtration]
    given = recipe_of(options) | {"precomputed": bool(options.distances)}
    return make(**{name: given[name] for name in ["degrees", *names] if name in given})


def summaries(options: Namespace) -> list[Any]:
    essential: Any = "drop" if options.essential is None else options.essential
    kinds: dict[str, list[Any]] = {
        "silhouette": [fs.Silhouette(p, essential) for p in options.power or [1.0]],
        "landscape": [fs.Landscape(k, essential) for k in options.landscape_levels or [1]],
        "betti": [fs.Betti()],
        "euler": [fs.Euler()],
    }
    return [summary for name in _summary_names(options) for summary in kinds[name]]


def grid(options: Namespace) -> Any:
    return options.grid and np.linspace(options.grid[0], options.grid[1], int(options.grid[2]))


def one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def _summary_names(options: Namespace) -> list[str]:
    # A molecule's rings never die, so its default silhouettes would be 0.
    counts = options.filtration == "graph" and options.power is None and options.essential is None
    return options.summary or ["betti" if counts else "silhouette"]
