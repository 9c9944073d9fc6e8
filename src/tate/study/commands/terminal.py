"""What the command prints."""

import sys
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from tate.study.findings import count, in_rows, printable, quoted


def step(text: str, quiet: bool) -> None:
    if not quiet:
        print(text, file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        print(f"tate: warning: {message}", file=sys.stderr)


def show(table: str, record: Mapping[str, Any]) -> None:
    """Print a result's own table, the rows that were left out, and the finding."""
    print(*map(printable, table.splitlines()), sep="\n")
    for group in record["left_out"]:
        arm = "" if group["arm"] is None else f" of the arm {quoted(group['arm'])}"
        rows = group["rows"]
        where = f" ({in_rows(rows)})" if len(rows) <= 10 else ""
        print(f"Left out: {count(len(rows), 'unit')}{arm}{where}: {printable(group['reason'])}")
    further = [(record[part] or {}).get("finding") for part in ("subgroups", "sensitivity")]
    for text in filter(None, [record["finding"], *further, record["advice"]]):
        wrapped = textwrap.fill(printable(text), 100) if sys.stdout.isatty() else printable(text)
        print(f"\n{wrapped}")
