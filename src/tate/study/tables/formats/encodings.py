"""From a text file's bytes to its text."""

import codecs
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path

from tate.study.findings import Findings, StudyError
from tate.study.tables.cells import matches, trim

BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850",
    "cp932", "gb18030", "cp949", "cp950",
)  # fmt: skip


def decode(
    path: Path,
    folder: Path,
    data: bytes,
    wanted: Sequence[str],
    findings: Findings,
    encoding: str | None,
) -> str:
    marked = (name for marks, name in BYTE_ORDER_MARKS if data.startswith(marks))
    encoding = next(marked, encoding)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 10:
        encoding = "utf-16-be" if data[:200].index(0) % 2 == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise StudyError(
            f"--encoding {encoding} is unknown; try one such as cp1252", argument="encoding"
        ) from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise StudyError(
                f"{path} is not a table in {encoding}: byte {error.start:,} does not decode. "
                "Save it as CSV UTF-8, xlsx or Parquet"
            ) from None
        lenient = data.decode(errors="replace")
        if len(re.findall("[^\0-\x7f]", lenient)) > 2 * lenient.count("\ufffd"):
            row = len(data[: error.start + 1].splitlines())
            raise StudyError(
                f"{path} is UTF-8, but row {row} has text in another encoding; retype it there",
                rows=[row],
            ) from None
        encoding = _code_page(folder, data, wanted)
        text = data.decode(encoding)
        findings.notices.append(
            f"The table is not UTF-8, and was read as {encoding}. If letters look wrong, name "
            "its code page with --encoding."
        )
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise StudyError(
            f"{path} has a NUL character in row {row}, so it is damaged or not a table; save it "
            "as CSV, TSV, xlsx or Parquet",
            rows=[row],
        )
    return text


def _code_page(folder: Path, data: bytes, wanted: Sequence[str]) -> str:
    """Choose the code page under which the most wanted words appear, and named files exist."""

    def evidence(encoding: str) -> int:
        try:
            lines = data.decode(encoding).splitlines()
        except UnicodeDecodeError:
            return -1
        foreign = "\n".join(itertools.islice((x for x in lines if not x.isascii()), 200))
        cells = {trim(cell) for cell in re.split(r'[\n,;\t|"]', foreign) if not cell.isascii()}
        files = sum(os.path.exists(folder / cell.replace("\\", "/")) for cell in cells)
        return matches(cells, wanted) + files

    return max(CODE_PAGES, key=evidence)
