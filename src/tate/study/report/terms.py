"""An outcome's own terms: what its features are called, and what t measures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

SUMMARIES = {
    "silhouette": "A silhouette is high at t when the features present at t are prominent: they "
    "last over a long range of t. It is an average over features, so it does not show how many "
    "there are.",
    "landscape": "A landscape of level k follows the k-th most prominent feature at t.",
    "betti": "A Betti curve counts the features present at t.",
    "euler": "The Euler curve counts components, less loops, plus cavities at t.",
}
THINGS = {
    "Cubical": "images",
    "Alpha": "point clouds",
    "Rips": "point clouds",
    "tree": "trees",
    "molecule": "molecules",
}
PLAIN = ("connected components", "loops", "cavities")


@dataclass(frozen=True)
class Terms:
    """`features` are by degree. `place` words a value of t, or a range, to follow "at"."""

    features: tuple[str, ...] = PLAIN
    axis: str = "filtration value t"
    place: str = "t = {}"
    guide: str = ""
    unit: str = ""
    summaries: tuple[str, ...] = ()
    things: str | None = None  # what the outcomes are

    @property
    def axis_label(self) -> str:
        return f"{self.axis} ({self.unit})" if self.unit else self.axis

    def at(self, values: str) -> str:
        return "at " + self.place.format(f"{values} {self.unit}".rstrip())

    def summary(self, channel: str) -> str | None:
        """A channel's label names its summary only if there are several."""
        named = (name for name in self.summaries if channel.lower().startswith(name))
        return next(named, self.summaries[0] if len(self.summaries) == 1 else None)

    def feature(self, channel: str) -> str | None:
        number = degree(channel)
        if number is None:
            return None
        return self.features[number] if number < len(self.features) else f"H{number} features"

    def counts(self, channel: str) -> bool:
        return self.summary(channel) == "betti" and degree(channel) is not None

    def quantity(self, channel: str) -> str:
        """What the curve's height is."""
        if self.counts(channel):
            return f"number of {self.feature(channel)}"
        summary = self.summary(channel)
        return "Euler characteristic" if summary == "euler" else summary or "curve"

    def title(self, channel: str) -> str:
        feature = self.feature(channel)
        if feature is None:
            return channel
        if self.summary(channel) is None:
            return f"{feature}: {channel}"
        return f"{'number' if self.counts(channel) else 'prominence'} of {feature}: {channel}"

    def change(self, channel: str, sign: int) -> str:
        """Word a rise or a fall of a channel, as "fewer branches"."""
        feature, summary, higher = self.feature(channel), self.summary(channel), sign > 0
        if self.counts(channel):
            return f"{'more' if higher else 'fewer'} {feature}"
        if feature and summary:
            return f"{'more' if higher else 'less'} prominent {feature}"
        curve = self.quantity(channel) if summary else f"curve of {channel}"
        return f"a {'higher' if higher else 'lower'} {curve}" + (f" ({feature})" if feature else "")


def degree(channel: str) -> int | None:
    word = channel.rpartition(" ")[2]
    return int(word[1:]) if word[:1] == "H" and word[1:].isdecimal() else None


def terms_of(metadata: Mapping[str, Any], unit: str | None = None) -> Terms:
    """Read the terms from `Curves.metadata`. What it leaves open is worded neutrally."""
    filtration, scale = str(metadata.get("filtration")), str(metadata.get("scale") or "")
    name, from_above = filtration.partition("(")[0], "superlevel=True" in filtration
    if name == "Cubical":
        terms = _image(metadata, scale, from_above)
    elif name in ("Alpha", "Rips"):
        terms = _cloud(scale.partition(" in ")[2])
    elif name == "GraphSublevel":
        terms = _graph(metadata, scale, from_above)
    elif name == "GraphHeight":
        terms = Terms(axis="height", place="height {}")
    else:
        terms = Terms()
    summaries = tuple(each.lower() for each in _classes(metadata.get("summaries")))
    known = summaries if set(summaries) <= set(SUMMARIES) else ()
    things = THINGS.get(scale, THINGS.get(name))
    return replace(terms, summaries=known, unit=unit or terms.unit, things=things)


def _classes(reprs: Any) -> list[str]:
    return [str(each).partition("(")[0] for each in reprs] if isinstance(reprs, list) else []


def _image(metadata: Mapping[str, Any], scale: str, from_above: bool) -> Terms:
    steps, n_axes = _classes(metadata.get("prepare")), metadata.get("axes")
    if "SignedDistance" in steps:
        holes = {2: "holes", 3: "tunnels"}.get(n_axes or 0, "holes or tunnels")
        features = ("separate gaps", "loops of the background", "enclosed parts")
        return Terms(
            features if from_above else ("separate parts", holes, "cavities"),
            "signed distance from the edge",
            "a signed distance of {}",
            "The shape is shrunk by the distance t where that is negative, and grown by it where "
            "it is positive. Thin necks then break, and narrow gaps close.",
            scale.partition(" in ")[2],
        )
    side, other = ("bright", "dark") if from_above else ("dark", "bright")
    spots = {1: "peaks" if from_above else "dips"}.get(n_axes or 0, f"{side} spots")
    loops = f"enclosed {other} spots" if n_axes == 2 else f"{side} loops"
    features = spots, loops, f"enclosed {other} pockets"
    unit = scale.removeprefix("rescaled (").removesuffix(")") if scale.endswith(")") else ""
    unit = "" if unit == "US" else unit  # DICOM's word for "unspecified"
    guide = f"The features at intensity t are those of the region at least as {side} as t."
    if "Normalize" in steps:
        guide += " Each region's intensities were first brought to a common scale."
        return Terms(features, "normalised intensity", "normalised intensity {}", guide)
    return Terms(features, "intensity", "intensity {}", guide, unit)


def _cloud(unit: str) -> Terms:
    guide = (
        "A ball of radius t is drawn round each point. Points whose balls touch form a cluster, "
        "and a chain of them that closes round an empty place is a ring."
    )
    return Terms(
        ("clusters of points", "rings of points", "cavities"), "radius", "radius {}", guide, unit
    )


def _graph(metadata: Mapping[str, Any], kind: str, from_above: bool) -> Terms:
    side = "at least" if from_above else "at most"
    if kind == "tree":
        guide = (
            f"The features at t are the separate pieces of the tree that lie {side} t from its root"
            + (": the branches that reach beyond t, much as in a Sholl analysis" * from_above)
            + ". SWC files state no unit, and are in µm by convention."
        )
        features = "branches" if from_above else "separate stretches", "loops"
        return Terms(features, "distance from the root", "{} from the root", guide, "µm")
    if kind == "molecule":
        value = str(metadata.get("atom_values", "atomic number")).replace("_", " ")
        guide = f"The features at t are made of the atoms whose {value} is {side} t."
        return Terms(("fragments", "rings", "cages"), value, value + " {}", guide)
    guide = f"The features at t are made of the nodes whose value is {side} t."
    return Terms(PLAIN, "node value", "node value {}", guide)
