"""From a flag's text to its value, or to a message that says what was expected."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

GRID_POINTS, MAX_GRID_POINTS = 100, 10_000

Convert = Callable[[str], Any]


def checked(convert: Convert, valid: Callable[[Any], bool], need: str) -> Convert:
    def parse(text: str) -> Any:
        try:
            if valid(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {need}; got {text!r}")

    return parse


def whole(least: int) -> Convert:
    return checked(int, lambda n: least <= n < 2**32, f"a whole number of at least {least}")


def several(convert: Convert, valid: Callable[[Any], bool], need: str) -> Convert:
    """Parse a list in which a repeat adds nothing."""
    return checked(
        lambda text: list(dict.fromkeys(convert(part.strip()) for part in text.split(","))),
        lambda values: all(map(valid, values)),
        f"{need}, separated by commas",
    )


def _grid(text: str) -> list[float]:
    parts = [float(part) for part in re.split("[,:]", text)]
    low, high, points = [*parts, GRID_POINTS] if len(parts) == 2 else parts
    valid = 0 < high - low < math.inf and 2 <= points <= MAX_GRID_POINTS and points % 1 == 0
    return [low, high, int(points)] if valid else []


grid = checked(_grid, bool, f"LOW,HIGH[,N] with LOW < HIGH, N from 2 to {MAX_GRID_POINTS}")
finite = checked(float, math.isfinite, "a number")
lengths = checked(
    lambda text: [float(part) for part in text.split(",")],
    lambda sides: len(sides) <= 3 and all(0 < side < math.inf for side in sides),
    "a number above 0, or one for each axis",
)
