"""Numbers that may be slips, or codes for a missing value."""

import re
from typing import Any

import numpy as np

from fastsil import Notice
from tate.inputs.arrays import Floats, Ints
from tate.inputs.features import fences

FEW_VALUES = 10  # a column with no more may well hold codes for categories
ABSURD_GAP = 10.0
LIKE_A_CODE = re.compile(r"-(\d)\1*|-?(([1-9])\3\3+|77|88|9+[7-9])")
REMEDY = "if they are codes or slips, correct them or mark them as missing"


def outlier_notices(name: str, values: Floats, rows: Ints) -> list[Notice]:
    """Point out the values of a covariate that the default models take as a group apart."""
    seen = values[~np.isnan(values)]
    if not len(seen):
        return []
    low, high = fences(seen)
    far = (values < low) | (values > high)
    if not far.any():
        return []
    # One far value is common in a long tail, and far values are common among a few codes.
    codes, counts = np.unique(values[far], return_counts=True)
    repeated = counts.max() > 1 and len(np.unique(seen)) > FEW_VALUES
    lowest, highest = fences(seen, ABSURD_GAP)
    if not (repeated or seen.min() < lowest or seen.max() > highest):
        return []
    rest, example = seen[(seen >= low) & (seen <= high)], float(codes[counts.argmax()])
    reason = (
        f"covariate {name!r} has outlying values such as {example:g}, while the rest lie between "
        f"{rest.min():g} and {rest.max():g}, so the models take them as a group apart"
    )
    value = likely_codes(values) or [example]
    parts: Any = {"column": name, "argument": "missing", "value": value}
    return [Notice("outlying_values", reason, tuple(rows[far]), REMEDY, **parts)]


def code_notices(name: str, values: Floats, rows: Ints) -> list[Notice]:
    if not (codes := likely_codes(values)):
        return []
    listed = " or ".join(f"{code:.12g}" for code in codes)
    reason = f"{name!r} is {listed}, far from its other values, and that was used as a number"
    units = tuple(rows[np.isin(values, codes)])
    parts: Any = {"column": name, "argument": "missing", "value": codes, "warns": False}
    return [Notice("likely_codes", reason, units, REMEDY, **parts)]


def likely_codes(values: Floats) -> list[float]:
    """Find the values that may stand for a missing one, by their look and their distance."""
    distinct = np.unique(values[~np.isnan(values)])
    whole = distinct[distinct == np.round(distinct)].tolist()
    codes = [value for value in whole if LIKE_A_CODE.fullmatch(f"{value:.0f}")]
    others = distinct[~np.isin(distinct, codes)]
    suspects = []
    if len(others) > 1:
        low, high = others[0], others[-1]
        suspects = [
            code
            for code in codes
            if max(low - code, code - high) > high - low or (code < 0 < low and len(others) > 5)
        ]
    for rest, end in ((distinct[1:], distinct[:1]), (distinct[:-1], distinct[-1:])):
        if len(rest) > 5 and np.abs(rest - end).min() > 10 * np.ptp(rest):
            suspects.append(float(end[0]))
    return sorted(set(suspects))
