"""Several estimated curves that are read together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from fastsil import Notice
from tate.inference.bands import Inference, TestResult
from tate.inputs.arrays import Floats
from tate.inputs.notices import once
from tate.results import plots as _plots
from tate.results.base import Result
from tate.results.curve import N_DRAWS, CurveEstimate
from tate.results.text import format_table, format_test
from tate.results.view import Entry, Line, View, name_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Family(Result, Mapping[Any, CurveEstimate]):
    """A mapping from labels to curves on one grid."""

    _effects: dict[Any, CurveEstimate]
    _column: ClassVar[str]
    _options: ClassVar[dict[str, Any]] = {}

    def __getitem__(self, label: Any) -> CurveEstimate:
        if label not in self._effects:
            raise KeyError(f"there is no {self._column} {label!r}, only {list(self._effects)}")
        return self._effects[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._effects)

    def __len__(self) -> int:
        return len(self._effects)

    @property
    def grid(self) -> Floats:
        return next(iter(self.values())).grid

    @property
    def labels(self) -> tuple[str, ...]:
        return next(iter(self.values())).labels

    @property
    def notices(self) -> tuple[Notice, ...]:
        return once(notice for effect in self.values() for notice in effect.notices)

    def band(self, level: float = 0.95, **options: Any) -> dict[Any, tuple[Floats, Floats]]:
        """Return each curve's (lower, upper). `options` go to `CurveEstimate.band`."""
        return {key: each.band(level, **self._options | options) for key, each in self.items()}

    def significant_ranges(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """List where `band` excludes zero, as `CurveEstimate.significant_ranges` does."""
        tables = [self[key]._ranges(*band) for key, band in self.band(level, **options).items()]
        rows = [
            (key, *row)
            for key, table in zip(self, tables, strict=True)
            for row in table.itertuples(index=False)
        ]
        return pd.DataFrame(rows, columns=[self._column, *tables[0].columns])

    def to_frame(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """Stack each curve's `CurveEstimate.to_frame`, after a column that holds its label."""
        frames = [effect.to_frame(level, **self._options | options) for effect in self.values()]
        table = pd.concat(frames, ignore_index=True)
        table.insert(0, self._column, np.repeat(np.fromiter(self, dtype=object), len(frames[0])))
        return table

    def plot(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> "Figure":
        """Draw the curves over each other. The arguments are those of `CurveEstimate.plot`."""
        options = self._options | options
        lines = [effect._line(str(label), level, **options) for label, effect in self.items()]
        return _plots.plot_curves(self.grid, self.labels, lines, "effect", level, ax, zero=True)


@dataclass(frozen=True, eq=False, repr=False)
class Contrasts(Family):
    """A mapping to effects against one `reference`, with one band and one test over them all.

    `band`, `to_frame` and `plot` hold all contrasts, channels and grid points at once, as does a
    member's ``band(joint=True)``. With ``joint=False`` each contrast and channel stands alone.
    """

    _whole: CurveEstimate
    reference: Any
    _column = "contrast"
    _options: ClassVar[dict[str, Any]] = {"joint": True}

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that no contrast differs from zero. `options` go to `CurveEstimate.test`.

        Each channel's entries are over all contrasts. `joint_p_value` is over the channels too,
        and rejects exactly when `band` leaves zero.
        """
        return self._whole.test(level, **options)

    def _summary(self, level: float) -> str:
        heading = self._whole._heading()
        if self._whole._is_plugin:
            return "\n\n".join([heading, *(effect._summary(level) for effect in self.values())])
        draws = self._whole._inference.bootstrap(True, N_DRAWS, "gaussian")
        test = draws.test(level)
        lines = [heading, "", format_table({"channel": list(self.labels)} | format_test(test)), ""]
        lines.append(f"Joint test over all contrasts and channels: p = {test.joint_p_value:.4f}")
        for key, effect in self.items():
            band = effect._band(level, True, True, N_DRAWS, "gaussian")
            lines += [f"{key}, {line}" for line in effect._verdicts(band, level)]
        return "\n".join(lines)

    def _view(self, level: float) -> View:
        view = self._whole._describe(self, self._entries(level, "with a dose of"), level)
        told: Any = {"design": "doses", "claim": "effect", "cause": "dose", "axis": "change in {}"}
        null = "the effect is zero at every t, for every contrast"
        return replace(view, words=replace(view.words, null=null, **told))

    def _entries(self, level: float, opening: str, joint_level: float | None = None) -> list[Entry]:
        """Each is drawn with the band that holds them all."""
        entries, against = [], name_of(self.reference)
        for key, band in self.band(level).items():
            name, joint = name_of(key), self[key].band(joint_level or level, joint=True)
            line, lead_in = (
                Line(name, self[key].estimate, *band),
                f"{opening} {name} against {against}",
            )
            entries.append(Entry(name, self[key], line, joint, against, lead_in=lead_in))
        return entries


def join(
    name: str, effects: dict[Any, CurveEstimate]
) -> tuple[dict[Any, CurveEstimate], CurveEstimate]:
    """Return the first fields of `Contrasts`, in which each effect knows of the others."""
    first = next(iter(effects.values()))
    contrasts = tuple(effect._inference.contrasts[0] for effect in effects.values())
    whole = replace(first, _name=name, _inference=Inference(contrasts, first._inference.seed))
    members = enumerate(effects.items())
    return {key: replace(each, _family=(whole._inference, i)) for i, (key, each) in members}, whole
