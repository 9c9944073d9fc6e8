"""report.html: one file, with no script and no link to anything outside itself."""

import base64
from typing import Any

import jinja2

import tate
from tate.results.view import Entry, View
from tate.study.findings import in_rows
from tate.study.report import canvas, figures, terms, wording
from tate.study.report.context import Context
from tate.study.report.examples import gallery
from tate.study.report.finding import Lead
from tate.study.report.record import test_record, versions


def render(view: View, context: Context, lead: Lead, record: dict[str, Any]) -> bytes:
    def drawn(figure: Any) -> bytes | None:
        return figure and canvas.png(figure)

    def changes(contrast: Entry, channel: int) -> str:
        return wording.changes(view.channels[channel], view.grid, contrast.signs[channel])

    order = sorted(range(len(view.labels)), key=lambda at: at != lead.channel)
    groups = context.subgroups and terms.in_unit(context.subgroups, context.unit)
    with canvas.drawing():
        pictures = {
            "effects": {at: drawn(figures.effects(view, [at], context.truth)) for at in order},
            "companions": {at: drawn(figures.companions(view, [at])) for at in order},
            "by_subgroup": {at: drawn(figures.effects(groups, [at])) for at in order if groups},
            "overlap": view.overlap and drawn(figures.overlap(*view.overlap)),
            "gallery": context.units and gallery(context.units, view, lead),
        }
    return _fill(
        "report.html",
        **record,
        **pictures,
        view=view,
        words=view.words,
        context=context,
        changes=changes,
        most_bands=figures.MOST_BANDS,
        titles=list(map(terms.title, view.channels)),
        guide=terms.guide(view),
        accounts=_accounts(record),
    )


def render_test(test: tate.TestResult, context: Context) -> bytes:
    """A test alone has no curves, and does not know its channels' names."""
    channels = [f"channel {at}" for at in range(len(test.p_value))]
    found = test.joint_p_value <= 1 - test.level + 1e-12
    facts = {"channels": channels, "found": found, "versions": versions(), "context": context}
    return _fill("test.html", test=test_record(test), **facts)


def _fill(template: str, **values: Any) -> bytes:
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
        "fixed": wording.fixed,
        "percent": wording.percent,
        "rows": in_rows,
        "thousands": "{:,}".format,
    }
    return pages.get_template(template).render(values).encode(errors="replace")


def _accounts(record: dict[str, Any]) -> dict[str, dict[str, int]]:
    """Count the units by arm, and then by what became of them."""
    accounts = {arm: {"analysed": n} for arm, n in record["counts"].items()}
    for group in record["left_out"]:
        arm = group["arm"] or ("no arm" if len(record["counts"]) > 1 else "all")
        accounts.setdefault(arm, {})[group["reason"]] = len(group["rows"])
    return accounts
