"""A finished analysis, and its files: effect.csv, effect.png and result.json."""

import json
import platform
import shlex
import sys
from argparse import Namespace
from collections import Counter
from dataclasses import dataclass
from typing import Any

import fastsil as fs
import tate
from tate.study.commands.recipe import Recipe
from tate.study.findings import count, in_rows, quoted
from tate.study.report import figures, wording
from tate.study.tables.design import Design
from tate.study.tables.table import Table

FORMAT, VERSION = "tate result", 1
FILES = ("effect.csv", "effect.png", "result.json", "report.html")
MODEL_FLAGS = ("method", "estimand", "folds", "repeats", "clip")
COLUMN_FLAGS = ("cluster", "weights", "propensity")
PACKAGES = ("fastsil", "numpy", "scipy", "pandas")
OPTIONAL_PACKAGES = ("cripser", "gudhi", "nibabel", "pydicom", "rdkit", "ripser", "tifffile")


@dataclass(frozen=True)
class Analysis:
    options: Namespace
    table: Table
    design: Design
    recipe: Recipe | None  # None for curves that were saved from Python
    curves: fs.Curves
    effect: tate.Effect
    truth: Any = None


def record(analysis: Analysis) -> dict[str, Any]:
    """Return what result.json holds, but for the warnings and notices."""
    effect, design, level = analysis.effect, analysis.design, analysis.options.level
    ranges = effect.significant_ranges(level)
    joint_ranges = effect.significant_ranges(level, joint=True)
    diagnostics = effect.diagnostics.to_dict()
    result = {
        "level": level,
        "n_treated": effect.n_treated,
        "n_control": effect.n_control,
        "n_clusters": effect.n_clusters,
        "arms": dict(zip(("control", "treated"), design.arms, strict=True)),
        "channels": list(effect.labels),
        "test": _test(effect.test(level)),
        "unstudentized_test": _test(effect.test(level, studentize=False)),
        "significant_ranges": ranges.to_dict("records"),
        "joint_significant_ranges": joint_ranges.to_dict("records"),
        "integrated": effect.integrated(level).to_dict("records"),
        "diagnostics": {k: v for k, v in diagnostics.items() if k not in ("excluded", "warnings")},
        "excluded": [
            {
                "row": analysis.table.rows[at],
                "arm": "treated" if design.treated[at] else "control",
                "reason": reason,
            }
            for at, reason in analysis.curves.failures.items()
        ],
        "settings": _settings(analysis),
        "command": shlex.join(["tate", *analysis.options.argv]),
        "versions": _versions(),
    }
    return {"format": FORMAT, "version": VERSION, "finding": wording.finding(result)} | result


def _test(test: tate.TestResult) -> dict[str, Any]:
    names = ("statistic", "critical_value", "p_value", "adjusted_p_value", "reject")
    by_channel = {name: getattr(test, name).tolist() for name in names}
    return by_channel | {"joint_p_value": float(test.joint_p_value)}


def _settings(analysis: Analysis) -> dict[str, Any]:
    options, curves = analysis.options, analysis.curves
    return {
        "table": str(options.table),
        "table_sha256": analysis.table.sha256,
        "curves": options.curves and str(options.curves),
        "curve_flags": analysis.recipe and analysis.recipe.given(),
        "filtration": curves.metadata.get("filtration"),
        "summaries": curves.metadata.get("summaries"),
        "grid": [curves.grid[0].item(), curves.grid[-1].item(), len(curves.grid)],
        "covariates": {name: each.reading for name, each in analysis.design.covariates.items()},
        "treatment": analysis.table.header[analysis.table.position(options.treatment)],
        **{name: getattr(options, name) for name in (*COLUMN_FLAGS, *MODEL_FLAGS, "seed")},
    }


def _versions() -> dict[str, str]:
    used = [*PACKAGES, *(name for name in OPTIONAL_PACKAGES if name in sys.modules)]
    known = {name: getattr(sys.modules.get(name), "__version__", "unknown") for name in used}
    system = f"{platform.system()} {platform.machine()}"
    return known | {"python": platform.python_version(), "platform": system}


def exclusions(result: dict[str, Any]) -> list[str]:
    """Say how many units each arm lost, if any did."""
    lost = Counter(unit["arm"] for unit in result["excluded"])
    lines = []
    for arm in ("treated", "control") if lost else ():
        rows = [unit["row"] for unit in result["excluded"] if unit["arm"] == arm]
        lines.append(
            f"Excluded from the {arm} arm ({quoted(result['arms'][arm])}): {lost[arm]:,} of "
            + count(lost[arm] + result[f"n_{arm}"], "unit")
            + (f", in {in_rows(rows)}" if rows else "")
        )
    return lines


def files(analysis: Analysis, result: dict[str, Any]) -> dict[str, bytes]:
    frame = analysis.effect.to_frame(result["level"])
    frame["channel"] = frame["channel"].map(_inert)
    return {
        "effect.csv": frame.to_csv(index=False, lineterminator="\n").encode(),
        "effect.png": figures.effects(analysis.effect, result["level"], analysis.truth),
        "result.json": json.dumps(result, indent=2, allow_nan=False).encode() + b"\n",
    }


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a label as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
