"""Numbers and ranges in plain words."""

from collections.abc import Sequence

import numpy as np

import fastsil as fs
from tate.inputs.arrays import Floats, Ints
from tate.results.view import Entry, runs
from tate.study.findings import count
from tate.study.report import terms

SMALLEST_P = 0.001  # the bootstrap's 2,000 draws resolve no finer
MOST_PLACES = 8
MINUS = "\N{MINUS SIGN}"


def p_value(p: float, prefix: str = "") -> str:
    if round(p, 4) < SMALLEST_P:
        return f"{prefix}< {SMALLEST_P}"
    # Three decimals could round across 0.05.
    return f"{prefix and prefix + '= '}{p:.{4 if p < 0.1 else 2}f}"


def number(value: float | None, digits: int = 3) -> str:
    if value is None or np.isnan(value):
        return "–"
    text = f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e12 else f"{value:.{digits}g}"
    return text.replace("-", MINUS)


def fixed(value: float | None) -> str:
    return "–" if value is None else f"{round(value, 2) + 0.0:.2f}".replace("-", MINUS)


def _alike(value: float, lower: float, upper: float, base: float | None = None) -> list[str]:
    """Round a difference, its limits, and the means from which it comes, to the same place.

    That is the second digit of the interval's half-width, or up to two more if they are needed to
    tell the difference or a limit from 0.
    """
    scale = next((x for x in (upper / 2 - lower / 2, abs(value)) if 0 < x < np.inf), 1.0)
    is_exact = upper - lower <= 1e-4 * abs(value)
    scale = min([scale, *(max(10 * abs(x), scale / 100) for x in (value, lower, upper) if x)])
    places = max(1 - int(np.floor(np.log10(scale))), 0)
    values = [value, lower, upper] + ([] if base is None else [base + value, base])
    if is_exact or places > MOST_PLACES or scale > 1e12:
        return [number(x) for x in values]
    return [f"{round(x, places) + 0.0:,.{places}f}".replace("-", MINUS) for x in values]


def amount(contrast: Entry, at: tuple[int, int], level: float) -> tuple[str, str, str]:
    """Word an effect as ("4.5 against 0.9", "3.6", "95% interval 2.6 to 4.6")."""
    numbers = [float(each[at]) for each in (contrast.line.estimate, *contrast.joint)]
    base = None if contrast.reference is None else float(contrast.reference[at])
    value, lower, upper, *means = _alike(numbers[0], numbers[1], numbers[2], base)
    is_bounded = np.isfinite(numbers).all()
    interval = f"{percent(level)} interval " + (
        f"{lower} to {upper}" if is_bounded else "unbounded"
    )
    return " against ".join(means), value, interval


def percent(share: float, digits: int = 4) -> str:
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


def per(contrast: Entry, treatment: str | None) -> str:
    """Say what a slope is in, as " for each unit of log₁₀ “dose”"."""
    name = contrast.per.replace("dose", f"“{treatment}”") if treatment else contrast.per
    return f" for each unit of {name}" if name else ""


def joined(words: Sequence[str], limit: int) -> str:
    shown = [*words[:limit], f"{len(words) - limit} more"] if len(words) > limit else list(words)
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def point(grid: Floats, at: int) -> str:
    """Use as many digits as tell neighbouring grid points apart."""
    if len(grid) == 1:
        return number(grid[0], 6)
    step = np.diff(grid).min()
    digits = next((d for d in range(324) if 10.0**-d <= step * (1 + 1e-9)), 6)
    return f"{round(float(grid[at]), digits) + 0.0:.{digits}f}".replace("-", MINUS)


def changes(channel: fs.Channel, grid: Floats, signs: Ints, first: int = 1, limit: int = 12) -> str:
    """Say what rose and what fell, as "fewer branches at 20 to 35 µm from the root"."""
    parts: list[str] = []
    for sign in (first, -first):
        found = runs(signs * (signs == sign))
        widest = sorted(sorted(found, key=lambda run: run[0] - run[1])[:limit])
        places = [
            point(grid, start) + (f" to {point(grid, stop)}" if stop > start else "")
            for start, stop in widest
        ]
        if places:
            rest = len(found) - limit
            more = f" and in {count(rest, 'narrower range')}" if rest > 0 else ""
            change = terms.change(channel, sign)
            if parts and (feature := channel.feature) and channel.summary:
                change = change.removesuffix(f" {feature}").removesuffix(" of")
                change += " ones" * change.endswith("prominent")
            parts.append(f"{change} {terms.at(channel, joined(places, limit))}{more}")
    return ", and ".join(parts)
