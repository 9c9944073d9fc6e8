"""`compute_curves` and `compute_diagrams`."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fastsil.batch.checks.arguments import (
    check_filtration,
    check_options,
    check_steps,
    check_summaries,
)
from fastsil.batch.checks.comparability import comparability
from fastsil.batch.checks.coverage import grid_coverage
from fastsil.batch.curves import Curves
from fastsil.batch.grids import default_grid
from fastsil.batch.recipe import Recipe
from fastsil.batch.running.dispatch import KeptBars, Pass
from fastsil.batch.running.output import Output, progress_bar
from fastsil.batch.running.sources import array_shape, opened
from fastsil.batch.running.workers import open_workers
from fastsil.batch.store.chunks import Store, recipe_digest
from fastsil.core import released
from fastsil.core.bars import Floats, check_grid
from fastsil.core.notice import Notice, merged, warn
from fastsil.filtrations.base import Filtration
from fastsil.prepare.base import Step
from fastsil.summaries.base import Summary
from fastsil.summaries.euler import Euler


def compute_curves(
    outcomes: Iterable[Any],
    filtration: Filtration,
    summary: Summary | Euler | Iterable[Summary | Euler],
    grid: ArrayLike | None = None,
    *,
    prepare: Step | Iterable[Step] | None = None,
    n_jobs: int = -1,
    progress: bool | Literal["auto"] = "auto",
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    on_error: Literal["raise", "skip"] = "raise",
) -> Curves:
    """Compute every unit's curves on one grid.

    The result is the same, bit for bit, for any `n_jobs`, `store` or `executor`. Warnings name the
    units that lie off the grid or set it alone, or whose files differ in scale or voxel size.

    Parameters
    ----------
    outcomes : array or iterable
        A stack whose first axis runs over units (NumPy, memory-mapped, Zarr, HDF5), or any
        iterable of outcomes, paths or `Scan` objects, whose sizes may differ. Units are read as
        needed.
    filtration : Filtration
        Such as ``fs.Cubical()``, or ``fs.Precomputed()`` if the outcomes are diagrams.
    summary : summary or list of summaries
        Such as ``fs.Silhouette()``. Channels run over summaries, then the filtration's
        directions if it has any, then degrees. All summaries share one pass of persistence.
    grid : array, optional
        Increasing points, in the outcomes' own units. By default, 100 points that span all
        units' finite bars, and the births and cut-off of endless bars if a summary counts them.
        Finding those can double the time of a large batch.
    prepare : list of steps, optional
        Such as ``[fs.Resample(1), fs.Normalize()]``, run in order on each image. A step may also
        be your own function of ``(image, spacing)``.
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
    check_filtration(filtration)
    summaries, steps = check_summaries(summary, filtration), check_steps(prepare, filtration)
    check_options(progress, store, on_error)
    points = None if grid is None else check_grid(grid).copy()
    if shape := array_shape(outcomes):
        filtration._check_stack(shape)
    recipe = Recipe(filtration, summaries, np.empty(0), steps)
    kept = KeptBars()
    notices: list[Notice] = []

    with (
        opened(outcomes, twice=points is None) as source,
        open_workers(executor, n_jobs) as workers,
    ):

        def run(recipe: Recipe, title: str) -> Output:
            saved = None if store is None else Store(store, recipe_digest(recipe), recipe.width)
            with progress_bar(progress, title, source.total) as advance:
                output = Output(recipe, source.total, advance)
                source.total = Pass(source, output, workers, saved, kept, on_error == "skip").run()
            notices.extend(saved.notices() if saved else ())
            output.resize(source.total)
            _check_any_succeeded(output)
            return output

        if points is None:
            survey = run(replace(recipe, summaries=()), "choosing the grid")
            points = default_grid(list(survey.tallies.values()), recipe.cutoffs)
            source.rewind()
        output = run(replace(recipe, grid=points), "curves")

    notices += (
        *comparability(output.remarks, recipe, output.computed()),
        *grid_coverage(output, grid is not None),
    )
    metadata = _metadata(output)
    channels = tuple(recipe.channels(metadata.get("scale", "")))
    labels = tuple(channel.label for channel in channels)
    found = merged(notices)
    warn(found)
    return Curves(
        output.values, points, labels, output.failures, metadata, channels=channels, notices=found
    )


def compute_diagrams(
    outcomes: Iterable[Any],
    filtration: Filtration,
    *,
    prepare: Step | Iterable[Step] | None = None,
    n_jobs: int = -1,
    progress: bool | Literal["auto"] = "auto",
    executor: Any = None,
    on_error: Literal["raise", "skip"] = "raise",
) -> list[dict[int, Floats] | None]:
    """Compute every unit's diagrams, on threads. The arguments are those of `compute_curves`.

    Returns
    -------
    list
        For each unit ``{degree: array of shape (k, 2)}``, as ``filtration.diagrams`` gives it. With
        ``on_error="skip"`` a unit that fails gets None, and a warning says why.

    Examples
    --------
    >>> import fastsil as fs
    >>> diagrams = fs.compute_diagrams([[[0, 2, 1]], [[5, 9, 6]]], fs.Cubical())
    >>> diagrams[1][0].tolist()
    [[6.0, 9.0], [5.0, inf]]
    """
    check_filtration(filtration)
    if len(filtration._views) > 1:
        raise ValueError(
            f"each of the {len(filtration._views)} directions has its own diagrams; give one at a "
            "time, as in fs.GraphHeight([(0, 1)])"
        )
    recipe = Recipe(filtration, (), np.empty(0), check_steps(prepare, filtration))
    check_options(progress, None, on_error)
    if shape := array_shape(outcomes):
        filtration._check_stack(shape)
    with (
        opened(outcomes, twice=False) as source,
        open_workers(executor, n_jobs) as workers,
        progress_bar(progress, "diagrams", source.total) as advance,
    ):
        output = Output(recipe, source.total, advance)
        diagrams: dict[int, dict[int, Floats]] = {}
        output.diagrams = diagrams
        output.resize(Pass(source, output, workers, None, KeptBars(), on_error == "skip").run())
    _check_any_succeeded(output)
    notices = list(comparability(output.remarks, recipe, output.computed()))
    if failures := output.failures:
        reason = f"some units have no diagrams. For the first: {failures[min(failures)]}"
        notices.append(Notice("failed_units", reason).about(failures))
    warn(notices)
    return [diagrams.get(index) for index in range(len(output.values))]


def _check_any_succeeded(output: Output) -> None:
    if not len(output.values):
        raise ValueError("outcomes is empty; was it a spent generator, or a glob with no match?")
    if len(output.failures) == len(output.values):
        raise ValueError(f"all {len(output.values)} units failed. Unit 0: {output.failures[0]}")


def _metadata(output: Output) -> dict[str, Any]:
    recipe, scales = output.recipe, {remark.scale for remark in output.remarks} - {None}
    metadata: dict[str, Any] = {"filtration": _describe(recipe.filtration)}
    metadata["summaries"] = list(map(_describe, recipe.summaries))
    if recipe.steps:
        metadata["prepare"] = list(map(_describe, recipe.steps))
    if len(scales) == 1:
        metadata["scale"] = scales.pop()
    return metadata


def _describe(method: Any) -> str:
    """Word it as the first release did, so that curves saved then can be joined to new ones."""
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(method))
    for name in released.unset_additions(method):
        text = text.replace(f", {name}={getattr(method, name)!r}", "")
    return text
