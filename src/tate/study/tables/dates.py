"""From a column of dates, or of times and durations, to numbers."""

import contextlib
import datetime as dt
import functools
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from tate.study.findings import Findings, quoted
from tate.study.tables import cells
from tate.study.tables.formats.sheet import objects
from tate.study.tables.numbers import Floats
from tate.study.tables.table import Table

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only the endings of months' names, or "Decile 1" and "Mayo 2" would pass for dates.
MONTH = rf"(?:{'|'.join(MONTHS)})(?:r?uary?|ch|il|e|y|ust|t|t?ember|ober)?\.?"
CLOCK = re.compile(r"(-?\d+):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: ?(?:z|utc))?")
NUMERIC = r"\d{1,4}(?P<mark>[-/]|\. ?)\d\d?(?P=mark)\d{1,4}|\d{4}-[01]\d"
WORDED = (
    rf"\d\d?(?:st|nd|rd|th|\.)?[- ]?{MONTH},?(?:[- ]?\d{{2,4}})?"
    rf"|{MONTH}[- ]\d{{1,4}}(?:(?:st|nd|rd|th)?,? \d{{4}})?"
)
DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<day>{NUMERIC}|{WORDED})"
    r"(?:(?:,? |[t:])(?P<clock>\d\d?:.*))?"
)
# ISO 8601 without its marks, as DICOM has it: 20240131, perhaps with a time.
COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])(?:([0-2]\d|3[01])(?:t?([0-2]\d)([0-5]\d)([0-5]\d)?)?)?(?:\.0)?"
)
SHORT = re.compile(r"(?<![\d:])(\d\d)(([-/.])\d\d?\3)(\d\d)(?!\d)")  # its year may be at either end
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def look_like_dates(distinct: list[str]) -> bool:
    sample = list(map(_marked, distinct[:: len(distinct) // 200 + 1]))
    return 2 * sum(bool(DATE.fullmatch(t) or CLOCK.fullmatch(t)) for t in sample) >= len(sample)


def read_dates(table: Table, name: str, findings: Findings, remedy: str) -> tuple[Floats, str]:
    """Return days since the earliest date, or else hours, and say which."""
    column = table.column(name)
    codes, distinct = pd.factorize(objects(column))
    absent = cells.absent(distinct)
    texts = ["" if cell in absent else _marked(cell) for cell in distinct]
    if all(map(CLOCK.fullmatch, filter(None, texts))):
        return np.array(list(map(_hours, texts)))[codes], "times, as hours"
    readings = _readings(texts)
    filled = np.array(list(map(bool, texts)))
    unread = {order: (filled & np.isnan(days))[codes] for order, days in readings.items()}
    order = min(unread, key=lambda each: unread[each].sum())
    if places := np.flatnonzero(unread[order]).tolist():
        raise table.error(
            f"{quoted(name)} holds dates, but has {table.cite(name, places)}; write whole dates "
            f"in one order, as 2024-01-31, name what is no date in --missing{remedy}",
            name,
            places,
        )
    values, how = readings[order], ""
    for other, days in readings.items():
        if not (places := np.flatnonzero((filled & (days != values))[codes]).tolist()):
            continue
        how = f" ({ORDERS[order]})"
        if unread[other].any():
            continue
        ends = "the year first or last" if other == "ymd" else "the day or the month first"
        fact = f"{quoted(name)} holds dates such as {table.cite(name, places[:1])}"
        if other != "ymd" or np.ptp(days[filled]) <= np.ptp(values[filled]):
            message = f"{fact}, which could have {ends}; write them as 2024-01-31{remedy}"
            raise table.error(message, name, places)
        reason = f"{fact}. The year was taken to be last, which brings them closest together"
        findings.note("year_last", reason, "if it is first, write them as 2024-01-31")
    first, last = (dt.date.fromordinal(int(end(values))) for end in (np.nanmin, np.nanmax))
    return values[codes] - first.toordinal(), f"dates{how} from {first} to {last}, as days"


def _marked(cell: str) -> str:
    text = cells.fold(cell)
    if not (compact := COMPACT.fullmatch(text)):
        return text
    day, clock = (filter(None, parts) for parts in (compact.groups()[:3], compact.groups()[3:]))
    return f"{'-'.join(day)} {':'.join(clock)}".strip()


def _readings(texts: list[str]) -> dict[str, Floats]:
    """Read the days under each order. With its ends swapped, year first is day first."""

    def days(spelled: list[str], order: str) -> Floats:
        pivot = _first_short_year(spelled)
        return np.array([_days(text, order, pivot) for text in spelled])

    if all(text[:4].isdecimal() for text in texts if text):
        return {"ymd": days(texts, "dmy")}
    swapped = [SHORT.sub(r"\4\2\1", text) for text in texts]
    readings = {order: days(texts, order) for order in ("dmy", "mdy")}
    if all(SHORT.search(text) for text in texts if DATE.fullmatch(text)):
        readings["ymd"] = days(swapped, "dmy")
    return readings


def _hours(clock: str) -> float:
    match = CLOCK.fullmatch(clock)
    if match is None:
        return np.nan
    hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
    size = abs(hour) + int(match[2]) / 60 + float(match[3] or 0) / 3600
    return -size if clock.startswith("-") else size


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
