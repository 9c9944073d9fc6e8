"""`tate.report`."""

import contextlib
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import tate
from tate.results.base import Result
from tate.study.report.context import Context
from tate.study.report.page import compose, render_test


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
        its subgroups or its sensitivity. The effect on size or count is given beside that on the
        curves. A result holds no outcomes, so no unit is pictured.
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
    if not isinstance(result, Result | tate.TestResult):
        raise TypeError(
            "result must come from tate.estimate, tate.compare or another design, or be a part of "
            f"such a result; got {type(result).__name__}"
        )
    context = Context(treatment=treatment, outcome=outcome, unit=units, notices=result.notices)
    page = (
        _page(result, level, context)
        if isinstance(result, Result)
        else render_test(result, context)
    )
    file = Path(path, "report.html") if os.path.isdir(path) else Path(path)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(page)
    return file


def _page(result: Any, level: float, context: Context) -> bytes:
    with warnings.catch_warnings(action="ignore", category=tate.EstimationWarning):
        view, sizes = result._view(level), None
        with contextlib.suppress(ValueError):  # too few units may have a size
            effect = result.size_effect()
            sizes = None if effect is None else effect._view(level)
        exact = view.test if view.is_exact else None
        return compose(view, replace(context, size=sizes, randomization=exact))[0]
