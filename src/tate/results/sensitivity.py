"""Bounds on an effect under a hidden confounder."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tate.inference.bands import N_DRAWS
from tate.inference.sensitivity import Confounding, strength
from tate.inference.testing import TestResult
from tate.inputs.arrays import Floats, divide
from tate.results import plots as _plots
from tate.results.base import Composite
from tate.results.curve import CurveEstimate
from tate.results.text import format_table
from tate.results.view import Line, View


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Composite):
    """What an effect could be if a confounder were hidden. `Effect.sensitivity` makes it.

    Attributes
    ----------
    lower, upper : ndarray of shape (channels, T)
        The bounds, without their sampling error. `band` adds it.
    robustness_value : ndarray of shape (channels,)
        The least cf_y = cf_d at which the 95 % `band` no longer excludes zero anywhere.
    cf_y, cf_d, rho : float
    notices : tuple of fastsil.Notice
    """

    cf_y: float
    cf_d: float
    rho: float
    _effect: CurveEstimate
    _confounding: Confounding

    def __post_init__(self) -> None:
        for name, share in ("cf_y", self.cf_y), ("cf_d", self.cf_d):
            if not isinstance(share, numbers.Real) or not 0 <= float(share) < 1:
                raise ValueError(f"{name} must be a share from 0 to below 1; got {share!r}")
        if not isinstance(self.rho, numbers.Real) or not abs(float(self.rho)) <= 1:
            raise ValueError(f"rho must be a correlation, from -1 to 1; got {self.rho!r}")

    @property
    def lower(self) -> Floats:
        return self._effect.estimate - self._strength * self._confounding.reach

    @property
    def upper(self) -> Floats:
        return self._effect.estimate + self._strength * self._confounding.reach

    @property
    def robustness_value(self) -> Floats:
        return self._confounding.robustness(self._effect.band(), self.rho)

    def band(self, level: float = 0.95, **options: Any) -> tuple[Floats, Floats]:
        """Return (lower, upper), which hold the true curve if no confounder is stronger than this.

        `options` go to `CurveEstimate.band`, whose band this is at a strength of 0.
        """
        return self._confounding.widen(self._effect.band(level, **options), self._strength)

    def test(
        self,
        level: float = 0.95,
        *,
        studentize: bool = True,
        n_draws: int = N_DRAWS,
        multiplier: str = "gaussian",
    ) -> TestResult:
        """Test for no effect, allowing for the confounder. It rejects when `band` leaves zero."""
        draws = self._effect._inference.bootstrap(studentize, n_draws, multiplier)
        widening = self._confounding.widening(-np.sign(self._effect.estimate), self._strength)
        return draws.test(level, self._strength * self._confounding.reach, widening)

    def benchmark(self, without: Mapping[str, Any]) -> pd.DataFrame:
        """Tabulate how strong measured covariates are, on the scale of `cf_y` and `cf_d`.

        `without` maps a covariate's name to the effect that was estimated without it, and with all
        else the same. Each channel is read where the finding is firmest. The columns are
        ``covariate``, ``channel``, ``t``, ``cf_y``, ``cf_d``, ``rho``, and the ``shift`` of the
        estimate when the covariate is left out.
        """
        if not isinstance(without, Mapping) or not without:
            raise TypeError('benchmark takes a mapping, such as {"age": effect_without_age}')
        points, tables = self._firmest_points(), []
        for name, result in without.items():
            short = result if isinstance(result, Sensitivity) else result.sensitivity()
            same_shape = short._confounding.squares.shape == self._confounding.squares.shape
            if not same_shape or short._effect._name != self._effect._name:
                raise ValueError(
                    f"the result without {name!r} must estimate the same effect, from the same "
                    "units and curves"
                )
            where = {"channel": self._effect.labels, "t": self._effect.grid[points]}
            tables.append(pd.DataFrame({"covariate": name} | where | self._gains(short, points)))
        return pd.concat(tables, ignore_index=True)

    def to_frame(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """Tabulate ``channel, t, estimate, lower, upper, band_lower, band_upper``."""
        names = "lower", "upper", "band_lower", "band_upper"
        values = zip(names, (self.lower, self.upper, *self.band(level, **options)), strict=True)
        table = self._effect.to_frame(level, **options)[["channel", "t", "estimate"]]
        return table.assign(**{name: column.ravel() for name, column in values})

    def plot(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> _plots.Figure:
        """Draw the estimate, its bounds and their band. The arguments are `Effect.plot`'s."""
        effect = self._effect
        name = f"estimate, and bounds at cf_y = {self.cf_y:.2g}, cf_d = {self.cf_d:.2g}"
        lines = [Line(name, effect.estimate, *self.band(level, **options))]
        bounds = self.lower, self.upper
        return _plots.plot_curves(self._curves, lines, effect._name, level, ax, True, bounds)

    @property
    def _lead(self) -> CurveEstimate:
        return self._effect

    def _view(self, level: float) -> View:
        return replace(self._effect._view(level), bounds=self)

    def _summary(self, level: float) -> str:
        lower, upper = self.band(level)
        columns = {
            "channel": list(self._effect.labels),
            f"{100 * level:g}% band excludes zero": [
                "yes" if row.any() else "no" for row in (lower > 0) | (upper < 0)
            ],
            "robustness value": [f"{value:.3f}" for value in self.robustness_value],
        }
        heading = (
            f"Under a hidden confounder of cf_y={self.cf_y:g}, cf_d={self.cf_d:g}, rho={self.rho:g}"
        )
        return f"{heading}\n\n{format_table(columns)}"

    @property
    def _strength(self) -> Floats:
        return strength(np.array(self.cf_y), np.array(self.cf_d), self.rho)

    def _gains(self, short: "Sensitivity", points: Any) -> dict[str, Any]:
        """Return the strength that what `short` leaves out would have as a hidden confounder."""
        each, full, less = np.arange(len(points)), self._confounding, short._confounding
        shift = (short._effect.estimate - self._effect.estimate)[each, points]
        of_curves = np.maximum(less.sigma2 - full.sigma2, 0)[each, points]
        of_weights = full.gain_over(less)
        return {
            "cf_y": divide(of_curves, less.sigma2[each, points]),
            "cf_d": of_weights / (less.nu2 + of_weights),
            "rho": np.clip(divide(shift, np.sqrt(of_curves * of_weights)), -1, 1),
            "shift": shift,
        }

    def _firmest_points(self) -> Any:
        """For each channel, the grid point whose band is the last to reach zero."""
        value = self.robustness_value[:, None]
        lower, upper = self._confounding.widen(
            self._effect.band(), strength(value, value, self.rho)
        )
        varies = self._confounding.reach > 0
        return np.where(varies, divide(np.maximum(lower, -upper), upper - lower), -np.inf).argmax(
            axis=1
        )
