"""An estimated curve with its uncertainty."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fastsil import Channel, Curves, Notice
from tate.inference.bands import N_DRAWS, Bootstrap, Inference
from tate.inference.influence import Contrast
from tate.inference.testing import TestResult, check_level
from tate.inputs.arrays import Floats, divide
from tate.inputs.notices import once, warn
from tate.results.base import Result
from tate.results.text import format_table, format_test
from tate.results.view import Entry, Line, View, Words, runs, signs_of

DRAWS = True, N_DRAWS, "gaussian"  # the defaults of `band` and `test`
PLUGIN = Notice(
    "plugin",
    "the plug-in estimator has no valid band, interval or test, because its scores leave out the "
    "error of the outcome model",
    remedy='use method="aipw"',
)
FITTED_IPW = Notice(
    "fitted_ipw",
    "bands and tests of IPW with a fitted propensity ignore the error of that fit, and may be too "
    "wide or too narrow",
    remedy='use method="aipw", or pass known propensities',
    argument="method",
    value="aipw",
)


@dataclass(frozen=True, eq=False, repr=False)
class CurveEstimate(Result):
    """An estimated curve for each channel: an effect, an arm's mean or a subgroup's effect.

    Attributes
    ----------
    estimate, std_error : ndarray of shape (channels, T)
        The plug-in estimator has no valid standard error, and gives NaN.
    grid : ndarray of shape (T,)
    labels : tuple of str
    notices : tuple of fastsil.Notice
        All that there is to know about the study, its curves included.
    """

    grid: Floats
    labels: tuple[str, ...]
    _name: str
    _inference: Inference
    _caveat: Notice | None
    _curves: Curves = field(kw_only=True)  # with no units
    notices: tuple[Notice, ...] = field(default=(), kw_only=True)
    # The inference over all contrasts that this is one of, and its place among them.
    _family: tuple[Inference, int] | None = field(default=None, kw_only=True)

    @property
    def estimate(self) -> Floats:
        return self._inference.contrasts[0].value.copy()

    @property
    def std_error(self) -> Floats:
        if self._is_plugin:
            return np.full_like(self.estimate, np.nan)
        return self._inference.std_error.copy()

    def band(
        self,
        level: float = 0.95,
        *,
        studentize: bool = True,
        joint: bool = False,
        n_draws: int = N_DRAWS,
        multiplier: str = "gaussian",
    ) -> tuple[Floats, Floats]:
        """Return (lower, upper), which hold a channel's whole true curve with chance `level`.

        Parameters
        ----------
        level : float
        studentize : bool
            Whether the width follows the standard error, stretched where skewed curves make that
            too small. If not it is constant, as in the paper.
        joint : bool
            Whether the band holds all channels at once, and in a comparison all contrasts.
        n_draws, multiplier
            As for `fastsil.bootstrap_sup`. The seed was fixed by `tate.estimate`. With few
            clusters the draws flip their signs, and in a randomised study they are assignments,
            by default 9,999. Another `multiplier`, or ``studentize=False``, turns both off.
        """
        self._check()
        return self._band(level, joint, studentize, n_draws, multiplier)

    def test(
        self,
        level: float = 0.95,
        *,
        studentize: bool = True,
        n_draws: int = N_DRAWS,
        multiplier: str = "gaussian",
    ) -> TestResult:
        """Test that the curve is zero everywhere. It rejects exactly when `band` leaves zero.

        The arguments are those of `band`. With ``studentize=False`` the statistic is the paper's
        T_n, the root of the number of units times the largest absolute estimate.
        """
        if self._tested is self._inference:
            self._check()
        return self._tested.bootstrap(studentize, n_draws, multiplier).test(level)

    def pointwise(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Return (lower, upper), valid at a grid point that was chosen before seeing the data.

        It lies within the default band. A band that flips signs or assignments with other
        `n_draws` has its own Monte Carlo error, and may cut into it.
        """
        self._check()
        half = self._inference.quantile(level) * self.std_error
        lower, upper = self.estimate - half, self.estimate + half
        if isinstance(self._inference.bootstrap(*DRAWS), Bootstrap):
            return lower, upper
        band = self._band(level, False, *DRAWS)  # which is less cautious with few clusters
        return np.maximum(lower, band[0]), np.minimum(upper, band[1])

    def integrated(self, level: float = 0.95) -> pd.DataFrame:
        """Integrate each channel over the grid by the trapezoidal rule.

        The columns are ``channel``, ``estimate``, ``std_error``, ``lower``, ``upper`` and
        ``p_value``. Positive and negative parts cancel, so this is no substitute for `test`.
        """
        self._warn()
        return self._integrated(level)

    def _summary(self, level: float) -> str:
        is_point, columns = len(self.grid) == 1, {"channel": list(self.labels)}
        if any(features := [channel.feature or "" for channel in self._curves.channels]):
            columns["features"] = features
        if is_point:
            columns["estimate"] = [f"{value:.3g}" for value in self.estimate[:, 0]]
        else:
            peak, integral = (
                np.nan_to_num(np.abs(self.estimate)).argmax(axis=1),
                self._integrated(level),
            )
            columns["peak"] = [f"{row[t]:.3g}" for row, t in zip(self.estimate, peak, strict=True)]
            columns[f"at {self._axis}"] = [f"{t:.4g}" for t in self.grid[peak]]
            columns["integral"] = [f"{value:.3g}" for value in integral["estimate"]]
        if self._is_plugin:
            return "\n".join([self._heading(), "", format_table(columns), "", f"Note: {PLUGIN}"])

        test, band = self._test(level), self._band(level, False, *DRAWS)
        percent = f"{100 * level:g}%"
        limits = np.hstack(band) if is_point else integral[["lower", "upper"]].to_numpy()
        columns[f"{percent} interval"] = [f"[{low:.3g}, {high:.3g}]" for low, high in limits]
        columns |= format_test(test)
        lines = [self._heading(), "", format_table(columns), ""]
        if len(self.labels) > 1:
            lines.append(f"Joint test over all channels: p = {test.joint_p_value:.4f}")
            lines += ["By each channel's own band, narrower than the joint one:"] * (not is_point)
        return "\n".join(lines + self._verdicts(band, level) * (not is_point)).rstrip()

    def _view(self, level: float) -> View:
        entries = [self._entry("estimate", level)]
        return replace(self._describe(self, entries, level), has_one_contrast=True)

    def _describe(self, result: Any, entries: list[Entry], level: float) -> View:
        """Begin the view of a `result` that this curve belongs to."""
        tests = result.test(level), result.test(level, studentize=False)
        known = (
            Words(self._name),
            level,
            self._curves,
            self._curves.channels,
            result.notices,
            entries,
        )
        return View(
            *(*known, partial(result.to_frame, level), tests[0].joint_p_value, *tests),
            n_independent=result.n_independent,
            independent=result.independent,
            is_exact=self._tested.experiment is not None,
        )

    def _entry(self, name: str, level: float, **facts: Any) -> Entry:
        line = Line(name, self.estimate, *self.band(level))
        return Entry(name, self, line, self.band(level, joint=True), **facts)

    @property
    def _is_plugin(self) -> bool:
        return self._caveat is not None and self._caveat.code == PLUGIN.code

    @property
    def _tested(self) -> Inference:
        return self._inference

    def _test(self, level: float) -> TestResult:
        """As `test`, with no warning."""
        return self._tested.bootstrap(*DRAWS).test(level)

    def _band(self, level: float, joint: bool, *draws: Any) -> tuple[Floats, Floats]:
        inference, place = self._family if joint and self._family else (self._inference, 0)
        lower, upper = inference.band(level, joint, *draws)
        own = slice(place * len(self.grid), (place + 1) * len(self.grid))
        return lower[:, own].copy(), upper[:, own].copy()

    def _verdicts(self, band: tuple[Floats, Floats], level: float) -> list[str]:
        lines, grid = [], self.grid
        parts = zip(self.labels, signs_of(*band), np.hstack(band), self.estimate, strict=True)
        for label, signs, limits, estimate in parts:
            found = [
                f"{'above' if signs[a] > 0 else 'below'} zero on [{grid[a]:.4g}, {grid[b]:.4g}]"
                for a, b in runs(signs)
            ]
            verdict = "band is " + ", ".join(found) if found else "band holds zero everywhere"
            if len(grid) == 1:
                verdict = "interval of {:.3g} is [{:.3g}, {:.3g}]".format(*estimate, *limits)
            lines.append(f"{label}: the {100 * level:g}% {verdict}")
        return lines

    @property
    def _axis(self) -> str:
        """What the grid measures, if the channels agree on that."""
        axes = {channel.axis_label for channel in self._curves.channels} - {Channel.axis}
        return axes.pop() if len(axes) == 1 else "t"

    def _derive(
        self, name: str, *contrasts: Contrast, notices: Iterable[Notice] = ()
    ) -> "CurveEstimate":
        fields = self.grid, self.labels, name, Inference(contrasts, self._inference.seed)
        known = once((*self.notices, *notices))
        return CurveEstimate(*fields, self._caveat, _curves=self._curves, notices=known)

    def _heading(self) -> str:
        return self._name[0].upper() + self._name[1:]

    def _check(self) -> None:
        if self._is_plugin:
            raise ValueError(str(PLUGIN))
        self._warn(stacklevel=4)

    def _warn(self, stacklevel: int = 3) -> None:
        if self._caveat and not self._is_plugin:
            warn([self._caveat], stacklevel)

    def _limits(self, level: float, **options: Any) -> tuple[Floats, Floats]:
        check_level(level)
        if self._is_plugin:
            return self.std_error, self.std_error
        return self.band(level, **options)

    def _line(self, name: str, level: float, **options: Any) -> Line:
        return Line(name, self.estimate, *self._limits(level, **options))

    def _integrated(self, level: float) -> pd.DataFrame:
        inference = self._inference
        widths = np.convolve(np.diff(self.grid), [0.5, 0.5]) if len(self.grid) > 1 else np.zeros(1)
        value = inference.contrasts[0].value @ widths
        parts = (values @ widths for _, values in inference.contrasts[0].blocks())
        error = np.sqrt(sum((part**2).sum(axis=0) for part in parts))
        error = np.maximum(error, inference.contrasts[0].rounding * widths.sum())
        if self._is_plugin:
            error[:] = np.nan
        half = inference.quantile(level) * error
        tail = special.stdtr(inference.degrees_of_freedom, -np.abs(divide(value, error)))
        columns = {"channel": self.labels, "estimate": value, "std_error": error}
        limits = {"lower": value - half, "upper": value + half, "p_value": 2 * tail}
        return pd.DataFrame(columns | limits)
