"""Plain words for a channel's curves, and for the outcomes."""

import re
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
    return THINGS.get(str(view.metadata.get("scale")), THINGS.get(filtration(view), "outcomes"))


def filtration(view: View) -> str:
    return str(view.metadata.get("filtration")).partition("(")[0]


def counted(view: View) -> str:
    """What the arms' counts are of. With contrasts in order, a subject has a row in each."""
    return "subjects" if view.order and view.counts else "units"


def is_graph(view: View) -> bool:
    return filtration(view).startswith("Graph")


def is_segmented(view: View) -> bool:
    return any(step.startswith("Segment(") for step in view.metadata.get("prepare", ()))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def guide(view: View) -> str:
    """How to read the grid, and each summary."""
    texts = [channel.guide for channel in view.channels]
    texts += [SUMMARIES.get(channel.summary or "", "") for channel in view.channels]
    sentences = (each for text in dict.fromkeys(texts) for each in re.split(r"(?<=\.) ", text))
    return " ".join(filter(None, dict.fromkeys(sentences)))


def at(channel: fs.Channel, values: str) -> str:
    place = "at " + channel.place.format(f"{values} {channel.unit}".rstrip())
    return f"{place} in {region(channel)}" if channel.region else place


def region(channel: fs.Channel) -> str:
    return (
        channel.region if channel.region.startswith(("tile", "region")) else f"“{channel.region}”"
    )


def counts(channel: fs.Channel) -> bool:
    return channel.summary == "betti" and channel.feature is not None


def is_net(channel: fs.Channel) -> bool:
    """An Euler curve of named features counts them less their holes."""
    return channel.summary == "euler" and channel.feature is not None


def height(channel: fs.Channel) -> str:
    """What the curve's height is, for an axis."""
    if counts(channel) or is_net(channel):
        return "number" if counts(channel) else "net count"
    return "Euler characteristic" if channel.summary == "euler" else channel.summary or "curve"


def quantity(channel: fs.Channel) -> str:
    """What the curve's height is, for a sentence."""
    return height(channel) + f" of {channel.feature}" * (counts(channel) or is_net(channel))


def measure(channel: fs.Channel) -> str | None:
    """What the curve tells of its features, if it has any."""
    if channel.feature is None or channel.summary is None:
        return channel.feature
    is_count = counts(channel) or is_net(channel)
    return quantity(channel) if is_count else f"prominence of {channel.feature}"


def title(channel: fs.Channel) -> str:
    """A label is given only where it says more than the words do."""
    if (words := measure(channel)) is None:
        return channel.label
    is_plain = (counts(channel) or is_net(channel)) and not channel.region and channel.view in words
    return capital(words) if is_plain else f"{capital(words)}: {channel.label}"


def change(channel: fs.Channel, sign: int) -> str:
    """Word a rise or a fall of a channel, as "fewer branches"."""
    feature, higher = channel.feature, sign > 0
    if counts(channel):
        return f"{'more' if higher else 'fewer'} {feature}"
    if feature and channel.summary and not is_net(channel):
        return f"{'more' if higher else 'less'} prominent {feature}"
    curve = quantity(channel) if channel.summary else f"curve of {channel.label}"
    aside = f" ({feature})" if feature and not channel.summary else ""
    return f"a {'higher' if higher else 'lower'} {curve}{aside}"
