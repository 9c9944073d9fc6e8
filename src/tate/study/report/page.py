"""report.html: one file, with no script and no link to anything outside itself."""

import base64
from typing import Any

import jinja2

from tate.study.report import figures, wording
from tate.study.report.examples import gallery
from tate.study.report.results import Analysis, exclusions


def render(analysis: Analysis, result: dict[str, Any]) -> bytes:
    effect, level, recipe = analysis.effect, result["level"], analysis.recipe
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("tate.study.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "png": lambda data: "data:image/png;base64," + base64.b64encode(data).decode(),
        "p": wording.p_value,
        "number": wording.number,
        "percent": wording.percent,
        "described": wording.described,
    }
    channels = range(len(effect.labels))
    summaries = [str(name).partition("(")[0] for name in result["settings"]["summaries"] or []]
    page = pages.get_template("report.html").render(
        result,
        effects=[figures.effects(effect, level, analysis.truth, at) for at in channels],
        means=[figures.arms(effect, level, at) for at in channels],
        overlap=figures.overlap(effect.diagnostics),
        gallery=gallery(analysis, result),
        exclusions=exclusions(result),
        spans=wording.spans,
        axis=wording.AXES.get(str(recipe and recipe.filtration), "filtration value"),
        recipe=recipe,
        guides=[text for name, text in wording.SUMMARIES.items() if name in summaries],
        simulated=analysis.truth is not None,
    )
    return page.encode(errors="replace")
