"""What the text of one cell means."""

import datetime
import decimal
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Typed(str):
    """A number that a workbook or Parquet file stored as a number: no locale has touched it."""

    __slots__ = ()


class Labelled(str):
    """A value's label in a Stata, SPSS or SAS file. `code` is the value that is stored."""

    code: str


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if unreadable."""

    point: float | None
    comma: float | None
    unit: str

    @property
    def value(self) -> float:
        """The value by itself, where no column settles the mark: a point, if it can be."""
        return (self.comma if self.point is None else self.point) or 0.0


MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "\\n", ".", "-", "–", "—", "?"]
)
# In a column of words these are categories, as in "medication: none".
MISSING_NUMBER = MISSING | {"none", "missing"}
DASHES = ("-", "–", "—", "\N{MINUS SIGN}")
# Spreadsheets translate TRUE and FALSE when they save text.
YES = ("1", "true", "yes", "y", "t", "wahr", "vrai", "verdadero", "vero", "ja", "oui", "sí", "sim")
NO = ("0", "false", "no", "n", "f", "falsch", "faux", "falso", "nein", "non", "não")
TRUTH = dict.fromkeys((*YES, "+"), True) | dict.fromkeys((*NO, *DASHES), False)

SHORT_WORD = re.compile(r"\n([^\n0-9]{0,8})(?=\n)")
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a\u202c\u2060]")
# The commonest numbers, which need no further look. Three decimals could be thousands.
PLAIN = re.compile(r"-?\d{1,30}([.,](\d{1,2}|\d{4,30}))?")
AFFIXED = re.compile(r"([+-]?)([$€£¥]?) ?([+-]?[\d.,][\d.,' ]*?(?:e[+-]?\d+)?) ?([%$€£¥]?)")
WITH_POINT = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([, ']\d{3})+|(?=\.\d))(\.\d*)?(e[+-]?\d+)?")
SWAP_MARKS = str.maketrans(".,", ",.")
NO_GROUPS = str.maketrans("", "", ", '")


def trim(text: str) -> str:
    """Remove the spaces and invisible marks that come with copied text."""
    if not text.isascii():
        text = INVISIBLE.sub("", text)
    text = text.strip()
    # The formula ="007" is how exports keep a spreadsheet from dropping zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def as_text(value: Any) -> str:
    """Spell a value from a file that stores types."""
    if isinstance(value, str):
        return value if value.isalnum() or type(value) is not str else trim(value)
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, (float, int, decimal.Decimal)):
        return Typed(str(value).removesuffix(".0"))
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        return "-" * (value.total_seconds() < 0) + clock.removesuffix(".000000")
    return trim(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def tidy(text: str) -> str:
    """Return what spellings that look alike share, whatever their spaces or Unicode form."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def fold(text: str) -> str:
    """Return what spellings of one word share, whatever their case too."""
    if text.isascii() and text.isalnum():
        return text.lower()
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def name_key(name: str) -> str:
    """Return what the spellings of one column name share."""
    return fold(name).replace(" ", "").replace("_", "").replace("-", "")


def matches(cells: Iterable[str], wanted: Iterable[str]) -> int:
    """Count the wanted names among the cells."""
    return len({name_key(cell) for cell in cells} & {name_key(name) for name in wanted})


def split_list(values: Iterable[str], known: Iterable[str] = ()) -> list[str]:
    """Split lists such as ``a,b,c``, but not a `known` name that has a comma in it.

    >>> split_list(["age,dose, mg", "site"], known=["Dose, mg"])
    ['age', 'dose, mg', 'site']
    """
    parts = [part for value in values for part in value.split(",")]
    whole = {fold(name) for name in known if "," in name}
    names = []
    while parts:
        lengths = range(min(len(parts), 20), 1, -1) if whole else ()
        n_parts = next((n for n in lengths if fold(",".join(parts[:n])) in whole), 1)
        names.append(",".join(parts[:n_parts]).strip())
        parts = parts[n_parts:]
    return [name for name in names if name]


def among(column: Sequence[str], chosen: Collection[str]) -> NDArray[np.bool_]:
    if not chosen:
        return np.zeros(len(column), dtype=bool)
    return np.fromiter(map(set(chosen).__contains__, column), dtype=bool, count=len(column))


def looked_up(column: Sequence[str], values: Mapping[str, Any], default: float) -> NDArray[Any]:
    """Give each cell its value. The array has the type of the `default`."""
    found = map(values.get, column, itertools.repeat(default))
    return np.fromiter(found, dtype=type(default), count=len(column))


def absent(column: Iterable[str]) -> set[str]:
    """Return those of a column's cells that stand for no value. Beside a plus, a dash is one."""
    distinct = set(column)
    words = distinct.intersection(SHORT_WORD.findall("\n".join(["", *distinct, ""])))
    signed = any(word.startswith("+") and not word.strip("+-/") for word in words)
    return {word for word in words if fold(word) in MISSING} - set(DASHES * signed)


def number(cell: str) -> Number | None:
    """Read a number under both conventions, with its percent or currency sign.

    >>> number("1,234")
    Number(point=1234.0, comma=1.234, unit='')
    >>> number("12,5 %")
    Number(point=None, comma=0.125, unit='%')
    """
    if isinstance(cell, Labelled):
        cell = cell.code
    if isinstance(cell, Typed):
        return Number(float(cell), float(cell), "") if cell[-1].isdigit() else None
    if PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return Number(None if "," in cell else value, None if "." in cell else value, "")
    if cell[:1].isalpha():
        return None
    if not cell.isascii() and any(c.isdigit() and not c.isdecimal() for c in cell):
        return None  # folding would turn 10² into 102
    text = fold(cell).replace("\N{MINUS SIGN}", "-").replace("’", "'")
    match = AFFIXED.fullmatch(text) if len(text) < 100 else None
    if match is None:
        return None
    sign, before, digits, after = match.groups()
    scale = "e-2" if after == "%" else ""
    point = _with_point(sign + digits, scale)
    comma = _with_point(sign + digits.translate(SWAP_MARKS), scale)
    return None if point is None and comma is None else Number(point, comma, before + after)


def _with_point(text: str, scale: str) -> float | None:
    if not WITH_POINT.fullmatch(text) or (scale and "e" in text):
        return None
    value = float(text.translate(NO_GROUPS) + scale)
    return value if abs(value) < float("inf") else None


def truths(texts: Iterable[str]) -> dict[str, bool]:
    """Read those of a column's cells that say yes or no.

    Letters count only as y/n or t/f, since N, T and F together may be three categories. A dash
    counts only beside a plus.
    """
    words = {text: re.sub(r"^([01])[.,]0+$", r"\1", fold(text)) for text in texts}
    known = {text: word for text, word in words.items() if word in TRUTH}
    initials = {word[0] for word in known.values() if word not in DASHES}
    paired = initials <= {"y", "n"} or initials <= {"t", "f"}
    doubtful = ("y", "n", "t", "f") * (not paired) + DASHES * ("+" not in initials)
    return {text: TRUTH[word] for text, word in known.items() if word not in doubtful}
