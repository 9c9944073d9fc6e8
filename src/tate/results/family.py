"""Several estimated curves that are read together."""

import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fastsil import Notice
from tate.inference.bands import Inference
from tate.inference.exact import Experiment
from tate.inference.testing import TestResult
from tate.inputs.arrays import Floats, divide
from tate.inputs.notices import once
from tate.results import plots
from tate.results.base import Composite
from tate.results.curve import DRAWS, CurveEstimate
from tate.results.text import format_table, format_test
from tate.results.view import Entry, Line, View, name_of, signs_of

MOST_LISTED = 20  # curves, in a figure or in a text


@dataclass(frozen=True, eq=False, repr=False)
class Family(Composite, Mapping[Any, CurveEstimate]):
    """A mapping from labels to curves on one grid."""

    _effects: dict[Any, CurveEstimate]

    def __getitem__(self, label: Any) -> CurveEstimate:
        if label not in self._effects:
            raise KeyError(f"there is no {self._column} {label!r}, only {list(self._effects)}")
        return self._effects[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._effects)

    def __len__(self) -> int:
        return len(self._effects)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return once(notice for effect in self.values() for notice in effect.notices)

    def plot(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> plots.Figure:
        """Draw the curves over each other, or as the rows of a map if they are many.

        The arguments are those of `CurveEstimate.plot`.
        """
        if len(self) > MOST_LISTED:
            return self._map(self._column, level, ax, options)
        return super().plot(level, ax=ax, **options)

    @property
    def _lead(self) -> CurveEstimate:
        return next(iter(self._members().values()))

    @property
    def _parts(self) -> list[Any]:
        return list(self._members().values())

    def _members(self) -> Mapping[Any, CurveEstimate]:
        return self

    @property
    def _positions(self) -> Floats:
        """Where the labels lie on an axis: at themselves if they are rising numbers."""
        labels = list(self)
        is_axis = all(isinstance(each, numbers.Real) for each in labels) and labels == sorted(
            labels
        )
        return np.array(labels if is_axis else range(len(labels)), dtype=np.float64)

    def _map(self, axis: str, level: float, ax: Any, options: Any) -> plots.Figure:
        lines = [c._line(name_of(key), level, **self._options | options) for key, c in self.items()]
        names, estimates, lower, upper = zip(*lines, strict=True)
        drawn = np.array(estimates), signs_of(np.array(lower), np.array(upper)) != 0
        order = axis, self._positions
        return plots.plot_order(self._curves, order, names, *drawn, "effect", level, ax)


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
        test = self._whole._test(level)
        lines = [heading, "", format_table({"channel": list(self.labels)} | format_test(test)), ""]
        lines.append(f"Joint test over all contrasts and channels: p = {test.joint_p_value:.4f}")
        bands = {key: effect._band(level, True, *DRAWS) for key, effect in self.items()}
        listed, rest = list(bands), []
        if len(listed) > MOST_LISTED:
            clear = [key for key in listed if signs_of(*bands[key]).any()]
            listed = sorted(clear, key=lambda key: -_clearance(*bands[key]))[:MOST_LISTED]
            rest = [f"The band leaves zero for {len(clear):,} of the {len(self):,} contrasts"]
            rest[0] += "; .significant_ranges() lists them all" * (len(clear) > len(listed))
        for key in listed:
            lines += [f"{key}, {line}" for line in self[key]._verdicts(bands[key], level)]
        return "\n".join(lines + rest)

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
            line = Line(name, self[key].estimate, *band)
            lead_in = f"{opening} {name} against {against}"
            entries.append(Entry(name, self[key], line, joint, against, lead_in=lead_in))
        return entries


def _clearance(lower: Floats, upper: Floats) -> float:
    """How far a band gets from zero, in its own widths."""
    return float(np.nanmax(divide(np.maximum(lower, -upper), upper - lower)))


def join(
    name: str, effects: dict[Any, CurveEstimate], experiment: Experiment | None = None
) -> tuple[dict[Any, CurveEstimate], CurveEstimate]:
    """Return the first fields of `Contrasts`, in which each effect knows of the others."""
    first = next(iter(effects.values()))
    contrasts = tuple(effect._inference.contrasts[0] for effect in effects.values())
    inference = Inference(contrasts, first._inference.seed, experiment)
    whole = replace(first, _name=name, _inference=inference)
    members = enumerate(effects.items())
    return {key: replace(each, _family=(whole._inference, i)) for i, (key, each) in members}, whole
