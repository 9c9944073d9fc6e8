"""`compute_curves` and `compute_diagrams`."""

import contextlib
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import ArrayLike

from fastsil.batch.checks.arguments import (
    check_filtration,
    check_options,
    check_out,
    check_steps,
    check_summaries,
)
from fastsil.batch.checks.comparability import comparability
from fastsil.batch.checks.coverage import grid_coverage
from fastsil.batch.curves import Curves
from fastsil.batch.describing import describe
from fastsil.batch.files import replacing
from fastsil.batch.grids import default_grid
from fastsil.batch.recipe import Recipe
from fastsil.batch.regions.layout import VOTERS, check_regions, lay_out
from fastsil.batch.running.dispatch import Pass
from fastsil.batch.running.kept import Kept
from fastsil.batch.running.output import Output, progress_bar
from fastsil.batch.running.sources import array_shape, opened
from fastsil.batch.running.workers import open_workers
from fastsil.batch.store.chunks import Store, recipe_digest
from fastsil.batch.thinning import Thinning, check_thin, fewest, lacking_types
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
    thin: int | Literal["fewest"] | None = None,
    regions: Any = None,
    n_jobs: int = -1,
    progress: bool | Literal["auto"] = "auto",
    store: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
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
    prepare : list of steps, optional
        Such as ``[fs.Resample(1), fs.Normalize()]``, run in order on each image. A step may also
        be your own function of ``(image, spacing)``.
    thin : int or "fewest", optional
        Make each cloud's curves the mean over 16 subsets of this many points, or of the batch's
        least count, so that counts cannot show in them. Each type of a `Cloud` is thinned on its
        own. Subsets depend on their cloud alone. Where most of them tie, one stands for all.
    regions : int, array or path, optional
        Give each region of the prepared images channels of its own, which vary slowest. Either a
        tile's side in pixels (or a tuple, for each axis), or an atlas of labels with 0 for no
        region. A file is aligned by position, as a mask is. ``(atlas, {label: name})`` chooses and
        names regions. The images must be aligned, on one grid.
    n_jobs : int
        Threads; -1 is one for each core, and -2 one fewer. With an executor, a positive
        number says how many tasks it runs at once; twice as many are kept in flight.
    progress : bool or "auto"
        Show a progress bar; "auto" does so on a terminal.
    store : path, optional
        A folder that keeps finished curves. A rerun computes only new or changed units.
    out : path, optional
        Write the curves to this ``.npy`` file as they come, and return them as a read-only memory
        map of it. `Curves.load` opens it again.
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
    check_thin(thin, filtration)
    check_regions(regions, filtration)
    check_out(out, outcomes)
    points = None if grid is None else check_grid(grid).copy()
    misread = filtration._check_stack(shape) if (shape := array_shape(outcomes)) else None
    notices = [misread] if misread else []
    recipe = Recipe(filtration, summaries, np.empty(0), steps)
    skip, kept = on_error == "skip", Kept(recipe.has_euler)
    pictures: dict[str, Any] = {}

    with (
        opened(outcomes, twice=points is None or thin == "fewest") as source,
        open_workers(executor, n_jobs) as workers,
        contextlib.closing(kept),
        contextlib.nullcontext() if out is None else replacing(Path(out), durable=False) as file,
    ):
        total = source.total

        def run(recipe: Recipe, title: str, file: BinaryIO | None = None) -> Output:
            saved = None if store is None else Store(store, recipe_digest(recipe), recipe.width)
            with progress_bar(progress, title, source.total) as advance:
                output = Output(recipe, total, advance, file)
                source.total = Pass(source, output, workers, saved, kept, skip).run()
            notices.extend(saved.notices() if saved else ())
            output.resize(source.total)
            _check_any_succeeded(output)
            return output

        if regions is not None:
            partition, pictures, said = lay_out(regions, source.peek(VOTERS if skip else 1), recipe)
            recipe = replace(recipe, regions=partition)
            notices += said
        if thin == "fewest":
            table = run(replace(recipe, summaries=(), counting=True), "counting").table
            thinning, said = fewest(table.sizes, table.counts(), filtration)
            recipe = replace(recipe, thinning=thinning)
            notices += said
            source.rewind()
        elif thin is not None:
            recipe = replace(recipe, thinning=Thinning(int(thin)))
        if points is None:
            survey = run(replace(recipe, summaries=()), "choosing the grid")
            points = default_grid(list(survey.tallies.values()), recipe.cutoffs)
            source.rewind()
        output = run(replace(recipe, grid=points), "curves", file)

        notices += *output.notices, *output.table.mixed_axes()
        notices += comparability(output.remarks, recipe, output.computed())
        if recipe.thinning:
            notices += lacking_types(output.table.counts(), output.failures, filtration)
        notices += grid_coverage(output, grid is not None)
        fields = describe(output)
        fields.update(notices=merged(notices), regions=pictures)
        if file is not None:
            output.values.finish(len(output), fields)

    warn(fields["notices"])
    return Curves(output.values, **fields) if out is None else Curves.load(out)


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
            f"each of {filtration._views} has its own diagrams; get one at a time, by "
            "filtration.diagrams(outcome, view), or for a direction by its index"
        )
    recipe = Recipe(filtration, (), np.empty(0), check_steps(prepare, filtration))
    check_options(progress, None, on_error)
    misread = filtration._check_stack(shape) if (shape := array_shape(outcomes)) else None
    notices = [misread] if misread else []
    with (
        opened(outcomes, twice=False) as source,
        open_workers(executor, n_jobs) as workers,
        progress_bar(progress, "diagrams", source.total) as advance,
    ):
        output = Output(recipe, source.total, advance)
        diagrams: dict[int, dict[int, Floats]] = {}
        output.diagrams = diagrams
        output.resize(Pass(source, output, workers, None, Kept(), on_error == "skip").run())
    _check_any_succeeded(output)
    notices += output.notices
    notices += comparability(output.remarks, recipe, output.computed())
    if failures := output.failures:
        reason = f"some units have no diagrams. For the first: {failures[min(failures)]}"
        notices.append(Notice("failed_units", reason).about(failures))
    warn(notices)
    return [diagrams.get(index) for index in range(len(output))]


def _check_any_succeeded(output: Output) -> None:
    if not len(output):
        raise ValueError("outcomes is empty; was it a spent generator, or a glob with no match?")
    if len(output.failures) == len(output):
        raise ValueError(f"all {len(output)} units failed. Unit 0: {output.failures[0]}")
