"""The result of `tate.estimate`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tate.inference.projection import unit_scores
from tate.inference.sensitivity import Confounding, between_arms
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError
from tate.inputs.rows import Rows
from tate.results import plots as _plots
from tate.results.along import Along, smooth
from tate.results.curve import CurveEstimate
from tate.results.diagnostics import Diagnostics
from tate.results.relative import RelativeEffect, relative_to
from tate.results.sensitivity import Sensitivity
from tate.results.subgroups import Subgroups, split
from tate.results.view import BARE_LEVELS, OVERLAP, Line, View, name_of

AMONG = {"att": ", among the treated", "overlap": ", among units that could be in either arm"}
AT_RANDOM = (
    "Missing at random",
    "Whether an outcome is missing depends only on the treatment and on what was measured before, "
    "and not on the outcome itself. The data cannot confirm this.",
)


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

    def relative(self) -> RelativeEffect:
        """Return the effect as a share of the control's mean curve, or NaN where that may be 0.

        Examples
        --------
        >>> import numpy as np, tate
        >>> treatment = np.arange(400) % 2
        >>> curves = np.random.default_rng(0).normal(8, 1, (400, 1)) + 2 * treatment[:, None]
        >>> tate.estimate(curves, treatment, random_state=0).relative().estimate.round(1)
        array([[0.3]])
        """
        return relative_to(self.control_mean, self)

    def subgroups(self, groups: Any) -> Subgroups:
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
        return split(self, *self._rows.codes_or_none(groups, "groups"))

    def along(self, values: Any, knots: int | None = None) -> Along:
        """Estimate the effect as a smooth function of one number for each unit, from `scores`.

        The number must be fixed before treatment, and should be among the covariates. The function
        is a natural cubic spline with so many inner `knots`: by default 1 for 100 units, 3 for 500
        and 8 for 10,000. With 0 it is a straight line.

        Examples
        --------
        >>> import numpy as np, tate
        >>> rng = np.random.default_rng(0)
        >>> treatment, age = rng.integers(2, size=400), rng.uniform(20, 80, 400)
        >>> curves = rng.normal(size=(400, 10)) + (treatment * age / 10)[:, None]
        >>> by_age = tate.estimate(curves, treatment, age, random_state=0).along(age)
        >>> print(by_age.at(30).estimate.mean().round(), by_age.test().joint_p_value < 0.01)
        3.0 True
        """
        return smooth(self, self._rows, values, knots)

    def scores(self) -> Floats:
        """Return each unit's doubly robust score, of shape (units, channels, T).

        Their mean, with any `weights`, is the estimate. One score says little of its own unit, but
        their mean among like units is the average effect there. Units that were left out have NaN.
        """
        scores = np.full((self._rows.count, *self.estimate.shape), np.nan)
        scores[self._rows.kept] = unit_scores(self._inference.contrasts[0])
        return scores

    def plot_arms(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> _plots.Figure:
        """Draw both arms' adjusted mean curves. The arguments are those of `plot`."""
        arms = {"treated": self.treated_mean, "control": self.control_mean}
        return self._plot(arms, "adjusted mean", level, ax, options)

    def _view(self, level: float) -> View:
        control, treated = map(name_of, self._levels)
        means = [
            mean._line(role if name.lower() in (role, *BARE_LEVELS) else f"{role} ({name})", level)
            for role, name, mean in (
                ("control", control, self.control_mean),
                ("treated", treated, self.treated_mean),
            )
        ]
        view = self._view_with(
            means, level, reference=means[0].estimate, sensitivity=self.sensitivity
        )
        words = replace(
            view.words,
            design="two arms",
            among=AMONG.get(self.estimand, ""),
            meaning="The effect is the mean curve under treatment less that under control, beside "
            "which each arm's adjusted mean is drawn.",
        )
        return replace(view, words=words)

    def _view_with(self, means: list[Line], level: float, **facts: Any) -> View:
        control, treated = map(name_of, self._levels)
        entry = self._entry(treated, level, against=control, naive=self.unadjusted, **facts)
        return replace(
            describe_arms(self, self._describe(self, [entry], level), means),
            has_one_contrast=True,
            counts={control: self.n_control, treated: self.n_treated},
            roles={control: "control", treated: "treated"},
            estimand=self.estimand,
        )

    def _heading(self) -> str:
        method = "plug-in" if self.method == "plugin" else self.method.upper()
        clusters = "" if self.n_clusters is None else f" in {self.n_clusters:,} clusters"
        return (
            f"{super()._heading()} ({method}): {self.n_treated:,} treated and "
            f"{self.n_control:,} control units{clusters}"
        )


def describe_arms(result: Any, view: View, means: list[Line], method: str = "") -> View:
    """Add what all designs with arms know."""
    is_fitted = result.diagnostics.propensity_auc is not None
    has_missing = any(notice.code == "missing_outcomes" for notice in view.notices)
    assumptions = OVERLAP, *[AT_RANDOM] * has_missing
    return replace(
        view,
        words=replace(view.words, claim="effect", axis="change in {}", assumptions=assumptions),
        means=means,
        diagnostics=result.diagnostics,
        overlap=result.diagnostics._overlap(
            [line.name for line in means] or ["control", "treated"]
        ),
        n_clusters=result.n_clusters,
        has_baseline=result.has_baseline,
        chances_known=not is_fitted,
        is_observational=is_fitted,
        can_randomize=True,
        method=method or result.method,
    )


def bound_arms(effect: CurveEstimate, squares: tuple[Floats, Floats] | None) -> Confounding:
    if squares is None:
        reason = (
            "a sensitivity analysis needs the propensity and an outcome model of every arm, and "
            "this result does not hold them"
        )
        raise InputError(reason, 'estimate again with method="aipw"', argument="method")
    return between_arms(effect._inference.contrasts[0], *squares)
