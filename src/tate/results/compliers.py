"""The result of `tate.estimate` with an instrument."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from fastsil import Notice
from tate.inference.bands import Inference
from tate.inputs.arrays import Floats, divide
from tate.inputs.notices import InputError
from tate.results.effect import Effect
from tate.results.view import View

WEAK_BELOW = 50  # the usual 10 is too little for a band, which reaches further into the tails


@dataclass(frozen=True, eq=False, repr=False)
class ComplierEffect(Effect):
    """The effect on the units whose treatment follows the instrument.

    `test` is that of `assignment`, and so holds however weak the instrument is. The band excludes
    zero only where the band of `assignment` does. `treated_mean` and `control_mean` are None, and
    `diagnostics` compares the instrument's two groups.

    Attributes
    ----------
    compliers : float
        By how much the instrument raises the share that is treated.
    strength : float
        The first stage's F statistic: the square of `compliers` over its standard error.
    assignment : Effect
        The effect of the instrument itself, which in a trial is the intention to treat.
    """

    assignment: Effect
    _uptake: Inference

    @property
    def compliers(self) -> float:
        return self._uptake.contrasts[0].value.item()

    @property
    def strength(self) -> float:
        return measure_strength(self._uptake)

    def compliers_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for `compliers`."""
        half = (self._uptake.quantile(level) * self._uptake.std_error).item()
        lower, upper = np.clip([self.compliers - half, self.compliers + half], -1, 1).tolist()
        return lower, upper

    def subgroups(self, groups: Any) -> NoReturn:
        _refuse("subgroups", "the instrument may be weak in one of them")

    def along(self, *args: Any, **options: Any) -> NoReturn:
        _refuse("along", "the instrument may be weak at some values")

    def relative(self) -> NoReturn:
        _refuse("relative", "no one can tell which controls comply")

    def plot_arms(self, *args: Any, **options: Any) -> NoReturn:
        _refuse("plot_arms", "no one can tell which units comply")

    def sensitivity(self, *args: Any, **options: Any) -> NoReturn:
        _refuse("sensitivity", "an instrument already allows for hidden confounding")

    def _view(self, level: float) -> View:
        arms = {
            "not assigned": self.assignment.control_mean,
            "assigned": self.assignment.treated_mean,
        }
        view = self._view_with([mean._line(name, level) for name, mean in arms.items()], level)
        valid = (
            "The assignment affects the shape only through the treatment, and no unit does the "
            "opposite of whatever it is assigned."
        )
        words = replace(
            view.words,
            design="instrument",
            assigned="assignment",
            among=", among units that take whatever they are assigned",
            meaning="The effect is that of treatment on the units that would take whichever arm "
            "they were assigned. Beside it are the mean curves by assignment, whose difference is "
            "the effect of being assigned.",
            basis="It is the test of the assignment's effect, and so holds however weak the "
            "instrument is.",
            aside=f"Assignment raised the share that was treated by {100 * self.compliers:.0f} "
            f"points (first-stage F = {self.strength:,.1f}).",
            assumptions=(("A valid instrument", valid), *view.words.assumptions),
        )
        return replace(view, words=words, is_observational=False, can_randomize=False)

    @property
    def _tested(self) -> Inference:
        return self.assignment._inference

    def _band(self, *settings: Any) -> tuple[Floats, Floats]:
        (lower, upper), (low, high) = super()._band(*settings), self.assignment._band(*settings)
        open_to_zero = (low <= 0) & (high >= 0)
        lower = np.where(open_to_zero, np.minimum(lower, 0), lower)
        return lower, np.where(open_to_zero, np.maximum(upper, 0), upper)

    def _integrated(self, level: float) -> pd.DataFrame:
        p_value = self.assignment._integrated(level)["p_value"]
        return super()._integrated(level).assign(p_value=p_value)

    def _heading(self) -> str:
        return f"{super()._heading()}\nCompliers: {self.compliers:.1%}, F = {self.strength:.1f}"


def measure_strength(uptake: Inference) -> float:
    error = np.maximum(uptake.std_error, 1e-6)  # it is 0 if all comply
    return divide(uptake.contrasts[0].value, error).item() ** 2


def weakness(uptake: Inference) -> Notice | None:
    if (strength := measure_strength(uptake)) >= WEAK_BELOW:
        return None
    reason = (
        f"the instrument is weak: it changes the share that is treated by "
        f"{uptake.contrasts[0].value.item():.1%} (F = {strength:.1f}, below {WEAK_BELOW}). The "
        "test is still valid, but the estimate may be far off and its band may cover too rarely"
    )
    remedy = "report .test() and the effect of .assignment"
    return Notice("weak_instrument", reason, remedy=remedy, argument="instrument")


def _refuse(method: str, why: str) -> NoReturn:
    reason = f"the effect among compliers has no {method}, since {why}"
    advice = f"use .assignment.{method}(), for the effect of the instrument"
    raise InputError(reason, advice, argument="instrument")
