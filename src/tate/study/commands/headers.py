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


def header_reader() -> Callable[[fs.Scan], Header]:
    """Return `Header.of` for scans that differ only in their files, quicker on many PNG files."""
    seen: dict[tuple[bytes, bytes | None], Header] = {}

    def header(scan: fs.Scan) -> Header:
        key = _png_header(scan.image), None if scan.mask is None else _png_header(scan.mask)
        if b"" in key:
            return Header.of(scan)
        if key not in seen:
            seen[key] = Header.of(scan)
        return seen[key]

    return header


def _png_header(path: Any) -> bytes:
    """Return the bytes that settle a PNG's shape and scale, or none for any other file."""
    if not path.endswith((".png", ".PNG")):
        return b""
    try:
        file = os.open(path, READ_BYTES)  # cheaper than open()
        try:
            start = os.read(file, 33)
        finally:
            os.close(file)
    except OSError:
        return b""
    has_palette = start[25:26] == b"\3"
    return start if start.startswith(b"\x89PNG") and not has_palette else b""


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
