"""From a column of dates, or of times of day, to numbers."""

import contextlib
import datetime as dt
import functools
import re
from collections.abc import Collection

import numpy as np

from tate.study.findings import quoted
from tate.study.tables import cells
from tate.study.tables.numbers import Floats
from tate.study.tables.table import Table

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only the endings of months' names, or "Decile 1" and "Mayo 2" would pass for dates.
MONTH = rf"(?:{'|'.join(MONTHS)})(?:r?uary?|ch|il|e|y|ust|t|t?ember|ober)?\.?"
CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: ?(?:z|utc))?")
NUMERIC = r"\d{1,4}(?P<mark>[-/]|\. ?)\d\d?(?P=mark)\d{1,4}|\d{4}-[01]\d"
WORDED = (
    rf"\d\d?(?:st|nd|rd|th|\.)?[- ]?{MONTH},?(?:[- ]?\d{{2,4}})?"
    rf"|{MONTH}[- ]\d{{1,4}}(?:(?:st|nd|rd|th)?,? \d{{4}})?"
)
DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<day>{NUMERIC}|{WORDED})"
    r"(?:(?:,? |[t:])(?P<clock>\d\d?:.*))?"
)
ORDERS = {"dmy": "day first", "mdy": "month first"}


def look_like_dates(distinct: Collection[str]) -> bool:
    sample = [cells.fold(cell) for cell in sorted(distinct)[:: len(distinct) // 200 + 1]]
    return 2 * sum(bool(DATE.fullmatch(t) or CLOCK.fullmatch(t)) for t in sample) >= len(sample)


def read_dates(table: Table, name: str, remedy: str = "") -> tuple[Floats, str]:
    """Return days since the earliest date, or else hours since midnight, and say which."""
    column = table.column(name)
    texts = {cell: cells.fold(cell) for cell in set(column) - cells.absent(column)}
    if all(map(CLOCK.fullmatch, texts.values())):
        hours = {cell: _hours(text) for cell, text in texts.items()}
        return np.array([hours.get(cell, np.nan) for cell in column]), "times, as hours"
    pivot = _first_short_year(texts.values())
    readings = {}
    for order in ORDERS:
        days = {cell: _days(text, order, pivot) for cell, text in texts.items()}
        readings[order] = np.array([days.get(cell, np.nan) for cell in column])
    filled = np.array([cell in texts for cell in column])
    unread = {order: np.flatnonzero(filled & np.isnan(v)).tolist() for order, v in readings.items()}
    order = min(unread, key=lambda each: len(unread[each]))
    if places := unread[order]:
        raise table.error(
            f"{quoted(name)} holds dates, but has {table.cite(name, places)}; write whole dates "
            f"in one order, as 2024-01-31, name what is no date in --missing{remedy}",
            name,
            places,
        )
    places = np.flatnonzero(filled & (readings["dmy"] != readings["mdy"])).tolist()
    if places and not any(unread.values()):
        raise table.error(
            f"{quoted(name)} holds dates such as {table.cite(name, places[:1])}, which could have "
            f"the day or the month first; write them as 2024-01-31{remedy}",
            name,
            places,
        )
    values = readings[order]
    first, last = (dt.date.fromordinal(int(end(values))) for end in (np.nanmin, np.nanmax))
    how = f" ({ORDERS[order]})" if places else ""
    return values - first.toordinal(), f"dates{how} from {first} to {last}, as days"


def _hours(clock: str) -> float:
    match = CLOCK.fullmatch(clock)
    if match is None:
        return np.nan
    hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
    return hour + int(match[2]) / 60 + float(match[3] or 0) / 3600


def _first_short_year(texts: Collection[str]) -> int:
    """Place two-digit years in the hundred years that bring them closest together."""
    days = {match["day"] for text in texts if (match := DATE.fullmatch(text))}
    years = sorted({int(day[-2:]) for day in days if re.fullmatch(r"(?!\d{4}).*\D\d\d", day)})
    if not years:
        return 0
    _, first = max(((year - years[at - 1] - 1) % 100, year) for at, year in enumerate(years))
    return first + (2000 if first == years[0] and years[-1] < 50 else 1900)


def _days(text: str, order: str, first_short_year: int) -> float:
    match = DATE.fullmatch(text)
    if match is None:
        return np.nan
    day, clock = _ordinal(match["day"], order, first_short_year), match["clock"] or "0:00"
    if zoned := re.fullmatch(r"(.*?) ?([+-])(\d\d):?(\d\d)?", clock):
        ahead = int(zoned[2] + "1") * (int(zoned[3]) + int(zoned[4] or 0) / 60)
        return day + (_hours(zoned[1]) - ahead) / 24
    return day + _hours(clock) / 24


@functools.lru_cache(2**16)
def _ordinal(text: str, order: str, first_short_year: int) -> float:
    parts = re.findall(r"\d+", text)
    if named := re.search(MONTH, text):
        if len(parts) == 1 and len(parts[0]) < 4:
            return np.nan  # Jan-24 lacks either its day or its year
        day, month, year = ["1", *parts][-2], str(MONTHS.index(named[0][:3]) + 1), parts[-1]
    elif len(parts[0]) == 4:
        year, month, day, *_ = [*parts, "1"]
    elif order == "dmy" or "." in text:  # those who write dots put the day first
        day, month, year = parts
    else:
        month, day, year = parts
    full = first_short_year + (int(year) - first_short_year) % 100 if len(year) == 2 else int(year)
    with contextlib.suppress(ValueError):
        return dt.date(full, int(month), int(day)).toordinal() if full >= 1000 else np.nan
    return np.nan
