"""An effect within groups of units."""

from dataclasses import dataclass, replace
from typing import Any

from fastsil import Notice
from tate.inference.bands import TestResult
from tate.inputs.arrays import Ints
from tate.inputs.notices import InputError, warn
from tate.results.checks import FEWEST_EFFECTIVE, subgroup_notices
from tate.results.curve import CurveEstimate
from tate.results.family import Family
from tate.results.text import format_table, format_test
from tate.results.view import View


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Family):
    """A mapping from each group's label to its effect. `Effect.subgroups` makes it.

    Each group has a band of its own, and `test` asks whether the groups differ.
    """

    _gaps: CurveEstimate
    _column = "group"

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that all groups have the same effect, by each one's gap to the rest.

        `options` go to `CurveEstimate.test`.
        """
        return self._gaps.test(level, **options)

    def difference(self, first: Any, second: Any) -> CurveEstimate:
        """Return the effect in the group `first` less that in the group `second`."""
        gap = self[first]._inference.contrasts[0] - self[second]._inference.contrasts[0]
        return self._gaps._derive(f"effect in {first!r} less effect in {second!r}", gap)

    def _summary(self, level: float) -> str:
        parts = [effect._summary(level) for effect in self.values()]
        if not self._gaps._is_plugin:
            table = format_table(
                {"channel": list(self.labels)} | format_test(self._gaps._test(level))
            )
            parts += ["Test that the subgroups have the same effect", table]
        return "\n\n".join(parts)

    def _view(self, level: float) -> View:
        entries = [effect._entry(str(group), level) for group, effect in self.items()]
        view = self._gaps._describe(self, entries, level)
        told: Any = {"design": "subgroups", "claim": "differs", "axis": "change in {}"}
        null = "the subgroups' effects are the same at every t"
        return replace(view, words=replace(view.words, null=null, **told))


def split(effect: CurveEstimate, codes: Ints, levels: list[Any]) -> Subgroups:
    """`codes` are each unit's place in `levels`, or -1 if it belongs to no group."""
    if len(levels) < 2:
        raise ValueError(f"groups must have at least two levels; it has only {levels}")
    whole, thin = effect._inference.contrasts[0], []
    parts = {level: whole.among(codes == code) for code, level in enumerate(levels)}
    for level, part in parts.items():
        treated, control = map(whole.grouping.count, part.groups)
        counts = f"subgroup {level!r} has {treated} treated and {control} control "
        counts += whole.grouping.noun + "s"
        if min(treated, control) < 2:
            reason = f"{counts}, and needs two of each"
            raise InputError(reason, "use fewer, larger groups", argument="subgroups")
        if min(treated, control) < FEWEST_EFFECTIVE:
            thin.append(counts)
    notices = list(subgroup_notices(whole, codes, levels))
    if thin:
        reason = "; ".join(thin) + ": too few for the bands to be trusted"
        notices.insert(0, Notice("small_subgroups", reason, argument="subgroups"))
    warn(notices, stacklevel=3)
    effects = {
        level: effect._derive(f"effect in subgroup {level!r}", part, notices=notices)
        for level, part in parts.items()
    }
    # With two groups, the second contrast would only mirror the first.
    compared = list(parts.values())[: len(levels) if len(levels) > 2 else 1]
    gaps = [part - whole.among((codes != c) & (codes >= 0)) for c, part in enumerate(compared)]
    return Subgroups(
        effects, effect._derive("difference between subgroups", *gaps, notices=notices)
    )
