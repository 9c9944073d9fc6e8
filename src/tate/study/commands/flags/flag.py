"""What declares a flag, and the ways from its text to its value."""

import argparse
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

GRID_POINTS, MAX_GRID_POINTS = 100, 10_000


@dataclass(frozen=True)
class Flag:
    """All that the command knows of a flag. `usage` is as typed, such as ``--seed N``.

    Attributes
    ----------
    convert
        Checks the text, and gives the value. A flag with no word after its name is a switch.
    repeats
        Whether each use adds to a list.
    commands
        Those that take it, if not all of its group's. `required` are those that must have it.
    needs, excludes
        A flag without which it is a mistake, and those with which it is one.
    only
        The settings to which it applies, any of them: ``--filtration rips``, or ``images``.
    synonyms
        Other words for it, which are too unlike it for a guess by spelling.
    dashed
        Whether its value may start with a dash, as the level -/- does.
    python
        Patterns of what the libraries' messages call it, if not its key, and the flag for each.
    remedies
        What a notice advises instead of its own words, by its code or by the argument it names:
        ``weights``, ``estimand=overlap``, or ``grid=*`` for any value. The text may use {column},
        {value}, and {listed} for several values.
    """

    usage: str
    help: str
    convert: Callable[[str], Any] = str
    default: Any = None
    _: KW_ONLY
    repeats: bool = False
    commands: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    needs: str | None = None
    excludes: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    dashed: bool = False
    python: Mapping[str, str] = field(default_factory=dict)
    remedies: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.usage.split()[0]

    @property
    def key(self) -> str:
        """Its attribute among the parsed options."""
        return self.name.lstrip("-").replace("-", "_").lower()

    @property
    def description(self) -> str:
        has_default = self.default is not None and self.default is not False
        return self.help + f" (default: {self.default})" * has_default


class Group(NamedTuple):
    """Flags that the help and the manual list together."""

    title: str
    commands: tuple[str, ...]
    flags: list[Flag]


@dataclass(frozen=True)
class Checked:
    """Converts a flag's text, or says what was expected. A `spaced` list may be typed as 1 2."""

    convert: Callable[[str], Any]
    valid: Callable[[Any], bool]
    need: str
    spaced: bool = False

    def __call__(self, text: str) -> Any:
        try:
            if self.valid(value := self.convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {self.need}; got {text!r}")


def whole(least: int) -> Checked:
    return Checked(int, lambda n: least <= n < 2**32, f"a whole number of at least {least}")


def one_of(*words: str) -> Checked:
    """Accept a word in any case."""
    spelt = {word.lower(): word for word in words}
    return Checked(lambda text: spelt.get(text.lower()), bool, f"one of {', '.join(words)}")


def several(each: Checked) -> Checked:
    """Accept a list, in which a repeat adds nothing."""
    return Checked(
        lambda text: list(dict.fromkeys(each.convert(part.strip()) for part in text.split(","))),
        lambda values: all(map(each.valid, values)),
        f"{each.need}, or several separated by commas",
        spaced=True,
    )


def _grid(text: str) -> list[float]:
    parts = [float(part) for part in re.split("[,:]", text)]
    low, high, points = [*parts, GRID_POINTS] if len(parts) == 2 else parts
    valid = 0 < high - low < math.inf and 2 <= points <= MAX_GRID_POINTS and points % 1 == 0
    return [low, high, int(points)] if valid else []


GRID = Checked(_grid, bool, f"LOW,HIGH[,N] with LOW < HIGH, N from 2 to {MAX_GRID_POINTS}", True)
FINITE = Checked(float, math.isfinite, "a number", spaced=True)
NOT_NEGATIVE = Checked(float, lambda x: x >= 0, "a number from 0")
LENGTHS = Checked(
    lambda text: [float(part) for part in text.split(",")],
    lambda sides: len(sides) <= 3 and all(0 < side < math.inf for side in sides),
    "a number above 0, or one for each axis",
)
