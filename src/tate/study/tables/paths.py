"""From the paths in a table to files, even if the table was written on another system."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import Path

from tate.study.findings import Findings, count, quoted
from tate.study.tables.cells import fold

WINDOWS_ABSOLUTE = re.compile(r"[A-Za-z]:/|//")


def portable(cell: str) -> str:
    """Spell a path with forward slashes, and without the quotes of Windows' "Copy as path"."""
    return cell.strip('"').replace("\\", "/").removeprefix("./")


def find_files(folder: Path, column: list[str], findings: Findings) -> list[str | None]:
    """Return the absolute path of each cell's file, or None if there is no such file."""
    base = os.path.abspath(folder)
    entries = functools.cache(_entries)

    def find(name: str) -> str | None:
        path = os.path.join(base, os.path.expanduser(name))
        return path if os.path.exists(path) else _loosely(path, entries)

    names = [portable(cell) for cell in column]
    paths = [find(name) for name in names]
    foreign = [
        at for at, name in enumerate(names) if not paths[at] and WINDOWS_ABSOLUTE.match(name)
    ]
    # One folder stands for the table's in every row. Matching each path's tail by itself could
    # take D:/before/1.png and D:/after/1.png for one file.
    prefixes = (_moved_folder(names[at], find) for at in foreign[:20])
    if prefix := next(filter(None, prefixes), None):
        moved = [at for at in foreign if names[at].lower().startswith(prefix.lower())]
        for at in moved:
            paths[at] = find(names[at][len(prefix) :])
        findings.notices.append(
            f"The folder {quoted(prefix)} is not on this machine, so {quoted(base)} "
            f"took its place in {count(len(moved), 'path')}."
        )
    return paths


def _moved_folder(name: str, find: Callable[[str], str | None]) -> str | None:
    ends = [match.end() for match in re.finditer("/+", name)]
    return next((name[:end] for end in ends if find(name[end:])), None)


def _entries(folder: str) -> dict[str, list[str]]:
    """Index a folder's entries by name, and by name without a suffix, as Windows shows them."""
    entries: dict[str, list[str]] = {}
    stems: dict[str, list[str]] = {}
    try:
        for name in os.listdir(folder):
            entries.setdefault(fold(name), []).append(name)
            stems.setdefault(fold(Path(name.removesuffix(".gz")).stem), []).append(name)
    except (OSError, ValueError):
        return {}
    return stems | entries


def _loosely(path: str, entries: Callable[[str], dict[str, list[str]]]) -> str | None:
    """Match names whatever their case or suffix, provided that only one file fits."""
    found, *parts = Path(path).parts
    for part in parts:
        if not os.path.exists(os.path.join(found, part)):
            fitting = entries(found).get(fold(part), [])
            if len(fitting) != 1:
                return None
            part = fitting[0]
        found = os.path.join(found, part)
    return found
