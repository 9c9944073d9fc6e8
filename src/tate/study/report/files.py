"""The files of the command's output folder."""

import contextlib
import json
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from tate.results.view import View
from tate.study.report.context import Context
from tate.study.report.page import compose

FIGURES = "arms doses ranking regions clearest subgroups along overlap units examples segmentations"
OCCASIONAL = ("subgroups.csv", "along.csv", *(f"{name}.svg" for name in FIGURES.split()))
NAMES = ("effect.csv", "effect.png", "effect.svg", "result.json", "report.html", *OCCASIONAL)
NUMBER = re.compile(r"[+-]?\d+\.?\d*(e[+-]?\d+)?")


def make(view: View, context: Context) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return the record, and each file's contents by its name."""
    page, record, plates = compose(view, context, with_png=True)
    tables = {"effect": view, "subgroups": context.subgroups, "along": context.along}
    files = {f"{name}.csv": _csv(each) for name, each in tables.items() if each}
    files |= plates.files() | {"report.html": page}
    result = _finite(record) | {"files": sorted([*files, "result.json"])}
    files["result.json"] = json.dumps(result, indent=2, allow_nan=False).encode() + b"\n"
    return result, files


def stale(folder: Path, fresh: Collection[str]) -> list[str]:
    """Name the files that the folder's last run wrote, and that this one would leave behind."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        written = json.loads((folder / "result.json").read_bytes())["files"]
        return [name for name in OCCASIONAL if name in written and name not in fresh]
    return []


def _csv(view: View) -> bytes:
    frame = view.to_frame()
    for name in frame.columns[: frame.columns.get_loc("t")]:
        frame[name] = frame[name].map(_inert)
    return frame.to_csv(index=False, lineterminator="\n").encode(errors="replace")


def _inert(label: Any) -> Any:
    """Keep a spreadsheet from running a label as a formula."""
    is_formula = isinstance(label, str) and label.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + label if is_formula and not NUMBER.fullmatch(label) else label


def _finite(value: Any) -> Any:
    """JSON has no infinity, which is the critical value of a test that cannot reject."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
