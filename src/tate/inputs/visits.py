"""Lay out a row for each subject and visit as a table of subjects by visits."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fastsil import Notice
from tate.inputs.arrays import Ints
from tate.inputs.notices import InputError
from tate.inputs.rows import Rows

NUMBER = re.compile(r"(?<![^\s(=])-\d+(?:\.\d+)?|\d+(?:\.\d+)?")


@dataclass(frozen=True, eq=False)
class Panel:
    """`places`, of shape (subjects, visits), are positions among the analysed `rows`, or -1.

    Subjects are in the order of their `first` places.
    """

    places: Ints
    visits: list[Any]
    rows: Ints
    notices: tuple[Notice, ...] = ()

    @property
    def first(self) -> Ints:
        return self.places[np.arange(len(self.places)), (self.places >= 0).argmax(axis=1)]

    def take(self, subjects: Any) -> "Panel":
        return replace(self, places=self.places[subjects])

    def rows_of(self, cells: Any) -> Ints:
        """Return the user's rows in these cells of the table, which may be whole subjects."""
        places = self.places[cells]
        return np.sort(self.rows[places[places >= 0]])

    def changes(self, values: Any) -> Any:
        """Mark the cells whose value is not that of the subject's first. NaN equals NaN."""
        codes = pd.factorize(values)[0]
        return (codes[self.places] != codes[self.first, None]) & (self.places >= 0)

    def check_constant(self, values: Any, name: str) -> None:
        if (odd := self.changes(values).any(axis=1)).any():
            reason = f"{name} must be the same in all rows of a subject, but {odd.sum():,} of the "
            reason += f"{len(odd):,} subjects have several"
            remedy = (
                "give each subject one value; if different subjects share a label, as when each "
                "site numbers its own, make the labels unique"
            )
            raise InputError(reason, remedy, units=self.rows_of(odd.argmax()), argument=name)


def read_panel(rows: Rows, subjects: Any, visits: Any) -> Panel:
    subject, names = pd.factorize(rows.column(subjects, "subjects"))
    visit, labels, notices = _in_order(rows, visits, subject)
    is_twice = pd.Series(subject * len(labels) + visit).duplicated(keep=False).to_numpy()
    if is_twice.any():
        at = is_twice.argmax()
        own = is_twice & (subject == subject[at]) & (visit == visit[at])
        reason = f"subject {names.tolist()[subject[at]]!r} has {own.sum():,} rows at visit "
        reason += f"{labels[visit[at]]!r}"
        reason += f" ({is_twice.sum():,} rows in all share a visit)" * bool((is_twice > own).any())
        remedy = (
            "keep one, or average their curves; if several parts of a subject are followed, such "
            "as two eyes, pass the parts as subjects= and their owners as clusters="
        )
        raise InputError(reason, remedy, units=rows.kept[own], argument="subjects")
    is_alone = np.bincount(visit) == 1
    if 2 * is_alone.sum() > len(labels):
        reason = f"the visits do not match across subjects: {is_alone.sum():,} of the "
        reason += f"{len(labels):,} occur in one row only"
        remedy = "in place of its date or exact time, give each row its planned visit: 1, 2, 3"
        raise InputError(reason, remedy, units=rows.kept[is_alone[visit]], argument="visits")
    if len(labels) > 1 and len(names) == len(subject):
        reason = "no subject has two visits, so none is followed over time"
        remedy = (
            "give all rows of a subject one label; if each visit has other units, use "
            "tate.estimate(...).subgroups(visits)"
        )
        raise InputError(reason, remedy, argument="subjects")
    places = np.full((len(names), len(labels)), -1)
    places[subject, visit] = np.arange(len(subject))
    panel = Panel(places, labels, rows.kept, notices)
    return panel.take(np.argsort(panel.first))


def _in_order(rows: Rows, visits: Any, subject: Ints) -> tuple[Ints, list[Any], tuple[Notice, ...]]:
    """Text is ordered by the one number in which it differs, or else as the rows have it."""
    codes, labels = rows.codes(visits, "visits")
    keys: Any = range(len(labels))
    notices: tuple[Notice, ...] = ()
    if getattr(getattr(visits, "dtype", None), "ordered", False):
        keys = visits.dtype.categories.get_indexer(labels)
    elif len(labels) > 1 and any(isinstance(label, str) for label in labels):
        numbers = [NUMBER.findall(str(label)) for label in labels]
        forms = {NUMBER.sub("", str(label)) for label in labels}
        if len(forms) == 1 and all(len(found) == 1 for found in numbers):
            keys = [float(found[0]) for found in numbers]
        else:
            keys = _as_listed(codes, subject, rows.kept)
            listed = ", ".join(repr(labels[code]) for code in np.argsort(keys))
            reason = f"the visits were taken in the order of each subject's rows: {listed}"
            remedy = "if that is not their order in time, number them"
            notices = (Notice("visit_order", reason, remedy=remedy, argument="visits"),)
    order = np.argsort(keys, kind="stable")
    return np.argsort(order)[codes], [labels[code] for code in order], notices


def _as_listed(codes: Ints, subject: Ints, rows: Ints) -> Ints:
    """Count for each visit the others that come before it, in some subject's rows."""
    places = np.full((subject.max() + 1, codes.max() + 1), np.nan)
    places[subject, codes] = np.arange(len(codes))
    before = np.array([(places < column[:, None]).any(axis=0) for column in places.T])
    if (unsure := np.argwhere(before & before.T)).size:
        reason = "the visits are text, and subjects list them in different orders"
        remedy = "number them, or pass an ordered pandas Categorical"
        raise InputError(reason, remedy, units=rows[np.isin(codes, unsure[0])], argument="visits")
    return np.asarray(before.sum(axis=1))
