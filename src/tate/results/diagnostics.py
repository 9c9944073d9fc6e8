"""Overlap, balance and held-out fit, as the user reads them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fastsil import Notice, drawing
from tate.inputs.arrays import Floats
from tate.inputs.notices import texts
from tate.results import plots as _plots
from tate.results.stored import Stored
from tate.results.text import format_table

SHOWN_COVARIATES = 20


class Checks(Stored):
    """What the diagnostics of all designs share: balance, the outcome's fit and the warnings."""

    @property
    def warnings(self: Any) -> tuple[str, ...]:
        return texts(self._notices)

    def _shared(self: Any) -> dict[str, Any]:
        return {
            "balance": self.balance.astype(object)
            .where(self.balance.notna(), None)
            .to_dict("records"),
            "outcome_r2": None if self.outcome_r2 is None else self.outcome_r2.tolist(),
            "warnings": list(self.warnings),
        }

    def _plot(self: Any, ax: Any, overlap: Any, balance: Any, aside: str) -> _plots.Figure:
        worst = self._least_balanced()
        panels = drawing.panels(3, ax, (4.4, max(3.6, 1.2 + 0.2 * len(worst))))
        _plots.draw_overlap(panels[0], *overlap)
        _plots.draw_balance(panels[1], worst, *balance)
        _plots.draw_fit(panels[2], self.outcome_r2, self._labels, aside)
        return panels[0].figure

    def _text(self: Any, lines: list[str], quantity: str) -> str:
        if self.outcome_r2 is not None:
            shares = map("{:.3f} ({})".format, self.outcome_r2, self._labels)
            lines.append(f"Outcome model, held out: R-squared {', '.join(shares)}")
        if len(worst := self._least_balanced()):
            table = {when: [f"{v:.3f}" for v in worst[when]] for when in ("before", "after")}
            lines += ["", format_table({quantity: list(worst["covariate"])} | table)]
        if rest := len(self.balance) - len(worst):
            lines.append(f"and {rest} better balanced, in .balance")
        return "\n".join(lines + [f"Warning: {message}" for message in self.warnings])

    def _least_balanced(self: Any) -> pd.DataFrame:
        size = self.balance[["before", "after"]].abs().max(axis=1)
        return self.balance.loc[size.sort_values(ascending=False).index[:SHOWN_COVARIATES]]


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Checks):
    """How far the data and the models support an estimate. Print it, or call `plot`.

    What needs a model that the method does not use is None.

    Attributes
    ----------
    treatment : ndarray
        For each analysed unit, whether it is treated or, in a comparison, its level.
    propensity_raw, propensity : ndarray
        Before and after clipping. With repeats, the mean over the splits. A comparison has a
        column for each arm, the control's first.
    n_clipped : int
    effective_sample_size : dict
        Kish's, for each arm, after weighting. It counts clusters if there are any. The keys are
        "treated" and "control", a comparison's levels, or "assigned" and "unassigned".
    balance : DataFrame
        Each ``covariate``'s standardised mean difference ``before`` and ``after`` weighting. With
        several arms, it is the largest against the control.
    propensity_auc, propensity_log_loss : float
        On held-out units. None if the propensity is known.
    outcome_r2 : ndarray of shape (channels,)
        The share of the variance within arms that the outcome model explains on held-out units.
    excluded : dict
        For each arm, the rows whose curves had failed.
    warnings : tuple of str
        All that `tate.estimate` warned of.
    """

    treatment: Any
    propensity_raw: Floats | None
    propensity: Floats | None
    n_clipped: int
    effective_sample_size: dict[Any, float]
    balance: pd.DataFrame
    propensity_auc: float | None
    propensity_log_loss: float | None
    outcome_r2: Floats | None
    excluded: dict[Any, tuple[int, ...]]
    _notices: tuple[Notice, ...]
    _labels: tuple[str, ...]
    _first_stage: dict[str, float] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return all but the arrays over units, in types that JSON can hold."""
        return (
            (self._first_stage or {})
            | self._shared()
            | {
                "n_clipped": self.n_clipped,
                "effective_sample_size": {str(k): v for k, v in self.effective_sample_size.items()},
                "propensity_auc": self.propensity_auc,
                "propensity_log_loss": self.propensity_log_loss,
                "excluded": {str(arm): list(rows) for arm, rows in self.excluded.items()},
            }
        )

    def plot(self, *, ax: Any = None) -> _plots.Figure:
        """Draw overlap, balance and held-out fit. `ax` may give three matplotlib Axes."""
        auc = self.propensity_auc
        groups = {
            f"{name}, effective size {self.effective_sample_size[name]:,.0f}": chances
            for name, _, chances in self._arms()
            if chances is not None
        }
        quantity = "propensity" if self.treatment.dtype == bool else "chance of the unit's own arm"
        overlap = groups, f"{quantity} ({self.n_clipped:,} clipped)", (0, 1)
        aside = "" if auc is None else f" (propensity AUC {auc:.2f})"
        return self._plot(ax, overlap, ("standardised mean difference", "after weighting"), aside)

    def __repr__(self) -> str:
        arms = {" ": ["units", "effective size", "excluded"]}
        for name, count, chances in self._arms():
            size, lost = self.effective_sample_size[name], len(self.excluded[name])
            arms[str(name)] = [f"{count:,}", f"{size:,.1f}", f"{lost:,}"]
            if chances is not None:
                arms[str(name)].append(f"{chances.min():.3f} to {chances.max():.3f}")
        if self.propensity_raw is not None:
            arms[" "].append("propensity")
        lines = [format_table(arms), "", f"Clipped propensities: {self.n_clipped:,}"]
        if self.propensity_auc is not None:
            lines.append(
                f"Propensity model, held out: AUC {self.propensity_auc:.3f}, "
                f"log loss {self.propensity_log_loss:.3f}"
            )
        if self._first_stage:
            lines.append(
                "Compliers: {compliers:.1%}, F = {strength:.1f}".format(**self._first_stage)
            )
        return self._text(lines, "standardised difference")

    def _overlap(self, names: list[str]) -> Any:
        """Return `View.overlap`, given the arms' names with the control's first."""
        if self.propensity_raw is None:
            return None
        chances = [own for _, _, own in self._arms()]
        if self.treatment.dtype != bool:
            return dict(zip(names, chances, strict=True)), "chance of the unit's own arm", (0, 1)
        quantity = f"chance of {'assignment' if self._first_stage else 'treatment'} (propensity)"
        return dict(zip(names, chances[::-1], strict=True)), quantity, (0, 1)

    def _arms(self) -> Iterator[tuple[Any, int, Floats | None]]:
        """Yield each arm's name, size and propensities."""
        raw, is_pair = self.propensity_raw, self.treatment.dtype == bool
        for place, name in enumerate(self.effective_sample_size):
            members = self.treatment == (not place if is_pair else name)
            chances = raw if raw is None or is_pair else raw[:, place]
            yield name, int(members.sum()), None if chances is None else chances[members]
