"""`tate curves` and `tate estimate`: gather, analyse, then write."""

import warnings
from argparse import Namespace
from dataclasses import fields, replace
from typing import Any

from tate.study.commands import analysis, saved
from tate.study.commands.cautions import Caution, caution_of, collecting
from tate.study.commands.describe import context_of
from tate.study.commands.folder import check_writable, write_together
from tate.study.commands.material import gather
from tate.study.commands.outcomes import short_names
from tate.study.commands.terminal import show, step, warn, warn_of_skipped
from tate.study.findings import Findings, StudyError, count, in_rows
from tate.study.report import files
from tate.study.report.view import view_of
from tate.study.tables.rows import tally


def curves(options: Namespace) -> None:
    check_writable([options.out], [options.table, options.points])
    material = gather(options, Findings())
    table, outcomes, computed = material.study.table, material.outcomes, material.curves
    assert outcomes is not None
    saved.save(options.out, computed, table, outcomes, material.cautions)
    warn_of_skipped(table.rows, computed.failures)
    warn(each.worded(table.rows, short_names(table, outcomes.recipe)) for each in material.cautions)
    for reason, by_arm in tally(material.study.left_out).items():
        print(f"Left out: {count(len(by_arm[None]), 'row')} ({in_rows(by_arm[None])}): {reason}")
    print(f"{computed}\nWrote {options.out}")


def estimate(options: Namespace, truth: Any = None) -> Any:
    """Run a study. `truth` is a simulated one's known effect, to be drawn beside the estimate."""
    inputs = [options.table, options.curves, options.points]
    check_writable([options.out / name for name in files.NAMES], inputs)
    model = analysis.Model(**{f.name: getattr(options, f.name) for f in fields(analysis.Model)})
    findings = Findings()
    material = gather(
        options, findings, lambda study: study.design and analysis.settle(model, study.design)
    )
    table, design = material.study.table, material.study.design
    assert design is not None
    model = analysis.settle(model, design, list(material.curves.failures))
    data = material.curves, material.baseline, model

    def refits() -> dict[str, Any]:
        fewer = {
            name: {other: each for other, each in design.covariates.items() if other != name}
            for name in analysis.least_balanced(design, result)
        }
        return {n: analysis.fit(replace(design, covariates=c), *data) for n, c in fewer.items()}

    step("Estimating the effect", options.quiet)
    cautions: list[Caution] = []
    try:
        with collecting(cautions):
            result = analysis.fit(design, *data)
            view, groups = view_of(result, model.level), analysis.subgroups(design, result)
            subgroups = groups and view_of(groups, model.level)
            exact = analysis.randomization_test(design, *data) if model.randomized else None
    except ValueError as error:
        raise StudyError(caution_of(error).worded(table.rows)) from error

    step("Writing the report", options.quiet)
    others = {"subgroups": subgroups, "randomization": exact, "refits": refits, "truth": truth}
    notices = list(dict.fromkeys(map(str, findings.notices)))
    context = context_of(material, model, options, cautions, notices=notices, **others)
    with warnings.catch_warnings(action="ignore"):  # those that matter are already gathered
        record, contents = files.make(view, context)
        summary = result.summary(model.level).partition("\nWarning: ")[0]
    write_together(options.out, contents, remove=files.stale(options.out, contents))
    warn_of_skipped(table.rows, material.curves.failures)
    warn(context.warnings)
    show(summary, record)
    print(f"\nReport: {options.out / 'report.html'}")
    return result
