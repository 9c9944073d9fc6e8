"""report.html: one file, with no script and no link to anything outside itself."""

import base64
from typing import Any

import jinja2
import numpy as np

import tate
from tate.study.findings import in_rows
from tate.study.report import canvas, figures, wording
from tate.study.report.context import Context
from tate.study.report.examples import gallery
from tate.study.report.finding import Lead
from tate.study.report.record import test_record, versions
from tate.study.report.terms import SUMMARIES, Terms
from tate.study.report.view import Contrast, View

FORETOLD = 0.02  # a dose model with a lower R² sorts the units by noise


def render(view: View, terms: Terms, context: Context, lead: Lead, record: dict[str, Any]) -> bytes:
    def drawn(figure: Any) -> bytes | None:
        return figure and canvas.png(figure)

    def changes(contrast: Contrast, channel: int) -> str:
        return wording.changes(terms, view.labels[channel], view.grid, contrast.signs[channel])

    order = sorted(range(len(view.labels)), key=lambda at: at != lead.channel)
    groups = context.subgroups
    with canvas.drawing():
        pictures = {
            "effects": {
                at: drawn(figures.effects(view, terms, [at], context.truth)) for at in order
            },
            "companions": {at: drawn(figures.companions(view, terms, [at])) for at in order},
            "by_subgroup": {
                at: drawn(figures.effects(groups, terms, [at])) for at in order if groups
            },
            "overlap": drawn(_overlap(view)),
            "gallery": context.units and gallery(context.units, view, terms, lead),
        }
    return _fill(
        "report.html",
        **record,
        **pictures,
        view=view,
        terms=terms,
        context=context,
        changes=changes,
        most_bands=figures.MOST_BANDS,
        titles=list(map(terms.title, view.labels)),
        guides=[text for name, text in SUMMARIES.items() if name in terms.summaries],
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


def _overlap(view: View) -> Any:
    diagnostics = view.diagnostics
    if view.design == "dose":
        dose, expected = diagnostics.dose, diagnostics.expected_dose
        high = expected > np.median(expected)
        halves = {"expected to get less": dose[~high], "expected to get more": dose[high]}
        groups = halves if diagnostics.dose_r2 > FORETOLD and high.any() else {"": dose}
        return figures.overlap(groups, "dose", (dose.min(), dose.max()))
    if diagnostics is None or diagnostics.propensity_raw is None:
        return None
    chances, arm = np.asarray(diagnostics.propensity_raw), diagnostics.treatment
    if chances.ndim == 1:
        groups = {line.name: chances[arm == bool(k)] for k, line in enumerate(view.means)}
        what = "assignment" if view.design == "instrument" else "treatment"
        return figures.overlap(groups, f"chance of {what} (propensity)", (0, 1))
    levels = zip(view.means, view.result.means, chances.T, strict=True)
    groups = {line.name: column[arm == level] for line, level, column in levels}
    return figures.overlap(groups, "chance of the unit's own arm", (0, 1))


def _accounts(record: dict[str, Any]) -> dict[str, dict[str, int]]:
    """Count the units by arm, and then by what became of them."""
    accounts = {arm: {"analysed": n} for arm, n in record["counts"].items()}
    for group in record["left_out"]:
        arm = "all" if record["design"] == "dose" else group["arm"] or "no arm"
        accounts.setdefault(arm, {})[group["reason"]] = len(group["rows"])
    return accounts
