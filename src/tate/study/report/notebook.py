"""`tate.report`."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import tate
from tate.study.report.context import Context
from tate.study.report.finding import lead_of
from tate.study.report.page import render, render_test
from tate.study.report.record import record
from tate.study.report.terms import terms_of
from tate.study.report.view import view_of

PART = (
    "this is a part of a result. The warnings, diagnostics and assumptions that it rests on are in "
    "the report of the whole"
)


def report(
    result: Any,
    path: str | os.PathLike[str],
    *,
    level: float = 0.95,
    treatment: str | None = None,
    outcome: str | None = None,
    units: str | None = None,
) -> Path:
    """Write the command's HTML report of a result, in one file that opens offline.

    Parameters
    ----------
    result
        Of `estimate`, `compare`, `dose_response` or `randomization_test`, or a part of one, such as
        its subgroups or its sensitivity. A result holds no outcomes, so no unit is pictured.
    path : str or path
        The file to write, or an existing folder for ``report.html``.
    level : float
        Of the bands.
    treatment, outcome : str, optional
        What to call them.
    units : str, optional
        Those of the grid, such as ``"µm"``, if the files stated none.

    Returns
    -------
    pathlib.Path
        The file.

    Examples
    --------
    >>> import tempfile, numpy as np, tate
    >>> treated = np.arange(200) % 2
    >>> curves = np.random.default_rng(0).normal(size=(200, 10)) + treated[:, None]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tate.report(tate.estimate(curves, treated, random_state=0), folder).name
    'report.html'
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be that of a file or a folder; got {type(path).__name__}")
    context = Context(treatment=treatment, outcome=outcome, unit=units)
    is_test = isinstance(result, tate.TestResult)
    page = render_test(result, context) if is_test else _page(result, level, context)
    file = Path(path, "report.html") if os.path.isdir(path) else Path(path)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(page)
    return file


def _page(result: Any, level: float, context: Context) -> bytes:
    if isinstance(result, tate.Sensitivity):
        result, context = result._effect, replace(context, sensitivity=result)
    with warnings.catch_warnings(record=True, action="always") as caught:
        view = view_of(result, level)
        told = list(view.diagnostics.warnings) if view.diagnostics is not None else [PART]
        told += [str(each.message) for each in caught if each.category is tate.EstimationWarning]
        sentences = [f"{text[0].upper()}{text[1:]}." for text in dict.fromkeys(told)]
        context = replace(context, warnings=sentences)
        terms = terms_of(view.metadata, context.unit)
        lead = lead_of(view, terms, context)
        return render(view, terms, context, lead, record(view, terms, context, lead))
