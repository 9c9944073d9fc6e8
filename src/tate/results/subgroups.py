"""An effect within groups of units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

from fastsil import Notice
from tate.inference.testing import TestResult
from tate.inputs.arrays import Ints
from tate.inputs.notices import InputError, warn
from tate.results.checks import FEWEST_EFFECTIVE, subgroup_notices
from tate.results.curve import CurveEstimate
from tate.results.family import Contrasts, Family, join
from tate.results.text import format_table, format_test
from tate.results.view import View, name_of


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Family):
    """A mapping from each group's label to its effect, or with several arms to their `Contrasts`.

    Each group has a band of its own, and `test` asks whether the groups differ. With several arms,
    bands and tables are labelled by (group, arm).
    """

    _gaps: CurveEstimate
    _column = "group"

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that all groups have the same effect, by each one's gap to the rest.

        `options` go to `CurveEstimate.test`.
        """
        return self._gaps.test(level, **options)

    def difference(self, first: Any, second: Any) -> Any:
        """Return the effect in the group `first` less that in the group `second`."""
        name, one, other = (
            f"effect in {first!r} less effect in {second!r}",
            self[first],
            self[second],
        )
        gaps = [
            self._gaps._derive(name, a._inference.contrasts[0] - b._inference.contrasts[0])
            for a, b in zip(one._parts, other._parts, strict=True)
        ]
        return _like(one, name, gaps)

    def _members(self) -> Mapping[Any, CurveEstimate]:
        effects: dict[Any, Any] = self._effects
        if not isinstance(next(iter(effects.values())), Contrasts):
            return self
        return {(group, arm): each for group in effects for arm, each in effects[group].items()}

    def _summary(self, level: float) -> str:
        parts = [effect._summary(level) for effect in self.values()]
        if not self._gaps._is_plugin:
            table = format_table(
                {"channel": list(self.labels)} | format_test(self._gaps._test(level))
            )
            parts += ["Test that the subgroups have the same effect", table]
        return "\n\n".join(parts)

    def _view(self, level: float) -> View:
        entries = [effect._entry(name_of(key), level) for key, effect in self._members().items()]
        view = self._gaps._describe(self, entries, level)
        told: Any = {"design": "subgroups", "claim": "differs", "axis": "change in {}"}
        null = "the subgroups' effects are the same at every t"
        return replace(view, words=replace(view.words, null=null, **told))


def split(result: Any, codes: Ints, levels: list[Any]) -> Subgroups:
    """Split an effect, or each of `Contrasts`. `codes` are places in `levels`, or -1 for none."""
    if len(levels) < 2:
        raise ValueError(f"groups must have at least two levels; it has only {levels}")
    effects, thin = result._parts, []
    wholes = [effect._inference.contrasts[0] for effect in effects]
    names = [repr(arm) for arm in result] if isinstance(result, Contrasts) else ["treated"]
    for (code, level), (name, whole) in product(enumerate(levels), zip(names, wholes, strict=True)):
        treated, control = (whole.grouping.count(arm & (codes == code)) for arm in whole.groups)
        counts = f"subgroup {level!r} has {treated} {name} and {control} control "
        counts += whole.grouping.noun + "s"
        if min(treated, control) < 2:
            reason = f"{counts}, and needs two of each"
            raise InputError(reason, "use fewer, larger groups", argument="subgroups")
        if min(treated, control) < FEWEST_EFFECTIVE:
            thin.append(counts)
    notices = [notice for whole in wholes for notice in subgroup_notices(whole, codes, levels)][:1]
    if thin:
        reason = "; ".join(thin) + ": too few for the bands to be trusted"
        notices.insert(0, Notice("small_subgroups", reason, argument="subgroups"))
    derive, groups, gaps = partial(effects[0]._derive, notices=notices), {}, []
    for code, level in enumerate(levels):
        parts = [whole.among(codes == code) for whole in wholes]
        name = f"effect in subgroup {level!r}"
        groups[level] = _like(result, name, [derive(name, part) for part in parts])
        if not code or len(levels) > 2:  # with two groups, the second gap would mirror the first
            rest = (whole.among((codes != code) & (codes >= 0)) for whole in wholes)
            gaps += [part - other for part, other in zip(parts, rest, strict=True)]
    warn(notices, stacklevel=3)
    return Subgroups(groups, derive("difference between subgroups", *gaps))


def _like(result: Any, name: str, curves: list[CurveEstimate]) -> Any:
    """Return the one curve, or the curves under the labels of the `result`'s contrasts."""
    if not isinstance(result, Contrasts):
        return curves[0]
    named = zip(result, curves, strict=True)
    effects = {arm: replace(each, _name=f"{name}, of {arm!r}") for arm, each in named}
    return Contrasts(*join(name, effects), result.reference)
