"""What was known of each subject at each visit, and the steps at which it could be lost.

A subject's arm is its first treatment. It is followed for as long as it keeps to that arm. With a
fixed treatment it may miss visits and come back. With a varying one, its treatment in a gap is
unknown, so the first gap ends its history.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from fastsil import Notice
from tate.designs.follow_up import count_followed, with_strata
from tate.inputs.arrays import Bools, Floats, Ints
from tate.inputs.artefacts import artefacts
from tate.inputs.covariates import Covariates, read_covariates
from tate.inputs.features import common_levels
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample
from tate.inputs.visits import Panel, read_panel
from tate.models.nuisance import Models
from tate.models.sequential import History, Step, models_of_staying, rows_of


@dataclass(frozen=True, eq=False)
class Histories:
    """`whole`, `table` and `models` have the analysed rows, and marks are by subject and visit."""

    whole: Sample
    table: Covariates
    models: Models
    panel: Panel
    notices: tuple[Notice, ...] = ()

    @cached_property
    def switches(self) -> Ints:
        """The rows whose treatment is not their subject's first."""
        return self.panel.rows_of(self.panel.changes(self.whole.arm))

    @property
    def is_varying(self) -> bool:
        return bool(len(self.switches))

    @cached_property
    def changing(self) -> list[int]:
        """The covariates that change within a subject."""
        return [j for j, x in enumerate(self.table.numbers.T) if self.panel.changes(x).any()]

    @cached_property
    def has_curve(self) -> Bools:
        places, observed = self.panel.places, self.whole.observed
        return (places >= 0) & (True if observed is None else observed[self.panel.rows[places]])

    @cached_property
    def seen(self) -> Bools:
        return np.minimum.accumulate(self.has_curve, 1) if self.is_varying else self.has_curve

    @cached_property
    def followed(self) -> Bools:
        return self.seen & ~np.maximum.accumulate(self.panel.changes(self.whole.arm), axis=1)

    @cached_property
    def sample(self) -> Sample:
        """The subjects, as their first rows."""
        sample = self.whole.take(self.panel.first)
        grouping = replace(sample.grouping, weights=sample.weights / sample.weights.mean())
        return replace(sample, grouping=grouping, facts=None).noting(*self.notices)

    @property
    def first_table(self) -> Covariates:
        return rows_of(self.table, self.panel.first)

    @property
    def first_models(self) -> Models:
        known = self.models.known
        return replace(self.models, known=None if known is None else known[self.panel.first])

    def curves(self, visit: int) -> Floats:
        """Return each subject's latest curves at that visit, or 0 if it has none yet."""
        has_any = self.seen[:, : visit + 1, None].any(axis=1, keepdims=True)
        return np.where(has_any, self.whole.curves(self._latest(visit)), 0)

    def steps(self, first: History, clip: float) -> dict[Step, list[int]]:
        """Map the steps, in order, to the visits to which each leads. `first` is before any."""
        steps: dict[Step, list[int]] = {}
        count, at_risk = len(self.panel.visits), np.ones(len(self.sample), bool)
        for visit in range(count):
            stayers: dict[bytes, list[int]] = {}  # they differ by visit only if some come back
            for last in range(visit, count):
                if (at_risk & ~(stays := self.seen[:, visit : last + 1].any(axis=1))).any():
                    stayers.setdefault((at_risk & stays).tobytes(), []).append(last)
            known = self._history(first, visit - 1, visit - 1) if visit and stayers else first
            for marks, visits in stayers.items():
                steps[Step(known, at_risk, np.frombuffer(marks, bool), clip)] = visits
            present, at_risk = at_risk & self.seen[:, visit], self.followed[:, visit]
            if (present & ~at_risk).any():
                known = self._history(first, visit, visit - 1)
                if self.models.known is not None:
                    chances = self.models.known[self._latest(visit)]
                    known = replace(known, models=replace(known.models, known=chances))
                steps[Step(known, present, at_risk, clip, True)] = list(range(visit, count))
        return steps

    def _latest(self, visit: int) -> Ints:
        """Return the place of each subject's last row up to that visit, or else of its first."""
        numbers = np.where(self.seen, np.arange(self.seen.shape[1]), -1)[:, : visit + 1].max(axis=1)
        places = self.panel.places[np.arange(len(numbers)), numbers]
        return np.where(numbers < 0, self.panel.first, places)

    def _history(self, first: History, visit: int, curved: int) -> History:
        """Give the models the covariates up to `visit`, and the curves up to `curved`."""
        table, latest = rows_of(self.table, self._latest(visit)), self.curves(curved)
        known = replace(first, sample=replace(first.sample, baseline=latest), covariates=table)
        for earlier, j in product(range(visit), self.changing):
            name, column = f"{table.names[j]}_at_{earlier + 1}", self.table.numbers[:, j]
            values = column[self._latest(earlier)]
            known = known.adding(
                {name: values}
                if table.levels[j] is None
                else {f"{name}_{code}": values == code for code in common_levels(column)}
            )
        older = [first.sample.baseline] * (first.sample.baseline is not None)
        if older := older + [self.curves(earlier) for earlier in range(curved)]:
            known = known.adding_curves("earlier", np.hstack(older), self.followed[:, curved])
        return with_strata(known.adding_curves("latest", latest, self.followed[:, curved]))


