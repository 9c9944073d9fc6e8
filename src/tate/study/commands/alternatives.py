"""The same study under other summaries and thresholds, to see whether its finding holds."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import fastsil as fs
from tate.results.view import View
from tate.study.commands import analysis, recipe
from tate.study.commands.dataset import Dataset
from tate.study.commands.flags import changed
from tate.study.report.size import obstacle

# A study is quick if it has no more units than this, and its curves took no longer.
MOST_UNITS, MOST_SECONDS = 500, 20
SHIFT = 0.1
SUMMARIES = {"betti": "Betti curves", "silhouette": "silhouettes", "landscape": "landscapes"}
UNTUNED = {"power": None, "landscape_levels": None}


@dataclass(frozen=True)
class Shifted:
    """Segments at a threshold moved by a `share` of the contrast between the two sides of it."""

    segment: fs.Segment
    share: float

    def __call__(self, image: Any, spacing: Any) -> Any:
        above = replace(self.segment, dark=False, one_object=False)(image, spacing)
        high = np.ma.compressed(above)
        low = np.asarray(image)[np.ma.getmaskarray(above) & ~np.ma.getmaskarray(image)]
        cut = float(low.max()) / 2 + float(high.min()) / 2
        cut += self.share * (high.mean(dtype=float) - low.mean(dtype=float))
        return replace(self.segment, threshold=cut)(image, spacing)


def alternatives(data: Dataset, view: View) -> dict[str, View]:
    """Give none unless there is a finding. Those that cannot be computed are left off."""
    options, views = data.options, {}
    is_quick = len(data.curves) <= MOST_UNITS and data.seconds <= MOST_SECONDS
    is_usual = is_quick and view.p_value <= 1 - options.level and not obstacle(view)
    if data.outcomes and {"always": True, "never": False}.get(options.alternatives, is_usual):
        for name, changes, steps in _variations(data):
            with contextlib.suppress(ValueError):
                other = data.again(changed(options, quiet=True, **changes), steps)
                if np.nanstd(other.curves.values, axis=0).any():
                    views[name] = analysis.fit(other)._view(options.level)
    return views


def _variations(data: Dataset) -> Iterator[tuple[str, dict[str, Any], list[Any]]]:
    options, steps = data.options, recipe.steps(data.options)
    for summary, name in SUMMARIES.items():
        if summary not in recipe.summary_names(options):
            yield name, {"summary": [summary]} | UNTUNED, steps
    if least := options.min_persistence:
        for value in least / 2, 2 * least:
            yield f"no bars under {value:g}", {"min_persistence": value}, steps
    if options.segment:  # which is the last step
        for word, share in ("lower", -SHIFT), ("higher", SHIFT):
            name = f"threshold {word} by {SHIFT:.0%} of the contrast"
            yield name, {"skip_unreadable": True}, [*steps[:-1], Shifted(steps[-1], share)]
