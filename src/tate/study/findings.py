"""What is wrong with a study, gathered so that the user learns all of it at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import fastsil as fs


class StudyError(ValueError):
    """A user's mistake. Its text is the whole message, and its attributes say where it lies."""

    def __init__(
        self,
        message: str,
        *,
        column: str | None = None,
        rows: Iterable[int] = (),
        argument: str | None = None,
    ) -> None:
        super().__init__(message)
        self.column, self.rows, self.argument = column, tuple(rows), argument


@dataclass
class Findings:
    """Problems stop the run. Notices say how the input was read, and go into the report."""

    problems: list[str] = field(default_factory=list)
    notices: list[fs.Notice] = field(default_factory=list)

    def note(self, code: str, reason: str, remedy: str = "", **about: Any) -> None:
        """Add a notice whose remedy is worded in flags. `about` may be `units` and `column`."""
        self.notices.append(fs.Notice(code, reason, remedy=remedy, warns=False, **about))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record a StudyError, and go on after the block."""
        try:
            yield
        except StudyError as error:
            self.problems.append(str(error))

    def raise_problems(self) -> None:
        problems = list(dict.fromkeys(self.problems))
        if len(problems) == 1:
            raise StudyError(problems[0])
        if problems:
            items = "".join("\n  - " + text.replace("\n", "\n  ") for text in problems)
            raise StudyError(f"the study has {len(problems)} problems:{items}")


def listing(items: Iterable[object], limit: int = 12, separator: str = ", ") -> str:
    texts = [str(item) for item in items]
    rest = [f"and {len(texts) - limit:,} more"] if len(texts) > limit else []
    return separator.join(texts[:limit] + rest)


def itemised(items: Iterable[object]) -> str:
    """Put items on indented lines of their own."""
    return "\n    " + listing(items, limit=100, separator="\n    ")


def in_rows(rows: Iterable[int]) -> str:
    numbers = list(rows)
    return f"row{'s' * (len(numbers) > 1)} {listing(numbers, limit=30)}"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def quoted(text: str) -> str:
    """Quote a user's text, with nothing in it that a terminal would act on."""
    return f"'{printable(text[:200])}{'…' * (len(text) > 200)}'"


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
