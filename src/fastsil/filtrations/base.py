"""What `compute_curves` asks of a filtration."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from fastsil.core.bars import Bars, Floats
from fastsil.core.notice import Notice, warn
from fastsil.core.reading import Reading


class Filtration(ABC):
    """Base of the filtrations. Subclasses are frozen dataclasses whose repr holds every setting."""

    degrees: tuple[int, ...]
    _takes: ClassVar[str] = "outcomes"  # "images", "points" and "graphs" can be read from files

    def diagrams(self, outcome: Any) -> dict[int, Floats]:
        """Return ``{degree: array of shape (k, 2)}``, whose rows are (birth, death)."""
        found = self._bars([outcome])[0]
        warn([self._misread(outcome)])
        return {degree: bars.pairs for degree, bars in found.items()}

    @abstractmethod
    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        """Compute the diagrams of a run of units, as a list or a stacked array.

        The result has one entry for each of `_views`, which maps each of `degrees` to its bars.
        A unit's bars do not depend on its companions. A bad outcome raises; the caller finds
        out which unit it was and names it.
        """

    @property
    def _views(self) -> tuple[str, ...]:
        """Names of the filtrations that one outcome gives, such as one for each direction."""
        return ("",)

    def _words(self, view: str, degree: int | None, scale: str) -> dict[str, Any]:
        """Give the fields of a `Channel` that word it. `scale` is that of the units' readings."""
        return {}

    def _prepare(self, reading: Reading) -> Reading:
        """Take a last step of its own on each unit, which may use its spacing and set its size."""
        return reading

    @property
    def _depends_on_size(self) -> bool:
        """Whether a larger outcome, or one with more points, has other curves for that alone."""
        return True

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        """Compute the whole complex's Euler characteristic, of shape (units, views, grid)."""
        raise ValueError(f"{type(self).__name__} has no Euler curve; use fs.Betti() instead")

    def _revision(self, unit: Any) -> int:
        """Count the corrections to this unit's bars since the first release.

        It is part of the unit's key in a store, so raise it only for the units whose bars change
        by more than rounding. `unit` is an outcome, or a path that has not been read.
        """
        return 0

    def _misread(self, outcome: Any) -> Notice | None:
        """Say so if an outcome looks like something else. Of a batch, not all are shown to it."""
        return None

    def _check_stack(self, shape: tuple[int, ...]) -> Notice | None:
        """Raise or say so if an array of this shape looks like one outcome, not a stack of them."""
        return None


def check_degrees(degrees: int | Iterable[int], highest: int) -> tuple[int, ...]:
    """Return the degrees as a tuple of distinct integers from 0 to `highest`."""
    listed: list[Any] = list(degrees) if isinstance(degrees, Iterable) else [degrees]
    valid = all(isinstance(d, numbers.Integral) and 0 <= int(d) <= highest for d in listed)
    if not listed or not valid or len(set(listed)) < len(listed):
        raise ValueError(
            f"degrees must be distinct integers from 0 to {highest}, such as (0, 1); "
            f"got {degrees!r}"
        )
    return tuple(int(degree) for degree in listed)
