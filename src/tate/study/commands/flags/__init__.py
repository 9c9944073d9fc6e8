"""Every flag, declared once. The parser, the checks, the remedies and the manual read these."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from tate.study.commands.flags import curves, study
from tate.study.tables.request import Request

GROUPS = [
    study.FIRST,
    study.DESIGN,
    study.ROWS,
    *curves.GROUPS,
    study.ESTIMATION,
    study.PLANNING,
    study.RUNNING,
]
FLAGS = [flag for group in GROUPS for flag in group.flags]


def recipe_of(options: Namespace) -> dict[str, Any]:
    """Return the given flags that shape the curves. Saved curves keep them."""
    shaping = [flag for group in curves.GROUPS for flag in group.flags if not flag.commands]
    keys = ["outcome", *(flag.key for flag in shaping), "type_levels"]  # which the points settle
    values = {key: vars(options).get(key) for key in keys}
    return {key: value for key, value in values.items() if value is not None and value != []}


def request_of(options: Namespace) -> Request:
    given = {each.name: getattr(options, each.name) for each in fields(Request)}
    given["points"] = options.points and Path(options.points)
    return Request(**given)


def changed(options: Namespace, **values: Any) -> Namespace:
    return Namespace(**vars(options) | values)


def spelt(key: str) -> str:
    return "--" + key.replace("_", "-")
