"""What the models hand to the scores: predictions for units that they never saw."""

from collections.abc import Iterable
from dataclasses import dataclass

from tate.inputs.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Run:
    """A few units with their curves, and the curves expected of them in each modelled arm.

    `repeat` says for each unit how often it was held out before.
    """

    units: Ints
    repeat: Ints
    observed: Floats
    expected: dict[int, Floats]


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
