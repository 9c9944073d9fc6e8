"""Who was treated, and what is adjusted for: all of a study but its outcomes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tate.study.findings import Findings, StudyError, count, in_rows, listing, quoted
from tate.study.tables import cells
from tate.study.tables.covariates import MAX_CATEGORIES, Covariate, read_covariate
from tate.study.tables.levels import Levels, Spellings, read_clusters, read_groups, require_values
from tate.study.tables.numbers import read_bounded, read_numbers
from tate.study.tables.request import Request
from tate.study.tables.table import Table
from tate.study.tables.treatments import read_arms, read_dose, read_instrument
from tate.study.tables.visits import read_visits

Array = NDArray[Any]
T = TypeVar("T")


@dataclass(frozen=True)
class Design:
    treatment: str  # the heading of the treatment's or the dose's column
    arms: tuple[str, ...]  # the control first; none with a dose
    arm: NDArray[np.intp]  # each unit's; 0 with a dose
    dose: Array | None = None
    instrument: Levels | None = None
    covariates: dict[str, Covariate] = field(default_factory=dict)
    clusters: Array | None = None
    weights: Array | None = None
    propensity: Array | dict[str, Array] | None = None  # by arm, if there are several
    subgroups: Levels | None = None
    strata: Levels | None = None
    subjects: Array | None = None
    visits: Any = None  # numbers, or ordered categories
    along: Array | None = None

    @property
    def independent(self) -> Array | None:
        """The groups of rows that are independent of each other, unless all rows are."""
        return self.subjects if self.clusters is None else self.clusters

    @property
    def kind(self) -> str:
        return {0: "dose", 2: "two arms"}.get(len(self.arms), "several arms")

    @property
    def treated(self) -> NDArray[np.bool_]:
        return self.arm > 0

    @property
    def labels(self) -> Array:
        return np.array(self.arms, dtype=object)[self.arm]

    def arm_of(self, place: int) -> str | None:
        return self.arms[self.arm[place]] if self.arms else None


def read_design(table: Table, request: Request, findings: Findings) -> Design | None:
    """Read every column that the model needs. Whatever is wrong goes to `findings`."""

    def read(name: str | None, reader: Callable[..., T], *rest: Any, **named: Any) -> T | None:
        with findings.gathering():
            if name is not None:
                return reader(table, name, *rest, **named)
        return None

    dose = read(request.dose, read_dose, findings)
    arms = read(request.treatment, read_arms, request.treated, request.control)
    several = arms.names if arms and len(arms.names) > 2 else ()
    subjects = read(request.subject, read_clusters, findings)
    others: dict[str, Any] = {
        "subjects": subjects,
        "visits": read(request.visit, read_visits, subjects, findings),
        "along": read(request.along, _read_along),
        "instrument": read(request.instrument, read_instrument, arms, findings),
        "clusters": read(request.cluster, read_clusters, findings),
        "weights": read(request.weights, read_bounded, probability=False),
        "subgroups": read(request.subgroups, _read_subgroups, findings),
        "strata": read(request.strata, _read_strata, findings),
        "covariates": _read_covariates(table, request, findings),
    }
    if several:
        others["propensity"] = read(request.propensity, _read_chances, several)
    elif arms or "=" not in (request.propensity or ""):
        others["propensity"] = read(request.propensity, _read_propensity)
    read(request.subject, _check_nested, subjects, others["clusters"])
    if request.dose is not None and dose is not None:
        return Design(table.heading(request.dose), (), np.zeros(len(dose), np.intp), dose, **others)
    if arms is None:
        return None
    design = Design(arms.column, arms.names, arms.index, **others)
    _question_subgroups(table, design, request, findings)
    return design


def check_arms(design: Design, folds: int, excluded: Sequence[int] = ()) -> None:
    """Require enough units for every fold, once the `excluded` places are gone."""
    noun = "usable unit" if design.subjects is None else "usable subject"
    noun = noun if design.clusters is None else "usable cluster"
    groups = np.arange(len(design.arm)) if design.independent is None else design.independent
    counted = np.ones(len(groups), dtype=bool) if design.weights is None else design.weights > 0
    counted[list(excluded)] = False
    for arm, name in enumerate([f"the arm {quoted(a)}" for a in design.arms] or ["the study"]):
        size = len(set(groups[(design.arm == arm) & counted].tolist()))
        if size < folds:
            raise StudyError(
                f"{name} has {count(size, noun)}, too few for {folds} folds; "
                + (f"pass --folds {size}, or " if size > 1 else "")
                + ("leave it out with --where" if len(design.arms) > 2 and arm else "add units"),
                column=design.treatment,
                argument="folds",
            )


def _read_propensity(table: Table, given: str) -> Array:
    number = cells.number(given)
    if number is None or given in table.header:
        return read_bounded(table, given, probability=True)
    value = number.value
    if not 0 < value < 1:
        message = f"--propensity must lie strictly between 0 and 1; got {given}"
        raise StudyError(message, argument="propensity")
    return np.full(len(table.rows), value)


def _read_chances(table: Table, given: str, arms: Sequence[str]) -> dict[str, Array]:
    """Read ``A=0.5,B=column,...``, or one chance that all arms share."""
    spellings = Spellings(arms)
    pairs = [part.rpartition("=") for part in given.split(",")]
    texts = {spellings.names[k]: text for arm, _, text in pairs for k in spellings.find(arm)}
    if "=" not in given and cells.number(given):
        texts = dict.fromkeys(arms, given)
    if set(texts) == set(arms):
        chances = {arm: _read_propensity(table, texts[arm].strip()) for arm in arms}
        total = np.sum(list(chances.values()), axis=0)
        if np.allclose(total, 1, atol=0.005 * len(arms)):  # as when each has two decimals
            return {arm: chance / total for arm, chance in chances.items()}
    example = listing((f"{arm}={1 / len(arms):.3g}" for arm in arms), MAX_CATEGORIES, ",")
    raise StudyError(
        "with several arms, --propensity needs a number or a column for each, and they must add "
        f"up to 1, as in {quoted(example)}",
        argument="propensity",
    )


def _read_subgroups(table: Table, name: str, findings: Findings) -> Levels:
    levels = read_groups(table, name, findings)
    if not 1 < len(levels.names) <= MAX_CATEGORIES:
        raise table.error(
            f"--subgroups needs a column with 2 to {MAX_CATEGORIES} levels, but {quoted(name)} has "
            f"{len(levels.names):,}",
            name,
        )
    if n_missing := int((levels.index < 0).sum()):
        findings.note(
            "no_subgroup",
            f"{quoted(name)} has no value in {count(n_missing, 'row')}. Those units count in the "
            "whole study, but in no subgroup",
        )
    return levels


def _question_subgroups(table: Table, design: Design, request: Request, findings: Findings) -> None:
    """The effect in a part of the study comes from the whole's models, which know only these."""
    known = [*design.covariates, design.strata and design.strata.column]
    if request.randomized or design.propensity is not None:
        return
    for name, flag in (request.subgroups, "--categorical"), (request.along, "--covariates"):
        if name and table.has(name) and (column := table.heading(name)) not in known:
            findings.note(
                "unadjusted_subgroups",
                f"{quoted(column)} is not among the covariates, so no effect is adjusted for it, "
                "not even those at its own levels. If the arms differ in it, that can look like an "
                "effect",
                f"pass {flag} {quoted(column)} too",
                column=column,
            )


