"""The result of `tate.dose_response`."""

import contextlib
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fastsil import Notice
from tate.inference.regression import Residuals, spline
from tate.inference.sensitivity import Confounding
from tate.inference.testing import TestResult, bonferroni, check_level
from tate.inputs.arrays import Floats, zeros
from tate.inputs.notices import InputError, once, warn
from tate.results import plots as _plots
from tate.results.base import Composite
from tate.results.curve import CurveEstimate
from tate.results.dose_diagnostics import DoseDiagnostics, check_explained
from tate.results.family import Contrasts, join
from tate.results.sensitivity import Sensitivity
from tate.results.view import View, Words

ONE_RESPONSE = (
    "A dose adds the same to every unit's expected curve. If it does not, the result is an average "
    "in which units count by how freely their dose varies."
)
WORDS = Words(
    "effect of the dose",
    design="dose",
    claim="effect",
    cause="dose",
    assigned="dose",
    axis="change in {} per unit of dose",
    meaning="The slope is the change of the curve for one more unit of dose.",
    assumptions=(("One response", ONE_RESPONSE),),
    adjustment="Adjustment works where like units got different doses.",
    balance="After it, each covariate's correlation with the dose should be near zero.",
)
TENFOLD = replace(
    WORDS,
    axis="change in {} per tenfold dose",
    meaning="The slope is the change of the curve for ten times the dose, among doses above 0.",
)
BESIDE = "Beside it, other doses are set against {}, which does not assume a straight line."
BASIS = (
    "The finding rests on the tests of the slope and of the doses. Its p is twice the smaller of "
    "theirs."
)


