"""`tate estimate`: read, analyse, then write."""

import warnings
from argparse import Namespace
from functools import partial
from typing import Any

import fastsil as fs
from tate.study.commands import analysis
from tate.study.commands.dataset import load_dataset
from tate.study.commands.describe import context_of
from tate.study.commands.folder import check_writable, write_together
from tate.study.commands.notices import collecting, notice_of, worded
from tate.study.commands.terminal import show, step, warn, warn_of_skipped
from tate.study.findings import StudyError
from tate.study.report import files


def run(options: Namespace, truth: Any = None) -> Any:
    """Run a study. `truth` is a simulated one's known effect, to be drawn beside the estimate."""
    inputs = [options.table, options.curves, options.points]
    check_writable([options.out / name for name in files.NAMES], inputs)
    data = load_dataset(options, lambda s: s.design and analysis.check(options, s.design))
    table, design = data.study.table, data.study.design
    assert design is not None

    folds = analysis.check(options, design, list(data.curves.failures))
    step("Estimating the effect", options.quiet)
    raised: list[fs.Notice] = []
    try:
        with collecting(raised):
            result = analysis.fit(design, data)
            view, groups = result._view(options.level), analysis.subgroups(design, result)
            parts = {
                "subgroups": groups and groups._view(options.level),
                "randomization": options.randomized and analysis.randomization_test(design, data),
            }
    except ValueError as error:
        raise StudyError(worded(notice_of(error), table.rows)) from error

    step("Writing the report", options.quiet)
    others: dict[str, Any] = {name: part or None for name, part in parts.items()}
    others |= {"refits": partial(analysis.refits, design, data, result), "truth": truth}
    context = context_of(data, [*result.notices, *raised], folds, **others)
    with warnings.catch_warnings(action="ignore"):  # those that matter are already gathered
        record, contents = files.make(view, context)
        summary = result._summary(options.level)
    write_together(options.out, contents, remove=files.stale(options.out, contents))
    warn_of_skipped(table.rows, data.curves.failures)
    warn(map(context.word, context.notices[len(data.notices) :]))
    show(summary, record)
    print(f"\nReport: {options.out / 'report.html'}")
    return result
