"""`compute_curves`."""

import os
import re
import warnings
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fastsil.batch.curves import Curves
from fastsil.batch.dispatch import KeptBars, Pass
from fastsil.batch.grids import default_grid, dropped_degrees, missed_bars
from fastsil.batch.output import Output, progress_bar
from fastsil.batch.recipe import Recipe
from fastsil.batch.sources import array_shape, opened
from fastsil.batch.store import Store, recipe_digest
from fastsil.batch.workers import hired
from fastsil.core.bars import check_grid
from fastsil.filtrations.base import Filtration
from fastsil.summaries.base import Summary
from fastsil.summaries.euler import Euler


def compute_curves(
    outcomes: Iterable[Any],
    filtration: Filtration,
    summary: Summary | Euler | Iterable[Summary | Euler],
    grid: ArrayLike | None = None,
    *,
    n_jobs: int = -1,
    progress: bool | Literal["auto"] = "auto",
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    on_error: Literal["raise", "skip"] = "raise",
) -> Curves:
    """Compute every unit's curves on one grid.

    The result is the same, bit for bit, for any `n_jobs`, `store` or `executor`.

    Parameters
    ----------
    outcomes : array or iterable
        A stack whose first axis runs over units (NumPy, memory-mapped, Zarr, HDF5), or any
        iterable of outcomes or file paths, whose sizes may differ. Units are read as needed.
    filtration : Filtration
        Such as ``fs.Cubical()``, or ``fs.Precomputed()`` if the outcomes are diagrams.
    summary : summary or list of summaries
        Such as ``fs.Silhouette()``. Channels run over summaries, then the filtration's
        directions if it has any, then degrees. All summaries share one pass of persistence.
    grid : array, optional
        Increasing points, in the outcomes' own units. By default, 100 points that span all
        units' finite bars, and the births and cut-off of endless bars if a summary counts them.
        Finding those can double the time of a large batch.
    n_jobs : int
        Threads; -1 is one for each core, and -2 one fewer. With an executor, a positive
        number says how many tasks it runs at once; twice as many are kept in flight.
    progress : bool or "auto"
        Show a progress bar; "auto" does so on a terminal.
    store : path, optional
        A folder that keeps finished curves. A rerun computes only new or changed units.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Compute there, in place of local threads. Its workers must see the same files.
    on_error : "raise" or "skip"
        With "skip", a unit that cannot be read or computed gets curves of NaN, and its reason
        goes in ``Curves.failures``.

    Returns
    -------
    Curves

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> images = np.random.default_rng(0).integers(0, 256, (20, 16, 16), dtype=np.uint8)
    >>> fs.compute_curves(images, fs.Cubical(), fs.Silhouette(), np.linspace(0, 255, 50))
    Curves(20 units, channels ('H0',), 50 grid points from 0 to 255)
    """
    summaries = _check_methods(filtration, summary)
    _check_options(progress, store, on_error)
    points = None if grid is None else check_grid(grid).copy()
    if shape := array_shape(outcomes):
        filtration._check_stack(shape)
    cutoffs = [each._cutoff if isinstance(each, Summary) else np.inf for each in summaries]
    kept = KeptBars()

    with (
        opened(outcomes, twice=points is None) as source,
        hired(executor, n_jobs) as workers,
    ):

        def run(recipe: Recipe, title: str) -> Output:
            saved = None if store is None else Store(store, recipe_digest(recipe), recipe.width)
            with progress_bar(progress, title, source.total) as advance:
                output = Output(recipe, source.total, advance)
                source.total = Pass(source, output, workers, saved, kept, on_error == "skip").run()
            for notice in saved.notices() if saved else ():
                warnings.warn(notice, stacklevel=3)
            output.resize(source.total)
            _check_any_succeeded(output)
            return output

        if points is None:
            survey = run(Recipe(filtration, (), np.empty(0)), "choosing the grid")
            points = default_grid(list(survey.tallies.values()), cutoffs)
            source.rewind()
        output = run(Recipe(filtration, summaries, points), "curves")

    doubts = list(dropped_degrees(output.tallies, cutoffs))
    if grid is not None and output.tallies:
        doubts += missed_bars(list(output.tallies.values()), points, output.values)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    metadata = {"filtration": _describe(filtration), "summaries": list(map(_describe, summaries))}
    return Curves(output.values, points, output.recipe.labels(), output.failures, metadata)


def _check_methods(filtration: Any, summary: Any) -> tuple[Summary | Euler, ...]:
    if not isinstance(filtration, Filtration):
        raise TypeError(
            "filtration must be one such as fs.Cubical(), or fs.Precomputed() for diagrams; "
            f"got {_misfit(filtration)}"
        )
    several = isinstance(summary, Iterable) and not isinstance(summary, str)
    summaries = tuple(summary) if several else (summary,)
    if not summaries:
        raise ValueError("summary is an empty list; give at least one, such as fs.Silhouette()")
    for each in summaries:
        if not isinstance(each, Summary | Euler):
            raise TypeError(
                f"summary must be one such as fs.Silhouette(), or a list; got {_misfit(each)}"
            )
        if isinstance(each, Euler) and type(filtration)._euler is Filtration._euler:
            filtration._euler([], np.empty(0))  # raises now, rather than once for each unit
    return summaries


def _misfit(value: Any) -> str:
    if isinstance(value, type):
        return f"the class itself. Write {value.__name__}(), with brackets"
    return f"{value!r:.80}"


def _check_options(progress: Any, store: Any, on_error: Any) -> None:
    if progress not in (True, False, "auto"):
        raise ValueError(f'progress must be True, False or "auto"; got {progress!r}')
    if on_error not in ("raise", "skip"):
        raise ValueError(f'on_error must be "raise" or "skip"; got {on_error!r}')
    if store is not None and not isinstance(store, str | os.PathLike):
        raise TypeError(f"store must be the path of a folder; got {store!r}")
    if store is not None and (store == "" or "://" in os.fspath(store)):
        raise ValueError(f"store must be the path of a local or mounted folder; got {store!r}")


def _check_any_succeeded(output: Output) -> None:
    if not len(output.values):
        raise ValueError("outcomes is empty; was it a spent generator, or a glob with no match?")
    if len(output.failures) == len(output.values):
        raise ValueError(f"all {len(output.values)} units failed. Unit 0: {output.failures[0]}")


def _describe(method: Any) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(method))
