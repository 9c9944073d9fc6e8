"""From the paths in a table to files, even if the table was written on another system."""

import bisect
import functools
import itertools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tate.study.findings import Findings, count, quoted
from tate.study.tables.cells import fold

ABSOLUTE = re.compile(r"([A-Za-z]:)?/")
MAX_DEPTH = 100  # folders; each is a level of recursion


def portable(cell: str) -> str:
    """Spell a path with forward slashes, and without the quotes of Windows' "Copy as path"."""
    return cell.strip('"').replace("\\", "/").removeprefix("./")


def find_files(
    folder: Path,
    column: list[str],
    findings: Findings,
    exists: Callable[[str], Any] = os.path.exists,
) -> list[str | None]:
    """Return the absolute path of each cell's file or folder, or None unless just one fits.

    `exists` is asked first, so that a caller who opens each file need not look for it as well.
    """
    base = os.path.abspath(folder)
    disk = _Disk()

    def find(name: str) -> str | None:
        path = os.path.join(base, os.path.expanduser(name) if name[:1] == "~" else name)
        fitting = [path] if os.path.exists(path) else disk.fitting(path)
        return fitting[0] if len(fitting) == 1 else None

    names = [portable(cell) for cell in column]
    start = os.path.join(base, "")
    paths = [
        path
        if name[:1] not in "/~" and exists(path := start + name)
        else find(name)
        if name
        else None
        for name in names
    ]
    for at in (at for at, cell in enumerate(column) if cell != names[at]):
        if os.path.exists(typed := os.path.join(base, column[at].removeprefix("./"))):
            paths[at] = typed  # a name may have a backslash or a quote in it
    lost = [at for at, name in enumerate(names) if name and not paths[at]]
    if n_several := sum(len(disk.fitting(os.path.join(base, names[at]))) > 1 for at in lost):
        reason = f"several files fit each of {count(n_several, 'path')}, so none was taken"
        findings.note("several_files", reason, "give more of the name")
    # A file that is missing from a folder of this machine is lost, not moved.
    foreign = [
        at
        for at in lost
        if ABSOLUTE.match(names[at]) and not disk.is_folder(os.path.dirname(names[at]))
    ]
    # One folder stands for the table's in every row. Matching each path's tail by itself could
    # take D:/before/1.png and D:/after/1.png for one file.
    prefixes = (_moved_folder(names[at], find) for at in foreign[:20])
    if prefix := next(filter(None, prefixes), None):
        moved = [at for at in foreign if names[at].lower().startswith(prefix.lower())]
        for at in moved:
            paths[at] = find(names[at][len(prefix) :])
        findings.note(
            "moved_folder",
            f"the folder {quoted(prefix)} is not on this machine, so {quoted(base)} "
            f"took its place in {count(len(moved), 'path')}",
        )
    return paths


def _moved_folder(name: str, find: Callable[[str], str | None]) -> str | None:
    ends = [match.end() for match in re.finditer("/+", name.rstrip("/"))]
    return next((name[:end] for end in ends if find(name[end:])), None)


class _Disk:
    """Matches names whatever their case or suffix, with * for any text. Lists each folder once."""

    def __init__(self) -> None:
        self.is_folder = functools.cache(os.path.isdir)
        self._folders = functools.cache(self._find_folders)
        self._index = functools.cache(_index)

    def fitting(self, path: str) -> list[str]:
        parent, name = os.path.split(path.rstrip("/"))
        if not name or parent.count("/") > MAX_DEPTH:
            return []
        return [os.path.join(f, n) for f in self._folders(parent) for n in self._entries(f, name)]

    def _find_folders(self, path: str) -> list[str]:
        return [path] if self.is_folder(path) else list(filter(self.is_folder, self.fitting(path)))

    def _entries(self, folder: str, name: str) -> list[str]:
        loosely, ordered = self._index(folder)
        if "*" not in name:
            found = loosely.get(fold(name), [])
            return [name] if name in found else found
        start, *_ = parts = name.split("*")
        pattern = _pattern(parts)
        longest = max(parts, key=len)
        following = (ordered[at] for at in range(bisect.bisect_left(ordered, start), len(ordered)))
        near = itertools.takewhile(lambda n: n.startswith(start), following) if start else ordered
        return [n for n in near if longest in n and pattern.fullmatch(n) and n[0] != "."]


def _pattern(parts: list[str]) -> re.Pattern[str]:
    """Let any text stand between the parts, but no more of a number: 4* is not unit 40's file."""
    first, *middle, last = (
        r"(?<!\d)" * part[:1].isdecimal() + re.escape(part) + r"(?!\d)" * part[-1:].isdecimal()
        for part in parts
    )
    # Atomic groups keep many stars from taking exponential time.
    return re.compile(first + "".join(f"(?>.*?{part})" for part in middle) + f".*{last}", re.S)


def _index(folder: str) -> tuple[dict[str, list[str]], list[str]]:
    """List a folder, and index it by name and by name without a suffix, as Windows shows them."""
    try:
        ordered = sorted(os.listdir(folder))
    except (OSError, ValueError):
        return {}, []
    entries: dict[str, list[str]] = {}
    stems: dict[str, list[str]] = {}
    for name in ordered:
        key = fold(name)
        entries.setdefault(key, []).append(name)
        stems.setdefault(os.path.splitext(key.removesuffix(".gz"))[0], []).append(name)
    return stems | entries, ordered
