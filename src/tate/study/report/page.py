"""report.html: one file, with no script and no link to anything outside itself."""

import base64
import functools
from dataclasses import replace
from typing import Any

import jinja2

import tate
from tate.results.view import Entry, View
from tate.study.findings import in_rows
from tate.study.report import canvas, dots, figures, plates, ranking, size, terms, wording
from tate.study.report.context import Context
from tate.study.report.finding import change, lead_of
from tate.study.report.record import record, test_record, versions


def compose(
    view: View, context: Context, with_png: bool = False
) -> tuple[bytes, dict[str, Any], plates.Plates]:
    """Return the page, the record that fills it, and its figures."""
    view = terms.in_unit(view, context.unit)
    lead = lead_of(view, context)
    shown = view if lead.found else view.unmarked()
    drawn = plates.draw(shown, context, lead, with_png)
    context = replace(context, notices=[*context.notices, *drawn.notices])
    facts = record(view, context, lead)

    def changes(contrast: Entry) -> str:
        texts = (
            wording.changes(view.channels[at], view.grid, contrast.signs[at])
            for at in drawn.channels
        )
        return "; ".join(filter(None, texts))

    page = _fill(
        "report.html",
        **facts,
        plates=drawn,
        view=shown,
        few=ranking.foremost(shown, lead.contrast),
        words=view.words,
        context=context,
        changes=changes,
        lead_change=change(view, lead) if lead.found else None,
        size_changes=size.changes(view, context),
        titles=list(map(terms.title, view.channels)),
        has_naive=len(view.drawn) == 1 and figures.is_adjusted(view.drawn[0]),
        counted=terms.counted(view),
        missed=[each.reason for each in context.missed(view)],
        most_dots=dots.MOST_DOTS,
        guide=terms.guide(view),
        accounts=_accounts(facts),
    )
    return page, facts, drawn


def render_test(test: tate.TestResult, context: Context) -> bytes:
    """A test alone has no curves, and does not know its channels' names."""
    channels = [f"channel {at}" for at in range(len(test.p_value))]
    found = test.joint_p_value <= 1 - test.level + 1e-12
    facts = {"channels": channels, "found": found, "versions": versions(), "context": context}
    return _fill("test.html", test=test_record(test), **facts)


def _fill(template: str, **values: Any) -> bytes:
    page = _pages().get_template(template).render(values, font=canvas.FAMILY)
    return page.encode(errors="replace")


@functools.cache
def _pages() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("tate.study.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        optimized=False,  # which costs more than one rendering gains
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "svg": lambda data: "data:image/svg+xml;base64," + base64.b64encode(data).decode(),
        "p": wording.p_value,
        "number": wording.number,
        "fixed": wording.fixed,
        "percent": wording.percent,
        "rows": in_rows,
        "capital": terms.capital,
        "thousands": "{:,}".format,
    }
    return pages


def _accounts(record: dict[str, Any]) -> dict[str, dict[str, int]]:
    """Count the units by arm, and then by what became of them."""
    accounts = {arm: {"analysed": n} for arm, n in record["counts"].items()}
    for group in record["left_out"]:
        arm = group["arm"] or ("no arm" if len(record["counts"]) > 1 else "all")
        accounts.setdefault(arm, {})[group["reason"]] = len(group["rows"])
    return accounts
