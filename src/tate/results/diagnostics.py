"""Overlap, balance and held-out fit, as the user reads them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from tate._arrays import Bools, Floats
from tate._notes import EstimationWarning as EstimationWarning
from tate.results import plots as _plots
from tate.results.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_EFFECTIVE = 30
SHOWN_COVARIATES = 20


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """How far the data and the models support an estimate. Print it, or call `plot`.

    What needs a model that the method does not use is None.

    Attributes
    ----------
    treatment : ndarray of bool
        For each analysed unit, as are the propensities.
    propensity_raw, propensity : ndarray
        Before and after clipping. With repeats, the mean over the splits.
    n_clipped : int
    effective_sample_size : dict
        Kish's, for "treated" and "control", after weighting. It counts clusters if there are any.
    balance : DataFrame
        Each ``covariate``'s standardised mean difference ``before`` and ``after`` weighting.
    propensity_auc, propensity_log_loss : float
        On held-out units. None if the propensity is known.
    outcome_r2 : ndarray of shape (channels,)
        The share of the variance within arms that the outcome model explains on held-out units.
    excluded : dict
        The rows of "treated" and "control" units whose curves had failed.
    warnings : tuple of str
        All that `tate.estimate` warned of.
    """

    treatment: Bools
    propensity_raw: Floats | None
    propensity: Floats | None
    n_clipped: int
    effective_sample_size: dict[str, float]
    balance: pd.DataFrame
    propensity_auc: float | None
    propensity_log_loss: float | None
    outcome_r2: Floats | None
    excluded: dict[str, tuple[int, ...]]
    warnings: tuple[str, ...]
    _labels: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return all but the arrays over units, in types that JSON can hold."""
        balance = self.balance.astype(object).where(self.balance.notna(), None)
        return {
            "n_clipped": self.n_clipped,
            "effective_sample_size": dict(self.effective_sample_size),
            "balance": balance.to_dict("records"),
            "propensity_auc": self.propensity_auc,
            "propensity_log_loss": self.propensity_log_loss,
            "outcome_r2": None if self.outcome_r2 is None else self.outcome_r2.tolist(),
            "excluded": {arm: list(rows) for arm, rows in self.excluded.items()},
            "warnings": list(self.warnings),
        }

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw overlap, balance and held-out fit. `ax` may give three matplotlib Axes."""
        worst, auc = self._least_balanced(), self.propensity_auc
        overlap, balance, fit = _plots.diagnostic_panels(len(worst), ax)
        chances = {}
        if self.propensity_raw is not None:
            for name, members in (("treated", self.treatment), ("control", ~self.treatment)):
                size = f"{name}, effective size {self.effective_sample_size[name]:,.0f}"
                chances[size] = self.propensity_raw[members]
        _plots.draw_overlap(overlap, chances, f"propensity ({self.n_clipped:,} clipped)", (0, 1))
        _plots.draw_balance(balance, worst, "standardised mean difference", "after weighting")
        aside = "" if auc is None else f" (propensity AUC {auc:.2f})"
        _plots.draw_fit(fit, self.outcome_r2, self._labels, aside)
        return overlap.figure

    def __repr__(self) -> str:
        arms = {"": ["units", "effective size", "excluded"]}
        for name, members in (("treated", self.treatment), ("control", ~self.treatment)):
            size, lost = self.effective_sample_size[name], len(self.excluded[name])
            arms[name] = [f"{members.sum():,}", f"{size:,.1f}", f"{lost:,}"]
            if self.propensity_raw is not None:
                chances = self.propensity_raw[members]
                arms[name].append(f"{chances.min():.3f} to {chances.max():.3f}")
        if self.propensity_raw is not None:
            arms[""].append("propensity")
        lines = [format_table(arms), "", f"Clipped propensities: {self.n_clipped:,}"]
        if self.propensity_auc is not None:
            lines.append(
                f"Propensity model, held out: AUC {self.propensity_auc:.3f}, "
                f"log loss {self.propensity_log_loss:.3f}"
            )
        if self.outcome_r2 is not None:
            fits = zip(self._labels, self.outcome_r2, strict=True)
            shares = ", ".join(f"{share:.3f} ({label})" for label, share in fits)
            lines.append(f"Outcome model, held out: R-squared {shares}")
        if len(worst := self._least_balanced()):
            table = {"standardised difference": list(worst["covariate"])}
            table |= {when: [f"{v:.3f}" for v in worst[when]] for when in ("before", "after")}
            lines += ["", format_table(table)]
            if len(worst) < len(self.balance):
                lines.append(f"and {len(self.balance) - len(worst)} better balanced, in .balance")
        return "\n".join(lines + [f"Warning: {message}" for message in self.warnings])

    def _least_balanced(self) -> pd.DataFrame:
        size = self.balance[["before", "after"]].abs().max(axis=1)
        return self.balance.loc[size.sort_values(ascending=False).index[:SHOWN_COVARIATES]]
