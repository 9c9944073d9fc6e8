"""What the text of one cell means."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple


class Typed(str):
    """A number that a workbook or Parquet file stored as a number: no locale has touched it."""

    __slots__ = ()


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if unreadable."""

    point: float | None
    comma: float | None
    unit: str


MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "\\n", ".", "-", "–", "—", "?"]
)
# In a column of words these are categories, as in "medication: none".
MISSING_NUMBER = MISSING | {"none", "missing"}
# Spreadsheets translate TRUE and FALSE when they save text.
YES = ("1", "true", "yes", "y", "t", "wahr", "vrai", "verdadero", "vero", "ja", "oui", "sí", "sim")
NO = ("0", "false", "no", "n", "f", "falsch", "faux", "falso", "nein", "non", "não")
TRUTH = dict.fromkeys(YES, True) | dict.fromkeys(NO, False)

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))
# The commonest numbers, which need no further look. Three decimals could be thousands.
PLAIN = re.compile(r"-?\d{1,30}(\.(\d{1,2}|\d{4,30}))?")
AFFIXED = re.compile(r"([+-]?)([$€£¥]?) ?([+-]?[\d.,][\d.,' ]*?(?:e[+-]?\d+)?) ?([%$€£¥]?)")
WITH_POINT = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([, ']\d{3})+|(?=\.\d))(\.\d*)?(e[+-]?\d+)?")
SWAP_MARKS = str.maketrans(".,", ",.")
NO_GROUPS = str.maketrans("", "", ", '")
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}([ t].*)?|\d{{4}}-[01]\d|\d+:\d\d(:[\d.]+)?( ?[ap]m)?"
    rf"|\d{{1,2}}\.?[- ]{MONTH}([- ]\d{{2,4}})?|{MONTH}[- ]\d{{1,4}}(, \d{{4}})?"
)


def trim(text: str) -> str:
    """Remove the spaces and invisible marks that come with copied text."""
    if not text.isascii():
        text = text.translate(INVISIBLE)
    text = text.strip()
    # The formula ="007" is how exports keep a spreadsheet from dropping zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def fold(text: str) -> str:
    """Return what spellings of one word share, whatever their case, spaces or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def number(cell: str) -> Number | None:
    """Read a number under both conventions, with its percent or currency sign.

    >>> number("1,234")
    Number(point=1234.0, comma=1.234, unit='')
    >>> number("12,5 %")
    Number(point=None, comma=0.125, unit='%')
    """
    if isinstance(cell, Typed):
        return Number(float(cell), float(cell), "") if cell[-1].isdigit() else None
    if PLAIN.fullmatch(cell):
        return Number(float(cell), None if "." in cell else float(cell), "")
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

    Letters count only as y/n or t/f, since N, T and F together may be three categories.
    """
    words = {text: re.sub(r"^([01])[.,]0+$", r"\1", fold(text)) for text in texts}
    known = {text: word for text, word in words.items() if word in TRUTH}
    initials = {word[0] for word in known.values()}
    paired = initials <= {"y", "n"} or initials <= {"t", "f"}
    return {text: TRUTH[w] for text, w in known.items() if paired or w not in ("y", "n", "t", "f")}
