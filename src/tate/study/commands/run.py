"""`tate curves` and `tate estimate`: check everything, do the long work, then write."""

import contextlib
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import fastsil as fs
import tate
from tate.study.commands import curves as study_curves
from tate.study.commands.folder import check_writable, write_together
from tate.study.commands.outcomes import read_outcomes
from tate.study.commands.recipe import Recipe, flag
from tate.study.findings import Findings, StudyError, count, listing
from tate.study.report import results
from tate.study.report.page import render
from tate.study.report.wording import as_flags
from tate.study.tables.design import Design, check_arms, read_design, split_names
from tate.study.tables.table import Table, read_table


def curves(options: Namespace) -> None:
    check_writable([options.out], [options.table])
    findings, recipe = Findings(), Recipe.from_options(options)
    table = _table(options, [recipe.outcome, recipe.mask], findings)
    with _collecting() as notices:
        computed, recipe = _compute(table, recipe, options, findings)
    options.out.parent.mkdir(parents=True, exist_ok=True)
    study_curves.labelled(computed, table, recipe, notices).save(options.out)
    _warn([f"row {table.rows[at]} was skipped: {why}" for at, why in computed.failures.items()])
    _warn(notices)
    print(f"{computed}\nWrote {options.out}")


def estimate(options: Namespace, truth: Any = None) -> results.Analysis:
    """Run a study. `truth` is a simulated one's known effect, to be drawn beside the estimate."""
    check_writable([options.out / name for name in results.FILES], [options.table, options.curves])
    findings = Findings()
    saved, recipe = _saved(options) if options.curves else (None, Recipe.from_options(options))
    names = [options.treatment, options.treated, options.cluster, options.weights]
    names += split_names(options.covariates + options.categorical)
    table = _table(options, names + ([recipe.outcome, recipe.mask] if recipe else []), findings)
    design = read_design(table, options, findings)
    with _collecting() as cautions:
        if saved is not None:
            with findings.gathering():
                skip = options.skip_unreadable
                computed = study_curves.match(saved, recipe, table, findings, skip=skip)
            findings.raise_problems()
            _warn(findings.notices)
        else:
            assert recipe is not None
            computed, recipe = _compute(table, recipe, options, findings)
        assert design is not None
        check_arms(design, options.folds, excluded=list(computed.failures))
        _step(options, "Estimating the effect")
        effect = _estimate(computed, design, options)
        analysis = results.Analysis(options, table, design, recipe, computed, effect, truth)
        record = results.record(analysis)
    if _all_alike(computed):
        cautions.append(
            "Every unit has the same curves, so no effect could show. If the images have only two "
            "values, all their bars are alike: count them with --summary betti."
        )
    if not design.covariates and design.propensity is None:
        cautions.append(
            "No covariates were given, so this is a plain difference between the arms. It is the "
            "treatment's effect only if treatment was assigned at random."
        )
    record |= {"warnings": cautions, "notices": list(dict.fromkeys(findings.notices))}
    _step(options, "Writing the report")
    with warnings.catch_warnings(action="ignore"):  # the readers' notices are already gathered
        files = results.files(analysis, record) | {"report.html": render(analysis, record)}
    write_together(options.out, files)
    _warn(cautions)
    summary = effect.summary(options.level).partition("\nWarning: ")[0]
    print(summary, *results.exclusions(record), sep="\n")
    print(f"\n{record['finding']}\n\nReport: {options.out / 'report.html'}")
    return analysis


def _all_alike(computed: fs.Curves) -> bool:
    low, high = np.nanmin(computed.values, axis=0), np.nanmax(computed.values, axis=0)
    return bool(np.allclose(low, high, rtol=1e-9, atol=0))


def _table(options: Namespace, names: list[str | None], findings: Findings) -> Table:
    _step(options, f"Checking {options.table}")
    reading = {name: getattr(options, name) for name in ("folder", "encoding", "sheet", "decimal")}
    return read_table(options.table, [name for name in names if name], findings, **reading)


def _saved(options: Namespace) -> tuple[fs.Curves, Recipe | None]:
    saved, recipe = study_curves.load(options.curves)
    if recipe is not None:  # a column may have been renamed since
        recipe = replace(recipe, outcome=options.outcome or recipe.outcome)
    kept = recipe.given() if recipe else {"outcome": options.outcome}
    given = Recipe.from_options(options).given()
    idle = [name for name, value in given.items() if kept.get(name) != value]
    idle += [name for name in ("store", "scheduler") if getattr(options, name)]
    if idle:
        raise StudyError(
            f"{listing(map(flag, idle))} cannot change saved curves; run `tate curves` again, or "
            "leave out --curves"
        )
    return saved, recipe


def _compute(
    table: Table, recipe: Recipe, options: Namespace, findings: Findings
) -> tuple[fs.Curves, Recipe]:
    with findings.gathering():
        skip, progress = options.skip_unreadable, not options.quiet
        outcomes = read_outcomes(table, recipe, findings, skip=skip, progress=progress)
    findings.raise_problems()
    _warn(findings.notices)
    _step(options, f"Computing the curves of {count(len(outcomes.units), 'unit')}")
    return study_curves.compute(table, outcomes, options), outcomes.recipe


def _estimate(computed: fs.Curves, design: Design, options: Namespace) -> tate.Effect:
    covariates = {name: covariate.values for name, covariate in design.covariates.items()}
    return tate.estimate(
        computed,
        design.treated,
        pd.DataFrame(covariates) if covariates else None,
        propensity=design.propensity,
        clusters=design.clusters,
        weights=design.weights,
        random_state=options.seed,
        n_jobs=options.jobs,
        **{name: getattr(options, name) for name in results.MODEL_FLAGS},
    )


@contextlib.contextmanager
def _collecting() -> Iterator[list[str]]:
    """Gather warnings for the user, each once, with the files that caused it."""
    files: dict[str, set[str]] = {}
    messages: list[str] = []

    def note(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, UserWarning | RuntimeWarning):
            paths = [message.path] if hasattr(message, "path") else []
            files.setdefault(as_flags(str(message)), set()).update(paths)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = note
        yield messages
    for text, paths in files.items():
        names = listing(sorted(re.split(r"[/\\]", path)[-1] for path in paths), limit=3)
        sentence = text[:1].upper() + text[1:].rstrip(".") + "."
        messages.append(f"{sentence} Files: {names}." if paths else sentence)


def _step(options: Namespace, text: str) -> None:
    if not options.quiet:
        print(text, file=sys.stderr)


def _warn(messages: list[str]) -> None:
    for message in dict.fromkeys(messages):
        print(f"tate: warning: {message}", file=sys.stderr)
