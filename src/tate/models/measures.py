"""How well the models predict units that they never saw."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from tate.inputs.arrays import Bools, Floats, divide
from tate.inputs.sample import Sample
from tate.models.held_out import Run


class OutcomeFit:
    """Adds up the outcome model's errors as the runs pass on their way to the scores."""

    def __init__(self, sample: Sample, keep_squares: bool) -> None:
        self._sample = sample
        self._errors = np.zeros((2, len(sample.labels)))
        self._times = np.zeros(len(sample), dtype=np.intp)
        self._squares: Any = sample.zeros(dtype=np.float32) if keep_squares else None
        # Single precision halves the memory, and this unit keeps the squares within its range.
        typical = np.concatenate([sample.arm_means, sample.curves(slice(1))])
        self._unit = np.abs(typical).max(axis=(0, 2))

    def watch(self, runs: Iterable[Run]) -> Iterator[Run]:
        sample = self._sample
        for run in runs:
            for places, residuals in run.misses(sample.arm[run.units]):
                units = run.units[places]
                misses = residuals, run.observed[places] - sample.arm_means[sample.arm[units]]
                for error, miss in zip(self._errors, misses, strict=True):
                    error += sample.weights[units] @ np.einsum("ict,ict->ic", miss, miss)
                self._times[units] += 1
                if self._squares is not None:
                    self._squares[units] += divide(misses[0], self._unit[:, None]) ** 2
            yield run

    @property
    def squares(self) -> tuple[Floats, Floats] | None:
        """Each unit's squared error, as a multiple of the squared unit that follows it.

        It is None unless they were kept and every arm was modelled in every split.
        """
        if self._squares is None or not self._times[0] or np.ptp(self._times):
            return None
        return self._squares, self._unit / np.sqrt(self._times[0])

    @property
    def r2(self) -> Floats | None:
        """For each channel, the share of the variance within arms that the model explains."""
        left, total = self._errors
        varies = ~self._sample.constant.all(axis=1)
        return divide(total - left, total) * varies if self._times.any() else None


def auc(sample: Sample, chances: Floats) -> float:
    """Return the area under the ROC curve of the arm that is told best from the first."""
    areas = []
    for arm in range(1, len(sample.levels)):
        pair = np.isin(sample.arm, (0, arm))
        share = divide(chances[pair, arm], chances[pair, arm] + chances[pair, 0])
        areas.append(area_under_roc(share, sample.arm[pair] == arm, sample.weights[pair]))
    return float(max(areas))


def area_under_roc(scores: Any, positive: Bools, weights: Floats) -> float:
    """Return the chance that a positive unit scores above another, with ties counting half."""
    rank = np.unique(scores, return_inverse=True)[1]
    own, other = np.bincount(rank, weights * positive), np.bincount(rank, weights * ~positive)
    return float(divide(own @ (other.cumsum() - other / 2), own.sum() * other.sum()))


def log_loss(sample: Sample, chances: Floats) -> float:
    likelihood = np.maximum(sample.own(chances), 1e-15)
    return float(np.average(-np.log(likelihood), weights=sample.weights))


def plainly_explained(dose: Floats, numbers: Floats) -> float:
    """Return the R² of the dose on all complete covariates, or of its ranks on any one's.

    A model that holds far values in bounds would miss these ties where the dose is skewed.
    """
    table = pd.DataFrame(np.column_stack([dose, numbers])[:: 1 + len(dose) // 5000]).dropna(axis=1)
    if len(table) < 10 + 2 * table.shape[1] or table.shape[1] == 1 or not np.ptp(table[0]):
        return 0.0
    values, ranks = (np.asarray(each - each.mean()) for each in (table, table.rank()))
    values, ranks = (divide(each, np.linalg.norm(each, axis=0)) for each in (values, ranks))
    fitted = values[:, 1:] @ np.linalg.lstsq(values[:, 1:], values[:, 0])[0]
    return float(max(fitted @ fitted, *(ranks[:, 0] @ ranks[:, 1:]) ** 2))
