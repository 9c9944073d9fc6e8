"""The one shape of all results: a family of contrasts, of which two arms are the case of one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fastsil import Curves, Notice
from tate.inputs.arrays import Floats
from tate.inputs.notices import texts
from tate.results import plots as _plots
from tate.results import region_map
from tate.results.stored import Stored
from tate.results.view import View, name_of, runs, signs_of


class Result(Stored, ABC):
    """What follows from a result's curves and its `band`. Each also has a ``test``.

    The report and the command read `_view`, and nothing else.
    """

    _column: ClassVar[str] = ""  # what its curves are called, if there can be several
    _options: ClassVar[dict[str, Any]] = {}  # of their bands, by default
    notices: Any

    @property
    def n_independent(self: Any) -> int:
        """How many independent units, clusters or pairs the result rests on."""
        contrasts = [each for curve in self._parts for each in curve._inference.contrasts]
        members = np.any([group for each in contrasts for group in each.groups], axis=0)
        return int(contrasts[0].grouping.count(members))

    @property
    def independent(self: Any) -> str:
        """What `n_independent` counts: "units", "clusters", "pairs" or "blocks"."""
        return f"{self._parts[0]._inference.contrasts[0].grouping.noun}s"

    def significant_ranges(self: Any, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """List the runs of grid points where `band` excludes zero. `options` go to it.

        The columns are ``channel``, ``start``, ``stop`` (both included) and ``sign`` (1 or -1).
        Where there are several curves, their label comes first.
        """
        bands = self.band(level, **options)
        rows = [
            (key, label, self.grid[first], self.grid[last], int(signs[first]))
            for key, band in (bands.items() if self._column else [("", bands)])
            for label, signs in zip(self.labels, signs_of(*band), strict=True)
            for first, last in runs(signs)
        ]
        table = pd.DataFrame(rows, columns=[self._column, "channel", "start", "stop", "sign"])
        return table.drop(columns="", errors="ignore")

    def to_frame(self: Any, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """Tabulate ``channel, t, estimate, std_error, lower, upper``. `options` go to `band`.

        Where there are several curves, their label comes first.
        """
        members, options = self._members(), self._options | options
        names = [self._column, "channel", "t"]
        axes = np.fromiter(members, object), np.array(self.labels, object), self.grid
        columns = dict(zip(names, np.meshgrid(*axes, indexing="ij"), strict=True))
        values = [(c.estimate, c.std_error, *c._limits(level, **options)) for c in members.values()]
        columns |= zip(
            ("estimate", "std_error", "lower", "upper"), np.stack(values, 1), strict=True
        )
        return pd.DataFrame({name: each.ravel() for name, each in columns.items() if name})

    def plot(self: Any, level: float = 0.95, *, ax: Any = None, **options: Any) -> _plots.Figure:
        """Draw each channel with its band, side by side. `options` go to `band`.

        `ax` may give one matplotlib Axes for each channel.
        """
        quantity = "effect" if self._column else self._name
        return self._plot(self._members(), quantity, level, ax, self._options | options, zero=True)

    def size_effect(self) -> "Result | None":
        """Estimate the effect on ``curves.sizes``, by the call that made this result.

        It is a result of the same kind, on a grid of one point, in the sizes' own unit. Clouds with
        types get a channel for each type's count too. None if the sizes are unknown or all equal,
        and for a result that was pickled or is part of another.
        """
        again = vars(self).get("_on_sizes")
        return again() if again else None

    def plot_regions(
        self,
        level: float = 0.95,
        *,
        channel: str | None = None,
        contrast: Any = None,
        image: Any = None,
        ax: Any = None,
    ) -> _plots.Figure:
        """Draw the regions on the first unit's image, or on `image`, coloured by their effect.

        A region is outlined if the band over all regions excludes zero there. Its colour is the
        effect at the grid point where that is clearest. A volume gets three slices through its
        clearest region. `channel`, such as ``"H0"``, and `contrast` choose among the maps.
        """
        return region_map.draw(self._view(level), channel, contrast, image, ax)

    def summary(self: Any, level: float = 0.95) -> str:
        """Return the text that ``print`` shows, with any warnings."""
        return "\n".join([self._summary(level), *(f"Warning: {t}" for t in texts(self.notices))])

    def __repr__(self) -> str:
        return self.summary()

    @property
    def _parts(self) -> list[Any]:
        return [self]

    def _members(self) -> Mapping[Any, Any]:
        return {"estimate": self}

    def _plot(
        self: Any,
        curves: Any,
        quantity: str,
        level: float,
        ax: Any,
        options: Any,
        zero: bool = False,
    ) -> _plots.Figure:
        lines = [curve._line(name_of(name), level, **options) for name, curve in curves.items()]
        return _plots.plot_curves(self._curves, lines, quantity, level, ax, zero)

    @abstractmethod
    def _summary(self, level: float) -> str: ...

    @abstractmethod
    def _view(self, level: float) -> View: ...


class Composite(Result):
    """A result that is made of curves, of which `_lead` is one."""

    @property
    @abstractmethod
    def _lead(self) -> Any: ...

    @property
    def _parts(self) -> list[Any]:
        return [self._lead]

    @property
    def _curves(self) -> Curves:
        return self._lead._curves

    @property
    def grid(self) -> Floats:
        return self._lead.grid

    @property
    def labels(self) -> tuple[str, ...]:
        return self._lead.labels

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self._lead.notices

    def band(self, level: float = 0.95, **options: Any) -> Any:
        """Map each curve to its (lower, upper). `options` go to `CurveEstimate.band`."""
        options = self._options | options
        return {key: each.band(level, **options) for key, each in self._members().items()}
