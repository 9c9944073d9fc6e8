"""A result's description of itself, from which a report's words, figures and files are made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

import fastsil as fs
from tate.inference.testing import TestResult
from tate.inputs.arrays import Floats, Ints

BARE_LEVELS = ("0", "1", "false", "true")  # these say less than an arm's role
OVERLAP = "Overlap", "Every kind of unit could have been in any arm."


class Line(NamedTuple):
    """A curve for each channel with its band, all of shape (channels, T). NaN is no band."""

    name: str
    estimate: Floats
    lower: Floats
    upper: Floats


class Entry(NamedTuple):
    """One contrast. `joint` is its part of the band over everything that was compared."""

    name: str
    curve: Any  # its CurveEstimate
    line: Line
    joint: tuple[Floats, Floats]
    against: str | None = None  # the arm or dose with which it is compared
    reference: Floats | None = None  # that arm's mean
    naive: Floats | None = None
    lead_in: str = ""  # what opens a sentence on it, such as "as the dose rises"
    per: str = ""  # if it is a slope, in what
    sensitivity: Callable[[], Any] | None = None

    @property
    def signs(self) -> Ints:
        """1 or -1 where the effect is clear, and 0 elsewhere."""
        return signs_of(*self.joint)


@dataclass(frozen=True)
class Words:
    """How a design speaks of itself. The defaults suit any estimated curve."""

    name: str  # of what is estimated
    design: str = "curve"  # for result.json
    claim: str = "nonzero"  # that there is an "effect", that it "differs" between groups, or this
    cause: str = "treatment"
    assigned: str = "treatment"  # what must be unconfounded
    among: str = ""
    axis: str = "{}"
    meaning: str = ""
    null: str = "the effect is zero at every t"
    basis: str = ""  # what the finding's test is, where that is not plain
    aside: str = ""
    assumptions: tuple[tuple[str, str], ...] = (OVERLAP,)
    adjustment: str = (
        "Adjustment works where each unit could have been in any arm, with a chance away from 0 "
        "and 1."
    )
    balance: str = (
        "After weighting, each covariate's standardised difference between the arms should be "
        "within about 0.1 of zero."
    )


@dataclass(frozen=True)
class View:
    """All that a report may know of a result, at one level."""

    words: Words
    level: float
    curves: fs.Curves  # with no units: the grid, and how they were made
    channels: tuple[fs.Channel, ...]
    notices: tuple[fs.Notice, ...]
    contrasts: list[Entry]
    to_frame: Callable[[], pd.DataFrame]
    p_value: float
    test: TestResult
    plain_test: TestResult  # not studentised
    tested: str = ""  # what those two are of, if there are `other_tests`
    other_tests: Mapping[str, TestResult] = field(default_factory=dict)
    n_beside: int = 0  # the last contrasts, which have a figure of their own
    has_one_contrast: bool = False  # by its design, so that it needs no name
    order: tuple[str, Floats] | None = None  # what the contrasts lie along, and where
    means: Sequence[Line] = ()  # the control's first
    counts: Mapping[str, int] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)  # of two arms
    diagnostics: Any = None
    overlap: tuple[Mapping[str, Floats], str, tuple[float, float]] | None = None  # a histogram
    n_clusters: int | None = None
    n_independent: int = 0
    independent: str = "units"
    is_exact: bool = False  # the test is the randomisation test
    has_baseline: bool = False
    chances_known: bool = False
    is_observational: bool = False  # so that a hidden confounder is a question
    can_randomize: bool = False
    method: str | None = None
    estimand: str | None = None
    bounds: Any = None  # a Sensitivity at a strength that the user chose

    @property
    def grid(self) -> Floats:
        return self.curves.grid

    @property
    def labels(self) -> tuple[str, ...]:
        return self.curves.labels

    @property
    def metadata(self) -> Mapping[str, Any]:
        return self.curves.metadata

    @property
    def drawn(self) -> list[Entry]:
        return self.contrasts[: len(self.contrasts) - self.n_beside]

    @property
    def beside(self) -> list[Entry]:
        return self.contrasts[len(self.drawn) :]

    @property
    def settings(self) -> dict[str, Any]:
        return {"method": self.method, "estimand": self.estimand}

    @property
    def facts(self) -> dict[str, Any]:
        """What was compared, under the keys of result.json."""
        if not self.roles:
            names = [each.name for each in self.contrasts]
            return {"contrasts": names, "reference": self.contrasts[-1].against}
        arms = {role: arm for arm, role in self.roles.items()}
        return {f"n_{role}": self.counts[arms[role]] for role in reversed(arms)} | {"arms": arms}

    def unmarked(self) -> Self:
        """Return a view in which no effect is clear, for when the finding's test finds none."""
        endless = np.full_like(self.contrasts[0].line.estimate, np.inf)
        return replace(
            self, contrasts=[c._replace(joint=(-endless, endless)) for c in self.contrasts]
        )


def runs(signs: Ints) -> list[tuple[int, int]]:
    """List the first and last grid point of each stretch that has one sign."""
    edges = np.flatnonzero(np.diff(signs, prepend=0, append=0)).tolist()
    return [(a, b - 1) for a, b in pairwise(edges) if signs[a]]


def signs_of(lower: Floats, upper: Floats) -> Ints:
    return (lower > 0).astype(np.intp) - (upper < 0)


def name_of(level: Any) -> str:
    if isinstance(level, tuple):
        return ", ".join(map(name_of, level))
    return f"{level:.10g}" if isinstance(level, float) else str(level)
