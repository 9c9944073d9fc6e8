"""How much of a dose is left to learn from, once the covariates have explained their share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fastsil import Notice
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError
from tate.results import plots as _plots
from tate.results.diagnostics import Checks

NEARLY_DETERMINED, DETERMINED = 0.9, 0.99  # held-out R²
FORETOLD = 0.02  # a dose model with a lower R² sorts the units by noise


@dataclass(frozen=True, eq=False, repr=False)
class DoseDiagnostics(Checks):
    """How far the data and the models support a dose response. Print it, or call `plot`.

    Attributes
    ----------
    dose, expected_dose : ndarray
        For each analysed unit: its dose, and the one that its covariates predict.
    dose_r2 : float
    outcome_r2 : ndarray of shape (channels,)
        The shares of the variance that the two models explain on held-out units.
    effective_sample_size : float
        Kish's, with each unit weighted by how far its dose is from the expected one. It counts
        clusters if there are any.
    balance : DataFrame
        Each ``covariate``'s correlation with the dose, ``before`` and ``after`` the expected dose
        is taken out.
    excluded : tuple of int
        The rows whose curves had failed.
    warnings : tuple of str
    """

    dose: Floats
    expected_dose: Floats
    dose_r2: float
    outcome_r2: Floats
    effective_sample_size: float
    balance: pd.DataFrame
    excluded: tuple[int, ...]
    _notices: tuple[Notice, ...]
    _labels: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return all but the arrays over units, in types that JSON can hold."""
        return self._shared() | {
            "dose_r2": self.dose_r2,
            "effective_sample_size": self.effective_sample_size,
            "excluded": list(self.excluded),
        }

    def plot(self, *, ax: Any = None) -> _plots.Figure:
        """Draw overlap, balance and held-out fit. `ax` may give three matplotlib Axes."""
        balance = "correlation with the dose", "after adjusting"
        return self._plot(ax, self._overlap(), balance, f" (dose R² {self.dose_r2:.2f})")

    def _overlap(self) -> tuple[dict[str, Floats], str, tuple[float, float]]:
        dose, high = self.dose, self.expected_dose > np.median(self.expected_dose)
        halves = {"expected to get less": dose[~high], "expected to get more": dose[high]}
        groups = halves if self.dose_r2 > FORETOLD and high.any() else {"all units": dose}
        return groups, "dose", (dose.min(), dose.max())

    def __repr__(self) -> str:
        lines = [
            f"{len(self.dose):,} units, effective size {self.effective_sample_size:,.1f}, "
            f"{len(self.excluded):,} excluded",
            f"Doses from {self.dose.min():g} to {self.dose.max():g}",
            f"Dose model, held out: R-squared {self.dose_r2:.3f}",
        ]
        return self._text(lines, "correlation with the dose")


def check_explained(share: float, what: str) -> list[Notice]:
    """Raise if the covariates leave nothing of `what` to learn from, and warn if little."""
    advice = "leave out covariates that were used to set the dose and do not act on the outcome"
    if share > DETERMINED:
        reason = (
            f"the covariates determine {what} (R-squared {share:.3f}), so its effect "
            "cannot be told from theirs"
        )
        raise InputError(reason, advice, argument="dose")
    reason = (
        f"the covariates almost determine {what} (R-squared {share:.2f}), so a small "
        "error of the models can pass for an effect"
    )
    notice = Notice("dose_determined", reason, remedy=advice, argument="dose")
    return [notice] if share > NEARLY_DETERMINED else []
