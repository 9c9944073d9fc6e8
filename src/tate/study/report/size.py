"""The effect on size or count, and whatever else could pass for an effect on shape."""

import re
from typing import Any

from tate.results.view import Entry, View
from tate.study.report import ranking, wording
from tate.study.report.context import Context

FAULTS = {
    "object_at_edge": "how often the image's edge cuts the object",
    "few_pixels": "how often the object has too few pixels",
}
OBSTACLES = {
    "no_overlap": "the arms do not overlap in their covariates",
    "constant_curves": "these curves do not vary",
}


def size_of(view: View, context: Context) -> View | None:
    """The size of a whole image is the camera's doing, and is no outcome."""
    is_whole = view.metadata.get("size", {}).get("name", "").startswith("image")
    return None if is_whole or not context.size or obstacle(context.size) else context.size


def obstacle(view: View) -> str | None:
    """Say why the p-value means nothing, if so."""
    return next((OBSTACLES[each.code] for each in view.notices if each.code in OBSTACLES), None)


def kind(view: View) -> str:
    is_count = view.metadata.get("size", {}).get("name") == "number of points"
    return "count" if is_count else "size"


def is_found(view: View) -> bool:
    return view.p_value <= 1 - view.level + 1e-12


def size_leads(view: View, context: Context) -> bool:
    """Say whether there is an effect on size, on which the curves depend."""
    size = size_of(view, context)
    return bool(size and is_found(size) and view.metadata.get("size", {}).get("in_curves"))


def unlike(view: View, context: Context) -> list[str]:
    """Name what the arms differ in that shows in their curves, and is not shape."""
    codes = [each.code for each in context.notices]
    facts = [c.removeprefix("unlike_").replace("_", " ") for c in codes if c.startswith("unlike_")]
    facts += [FAULTS.get(c, "how often a fault occurs") for c in codes if f"uneven_{c}" in codes]
    return list(dict.fromkeys([kind(view)] * size_leads(view, context) + facts))


def foremost(size: View) -> tuple[Entry, int]:
    contrast = ranking.ranked(size.contrasts)[0]
    return contrast, int(ranking.evidence(contrast).argmax())


def change(size: View, contrast: Entry, channel: int, context: Context, p: str = "") -> str:
    """Say, as "the mean area is 30 against 20 µm², or 50% more (a difference of 10, ...)"."""
    name, unit = re.findall(r"(?s)^(.*?)(?: \((.*)\))?$", size.labels[channel])[0]
    means, gap, sure = wording.amount(contrast, (channel, 0), size.level)
    sure, unit = "; ".join(filter(None, [sure, p])), unit and f" {unit}"
    if contrast.reference is None:
        per = wording.per(contrast, context.treatment)
        text = f"the mean {name} changes by {gap}{unit}{per} ({sure})"
    else:
        value, base = contrast.line.estimate[channel, 0], contrast.reference[channel, 0]
        if base > 0:
            way = "more" if value > 0 else "fewer" if name.startswith("number") else "less"
            unit += f", or {wording.percent(abs(value) / base, 2)} {way}"
        text = f"the mean {name} is {means}{unit} (a difference of {gap}, {sure})"
    return f"{contrast.lead_in}, {text}" if contrast.lead_in else text


def changes(view: View, context: Context) -> list[str]:
    """Word each measure's change, for the few contrasts that are clearest."""
    if (size := size_of(view, context)) is None:
        return []
    contrasts, channels = ranking.ranked(size.contrasts)[: ranking.FEW], range(len(size.labels))
    return [change(size, each, at, context) for each in contrasts for at in channels]


def rows(size: View) -> list[dict[str, Any]]:
    return [
        {"contrast": each.name, "measure": label}
        | {
            name: float(values[channel, 0])
            for name, values in zip(
                ("estimate", "lower", "upper"), (each.line.estimate, *each.joint), strict=True
            )
        }
        for each in size.contrasts
        for channel, label in enumerate(size.labels)
    ]
