"""What a `Curves` says about its values."""

import re
from typing import Any

from fastsil.batch.running.output import Output
from fastsil.core import released


def describe(output: Output) -> dict[str, Any]:
    """Return the fields of a `Curves` that follow from its pass, but for the values."""
    recipe, scales = output.recipe, {remark.scale for remark in output.remarks} - {None}
    metadata: dict[str, Any] = {"filtration": _settings(recipe.filtration)}
    metadata["summaries"] = list(map(_settings, recipe.summaries))
    if recipe.steps:
        metadata["prepare"] = list(map(_settings, recipe.steps))
    if len(scales) == 1:
        metadata["scale"] = scales.pop()
    if thinning := recipe.thinning:
        metadata["thin"] = dict(thinning.by_type) or thinning.count
    if regions := recipe.regions:
        metadata["regions"] = f"tiles of {regions.sides}" if regions.sides else "an atlas"
    metadata |= output.table.metadata()
    if "size" in metadata:
        metadata["size"]["in_curves"] = recipe.filtration._depends_on_size and not thinning
    channels = recipe.channels(metadata.get("scale", ""))
    return {
        "grid": recipe.grid,
        "labels": tuple(channel.label for channel in channels),
        "failures": output.failures,
        "metadata": metadata,
        "channels": channels,
        "facts": output.table.facts(),
    }


def _settings(method: Any) -> str:
    """Word it as the first release did, so that curves saved then can be joined to new ones."""
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(method))
    for name in released.unset_additions(method):
        unset = re.escape(f"{name}={getattr(method, name)!r}")
        text = re.sub(rf"(, )?{unset}(?=[,)])", "", text)
    return text