def read_histories(
    whole: Sample, covariates: Any, models: Models, subjects: Any, visits: Any, folds: Any
) -> Histories:
    table = read_covariates(whole.rows, covariates, len(models_of_staying(models).learners) < 2)
    panel, grouping = read_panel(whole.rows, subjects, visits), whole.grouping
    study = Histories(whole, table, models, panel)
    shared = {"clusters": grouping.clusters, "strata": grouping.strata, "weights": grouping.weights}
    shared["folds"] = whole.rows.codes(folds, "folds")[0] if np.ndim(folds) == 1 else None
    if whole.baseline is not None:
        shared["baseline"] = whole.before(slice(None)).sum(axis=(1, 2))
    for name, values in shared.items():
        if values is not None:
            panel.check_constant(values, name)

    notices = list(panel.notices)
    is_late = panel.places[:, 0] < 0
    if is_late.any() and (study.is_varying or study.changing):
        reason = (
            f"the first visit lacks {is_late.sum():,} of the subjects, so their "
            f"{'first treatment is' if study.is_varying else 'covariates before treatment are'} "
            f"unknown; they are left out, and the result is about the other {(~is_late).sum():,}"
        )
        remedy = "if that is known, add the rows and mark them by observed=False"
        notices.append(Notice("late_subjects", reason, tuple(panel.rows_of(is_late)), remedy))
        study = replace(study, panel=panel.take(~is_late))
    _check_followed(study)
    return replace(study, notices=(*notices, *_notices(study)))


def _check_followed(study: Histories) -> None:
    sample, visits = study.sample, study.panel.visits
    for k, visit in enumerate(visits):
        if min(counts := count_followed(sample, study.followed[:, k])) >= 2:
            continue
        noun = "subjects" if sample.grouping.clusters is None else "clusters"
        reason = f"visit {visit!r} has the curves of {sample.tally(counts, noun)}"
        remedy = "each arm needs two; leave out that visit's rows, or merge it with another"
        if study.is_varying:
            reason = f"up to visit {visit!r}, {counts[1]:,} {noun} were always treated and "
            reason += f"{counts[0]:,} never"
            remedy = "each takes two; leave out the rows of that visit and all later ones"
        if study.is_varying and not k:
            remedy = (
                "each takes two; if that visit came before any treatment, leave out its rows and "
                "pass its curves as baseline="
            )
        later = slice(k, None if study.is_varying and k else k + 1)
        raise InputError(
            reason, remedy, units=study.panel.rows_of(np.s_[:, later]), argument="visits"
        )


def _notices(study: Histories) -> Iterator[Notice]:
    whole, panel, sample = study.whole, study.panel, study.sample
    subject = np.zeros(len(whole), np.intp)
    subject[panel.places[study.followed]] = study.followed.nonzero()[0]
    if whole.grouping.clusters is None and len(panel.visits) > 1:
        whole = replace(whole, grouping=replace(whole.grouping, clusters=subject))
    yield from artefacts(whole, np.sort(panel.places[study.followed]))
    if not study.seen.all():
        lost = np.bincount(sample.arm[~study.seen.all(axis=1)], minlength=2).tolist()
        reason = (
            f"{sample.tally(lost, 'subjects')} missed a visit; the effect is for all "
            f"{len(sample):,}, if earlier curves, covariates and treatment explain who did"
        )
        rows = panel.rows_of(~study.seen.all(axis=1))
        yield Notice("missing_outcomes", reason, tuple(rows), warns=False)
    if len(rows := panel.rows_of(study.has_curve & ~study.seen)):
        reason = (
            "a treatment that varies needs the whole history, so what follows a missed visit is "
            f"not used: {len(rows):,} of the {len(whole):,} rows"
        )
        remedy = "those subjects count as having dropped out; add the missing rows if they exist"
        yield Notice("gap_in_visits", reason, tuple(rows), remedy)
