"""The result of `tate.estimate`, and its subgroups."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tate._arrays import Floats
from tate.inference.bands import Inference, TestResult
from tate.inference.influence import Contrast
from tate.inputs.sample import Rows, count_independent
from tate.results import plots as _plots
from tate.results.curve import N_DRAWS, PLUGIN, CurveEstimate
from tate.results.diagnostics import FEWEST_EFFECTIVE, Diagnostics, EstimationWarning
from tate.results.text import format_table, format_test

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Effect(CurveEstimate):
    """The effect curve, with all that `CurveEstimate` offers. `tate.estimate` makes it.

    Attributes
    ----------
    method, estimand : str
    n_treated, n_control : int
        The analysed units.
    n_clusters : int or None
    treated_mean, control_mean : CurveEstimate
        Each arm's adjusted mean curve, over the population that the estimand names.
    unadjusted : ndarray of shape (channels, T)
        The difference of the arms' plain means, with `weights` if there are any.
    diagnostics : Diagnostics
    """

    method: str
    estimand: str
    n_treated: int
    n_control: int
    n_clusters: int | None
    treated_mean: CurveEstimate
    control_mean: CurveEstimate
    unadjusted: Floats
    diagnostics: Diagnostics
    _rows: Rows

    def subgroups(self, groups: Any) -> "Subgroups":
        """Estimate the effect within groups, given one label for each unit. Nothing is refitted.

        The groups must be fixed before treatment, and should be among the covariates.

        Examples
        --------
        >>> import numpy as np, tate
        >>> rng = np.random.default_rng(0)
        >>> treatment, old = rng.integers(2, size=(2, 400))
        >>> curves = rng.normal(size=(400, 10)) + (treatment * old)[:, None]
        >>> by_age = tate.estimate(curves, treatment, old, random_state=0).subgroups(old)
        >>> list(by_age), by_age.test().joint_p_value < 0.01
        ([0, 1], True)
        """
        codes, levels = self._rows.codes(groups, "groups")
        if len(levels) < 2:
            raise ValueError(f"groups must have at least two levels; it has only {levels[0]!r}")
        whole, effects, thin = self._inference.contrasts[0], {}, []
        what = "units" if self.n_clusters is None else "clusters"
        for code, level in enumerate(levels):
            part = whole.among(codes == code)
            treated, control = (count_independent(arm, part.clusters) for arm in part.groups)
            counts = f"subgroup {level!r} has {treated} treated and {control} control {what}"
            if min(treated, control) < 2:
                raise ValueError(f"{counts}, and needs two of each; use fewer, larger groups")
            if min(treated, control) < FEWEST_EFFECTIVE:
                thin.append(counts)
            effects[level] = _derive(self, f"effect in subgroup {level!r}", part)
        if thin:
            message = "; ".join(thin) + ": too few for the bands to be trusted"
            warnings.warn(message, EstimationWarning, stacklevel=2)
        # With two groups, the second contrast would only mirror the first.
        compared = range(len(levels) if len(levels) > 2 else 1)
        gaps = [whole.among(codes == code) - whole.among(codes != code) for code in compared]
        return Subgroups(effects, _derive(self, "difference between subgroups", *gaps))

    def plot_arms(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> "Figure":
        """Draw both arms' adjusted mean curves. The arguments are those of `plot`."""
        arms = {"treated": self.treated_mean, "control": self.control_mean}
        lines = [arm._line(name, level, **options) for name, arm in arms.items()]
        return _plots.plot_curves(self.grid, self.labels, lines, "adjusted mean", level, ax)

    def summary(self, level: float = 0.95) -> str:
        """Return the table that ``print`` shows, with any warnings."""
        notes = [f"Warning: {message}" for message in self.diagnostics.warnings]
        return "\n".join([super().summary(level), *notes])

    def _heading(self) -> str:
        method = "plug-in" if self.method == "plugin" else self.method.upper()
        clusters = "" if self.n_clusters is None else f" in {self.n_clusters:,} clusters"
        return (
            f"{super()._heading()} ({method}): {self.n_treated:,} treated and "
            f"{self.n_control:,} control units{clusters}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Mapping[Any, CurveEstimate]):
    """A mapping from each group's label to its effect. `Effect.subgroups` makes it."""

    _effects: dict[Any, CurveEstimate]
    _gaps: CurveEstimate

    def __getitem__(self, label: Any) -> CurveEstimate:
        return self._effects[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._effects)

    def __len__(self) -> int:
        return len(self._effects)

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that all groups have the same effect, by each one's gap to the rest.

        `options` go to `CurveEstimate.test`.
        """
        return self._gaps.test(level, **options)

    def difference(self, first: Any, second: Any) -> CurveEstimate:
        """Return the effect in the group `first` less that in the group `second`."""
        gap = self[first]._inference.contrasts[0] - self[second]._inference.contrasts[0]
        return _derive(self._gaps, f"effect in {first!r} less effect in {second!r}", gap)

    def to_frame(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """Stack the groups' `CurveEstimate.to_frame`, with a first column ``group``."""
        frames = [effect.to_frame(level, **options) for effect in self.values()]
        table = pd.concat(frames, ignore_index=True)
        table.insert(0, "group", np.repeat(np.array(list(self), dtype=object), len(frames[0])))
        return table

    def plot(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> "Figure":
        """Draw the groups' effects over each other. The arguments are those of `Effect.plot`."""
        lines = [effect._line(str(label), level, **options) for label, effect in self.items()]
        grid, labels = self._gaps.grid, self._gaps.labels
        return _plots.plot_curves(grid, labels, lines, "effect", level, ax, zero=True)

    def __repr__(self) -> str:
        parts = [effect.summary() for effect in self.values()]
        if self._gaps._caveat != PLUGIN:
            test = self._gaps._inference.bootstrap(True, N_DRAWS, "gaussian").test(0.95)
            table = format_table({"channel": list(self._gaps.labels)} | format_test(test))
            parts += ["Test that the subgroups have the same effect", table]
        return "\n\n".join(parts)


def _derive(source: CurveEstimate, name: str, *contrasts: Contrast) -> CurveEstimate:
    inference = Inference(contrasts, source._inference.seed)
    return CurveEstimate(source.grid, source.labels, name, inference, source._caveat)