def _read_along(table: Table, name: str) -> Array:
    require_values(table, name)
    return read_numbers(table, name, "; for categories, pass --subgroups in place of --along")


def _check_nested(table: Table, name: str, subjects: Array | None, clusters: Array | None) -> None:
    if subjects is None or clusters is None:
        return
    _, first, codes = np.unique(subjects, return_index=True, return_inverse=True)
    for at in np.flatnonzero(clusters != clusters[first][codes]):
        places = [int(first[codes[at]]), int(at)]
        raise table.error(
            f"{in_rows(table.rows[i] for i in places)} have the same {quoted(name)}, but lie in "
            "two clusters. If subjects are numbered afresh in each, give each a name of its own",
            name,
            places,
        )


def _read_strata(table: Table, name: str, findings: Findings) -> Levels:
    require_values(table, name)
    return read_groups(table, name, findings, identifiers=True)


def _read_covariates(table: Table, request: Request, findings: Findings) -> dict[str, Covariate]:
    def headings(values: Sequence[str]) -> list[str]:
        found = []
        for name in cells.split_list(values, [*table.header, *table.labels.values()]):
            with findings.gathering():
                found.append(table.heading(name))
        return found

    roles = {"treatment": request.treatment, "dose": request.dose, "instrument": request.instrument}
    categorical = headings(request.categorical)
    covariates = {}
    for name in dict.fromkeys(headings(request.covariates) + categorical):
        with findings.gathering():
            for role, column in roles.items():
                if column is not None and table.heading(column) == name:
                    message = f"{quoted(name)} is the {role}, so it cannot be a covariate"
                    raise StudyError(message, column=name, argument="covariates")
            covariates[name] = read_covariate(
                table, name, findings, categorical=name in categorical
            )
    return covariates
