"""What a report can tell that its result does not hold. All of it is optional."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import fastsil as fs
import tate
from tate.results.view import View


class Omission(NamedTuple):
    """A row that was left out. `detail` says why its outcome could not be read."""

    row: int
    arm: str | None
    reason: str
    detail: str | None = None


class Units(NamedTuple):
    """The study's units, by their places, from which a few are shown."""

    groups: dict[str, Any]  # the places of each arm's analysed units
    curves: Any  # (places, channels, T)
    rows: Sequence[int]
    names: Sequence[str]
    load: Callable[[list[int]], list[Any]]  # gives `pictures.Image`s, points or graphs
    filtration: Any
    clusters: Any = None
    sizes: Any = None
    visits: Any = None  # the name of each one's contrast, if a subject has several


def _sentence(notice: fs.Notice) -> str:
    text = str(notice)
    return f"{text[0].upper()}{text[1:]}."


@dataclass(frozen=True)
class Context:
    # Columns' names
    treatment: str | None = None
    outcome: str | None = None
    instrument: str | None = None
    cluster: str | None = None
    subgrouping: str | None = None
    along_name: str | None = None

    unit: str | None = None  # of t
    randomization: tate.TestResult | None = None
    subgroups: View | None = None
    along: View | None = None
    size: View | None = None  # the effect on each unit's size or count
    alternatives: Mapping[str, View] = field(default_factory=dict)  # by summary or threshold
    # Gives the view again without each of a few covariates, by their names.
    refits: Callable[[], dict[str, View]] = dict
    truth: Any = None  # of a simulated study

    units: Units | None = None
    omissions: Sequence[Omission] = ()
    acquisition: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by fact and arm
    notices: Sequence[fs.Notice] = ()  # each once, with its remedy as the reader would type it
    word: Callable[[fs.Notice], str] = _sentence
    settings: Mapping[str, Any] = field(default_factory=dict)
    command: str | None = None

    def missed(self, view: View) -> list[Omission]:
        """List the rows with no outcome for which the estimate allows, and so are not left out."""
        is_allowed_for = any(each.code == "missing_outcomes" for each in view.notices)
        return [each for each in self.omissions if each.detail is not None and is_allowed_for]
