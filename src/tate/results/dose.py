"""The result of `tate.dose_response`."""

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tate.inference.bands import TestResult
from tate.inference.sensitivity import Confounding
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError, Note, warn
from tate.results import plots as _plots
from tate.results.curve import CurveEstimate
from tate.results.dose_diagnostics import DoseDiagnostics, check_explained
from tate.results.family import Contrasts, join
from tate.results.sensitivity import Sensitivity
from tate.scores.dose import Residuals, spline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class DoseResponse:
    """The effect of a dose on curves. `tate.dose_response` makes it.

    Attributes
    ----------
    slope : CurveEstimate
        The effect of one more unit of dose. If the response is curved, it is an average slope.
    doses : ndarray
        Of the analysed units.
    knots : ndarray
        The spline's, with the lowest and the highest dose.
    unadjusted : ndarray of shape (channels, T)
        The slope without covariates.
    n_clusters : int or None
    has_baseline : bool
    diagnostics : DoseDiagnostics
    """

    slope: CurveEstimate
    doses: Floats
    knots: Floats
    unadjusted: Floats
    n_clusters: int | None
    has_baseline: bool
    diagnostics: DoseDiagnostics
    _metadata: dict[str, Any]
    _residuals: Residuals

    @property
    def grid(self) -> Floats:
        return self.slope.grid

    @property
    def labels(self) -> tuple[str, ...]:
        return self.slope.labels

    def at(self, dose: float, reference: float | None = None) -> CurveEstimate:
        """Return the effect of `dose` against `reference`, from a natural spline in the dose.

        Both must lie within the data. The default reference is a low, common dose.
        """
        reference = self._typical[0] if reference is None else reference
        change = np.subtract(*(self._terms(value) for value in (dose, reference)))
        name = f"effect of dose {dose:g} against {reference:g}"
        if change.any():
            what = f"who gets the dose {dose:g} rather than {reference:g}"
            warn(check_explained(self._residuals.explained(change), what))
        return self.slope._derive(name, self._residuals.effect(change))

    def contrasts(self, doses: Any = None, reference: float | None = None) -> Contrasts:
        """Return a mapping from each dose to `at`, with one `band` and one `test` over them all.

        By default they are up to four doses across the data.
        """
        reference = self._typical[0] if reference is None else reference
        doses = self._typical if doses is None else np.ravel(doses).tolist()
        effects = {dose: self.at(dose, reference) for dose in doses if dose != reference}
        if not effects:
            raise ValueError(f"doses must hold a dose other than the reference, {reference:g}")
        return Contrasts(*join(f"effects against the dose {reference:g}", effects), reference)

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that no dose has any effect. Unlike the slope's, it can find a rise and fall."""
        return self.contrasts().test(level, **options)

    def to_frame(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """Tabulate `contrasts`, with the band that holds them all."""
        return self.contrasts().to_frame(level, **options)

    def plot(
        self, level: float = 0.95, *, reference: float | None = None, ax: Any = None, **options: Any
    ) -> "Figure":
        """Draw the effect over dose and t. Dots mark where the band of `contrasts` leaves zero."""
        reference = self._typical[0] if reference is None else reference
        bands = self.contrasts(reference=reference).band(level, **options)
        marks = {dose: (lower > 0) | (upper < 0) for dose, (lower, upper) in bands.items()}
        doses = np.linspace(self._typical[0], self._typical[-1], 60)
        changes = spline(doses, self.knots) - self._terms(reference)
        surface = np.tensordot(changes, self._residuals.coefficients(changes.shape[1]), axes=1)
        quantity = f"effect against the dose {reference:g}"
        return _plots.plot_surface(
            self.grid, self.labels, doses, surface, marks, quantity, level, ax
        )

    def sensitivity(self, cf_y: float = 0.03, cf_d: float = 0.03, rho: float = 1.0) -> Sensitivity:
        """Bound the slope, as `Effect.sensitivity` does."""
        slope, left = self.slope._inference.contrasts[0], self._residuals
        squares = (left.curves - left.terms[:, :1, None] * slope.value) ** 2
        unit, dose = np.ones(len(self.labels)), left.terms[:, 0]
        confounding = Confounding(slope, squares, unit, slope.plus[0].mass, dose)
        return Sensitivity(cf_y, cf_d, rho, self.slope, confounding)

    def summary(self, level: float = 0.95) -> str:
        """Return the text that ``print`` shows: the slope, the spline and any warnings."""
        try:
            curved = self.contrasts().summary(level)
        except InputError as error:
            curved = f"No spline: {error}"
        notes = [f"Warning: {message}" for message in self.diagnostics.warnings]
        return "\n".join([self.slope.summary(level), "", curved, *notes])

    def __repr__(self) -> str:
        return self.summary()

    @property
    def _typical(self) -> list[float]:
        """All doses if they are few. If not, five from the first decile to about the last."""
        distinct, counts = np.unique(self.doses, return_counts=True)
        if len(distinct) <= 5:  # a dose of one or two units would widen the band of all
            return (distinct[counts > 2] if (counts > 2).sum() > 1 else distinct).tolist()
        low = min(np.quantile(self.doses, 0.1, method="lower"), distinct[-2])
        rest = np.quantile(self.doses[self.doses > low], np.arange(1, 5) / 4.5, method="nearest")
        chosen = np.unique([low, *rest])
        if len(distinct) < len(self.doses) / 4:  # doses that were chosen stay as they are
            return chosen.tolist()
        rounded = 0.0 + chosen.round(1 - int(np.floor(np.log10(np.diff(chosen).min()))))
        return np.clip(rounded, distinct[0], distinct[-1]).tolist()

    def _terms(self, dose: Any) -> Floats:
        if not isinstance(dose, numbers.Real):
            raise TypeError(f"a dose must be one number; got {dose!r}. For several, use .contrasts")
        low, high = self.knots[[0, -1]]
        if not low - 1e-7 * (high - low) <= float(dose) <= high + 1e-7 * (high - low):
            reason = f"the dose {dose:g} is outside the data, which run from {low:g} to {high:g}"
            raise InputError(Note(reason, argument="dose", value=dose))
        return spline(np.array([float(dose)]), self.knots)[0]
