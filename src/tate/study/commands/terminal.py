"""What the command prints."""

import sys
import textwrap
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any

import fastsil as fs
from tate.study.findings import count, in_rows, printable, quoted

MOST_SKIPPED = 20
PARTS = ("size", "subgroups", "along", "sensitivity")  # of the record, each with its finding


def step(text: str, quiet: bool) -> None:
    if not quiet:
        print(text, file=sys.stderr)


def progress(places: list[int], text: str, quiet: bool) -> Iterable[int]:
    if quiet or not sys.stderr.isatty():
        return places
    from tqdm import tqdm

    return tqdm(places, text, delay=1, leave=False)


def tell(notices: Iterable[fs.Notice], word: Callable[[fs.Notice], str]) -> None:
    for notice in notices:
        print(f"tate: {'warning' if notice.warns else 'note'}: {word(notice)}", file=sys.stderr)


def warn_of_skipped(rows: Sequence[int], failures: Mapping[int, str]) -> None:
    lines = [
        f"row {rows[at]} was skipped{':' * (why[:1] != '(')} {printable(why)}"
        for at, why in failures.items()
    ]
    rest = len(lines) - MOST_SKIPPED
    for line in lines[:MOST_SKIPPED] + [f"and {rest:,} more were skipped"] * (rest > 0):
        print(f"tate: warning: {line}", file=sys.stderr)


def show(table: str, record: Mapping[str, Any], allowed_for: Container[str]) -> None:
    """Print a result's own table, the rows that were left out, and the finding."""
    print(*map(printable, table.splitlines()), sep="\n")
    for group in (each for each in record["left_out"] if each["reason"] not in allowed_for):
        arm = "" if group["arm"] is None else f" of the arm {quoted(group['arm'])}"
        rows = group["rows"]
        where = f" ({in_rows(rows)})" if len(rows) <= 10 else ""
        print(f"Left out: {count(len(rows), 'unit')}{arm}{where}: {printable(group['reason'])}")
    further = [(record.get(part) or {}).get("finding") for part in PARTS]
    further = [text for text in further if text and text not in record["finding"]]
    for text in filter(None, [record["finding"], *further, record["advice"]]):
        wrapped = textwrap.fill(printable(text), 100) if sys.stdout.isatty() else printable(text)
        print(f"\n{wrapped}")
