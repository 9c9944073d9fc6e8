"""The channels of curves, with the words that their metadata allows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fastsil.core.channel import Channel

SUMMARIES = "silhouette", "landscape", "betti", "euler"
PLAIN = "connected components", "loops", "cavities"


class Words(NamedTuple):
    """`features` are by degree, and the rest is as in a `Channel`."""

    features: tuple[str, ...]
    axis: str
    place: str
    guide: str = ""
    unit: str = ""


def channels_of(
    labels: Sequence[str], known: Sequence[Channel], metadata: Mapping[str, Any]
) -> tuple[Channel, ...]:
    """A label with no record among `known` is from a release that kept none, or from the user."""
    records, words = {channel.label: channel for channel in known}, _words(metadata)
    channels = (records.get(label) or _from_label(label, metadata) for label in labels)
    return tuple(_worded(channel, words) for channel in channels)


def _from_label(label: str, metadata: Mapping[str, Any]) -> Channel:
    """A label names its summary only if there are several."""
    used = [name.lower() for name in _classes(metadata.get("summaries"))]
    named = (name for name in used if label.lower().startswith(name))
    summary = next(named, used[0] if len(used) == 1 else None)
    degree, view = re.search(r"(?:^| )H(\d+)$", label), re.search(r"height\(.*?\)", label)
    return Channel(
        label,
        int(degree[1]) if degree else None,
        summary if summary in SUMMARIES else None,
        view[0] if view else "",
    )


def _worded(channel: Channel, words: Words | None) -> Channel:
    """With no `words`, those that the filtration gave itself stand."""
    degree, features = channel.degree, words.features if words else PLAIN
    changes = words._asdict() if words else {}
    changes.pop("features", None)
    if degree is not None and (words or not channel.feature):
        changes["feature"] = features[degree] if degree < len(features) else f"H{degree} features"
    return channel if changes.items() <= vars(channel).items() else replace(channel, **changes)


def _words(metadata: Mapping[str, Any]) -> Words | None:
    filtration, scale = str(metadata.get("filtration")), str(metadata.get("scale") or "")
    name, from_above = filtration.partition("(")[0], "superlevel=True" in filtration
    if name == "Cubical":
        return _image(_classes(metadata.get("prepare")), metadata.get("axes"), scale, from_above)
    if name in ("Alpha", "Rips"):
        return _cloud(scale.partition(" in ")[2])
    if name == "GraphSublevel":
        return _graph(scale, str(metadata.get("atom_values", "atomic number")), from_above)
    return Words(PLAIN, "height", "height {}") if name == "GraphHeight" else None


def _classes(reprs: Any) -> list[str]:
    return [str(each).partition("(")[0] for each in reprs] if isinstance(reprs, list) else []


def _image(steps: list[str], n_axes: Any, scale: str, from_above: bool) -> Words:
    if "SignedDistance" in steps:
        holes = "holes" if n_axes == 2 else "tunnels" if n_axes == 3 else "holes or tunnels"
        features = ("separate gaps", "loops of the background", "enclosed parts")
        return Words(
            features if from_above else ("separate parts", holes, "cavities"),
            "signed distance from the edge",
            "a signed distance of {}",
            "The shape is shrunk by the distance t where that is negative, and grown by it where "
            "it is positive. Thin necks then break, and narrow gaps close.",
            scale.partition(" in ")[2],
        )
    side, other = ("bright", "dark") if from_above else ("dark", "bright")
    spots = ("peaks" if from_above else "dips") if n_axes == 1 else f"{side} spots"
    loops = f"enclosed {other} spots" if n_axes == 2 else f"{side} loops"
    features = spots, loops, f"enclosed {other} pockets"
    unit = scale.removeprefix("rescaled (").removesuffix(")") if scale.endswith(")") else ""
    unit = "" if unit == "US" else unit  # DICOM's word for "unspecified"
    guide = f"The features at intensity t are those of the region at least as {side} as t."
    if "Normalize" in steps:
        guide += " Each region's intensities were first brought to a common scale."
        return Words(features, "normalised intensity", "normalised intensity {}", guide)
    return Words(features, "intensity", "intensity {}", guide, unit)


def _cloud(unit: str) -> Words:
    guide = (
        "A ball of radius t is drawn round each point. Points whose balls touch form a cluster, "
        "and a chain of them that closes round an empty place is a ring."
    )
    features = "clusters of points", "rings of points", "cavities"
    return Words(features, "radius", "radius {}", guide, unit)


def _graph(kind: str, atom_values: str, from_above: bool) -> Words:
    side = "at least" if from_above else "at most"
    if kind == "tree":
        guide = (
            f"The features at t are the separate pieces of the tree that lie {side} t from its root"
            + (": the branches that reach beyond t, much as in a Sholl analysis" * from_above)
            + ". SWC files state no unit, and are in µm by convention."
        )
        features = "branches" if from_above else "separate stretches", "loops"
        return Words(features, "distance from the root", "{} from the root", guide, "µm")
    if kind == "molecule":
        value = atom_values.replace("_", " ")
        guide = f"The features at t are made of the atoms whose {value} is {side} t."
        return Words(("fragments", "rings", "cages"), value, value + " {}", guide)
    guide = f"The features at t are made of the nodes whose value is {side} t."
    return Words(PLAIN, "node value", "node value {}", guide)
