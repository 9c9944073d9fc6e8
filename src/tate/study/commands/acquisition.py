"""How each arm was scanned, for the report's table."""

from collections import Counter
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.findings import printable

UNSTATED = "not stated"
FACTS = {"voxel size": "spacing", "image size": "shape", "units": "scale", "scanner": "scanner"}


def tabulate(curves: fs.Curves, arms: dict[str, Any]) -> dict[str, dict[str, str]]:
    """Describe the scans at each arm's places, but for facts that no file states."""
    table = {
        title: {arm: _commonest(curves.facts[fact][places], fact) for arm, places in arms.items()}
        for title, fact in FACTS.items()
        if "shape" in curves.facts and fact in curves.facts
    }
    return {title: row for title, row in table.items() if set(row.values()) != {UNSTATED}}


def _commonest(values: Any, fact: str) -> str:
    counts: Counter[str] = Counter()
    for value, n in zip(*np.unique(values, axis=0, return_counts=True), strict=True):
        counts[_text(value, fact)] += int(n)
    ranked = counts.most_common()
    if len(ranked) == 1:
        return ranked[0][0]
    if fact == "shape" and len(ranked) > 2:
        return f"typically {_text(np.nanmedian(values, axis=0), fact)}"
    rest = sum(n for _, n in ranked[2:])
    shown = [f"{value} in {n:,}" for value, n in ranked[:2]]
    return ", ".join(shown + [f"others in {rest:,}"] * (rest > 0))


def _text(value: Any, fact: str) -> str:
    if isinstance(value, str):
        return printable(value) or UNSTATED
    if np.isnan(value).any():
        return UNSTATED
    sides = " × ".join(f"{side:.0f}" if fact == "shape" else f"{side:.3g}" for side in value)
    return sides + " mm" * (fact == "spacing")
