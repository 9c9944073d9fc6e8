"""Fit the models on each split's training units, and predict for the units that it holds out."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from tate.inputs.arrays import Floats, Ints, chunks
from tate.inputs.covariates import Covariates
from tate.inputs.sample import Sample
from tate.models.baseline import coarsen, with_components
from tate.models.folds import Split
from tate.models.held_out import HeldOut, Run
from tate.models.nuisance import Models, Training, fit_exposure, fit_outcome
from tate.models.propensity import fit_propensity

THREADS_PAY_FROM = 10_000  # units; smaller default fits only contend for the interpreter


@dataclass(frozen=True, eq=False)
class CrossFit:
    """All that fixes the fits. Nothing is fitted before `predict`."""

    sample: Sample
    covariates: Covariates
    models: Models
    splits: list[Split]
    seed: int
    n_jobs: int

    @property
    def repeats(self) -> int:
        return sum(len(test) for _, test in self.splits) // len(self.sample)

    def predict(self) -> HeldOut:
        models, shape = self.models, (self.repeats, len(self.sample), len(self.sample.levels))
        chances = None if models.known is None else np.broadcast_to(models.known, shape)
        if models.propensity is not None:
            chances = self._gather(fit_propensity, shape)
        exposure = None
        if models.exposure is not None:
            width = sum(block.shape[1] for block in self.sample.exposure)
            exposure = self._gather(fit_exposure, (*shape, width))
        return HeldOut(self.repeats, chances, exposure, self._runs())

    def covariates_from(self, train: Ints) -> Covariates:
        """Return the covariates, with the components that these units find in the baseline."""
        if self.sample.baseline is None:
            return self.covariates
        return with_components(self.covariates, self._coarse_baseline, train)

    @cached_property
    def _coarse_baseline(self) -> Floats:
        return coarsen(self.sample)

    @cached_property
    def _trainings(self) -> dict[int, Training]:
        return {}

    def _gather(self, fit: Callable[[Models, Training], Any], shape: tuple[int, ...]) -> Floats:
        predictions = np.empty(shape)
        for predict, units, repeat in self._held_out(fit):
            predictions[repeat, units] = predict(units)
        return predictions

    def _runs(self) -> Iterator[Run]:
        for predict, units, repeat in self._held_out(fit_outcome):
            yield Run(units, repeat, self.sample.curves(units), predict(units))

    def _held_out(self, fit: Callable[[Models, Training], Any]) -> Iterator[tuple[Any, Ints, Ints]]:
        """Yield each split's fitted model with runs of its held-out units, and their repeat."""

        def work(number: int) -> Any:
            if number not in self._trainings:
                train, seed = self.splits[number][0], self.seed + number
                self._trainings[number] = Training(
                    self.sample, self.covariates_from(train), train, seed
                )
            # A small study's next model learns from the same features. A large one's are let go.
            is_small = len(self.sample) < THREADS_PAY_FROM
            return fit(
                self.models, self._trainings[number] if is_small else self._trainings.pop(number)
            )

        n_arms = 1 if self.models.is_additive else len(self.sample.levels)
        n, width = len(self.sample), max(100, self.sample.constant.size) * max(1, n_arms // 4)
        threads = self.n_jobs if self.models.learners or n >= THREADS_PAY_FROM else 1
        fitted, repeats = _in_order(work, len(self.splits), threads), np.zeros(n, dtype=np.intp)
        runs: Iterator[tuple[Any, Ints]] = zip(
            fitted, (test for _, test in self.splits), strict=True
        )
        if not self.models.learners and self.sample.baseline is None:
            # These fits are small, so all are kept, and curves on disk are passed once, in order.
            kept = [(model, np.sort(test)) for model, test in runs]
            runs = (
                (model, test[slice(*test.searchsorted([part.start, part.stop]))])
                for part in chunks(n, max(1, width * self.repeats // len(kept)))
                for model, test in kept
            )
        for model, units in runs:
            for part in chunks(len(units), width):
                yield model, units[part], repeats[units[part]]
            repeats[units] += 1


def _in_order(work: Callable[[int], Any], count: int, n_jobs: int) -> Iterator[Any]:
    """Yield ``work(0), work(1), ...``, with at most one result for each thread waiting."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(count, n_jobs if n_jobs > 0 else max(1, (cores or 1) + 1 + n_jobs))
    if threads == 1:
        yield from map(work, range(count))
        return
    configure = None
    if sklearn := sys.modules.get("sklearn"):  # its settings belong to a thread
        configure = partial(sklearn.set_config, **sklearn.get_config())
    with ThreadPoolExecutor(threads, initializer=configure) as pool:
        pending = [pool.submit(work, number) for number in range(threads)]
        for number in range(threads, count + threads):
            result = pending.pop(0).result()
            if number < count:
                pending.append(pool.submit(work, number))
            yield result
