"""The result of `tate.estimate`, and its subgroups."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tate.inference.bands import TestResult
from tate.inference.sensitivity import Confounding, between_arms
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError, Note, warn
from tate.inputs.sample import Rows, count_independent
from tate.results import plots as _plots
from tate.results.cautions import FEWEST_EFFECTIVE, subgroup_notes
from tate.results.curve import N_DRAWS, PLUGIN, CurveEstimate
from tate.results.diagnostics import Diagnostics
from tate.results.family import Family
from tate.results.sensitivity import Sensitivity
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
    has_baseline : bool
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
    has_baseline: bool = field(default=False, kw_only=True)
    _levels: tuple[Any, ...] = field(default=(0, 1), kw_only=True)
    _squares: tuple[Floats, Floats] | None = field(default=None, kw_only=True)

    def sensitivity(self, cf_y: float = 0.03, cf_d: float = 0.03, rho: float = 1.0) -> Sensitivity:
        """Bound the effect under a hidden confounder of a given strength. Nothing is refitted.

        Parameters
        ----------
        cf_y : float
            The share of the curves' residual variance that the confounder would explain.
        cf_d : float
            Its hold on the treatment: the share of the true weights' mean square that is due to it.
        rho : float
            The correlation of what it does to the curves and to the weights. 1 is the worst case.

        Examples
        --------
        >>> import numpy as np, tate
        >>> rng = np.random.default_rng(0)
        >>> treatment = rng.integers(2, size=400)
        >>> curves = rng.normal(size=(400, 10)) + treatment[:, None]
        >>> bounds = tate.estimate(curves, treatment, random_state=0).sensitivity(0.1, 0.1)
        >>> print((bounds.lower > 0).all(), bounds.robustness_value.round(1))
        True [0.3]
        """
        return Sensitivity(cf_y, cf_d, rho, self, bound_arms(self, self._squares))

    def subgroups(self, groups: Any) -> "Subgroups":
        """Estimate the effect within groups, given one label for each unit. Nothing is refitted.

        The groups must be fixed before treatment, and should be among the covariates. Units that
        a masked array hides belong to no group.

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
        codes, levels = self._rows.codes_or_none(groups, "groups")
        if len(levels) < 2:
            raise ValueError(f"groups must have at least two levels; it has only {levels}")
        whole, effects, thin = self._inference.contrasts[0], {}, []
        what = "units" if self.n_clusters is None else "clusters"
        for code, level in enumerate(levels):
            part = whole.among(codes == code)
            treated, control = (count_independent(arm, part.clusters) for arm in part.groups)
            counts = f"subgroup {level!r} has {treated} treated and {control} control {what}"
            if min(treated, control) < 2:
                reason = f"{counts}, and needs two of each"
                raise InputError(Note(reason, "use fewer, larger groups", argument="subgroups"))
            if min(treated, control) < FEWEST_EFFECTIVE:
                thin.append(counts)
            effects[level] = self._derive(f"effect in subgroup {level!r}", part)
        if thin:
            message = "; ".join(thin) + ": too few for the bands to be trusted"
            warn([Note(message, argument="subgroups")])
        warn(subgroup_notes(whole, codes, levels))
        # With two groups, the second contrast would only mirror the first.
        compared = range(len(levels) if len(levels) > 2 else 1)
        gaps = [
            whole.among(codes == code) - whole.among((codes != code) & (codes >= 0))
            for code in compared
        ]
        return Subgroups(effects, self._derive("difference between subgroups", *gaps))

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
class Subgroups(Family):
    """A mapping from each group's label to its effect. `Effect.subgroups` makes it."""

    _gaps: CurveEstimate
    _column = "group"

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that all groups have the same effect, by each one's gap to the rest.

        `options` go to `CurveEstimate.test`.
        """
        return self._gaps.test(level, **options)

    def difference(self, first: Any, second: Any) -> CurveEstimate:
        """Return the effect in the group `first` less that in the group `second`."""
        gap = self[first]._inference.contrasts[0] - self[second]._inference.contrasts[0]
        return self._gaps._derive(f"effect in {first!r} less effect in {second!r}", gap)

    def __repr__(self) -> str:
        parts = [effect.summary() for effect in self.values()]
        if self._gaps._caveat != PLUGIN:
            test = self._gaps._inference.bootstrap(True, N_DRAWS, "gaussian").test(0.95)
            table = format_table({"channel": list(self._gaps.labels)} | format_test(test))
            parts += ["Test that the subgroups have the same effect", table]
        return "\n\n".join(parts)


def bound_arms(effect: CurveEstimate, squares: tuple[Floats, Floats] | None) -> Confounding:
    if squares is None:
        reason = (
            "a sensitivity analysis needs the propensity and an outcome model of every arm, and "
            "this result does not hold them"
        )
        raise InputError(Note(reason, 'estimate again with method="aipw"', argument="method"))
    return between_arms(effect._inference.contrasts[0], *squares)
