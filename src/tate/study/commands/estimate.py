"""`tate estimate`: read, analyse, then write."""

import warnings
from argparse import Namespace
from functools import partial
from typing import Any

import fastsil as fs
from tate.study.commands import analysis
from tate.study.commands.alternatives import alternatives
from tate.study.commands.dataset import load_dataset
from tate.study.commands.describe import context_of
from tate.study.commands.folder import check_writable, write_together
from tate.study.commands.notices import collecting, in_rows_and_flags
from tate.study.commands.terminal import show, step, tell, warn_of_skipped
from tate.study.report import files


def run(options: Namespace, truth: Any = None) -> Any:
    """Run a study. `truth` is a simulated one's known effect, to be drawn beside the estimate."""
    inputs = [options.table, options.curves, options.points, options.atlas]
    check_writable([options.out / name for name in files.NAMES], inputs)
    data = load_dataset(options, lambda s: s.design and analysis.check(options, s.design))
    rows = data.study.table.rows

    step("Estimating the effect", options.quiet)
    raised: list[fs.Notice] = []
    with in_rows_and_flags(rows), collecting(raised):
        result = analysis.fit(data)
        view = result._view(options.level)
        others: dict[str, Any] = analysis.parts(data, result)
        others["randomization"] = analysis.exact_test(data, view)

    step("Writing the report", options.quiet)
    with warnings.catch_warnings(action="ignore"):  # those that matter are already gathered
        others |= {"alternatives": alternatives(data, view)}
        others["size"] = analysis.on_size(data, result)
        others |= {"refits": partial(analysis.refits, data, view), "truth": truth}
        context = context_of(data, view, [*result.notices, *raised], **others)
        record, contents = files.make(view, context)
        summary = result._summary(options.level)
    if context.randomization and not view.is_exact:
        summary += "\nThose tests are approximate; the finding's p is the randomisation test's."
    write_together(options.out, contents, remove=files.stale(options.out, contents))
    if not options.missing_outcomes:  # whose rows the report lists
        warn_of_skipped(rows, data.curves.failures)
    tell(context.notices[len(data.notices) :], context.word)
    show(summary, record, {each.reason for each in context.missed(view)})
    print(f"\nReport: {options.out / 'report.html'}")
    return result
