"""The result of `tate.compare`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tate.inference.influence import difference
from tate.inputs.arrays import Floats
from tate.inputs.rows import Rows
from tate.results import plots as _plots
from tate.results.curve import CurveEstimate
from tate.results.diagnostics import Diagnostics
from tate.results.effect import bound_arms, describe_arms
from tate.results.family import Contrasts
from tate.results.sensitivity import Sensitivity
from tate.results.subgroups import Subgroups, split
from tate.results.view import Line, View, name_of

MOST_BANDS = 20  # of arms' means; no figure could show more


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Contrasts):
    """A mapping from each arm but the control to its effect. `tate.compare` makes it.

    `test`, `band`, `significant_ranges`, `to_frame` and `plot` cover all arms, channels and grid
    points at once. One arm's `CurveEstimate` pays for the others only in ``band(joint=True)``.

    Attributes
    ----------
    control
    counts, means : dict
        Each arm's number of analysed units and its adjusted mean curve, the control's first.
    unadjusted : dict
        Each other arm's plain mean less the control's.
    method : str
    n_clusters : int or None
    has_baseline : bool
    diagnostics : Diagnostics
    """

    counts: dict[Any, int]
    means: dict[Any, CurveEstimate]
    unadjusted: dict[Any, Floats]
    method: str
    n_clusters: int | None
    has_baseline: bool
    diagnostics: Diagnostics
    _squares: tuple[Floats, Floats] | None
    _rows: Rows | None = None

    @property
    def control(self) -> Any:
        return self.reference

    def difference(self, first: Any, second: Any) -> CurveEstimate:
        """Return the effect of the arm `first` against `second`, with a band for it alone."""
        for arm in first, second:
            if arm not in self.means:
                raise KeyError(f"there is no arm {arm!r}, only {list(self.means)}")
        if first == second:
            raise ValueError(f"a difference needs two arms; got {first!r} twice")
        gap = difference(*(self.means[arm]._inference.contrasts[0] for arm in (first, second)))
        return self._whole._derive(f"effect of {first!r} against {second!r}", gap)

    def subgroups(self, groups: Any) -> Subgroups:
        """Estimate every arm's effect within groups, as `Effect.subgroups` does for one.

        ``subgroups(sex)["f"]["high"]`` is one arm's effect in one group.
        """
        if self._rows is None:
            raise ValueError("this result was stored without its rows; call tate.compare again")
        return split(self, *self._rows.codes_or_none(groups, "groups"))

    def sensitivity(
        self, arm: Any, cf_y: float = 0.03, cf_d: float = 0.03, rho: float = 1.0
    ) -> Sensitivity:
        """Bound one arm's effect against the control, as `Effect.sensitivity` does."""
        return Sensitivity(cf_y, cf_d, rho, self[arm], bound_arms(self[arm], self._squares))

    def plot_arms(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> _plots.Figure:
        """Draw each arm's adjusted mean curve. The arguments are those of `plot`."""
        return self._plot(self.means, "adjusted mean", level, ax, options)

    def _view(self, level: float) -> View:
        none = np.full((2, len(self.labels), len(self.grid)), np.nan)
        means = [
            Line(
                name_of(arm),
                mean.estimate,
                *(none if len(self) >= MOST_BANDS else mean.band(level)),
            )
            for arm, mean in self.means.items()
        ]
        entries = [
            entry._replace(
                reference=means[0].estimate,
                naive=self.unadjusted[arm],
                sensitivity=partial(self.sensitivity, arm),
            )
            for arm, entry in zip(self, self._entries(level, "with"), strict=True)
        ]
        view = describe_arms(self, self._whole._describe(self, entries, level), means)
        words = replace(
            view.words,
            design="several arms",
            null="the effect is zero at every t, for every contrast",
            meaning=f"Each effect is an arm's mean curve less that of {means[0].name}. Beside "
            "them are all arms' adjusted means.",
        )
        return replace(view, words=words, counts={name_of(a): n for a, n in self.counts.items()})
