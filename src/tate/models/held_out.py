"""What the models hand to the scores: predictions for units that they never saw."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tate.inputs.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Additive(Mapping[int, Floats]):
    """Expected curves that are a part `common` to all arms, plus each arm's row of `levels`."""

    common: Floats
    levels: Floats

    def __getitem__(self, arm: int) -> Floats:
        return np.add(self.common, self.levels[arm])

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __len__(self) -> int:
        return len(self.levels)


@dataclass(frozen=True, eq=False)
class Run:
    """A few units with their curves, and the curves expected of them in each modelled arm.

    `repeat` says for each unit how often it was held out before.
    """

    units: Ints
    repeat: Ints
    observed: Floats
    expected: Mapping[int, Floats]

    def misses(self, arm: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Yield places in the run, with their curves less what their own `arm` expects."""
        if isinstance(self.expected, Additive):
            own = self.expected.common + self.expected.levels[arm]
            yield np.arange(len(arm)), self.observed - own
            return
        for modelled, expected in self.expected.items():
            places = np.flatnonzero(arm == modelled)
            yield places, self.observed[places] - expected[places]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Predictions, with None for what was not modelled. Each unit is held out `repeats` times.

    `chances` has the shape (repeats, n, arms). `exposure` is the expected `Sample.exposure` in
    each arm, of shape (repeats, n, arms, columns). Expected curves are too large to keep, so
    `runs` fits and predicts them as it is read, which can be done once.
    """

    repeats: int
    chances: Floats | None
    exposure: Floats | None
    runs: Iterable[Run]
