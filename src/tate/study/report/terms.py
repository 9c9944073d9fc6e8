"""Plain words for a channel's curves, and for the outcomes."""

from dataclasses import replace

import fastsil as fs
from tate.results.view import View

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
    "Mixing": "point clouds",
    "Shape": "objects",
    "tree": "trees",
    "molecule": "molecules",
}


def in_unit(view: View, unit: str | None) -> View:
    """Give the grid the unit that the user names."""
    channels = tuple(replace(channel, unit=unit or channel.unit) for channel in view.channels)
    return replace(view, channels=channels)


def things(view: View) -> str:
    """What the outcomes are."""
    filtration = str(view.metadata.get("filtration")).partition("(")[0]
    return THINGS.get(str(view.metadata.get("scale")), THINGS.get(filtration, "outcomes"))


def guide(view: View) -> str:
    """How to read the grid, and each summary."""
    texts = [channel.guide for channel in view.channels]
    texts += [SUMMARIES.get(channel.summary or "", "") for channel in view.channels]
    return " ".join(filter(None, dict.fromkeys(texts)))


def at(channel: fs.Channel, values: str) -> str:
    return "at " + channel.place.format(f"{values} {channel.unit}".rstrip())


def counts(channel: fs.Channel) -> bool:
    return channel.summary == "betti" and channel.feature is not None


def quantity(channel: fs.Channel) -> str:
    """What the curve's height is."""
    if counts(channel):
        return f"number of {channel.feature}"
    return "Euler characteristic" if channel.summary == "euler" else channel.summary or "curve"


def measure(channel: fs.Channel) -> str | None:
    """What the curve tells of its features, if it has any."""
    if channel.feature is None or channel.summary is None:
        return channel.feature
    return f"{'number' if counts(channel) else 'prominence'} of {channel.feature}"


def title(channel: fs.Channel) -> str:
    return f"{measure(channel)}: {channel.label}" if channel.feature else channel.label


def change(channel: fs.Channel, sign: int) -> str:
    """Word a rise or a fall of a channel, as "fewer branches"."""
    feature, higher = channel.feature, sign > 0
    if counts(channel):
        return f"{'more' if higher else 'fewer'} {feature}"
    if feature and channel.summary:
        return f"{'more' if higher else 'less'} prominent {feature}"
    curve = quantity(channel) if channel.summary else f"curve of {channel.label}"
    return f"a {'higher' if higher else 'lower'} {curve}" + (f" ({feature})" if feature else "")