@dataclass(frozen=True, eq=False, repr=False)
class DoseResponse(Composite):
    """The effect of a dose on curves. `tate.dose_response` makes it.

    `band`, `significant_ranges` and `to_frame` are those of `contrasts`.

    Attributes
    ----------
    slope : CurveEstimate
        The effect of one more unit of dose, or of ten times the dose if a log axis was asked for.
        If the response is curved, it is an average slope.
    scale : {"linear", "log"}
        The spline's axis.
    doses : ndarray
        Of the analysed units.
    knots : ndarray
        The spline's, with the lowest and the highest dose.
    unadjusted : ndarray of shape (channels, T)
        The slope without covariates.
    n_clusters : int or None
    has_baseline : bool
    diagnostics : DoseDiagnostics
    notices : tuple of fastsil.Notice
    """

    slope: CurveEstimate
    doses: Floats
    knots: Floats
    unadjusted: Floats
    n_clusters: int | None
    has_baseline: bool
    diagnostics: DoseDiagnostics
    _residuals: Residuals
    scale: str = "linear"
    _per_tenfold: bool = False
    _most_reported: int = 5  # doses; a result that was stored without it keeps its contrasts
    _column, _options = Contrasts._column, Contrasts._options

    @property
    def notices(self) -> tuple[Notice, ...]:
        low, *others = self._typical
        found: list[Notice] = []
        with contextlib.suppress(InputError):
            found = [notice for dose in others for notice in self._check(dose, low)]
        return once((*self.slope.notices, *found))

    def at(self, dose: float, reference: float | None = None) -> CurveEstimate:
        """Return the effect of `dose` against `reference`, from a natural spline in the dose.

        Both must lie within the data. The default reference is a low, common dose.
        """
        reference = self._typical[0] if reference is None else reference
        notices = self._check(dose, reference)
        warn(notices)
        effect = self._spline.effect(self._terms(dose) - self._terms(reference))
        name = f"effect of dose {dose:g} against {reference:g}"
        return self.slope._derive(name, effect, notices=notices)

    def contrasts(self, doses: Any = None, reference: float | None = None) -> Contrasts:
        """Return a mapping from each dose to `at`, with one `band` and one `test` over them all.

        By default they are all doses if those are few, and else four across the data.
        """
        reference = self._typical[0] if reference is None else reference
        doses = self._typical if doses is None else np.ravel(doses).tolist()
        effects = {dose: self.at(dose, reference) for dose in doses if dose != reference}
        if not effects:
            raise ValueError(f"doses must hold a dose other than the reference, {reference:g}")
        return Contrasts(*join(f"effects against the dose {reference:g}", effects), reference)

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that the dose has no effect. `options` go to `CurveEstimate.test`.

        The slope's test is the stronger for a steady trend, and that of `contrasts` can find a
        rise and fall. Both are made, and each p-value is twice the smaller of theirs.
        """
        return self._test(self._curved(), level, **options)

    def plot(
        self, level: float = 0.95, *, reference: float | None = None, ax: Any = None, **options: Any
    ) -> _plots.Figure:
        """Draw the effect over dose and t. Dots mark where the band of `contrasts` leaves zero."""
        reference = self._typical[0] if reference is None else reference
        bands = self.contrasts(reference=reference).band(level, **options)
        marks = {dose: (lower > 0) | (upper < 0) for dose, (lower, upper) in bands.items()}
        low, high, is_log = self._typical[0], self._typical[-1], self.scale == "log"
        doses = np.linspace(low, high, 60)
        if is_log:
            doses = np.union1d(low, np.geomspace(low or self.knots[1], high, 60))
        changes = spline(doses, self.knots, is_log) - self._terms(reference)
        surface = np.tensordot(changes, self._spline.coefficients(changes.shape[1]), axes=1)
        quantity = f"effect against the dose {reference:g}"
        return _plots.plot_surface(self._curves, doses, surface, marks, quantity, level, ax, is_log)

    def sensitivity(self, cf_y: float = 0.03, cf_d: float = 0.03, rho: float = 1.0) -> Sensitivity:
        """Bound the slope, as `Effect.sensitivity` does."""
        slope, left = self.slope._inference.contrasts[0], self._residuals
        size = 1 + (self._per_tenfold and self.knots[0] == 0)
        squares, flat = zeros(left.curves.shape, left.curves), (len(left.curves), -1)
        fitted = left.coefficients(size).reshape(size, -1)
        np.matmul(left.terms[:, :size], fitted, out=squares.reshape(flat))
        np.square(np.subtract(left.curves, squares, out=squares), out=squares)
        unit, dose = np.ones(len(self.labels)), left.regressor(np.eye(size)[0])
        confounding = Confounding(slope, squares, unit, slope.plus[0].mass, dose)
        return Sensitivity(cf_y, cf_d, rho, self.slope, confounding)

    @property
    def _lead(self) -> CurveEstimate:
        return self.slope

    def _members(self) -> Contrasts:
        return self.contrasts()

    def _summary(self, level: float) -> str:
        curved = None
        try:
            curved = self.contrasts()
            text = curved._summary(level)
        except InputError as error:
            text = f"No spline: {error}"
        p_value = self._test(curved if self._can_curve else None, level).joint_p_value
        # The parts' own joint tests would be further answers to the same question.
        lines = f"{self.slope._summary(level)}\n\n{text}".splitlines()
        lines = [line for line in lines if not line.startswith("Joint test")]
        return "\n".join([*lines, "", f"Joint test that the dose has no effect: p = {p_value:.4f}"])

    def _view(self, level: float) -> View:
        curved = self._curved()
        shared = (1 + level) / 2 if curved else level
        told: Any = {"naive": self.unadjusted, "lead_in": "as the dose rises", "per": "dose"}
        told |= {"per": "log₁₀ dose"} if self._per_tenfold else {}
        slope = self.slope._entry("slope", level, sensitivity=self.sensitivity, **told)
        entries = [slope._replace(joint=self.slope.band(shared, joint=True))]
        entries += curved._entries(level, "with a dose of", shared) if curved else []

        def to_frame() -> pd.DataFrame:
            first = self.slope.to_frame(level)
            first.insert(0, "contrast", "slope")
            return (
                pd.concat([first, curved.to_frame(level)], ignore_index=True) if curved else first
            )

        words = TENFOLD if self._per_tenfold else WORDS
        if curved:
            beside = BESIDE.format(entries[-1].against)
            words = replace(words, meaning=f"{words.meaning} {beside}", basis=BASIS)
        return replace(
            self.slope._describe(self.slope, entries, level),
            words=words,
            notices=self.notices,
            to_frame=to_frame,
            p_value=self._test(curved, level).joint_p_value,
            tested="slope",
            other_tests={"doses": curved.test(level)} if curved else {},
            n_beside=len(entries) - 1,
            counts={"all": len(self.doses)},
            diagnostics=self.diagnostics,
            overlap=self.diagnostics._overlap(),
            n_clusters=self.n_clusters,
            has_baseline=self.has_baseline,
            is_observational=True,
        )

    def _test(self, curved: Contrasts | None, level: float, **options: Any) -> TestResult:
        if curved is None:
            return self.slope.test(level, **options)
        shared = (1 + check_level(level)) / 2
        return bonferroni([part.test(shared, **options) for part in (self.slope, curved)], level)

    def _curved(self) -> Contrasts | None:
        """Return `contrasts`, unless the doses or the covariates leave enough for a slope only."""
        with contextlib.suppress(InputError):
            return self.contrasts() if self._can_curve else None
        return None

    @property
    def _spline(self) -> Residuals:
        """The slope's own term comes first, if it is not on the spline's axis."""
        return self._residuals.of_terms(slice(self.scale == "log" and not self._per_tenfold, None))

    @property
    def _can_curve(self) -> bool:
        return len(np.unique(self.doses)) > 2

    def _check(self, dose: float, reference: float) -> list[Notice]:
        change = self._terms(dose) - self._terms(reference)
        what = f"who gets the dose {dose:g} rather than {reference:g}"
        return check_explained(self._spline.explained(change), what) if change.any() else []

    @property
    def _typical(self) -> list[float]:
        """All doses if they are few. If not, five from the first decile to about the last."""
        distinct, counts = np.unique(self.doses, return_counts=True)
        if len(distinct) <= 5:  # a dose of one or two units would widen the band of all
            return (distinct[counts > 2] if (counts > 2).sum() > 1 else distinct).tolist()
        if len(distinct) <= min(self._most_reported, len(self.doses) / 2):
            return distinct.tolist()
        low = min(np.quantile(self.doses, 0.1, method="lower"), distinct[-2])
        rest = np.quantile(self.doses[self.doses > low], np.arange(1, 5) / 4.5, method="nearest")
        chosen = np.unique([low, *rest])
        # Doses that were chosen stay as they are, and so do those of many magnitudes.
        if len(distinct) < len(self.doses) / 4 or self.scale == "log":
            return chosen.tolist()
        rounded = 0.0 + chosen.round(1 - int(np.floor(np.log10(np.diff(chosen).min()))))
        return np.clip(rounded, distinct[0], distinct[-1]).tolist()

    def _terms(self, dose: Any) -> Floats:
        if not isinstance(dose, numbers.Real):
            raise TypeError(f"a dose must be one number; got {dose!r}. For several, use .contrasts")
        low, high = self.knots[[0, -1]]
        if not low - 1e-7 * (high - low) <= float(dose) <= high + 1e-7 * (high - low):
            reason = f"the dose {dose:g} is outside the data, which run from {low:g} to {high:g}"
            raise InputError(reason, argument="dose", value=dose)
        return spline(np.array([float(dose)]), self.knots, self.scale == "log")[0]
