"""From text in any encoding to UTF-8 with Unix line ends."""

import codecs
import itertools
import os
import re
from collections.abc import Callable

BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850",
    "cp932", "gb18030", "cp949", "cp950",
)  # fmt: skip
INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"  # marks that come with copied text

Fit = Callable[[list[str]], int]


def unicode_encoding(data: bytes) -> str | None:
    """Name the encoding that a byte-order mark shows, or the zeros of UTF-16."""
    for marks, name in BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return name
    start = data[:200].rstrip(b"\0")
    if start.count(0) > len(start) / 10:
        return "utf-16-le" if start.index(0) % 2 else "utf-16-be"
    return None


def as_utf8(data: bytes, encoding: str | None = None) -> bytes:
    """With no `encoding`, decode well enough for numbers: a code page matters only to words."""
    named = encoding or unicode_encoding(data)
    if named or not data.isascii():
        try:
            text = data.decode(named or "utf-8")
        except LookupError:
            raise ValueError(f"the encoding {named} is unknown; try one such as cp1252") from None
        except UnicodeDecodeError as error:
            if encoding:
                raise ValueError(
                    f"it is not text in {encoding}: byte {error.start:,} does not decode. Save it "
                    "as CSV UTF-8"
                ) from None
            text = data.decode(named or "cp1252", errors="replace")
        for mark in INVISIBLE:
            text = text.replace(mark, "")
        data = text.encode()
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def code_page(data: bytes, fit: Fit, folder: str | os.PathLike[str]) -> str | None:
    """Unless it is UTF-8, choose the one under which the cells fit best, and name real files."""
    try:
        data.decode()
        return None
    except UnicodeDecodeError as error:
        row = len(data[: error.start + 1].splitlines())
    lenient = data.decode(errors="replace")
    if len(re.findall("[^\0-\x7f]", lenient)) > 2 * lenient.count("\ufffd"):
        raise ValueError(f"it is UTF-8, but row {row} has text in another encoding; retype it")
    foreign = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(itertools.islice(foreign, 200))

    def evidence(encoding: str) -> int:
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            return -1
        cells = re.split(r'[\n,;\t|"]', sample.decode(encoding))
        words = {cell.strip() for cell in cells if not cell.isascii()}
        paths = (os.path.join(folder, word.replace("\\", "/")) for word in words)
        return fit(list(words)) + sum(map(os.path.exists, paths))

    return max(CODE_PAGES, key=evidence)
