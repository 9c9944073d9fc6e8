"""Overlap, balance and held-out fit, and the warnings that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tate._arrays import Bools, Floats, Ints
from tate._notes import EstimationWarning as EstimationWarning
from tate.inputs.covariates import Covariates, common_levels
from tate.inputs.sample import Sample
from tate.results import plots as _plots
from tate.results.text import format_table
from tate.scores.two_arms import CrossFit, Plan, arm_weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_EFFECTIVE = 30
LEAST_EFFECTIVE_SHARE = 1 / 3
HIGHEST_AUC = 0.85
FEW_CLIPPED = 0.005  # as a share of the units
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
        return _plots.plot_diagnostics(self, self._least_balanced(), ax)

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


def diagnose(
    sample: Sample, covariates: Covariates, plan: Plan, fit: CrossFit, notes: list[str]
) -> Diagnostics:
    raw, arm = fit.propensity, sample.arm
    clipped, weights, n_clipped, notes = None, sample.weights, 0, list(notes)
    if raw is not None:
        clipped = plan.clipped(raw)
        weights = weights * arm_weights(arm, clipped, plan.estimand)
        n_clipped = int((clipped != raw).sum())
    if n_clipped:
        advice = "so few should change the estimate little"
        if n_clipped > FEW_CLIPPED * len(sample):
            advice = (
                "the arms barely overlap for those units, and the estimate may be biased. Look at "
                "effect.diagnostics, and consider a study population in which both arms occur"
            )
        notes.append(
            f"{n_clipped} of {len(sample)} propensities were clipped at clip={plan.clip:g}: "
            + advice
        )
    sizes, what = {}, "units" if sample.clusters is None else "clusters"
    for name, members in (("treated", arm), ("control", ~arm)):
        sizes[name] = _effective_size(weights * members, sample.clusters)
        share = sizes[name] / _effective_size(sample.weights * members, sample.clusters)
        if share < LEAST_EFFECTIVE_SHARE:
            notes.append(
                f"overlap is poor: weighting leaves the {name} arm {share:.0%} of its effective "
                "size, so the band may cover less often than it claims"
            )
    if min(sizes.values()) < FEWEST_EFFECTIVE:
        notes.append(
            f"the effective sample size is {sizes['treated']:.1f} treated and "
            f"{sizes['control']:.1f} control {what}; with fewer than {FEWEST_EFFECTIVE} in an arm "
            "the sample is too small for the band to be trusted"
        )
    auc = loss = None
    if raw is not None and plan.fits_propensity:
        auc = _auc(raw, arm, sample.weights)
        likelihood = np.maximum(np.where(arm, raw, 1 - raw), 1e-15)
        loss = float(np.average(-np.log(likelihood), weights=sample.weights))
        if auc > HIGHEST_AUC:
            notes.append(
                f"overlap is poor: the covariates almost determine the treatment (held-out AUC "
                f"{auc:.2f}), so the estimate rests on extrapolation that the band does not show"
            )
    return Diagnostics(
        treatment=arm.copy(),
        propensity_raw=raw,
        propensity=clipped,
        n_clipped=n_clipped,
        effective_sample_size=sizes,
        balance=_balance(sample, covariates, None if raw is None else weights),
        propensity_auc=auc,
        propensity_log_loss=loss,
        outcome_r2=fit.outcome_r2,
        excluded=sample.excluded,
        warnings=tuple(notes),
        _labels=sample.labels,
    )


def _effective_size(weights: Floats, clusters: Ints | None) -> float:
    totals = weights if clusters is None else np.bincount(clusters, weights)
    return float(totals.sum() ** 2 / (totals @ totals)) if totals.any() else 0.0


def _auc(chance: Floats, arm: Bools, weights: Floats) -> float:
    rank = np.unique(chance, return_inverse=True)[1]
    treated, control = np.bincount(rank, weights * arm), np.bincount(rank, weights * ~arm)
    return float(treated @ (control.cumsum() - control / 2) / (treated.sum() * control.sum()))


def _balance(sample: Sample, covariates: Covariates, weights: Floats | None) -> pd.DataFrame:
    """Both columns divide by the spread before weighting, so that only the means differ."""

    def means(values: Floats, mass: Floats, seen: Bools) -> Floats:
        arm = sample.arm[seen]
        return np.bincount(arm, values * mass[seen], 2) / np.bincount(arm, mass[seen], 2)

    rows = []
    with np.errstate(invalid="ignore", divide="ignore"):  # an arm may have no value at all
        for name, column in _comparable(covariates):
            seen = ~np.isnan(column)
            values = column[seen] - column[seen][:1]
            before = means(values, sample.weights, seen)
            after = np.full(2, np.nan) if weights is None else means(values, weights, seen)
            deviations = values - before[sample.arm[seen] * 1]
            spread = np.sqrt(means(deviations**2, sample.weights, seen).mean())
            spread = spread or values.std() or 1.0
            rows.append((name, (before[1] - before[0]) / spread, (after[1] - after[0]) / spread))
    table = pd.DataFrame(rows, columns=["covariate", "before", "after"])
    return table.astype({"before": float, "after": float})


def _comparable(covariates: Covariates) -> Iterator[tuple[str, Floats]]:
    columns = zip(covariates.names, covariates.levels, covariates.numbers.T, strict=True)
    for name, levels, values in columns:
        if levels is None:
            yield name, values
        else:
            for code in common_levels(values):
                yield f"{name} = {levels[code]}", (values == code) * 1.0
        if np.isnan(values).any():
            yield f"{name} is missing", np.isnan(values) * 1.0
