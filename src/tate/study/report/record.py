"""What result.json holds. The report's tables are filled from it too."""

import platform
import sys
from collections import defaultdict
from typing import Any

import tate
from tate.results.view import View, runs, signs_of
from tate.study.report import ranking, size
from tate.study.report.confounding import confounding
from tate.study.report.context import Context
from tate.study.report.finding import (
    Lead,
    advice,
    change,
    finding,
    lead_of,
    size_finding,
    variation_finding,
)
from tate.study.report.methods import methods
from tate.study.report.terms import in_unit

FORMAT = "tate result"
# A version may gain keys but never loses one, and several arms or a dose have no treated arm.
TWO_ARMS, CONTRASTS = 1, 2
PACKAGES = ("fastsil", "numpy", "scipy", "pandas")
OPTIONAL_PACKAGES = ("mrcfile", "nibabel", "nrrd", "pydicom", "rdkit", "sklearn", "tifffile")


def record(view: View, context: Context, lead: Lead) -> dict[str, Any]:
    diagnostics = view.diagnostics.to_dict() if view.diagnostics is not None else {}
    return {
        "format": FORMAT,
        "version": TWO_ARMS if view.roles else CONTRASTS,
        "design": view.words.design,
        "finding": finding(view, context, lead),
        "advice": advice(view, context),
        "p_value": lead.p_value,
        "level": view.level,
        **view.facts,
        "counts": view.counts,
        "n_clusters": view.n_clusters,
        "n_independent": view.n_independent,
        "independent": view.independent,
        "channels": list(view.labels),
        **_tests(view),
        "randomization_test": context.randomization and test_record(context.randomization),
        "size": _size(view, context),
        "alternatives": _alternatives(context),
        "ranking": ranking.table(view),
        "subgroups": context.subgroups and _variation(context.subgroups, context.subgrouping),
        "along": context.along and _variation(context.along, context.along_name),
        "sensitivity": confounding(view, context, lead),
        "diagnostics": {k: v for k, v in diagnostics.items() if k not in ("excluded", "warnings")},
        "acquisition": context.acquisition,
        **_omissions(view, context),
        "settings": _settings(view, context),
        "methods": methods(view, context, versions()),
        "command": context.command,
        "versions": versions(),
        "warnings": [context.word(each) for each in context.notices if each.warns],
        "notices": [context.word(each) for each in context.notices if not each.warns],
        "notice_records": [
            {"code": n.code, "reason": n.reason, "units": list(n.units), "remedy": n.remedy}
            for n in context.notices
        ],
    }


def test_record(test: tate.TestResult) -> dict[str, Any]:
    names = ("statistic", "critical_value", "p_value", "adjusted_p_value", "reject")
    by_channel = {name: getattr(test, name).tolist() for name in names}
    return by_channel | {"joint_p_value": float(test.joint_p_value)}


def versions() -> dict[str, str]:
    used = [*PACKAGES, *(name for name in OPTIONAL_PACKAGES if name in sys.modules)]
    known = {name: getattr(sys.modules.get(name), "__version__", "unknown") for name in used}
    system = f"{platform.system()} {platform.machine()}"
    return known | {"python": platform.python_version(), "platform": system}


def _tests(view: View) -> dict[str, Any]:
    own, joint, integrated = [], [], []
    for contrast in view.contrasts:
        name = {} if view.has_one_contrast else {"contrast": contrast.name}
        own += _ranges(view, name, signs_of(contrast.line.lower, contrast.line.upper))
        joint += _ranges(view, name, contrast.signs)
        areas = contrast.curve.integrated(view.level)
        integrated += [name | dict(zip(areas, row, strict=True)) for row in areas.values.tolist()]
    return {
        "test": test_record(view.test),
        "unstudentized_test": test_record(view.plain_test),
        **{f"{name}_test": test_record(test) for name, test in view.other_tests.items()},
        "significant_ranges": own,
        "joint_significant_ranges": joint,
        "integrated": integrated,
    }


def _ranges(view: View, name: dict[str, str], signs: Any) -> list[dict[str, Any]]:
    grid = view.grid.tolist()
    return [
        name | {"channel": label, "start": grid[a], "stop": grid[b], "sign": int(row[a])}
        for label, row in zip(view.labels, signs, strict=True)
        for a, b in runs(row)
    ]


def _variation(view: View, column: str | None) -> dict[str, Any]:
    groups = [each.name for each in view.contrasts]
    return {"finding": variation_finding(view, column), "groups": groups, **_tests(view)}


def _size(view: View, context: Context) -> dict[str, Any] | None:
    if (sizes := size.size_of(view, context)) is None:
        return None
    finding = size_finding(view, context)
    return {"finding": finding, "p_value": sizes.p_value, "effects": size.rows(sizes)}


def _alternatives(context: Context) -> list[dict[str, Any]]:
    rows = []
    for name, other in context.alternatives.items():
        view = in_unit(other, context.unit)
        lead = lead_of(view, Context())
        what = change(view, lead) if lead.found else None
        rows.append({"name": name, "p_value": lead.p_value, "change": what})
    return rows


def _omissions(view: View, context: Context) -> dict[str, Any]:
    groups = defaultdict(list)
    for each in context.omissions:
        groups[each.reason, each.arm].append(each.row)
    return {
        "left_out": [
            {"reason": why, "arm": arm, "rows": rows} for (why, arm), rows in groups.items()
        ],
        "excluded": [
            {"row": each.row, "arm": view.roles.get(str(each.arm), each.arm), "reason": each.detail}
            for each in context.omissions
            if each.detail is not None
        ],
    }


def _settings(view: View, context: Context) -> dict[str, Any]:
    made = {
        name: view.metadata.get(name)
        for name in ("prepare", "filtration", "summaries", "coordinates")
    }
    grid = [view.grid[0].item(), view.grid[-1].item(), len(view.grid)]
    return {**context.settings, **view.settings, **made, "grid": grid}
