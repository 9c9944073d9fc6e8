"""How well the models predict units that they never saw."""

from collections.abc import Iterable, Iterator

import numpy as np

from tate._arrays import Floats, divide
from tate._held_out import Run
from tate.inputs.sample import Sample


class OutcomeFit:
    """Adds up the outcome model's errors as the runs pass on their way to the scores."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._errors = np.zeros((2, len(sample.labels)))
        self._modelled = False

    def watch(self, runs: Iterable[Run]) -> Iterator[Run]:
        sample = self._sample
        for run in runs:
            for arm, expected in run.expected.items():
                self._modelled, own = True, sample.arm[run.units] == arm
                observed, weights = run.observed[own], sample.weights[run.units[own]]
                guesses = expected[own], sample.arm_means[arm]
                for error, guess in zip(self._errors, guesses, strict=True):
                    miss = observed - guess
                    error += weights @ np.einsum("ict,ict->ic", miss, miss)
            yield run

    @property
    def r2(self) -> Floats | None:
        """For each channel, the share of the variance within arms that the model explains."""
        left, total = self._errors
        varies = ~self._sample.constant.all(axis=1)
        return divide(total - left, total) * varies if self._modelled else None


def auc(sample: Sample, chances: Floats) -> float:
    """Return the area under the ROC curve of the arm that is told best from the first."""
    areas = []
    for arm in range(1, len(sample.levels)):
        pair = np.isin(sample.arm, (0, arm))
        share = divide(chances[pair, arm], chances[pair, arm] + chances[pair, 0])
        rank, weights = np.unique(share, return_inverse=True)[1], sample.weights[pair]
        own, first = (np.bincount(rank, weights * (sample.arm[pair] == a)) for a in (arm, 0))
        areas.append(own @ (first.cumsum() - first / 2) / (own.sum() * first.sum()))
    return float(max(areas))


def log_loss(sample: Sample, chances: Floats) -> float:
    likelihood = np.maximum(sample.own(chances), 1e-15)
    return float(np.average(-np.log(likelihood), weights=sample.weights))
