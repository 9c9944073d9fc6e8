"""The steps that all designs share, from the user's arguments to held-out predictions."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsil import Notice
from tate.designs.within import Within, plan_within
from tate.inference.bands import Inference
from tate.inference.exact import Experiment
from tate.inference.influence import Contrast
from tate.inputs.arrays import chunks
from tate.inputs.artefacts import artefacts
from tate.inputs.covariates import read_covariates
from tate.inputs.missing import unequal_loss
from tate.inputs.notices import once, warn
from tate.inputs.sample import Sample, check_count
from tate.models.crossfit import CrossFit
from tate.models.folds import make_splits
from tate.models.held_out import HeldOut
from tate.models.learners import check_learner, weight_argument
from tate.models.measures import OutcomeFit
from tate.models.nuisance import DEFAULT, Models
from tate.results.curve import FITTED_IPW, PLUGIN, CurveEstimate


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked study. `seed` is the bootstrap's, and `notices` are what has been found so far.

    `within` is the regression that has the last word, in a study with strata or few clusters.
    """

    fit: CrossFit
    seed: int
    notices: tuple[Notice, ...]
    within: Within | None = None

    @property
    def caveat(self) -> Notice | None:
        """Why the bands are in doubt, where a model that they need is left out."""
        models = self.fit.models
        if models.propensity is not None and models.outcome is None:
            return FITTED_IPW
        has_chances = models.propensity is not None or models.known is not None
        return None if has_chances or len(self.fit.sample.levels) == 1 else PLUGIN

    def predict(self, keep_squares: bool = False) -> tuple[HeldOut, OutcomeFit]:
        """Return the predictions, and a measure of fit that is complete once they are read."""
        fit = self.fit
        if self.within is not None:
            fit = replace(fit, sample=self.within.for_models(fit.sample))
        held, measure = fit.predict(), OutcomeFit(fit.sample, keep_squares)
        return replace(held, runs=measure.watch(held.runs)), measure

    def curve(
        self, name: str, *contrasts: Contrast, experiment: Experiment | None = None
    ) -> CurveEstimate:
        sample, inference = self.fit.sample, Inference(contrasts, self.seed, experiment)
        notices = once((*sample.notices, *self.notices))
        fields = sample.grid, sample.labels, name, inference, self.caveat
        return CurveEstimate(*fields, _curves=sample.blank, notices=notices)

    def finish(self, notices: tuple[Notice, ...]) -> "Plan":
        """Warn of all that the study found, and return a plan whose curves carry that."""
        warn(notices, stacklevel=3)
        return replace(self, notices=notices)


def make_plan(
    sample: Sample,
    covariates: Any,
    models: Models,
    folds: Any = 5,
    repeats: Any = 1,
    random_state: Any = None,
    n_jobs: Any = -1,
    may_regress: bool = False,
) -> Plan:
    """`may_regress` says that the caller heeds `Plan.within`."""
    n_jobs = check_jobs(n_jobs)
    repeats, rng = check_count(repeats, "repeats", 1), make_generator(random_state)
    model_seed, bootstrap_seed = rng.integers(2**31, size=2).tolist()
    uses_defaults = len(models.learners) < len(models.fitted)
    table = read_covariates(sample.rows, covariates, uses_defaults)
    if may_regress and sample.grouping.strata is not None and not models.learners:
        table = table.within(sample.grouping.strata)
    within = plan_within(sample, table, models) if may_regress else None
    is_count = np.isscalar(folds)
    # Plain means cannot overfit, and unsplit they give exactly the difference of means.
    splits = whole = [(np.arange(len(sample)), np.arange(len(sample)))]
    if within is None or within.is_modelled or not is_count:
        folded = within.for_folds(sample) if within and is_count else sample
        splits = make_splits(folded, table.given, folds, repeats, rng)
    else:
        check_count(folds, "folds", 2)
    if not table.names and not models.learners and sample.baseline is None:
        splits = whole
    notices = (*artefacts(sample), *_notices(sample, models), *table.notices)
    notices += within.notices if within else ()
    fit = CrossFit(sample, table, models, splits, model_seed, n_jobs)
    return Plan(fit, bootstrap_seed, notices, within)


def choose(learner: Any, name: str, kind: str) -> Any:
    """Return the user's learner, checked, or the default in place of None."""
    if learner is None:
        return DEFAULT
    check_learner(learner, name, "predict_proba" if kind == "classifier" else "predict", kind)
    return learner


def check_jobs(n_jobs: Any) -> int:
    n_jobs = 1 if n_jobs is None else n_jobs  # as in scikit-learn
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of threads, or -1 for all; got {n_jobs!r}")
    return int(n_jobs)


def make_generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state must be an integer from 0 up, or a Generator; got {random_state!r}"
        ) from None


def _notices(sample: Sample, models: Models) -> list[Notice]:
    notices = list(sample.found)
    if len(sample.failed):
        counts = [len(sample.excluded[name]) for name in sample.names]
        were = "was" if sum(counts) == 1 and not sample.is_pair else "were"
        reason = (
            f"{sample.tally(counts, only=bool)} {were} excluded because their curves had failed"
        )
        advice = "if failure depends on the treatment or the outcome, the estimate is biased"
        notices.append(Notice("excluded", f"{reason}; {advice}", tuple(sample.failed)))
        sizes = np.bincount(sample.arm, minlength=len(counts)) + counts
        arms = zip(sample.names, zip(counts, sizes.tolist(), strict=True), strict=True)
        notices += unequal_loss(dict(arms), sample.failed)
    first = sample.curves(slice(1))
    parts = map(sample.curves, chunks(len(sample), first.size))
    if all(np.allclose(part, first, rtol=1e-9, atol=0) for part in parts):
        reason = "every unit has the same curves, so no effect could show"
        notices.append(Notice("constant_curves", reason))
    if models.propensity is not None and models.outcome is None:
        notices.append(FITTED_IPW)
    notices += [
        Notice(
            "unweighted_learner",
            f"{type(learner).__name__} takes no sample_weight, so it was fitted without the "
            "weights; they still apply to the scores",
        )
        for learner in {id(learner): learner for learner in models.learners}.values()
        if sample.weighted and weight_argument(learner) is None
    ]
    return notices
