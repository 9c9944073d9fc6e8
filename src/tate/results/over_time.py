"""The result of `tate.over_time`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tate.inputs.arrays import Floats
from tate.results import plots as _plots
from tate.results.curve import CurveEstimate
from tate.results.diagnostics import Diagnostics
from tate.results.effect import describe_arms
from tate.results.family import Contrasts
from tate.results.view import View, name_of, signs_of

SEQUENTIAL = (
    "No unmeasured confounding later on",
    "At each visit, the covariates, curves and treatments that came before explain who is treated, "
    "and every kind of subject could have kept to either treatment.",
)


@dataclass(frozen=True, eq=False, repr=False)
class OverTime(Contrasts):
    """A mapping from each visit, in order, to its effect. `tate.over_time` makes it.

    `test`, `band`, `significant_ranges`, `to_frame` and `plot` cover all visits, channels and grid
    points at once. One visit's `CurveEstimate` pays for the others only in ``band(joint=True)``.

    Attributes
    ----------
    counts, means : dict
        For each visit and level of the treatment, the subjects who were seen there and had kept to
        that level, and the adjusted mean curve.
    unadjusted : dict
        For each visit, the difference of those subjects' plain means.
    is_varying : bool
        Whether the treatment changes within a subject, so that always is set against never.
    n_clusters : int or None
    has_baseline : bool
    diagnostics : Diagnostics
        Of the first treatment. Its effective sizes are the least of any visit.
    """

    counts: dict[Any, dict[Any, int]]
    means: dict[Any, dict[Any, CurveEstimate]]
    unadjusted: dict[Any, Floats]
    is_varying: bool
    n_clusters: int | None
    has_baseline: bool
    diagnostics: Diagnostics
    _column = "visit"

    @property
    def independent(self) -> str:
        return super().independent.replace("units", "subjects")

    def first_visit(self, level: float = 0.95, **options: Any) -> Any:
        """Return the first visit at which `band` excludes zero, or None. `options` go to `band`.

        The effect may have begun earlier, too small to show.
        """
        bands = self.band(level, **options).items()
        return next((visit for visit, band in bands if signs_of(*band).any()), None)

    def plot(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> _plots.Figure:
        """Draw the effect over visit and t. Dots mark where `band` excludes zero."""
        return self._map("visit", level, ax, options)

    def _summary(self, level: float) -> str:
        return "\n".join(filter(None, [super()._summary(level), self._onset(level)]))

    def _onset(self, level: float) -> str:
        if (first := self.first_visit(level)) is None or len(self) == 1:
            return ""
        text = f"The band first excludes zero at visit {name_of(first)}"
        is_first = first == next(iter(self))
        return text + (
            ", the first of the study." if is_first else "; the effect may begin earlier."
        )

    def _view(self, level: float) -> View:
        control, treated = map(name_of, next(iter(self.counts.values())))
        entries = [
            entry._replace(
                reference=self.means[visit][self.reference].estimate,
                naive=self.unadjusted[visit],
                lead_in=f"at visit {entry.name}",
            )
            for visit, entry in zip(self, self._entries(level, ""), strict=True)
        ]
        view = describe_arms(self, self._whole._describe(self, entries, level), [], "aipw")
        gap = "if all subjects had been treated at every visit so far, less that if none ever had"
        gap = gap if self.is_varying else "under treatment less that under control"
        words = replace(
            view.words,
            name="effect",
            design="over time",
            assigned="first treatment" if self.is_varying else "treatment",
            among=", for always against never treating" * self.is_varying,
            null="the effect is zero at every t, at every visit",
            meaning=f"Each effect is the mean curve at one visit {gap}.",
            aside=self._onset(level),
            assumptions=(*[SEQUENTIAL] * self.is_varying, *view.words.assumptions),
        )
        n_treated = int(np.sum(self.diagnostics.treatment))
        counts = {control: len(self.diagnostics.treatment) - n_treated, treated: n_treated}
        return replace(
            view,
            words=words,
            counts=counts,
            order=("visit", self._positions),
            can_randomize=not self.is_varying,
        )
