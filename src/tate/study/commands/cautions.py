"""The libraries' warnings and errors, told in terms of rows and flags."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tate.study.findings import in_rows, listing, printable

SHOWN_NAMES, FEW = 3, 10  # among more rows, a few names would tell nothing
# By the argument that a warning names as its remedy, with or without the value that it suggests.
REMEDIES = {
    "prepare=SignedDistance": "Study their shape with --signed-distance, or count features with "
    "--summary betti",
    "prepare=Normalize": "Convert them to one scale, or pass --normalize",
    "prepare=Resample": "Bring them to one size with --resample MM",
    "essential": "Cut endless bars off with --essential VALUE, or count them with --summary betti",
    "estimand=overlap": "Consider --estimand overlap, the effect among units that could be in "
    "either arm",
    "randomization_test": "If treatment was assigned at random, pass --randomized for a test that "
    "is exact at any size",
    "clusters": "Groups that were assigned whole belong in --cluster",
    "strata": "--cluster names the groups that were assigned, and --strata those within which",
    "subgroups": "Use fewer, larger groups",
    "covariates": "Check that column; --missing names a code for no value, and --categorical "
    "declares categories",
    "columns": "Name the coordinates with --coordinates A,B",
    "channel": "Choose one with --channel",
    "label": "Choose with --label",
    "mask": "Give masks with --mask",
    "weights": "Check --weights",
    "clip": "The limit is set by --clip",
}
SAME_NAME = ("estimand", "folds", "method", "repeats", "summary")


class Caution(NamedTuple):
    reason: str
    remedy: str = ""
    places: tuple[int, ...] = ()  # in the table

    def worded(self, rows: Sequence[int] = (), names: Sequence[str] | None = None) -> str:
        """Give the sentences, with the rows concerned and the first of their `names`, if given."""
        where = ""
        if self.places and len(self.places) < len(rows):
            numbers = [rows[at] for at in self.places]
            is_block = len(numbers) > FEW and numbers == list(range(numbers[0], numbers[-1] + 1))
            where = f"rows {numbers[0]} to {numbers[-1]}" if is_block else in_rows(numbers)
            if names is not None and len(self.places) <= FEW:
                where += ": " + listing((printable(names[at]) for at in self.places), SHOWN_NAMES)
        first, stop, rest = self.reason.rstrip(".").partition(". ")
        sentences = [first + (f" ({where})" if where else "") + stop + rest, self.remedy]
        return " ".join(text[0].upper() + text[1:].rstrip(".") + "." for text in sentences if text)


def caution_of(trouble: Exception, places: Sequence[int] | None = None) -> Caution:
    """Read a warning's or an error's parts. `places` are those of the units that it counts."""
    units = getattr(trouble, "units", None) or [getattr(trouble, "unit", None)]
    found = tuple(at if places is None else places[at] for at in units if at is not None)
    return Caution(getattr(trouble, "reason", None) or str(trouble), remedy_of(trouble), found)


def remedy_of(trouble: Exception) -> str:
    argument, value = getattr(trouble, "argument", None), getattr(trouble, "value", None)
    if argument is None:
        return str(getattr(trouble, "advice", ""))
    if argument == "grid" and value is not None:
        return (
            "Look for a stray value or another scale, or give a grid in the outcomes' own units, "
            f"as with --grid {value[0]:.4g},{value[1]:.4g}"
        )
    if remedy := REMEDIES.get(f"{argument}={value}", REMEDIES.get(argument)):
        return remedy
    return f"Try --{argument} {value}" if argument in SAME_NAME and value is not None else ""


@contextlib.contextmanager
def collecting(cautions: list[Caution], places: Sequence[int] | None = None) -> Iterator[None]:
    """Add the block's warnings to `cautions`, each once."""

    def note(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, UserWarning | RuntimeWarning):
            caution = caution_of(message, places)
            if caution not in cautions:
                cautions.append(caution)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = note
        yield
