"""Notices, and the libraries' errors, worded in rows and flags."""

import contextlib
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import fastsil as fs
from tate.study.commands.flags import FLAGS
from tate.study.findings import StudyError, in_rows, listing, printable

SHOWN_NAMES, FEW = 3, 10  # among more rows, a few names would tell nothing
REMEDIES = {argument: text for flag in FLAGS for argument, text in flag.remedies.items()}
PYTHON = {r"prepare=\[(.*?)\]": r"\1"} | {k: v for flag in FLAGS for k, v in flag.python.items()}
KEYWORD = re.compile(r'(?<!\S)(?<!--where )([a-z_]+)=(?:"(\w+)"|(\d+)|True|(?![^\s,;.]))')
NAMES = {flag.key: flag.name for flag in FLAGS}


def in_flags(text: str) -> str:
    """Put flags where a message spells Python."""
    for pattern, flag in PYTHON.items():
        text = re.sub(pattern, flag, text)
    return KEYWORD.sub(_as_flag, text)


def _as_flag(keyword: re.Match[str]) -> str:
    name = NAMES.get(keyword[1])
    return f"{name} {keyword[2] or keyword[3] or ''}".rstrip() if name else keyword[0]


def remedy_of(notice: fs.Notice) -> str:
    """Give the remedy as flags."""
    argument, value = notice.argument, notice.value
    keys = [argument] if value is None else [f"{argument}={value}", f"{argument}=*", argument]
    listed = ",".join(str(x).removesuffix(".0") for x in value) if type(value) is tuple else value
    for key in filter(REMEDIES.__contains__, [notice.code, *keys]):
        return REMEDIES[str(key)].format(value=value, listed=listed, column=notice.column)
    return in_flags(notice.remedy)


def worded(notice: fs.Notice, rows: Sequence[int] = (), names: Sequence[str] | None = None) -> str:
    """Give the sentences, with the rows concerned and the first of their `names`, if given."""
    where = ""
    if notice.units and len(notice.units) < len(rows):
        numbers = [rows[at] for at in notice.units]
        is_block = len(numbers) > FEW and numbers == list(range(numbers[0], numbers[-1] + 1))
        where = f"rows {numbers[0]} to {numbers[-1]}" if is_block else in_rows(numbers)
        if names is not None and len(numbers) <= FEW:
            where += ": " + listing((printable(names[at]) for at in notice.units), SHOWN_NAMES)
    first, stop, rest = notice.reason.rstrip(".").partition(". ")
    sentences = [first + (f" ({where})" if where else "") + stop + rest, remedy_of(notice)]
    return " ".join(text[0].upper() + text[1:].rstrip(".") + "." for text in sentences if text)


def each_once(notices: Iterable[fs.Notice]) -> list[fs.Notice]:
    """Drop the repeats, and put the remedies as flags."""
    distinct = {(each.reason, each.units): each for each in notices}.values()
    return [replace(each, remedy=remedy_of(each), argument=None) for each in distinct]


def notice_of(trouble: Any) -> fs.Notice:
    """Return what a warning or an error says."""
    if isinstance(getattr(trouble, "notice", None), fs.Notice):
        return trouble.notice
    return fs.Notice("other", in_flags(str(trouble)))


@contextlib.contextmanager
def in_rows_and_flags(rows: Sequence[int]) -> Iterator[None]:
    """Word what the library refuses in the block."""
    try:
        yield
    except StudyError:
        raise
    except ValueError as error:
        raise StudyError(worded(notice_of(error), rows)) from error


@contextlib.contextmanager
def collecting(notices: list[fs.Notice]) -> Iterator[None]:
    """Add the block's warnings to `notices`."""

    def note(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, UserWarning | RuntimeWarning):
            notices.append(notice_of(message))

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = note
        yield
