"""What images' headers say, and whether such images can be compared at all."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import fastsil as fs
from tate.study.findings import Findings, count, itemised, listing, quoted
from tate.study.tables.table import Table

READ_BYTES = os.O_RDONLY | getattr(os, "O_BINARY", 0)


class Header(NamedTuple):
    shape: tuple[int, ...]
    scale: str
    units: str  # the scale, under one name for the types that may hold the same values

    @classmethod
    def of(cls, scan: fs.Scan) -> Self:
        info = fs.inspect_image(scan)
        return cls(info.shape, info.scale, info.units)


class Headers:
    """Reads images' headers. PNG files that start with the same bytes are inspected once."""

    def __init__(self) -> None:
        self._starts: dict[Any, bytes | None] = {None: None}  # by path
        self._seen: dict[tuple[Any, ...], Header] = {}

    def exists(self, path: str) -> bool:
        if not path.endswith((".png", ".PNG")):
            return os.path.exists(path)
        try:
            file = os.open(path, READ_BYTES)  # cheaper than open()
            try:
                self._starts[path] = os.read(file, 33)
            finally:
                os.close(file)
        except (OSError, ValueError):
            return False
        return True

    def read(self, scan: fs.Scan) -> Header:
        key = self._starts.get(scan.image, b""), self._starts.get(scan.mask, b"")
        if (header := self._seen.get(key)) is None:
            header = Header.of(scan)
            if all(start is None or _settles(start) for start in key):
                self._seen[key] = header
        return header


def _settles(start: bytes) -> bool:
    """Whether these bytes give a PNG's shape and scale, as they do unless it has a palette."""
    return start.startswith(b"\x89PNG") and start[25:26] != b"\3"


def check_alike(
    table: Table,
    column: list[str],
    options: Namespace,
    headers: dict[int, Header],
    findings: Findings,
) -> None:
    def groups(kind_of: Callable[[Header], str]) -> str:
        kinds = {at: kind_of(header) for at, header in headers.items()}
        return itemised(
            f"{kind}, {count(n, 'file')}: "
            + listing(f"{quoted(column[at])} (row {table.rows[at]})" for at in places)
            for kind, n in Counter(kinds.values()).most_common()
            for places in [[at for at in kinds if kinds[at] == kind]]
        )

    distinct = set(headers.values())
    dimensions = {len(header.shape) for header in distinct}
    if len(dimensions) > 1:
        findings.problems.append(
            "the images differ in their number of axes; study one kind:"
            + groups(lambda header: f"{len(header.shape)}-D")
        )
    most_axes = max(dimensions, default=0)
    if headers and (empty := [f"H{d}" for d in options.degrees or () if d >= most_axes]):
        reason = f"{most_axes}-D images have no features in {listing(empty)}, so those curves are 0"
        findings.note("empty_degree", reason, "Leave that out of --degrees")
    scales = {header.scale for header in distinct}
    is_mixed = len(scales) > 1 and len({header.units for header in distinct}) > 1
    is_mask = options.signed_distance or options.shape  # whose values do not count
    if not is_mixed or options.normalize or (is_mask and not options.threshold):
        return
    if options.allow_mixed_scales:
        kinds = listing(sorted(scales))
        findings.note("unrescaled", f"The images mix intensity scales ({kinds}); none was rescaled")
    else:
        findings.problems.append(
            "the images mix intensity scales, so their curves would not compare. Convert them to "
            "one scale, or pass --normalize or, if their values do share units, "
            "--allow-mixed-scales:" + groups(lambda header: header.scale)
        )
