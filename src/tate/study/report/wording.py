"""Numbers and ranges in plain words."""

from collections.abc import Sequence

import numpy as np

import fastsil as fs
from tate.inputs.arrays import Floats, Ints
from tate.results.view import runs
from tate.study.findings import count
from tate.study.report import terms

SMALLEST_P = 0.001  # the bootstrap's 2,000 draws resolve no finer
MINUS = "\N{MINUS SIGN}"


def p_value(p: float, prefix: str = "") -> str:
    if p < SMALLEST_P:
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


def apart(first: float, second: float) -> tuple[str, str]:
    """Give two numbers the digits that their difference needs."""
    ratio = max(abs(first), abs(second)) / (abs(first - second) or np.inf)
    digits = int(np.clip(np.log10(max(ratio, 1)) + 2, 3, 12))
    return number(first, digits), number(second, digits)


def percent(share: float, digits: int = 4) -> str:
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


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
                change = change.removesuffix(f" {feature}") + " ones" * (not terms.counts(channel))
            parts.append(f"{change} {terms.at(channel, joined(places, limit))}{more}")
    return ", and ".join(parts)
