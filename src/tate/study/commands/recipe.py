"""The flags that shape the curves, as the arguments of `fs.compute_curves`."""

from argparse import Namespace
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands.flags import FLAGS, recipe_of, spelt
from tate.study.findings import StudyError

OWN_FLAGS = {"shape": "--shape", "mixing": "--types"}
NOUNS = {"points": "point clouds", "distances": "distance matrices", "smiles": "molecules"}


def check_recipe(options: Namespace, kind: str) -> None:
    """Refuse a flag that would do nothing."""
    given = recipe_of(options)
    chosen = [f"--summary {name}" for name in summary_names(options)]
    chosen += [
        OWN_FLAGS.get(options.filtration, f"--filtration {options.filtration}"),
        NOUNS.get(kind, kind),
    ]
    for flag in FLAGS:
        if flag.only and flag.key in given and not {*chosen, *map(spelt, given)} & {*flag.only}:
            uses = [each for each in chosen if _topic(each) == _topic(flag.only[0])]
            raise StudyError(
                f"{flag.name} applies only to {' or '.join(flag.only)}"
                + f", and this study has {' '.join(uses)}" * bool(uses),
                argument=flag.key,
            )
    if options.filtration == "graph" and max(options.degrees or [0]) > 1 and not options.cliques:
        raise StudyError("a graph has degrees 0 and 1 only; higher ones need --cliques")
    if options.one_object and options.mask and not options.segment:
        raise StudyError(
            "--one-object needs --segment to look within --mask. For the largest part of the masks "
            "themselves, name them in --outcome"
        )
    if kind != "images" and options.threshold is not None:
        raise StudyError("--threshold applies only to images")
    if options.shape and "euler" in (options.summary or ()):
        raise StudyError("--shape has no Euler curve; count tips and lobes with --summary betti")
    try:
        filtration(options), summaries(options), steps(options)
    except ValueError as error:
        raise StudyError(str(error)) from None


def steps(options: Namespace) -> list[Any]:
    asked = [
        options.resample and fs.Resample(one_or_all(options.resample)),
        options.normalize and fs.Normalize(),
        options.smooth and fs.Smooth(one_or_all(options.smooth)),
        segment(options),
        options.signed_distance and fs.SignedDistance(options.threshold or 0),
    ]
    return [step for step in asked if step]


def segment(options: Namespace) -> fs.Segment | None:
    """Without --segment the images are masks, whose background is 0 or up to --threshold."""
    is_cut = options.shape and options.threshold is not None
    if not (options.segment or options.one_object or is_cut):
        return None
    threshold = options.threshold if options.segment else options.threshold or 0
    one_object = bool(options.one_object)
    return fs.Segment(options.segment == "dark", threshold=threshold, one_object=one_object)


def filtration(options: Namespace) -> Any:
    if options.types:
        return fs.Mixing(options.type_levels)
    make, names = {
        "cubical": (fs.Cubical, ["construction", "superlevel"]),
        "alpha": (fs.Alpha, []),
        "shape": (fs.Shape, []),
        "rips": (fs.Rips, ["max_radius", "precomputed"]),
        "graph": (fs.GraphSublevel, ["cliques", "superlevel"]),
    }[options.filtration]
    given = recipe_of(options) | {"precomputed": bool(options.distances)}
    return make(**{name: given[name] for name in ["degrees", *names] if name in given})


def summaries(options: Namespace) -> list[Any]:
    essential: Any = "drop" if options.essential is None else options.essential
    least = {"min_persistence": options.min_persistence} if options.min_persistence else {}
    kinds: dict[str, list[Any]] = {
        "silhouette": [fs.Silhouette(p, essential, **least) for p in options.power or [1.0]],
        "landscape": [fs.Landscape(k, essential, **least) for k in options.landscape_levels or [1]],
        "betti": [fs.Betti(**least)],
        "euler": [fs.Euler()],
    }
    return [summary for name in summary_names(options) for summary in kinds[name]]


def grid(options: Namespace) -> Any:
    return options.grid and np.linspace(options.grid[0], options.grid[1], int(options.grid[2]))


def one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def summary_names(options: Namespace) -> list[str]:
    # A molecule's rings never die, so its default silhouettes would be 0.
    usual = {"graph": "betti", "shape": "betti", "mixing": "euler"}.get(options.filtration)
    is_tuned = options.power is not None or options.essential is not None
    return options.summary or [usual if usual and not is_tuned else "silhouette"]


def _topic(setting: str) -> str:
    """Tell settings of the summary, of the filtration and of the outcomes' kind apart."""
    name = setting.split()[0]
    return "--filtration" if name in OWN_FLAGS.values() else name * name.startswith("--")
