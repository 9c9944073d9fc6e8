"""A table of delimited text whose header is known by the names in it."""

import os
import re

from fastsil.core.notice import Notice
from fastsil.readers.errors import naming, some
from fastsil.readers.text import encodings, packing
from fastsil.readers.text.cells import NUMBER, QUOTED, Cells, split, usual_delimiter
from fastsil.readers.text.encodings import Fit

DELIMITERS = ",;\t|"
HEADER_SEARCH = 100  # lines
NO_VALUE = re.compile(r"\W*(n\W?a|nan|null|nv|n)?\W*", re.IGNORECASE)


class TextFile:
    """A file of delimited text, in any usual compression and encoding.

    Attributes
    ----------
    stored, data : bytes
        The file as it is on disk, and unpacked. Neither may pass 1 GiB.
    notices : list of Notice
        What `split` had to assume.

    Examples
    --------
    >>> import pathlib, tempfile, fastsil as fs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "a.csv").write_text("id;age\\na;31,5\\n\\nb;NA")
    ...     cells = fs.TextFile(f"{folder}/a.csv").split(lambda row: row.count("age"))
    >>> cells[0], cells.lines.tolist(), cells.column(0), cells.numbers(1, ",").tolist()
    (['id', 'age'], [1, 2, 4], ['id', 'a', 'b'], [nan, 31.5, nan])
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        self.notices: list[Notice] = []
        with naming(self._path):
            self.stored = packing.stored_bytes(path)
            self.data = packing.unpacked(self.stored)

    def split(
        self, fit: Fit, encoding: str | None = None, folder: str | os.PathLike[str] = "."
    ) -> Cells:
        """Return the rows that are not blank, with their cells trimmed and unquoted.

        Parameters
        ----------
        fit : callable
            Counts the names that you expect among a row's cells. That settles the delimiter.
        encoding : str, optional
            By default Unicode, or else the code page under which most names fit, and most cells
            name files in `folder`.
        """
        with naming(self._path):
            encoding = encodings.unicode_encoding(self.data) or encoding
            is_known = encoding or self.data.isascii()
            if not is_known and (encoding := encodings.code_page(self.data, fit, folder)):
                reason = f"the table is not UTF-8, and was read as {encoding}"
                remedy = "if letters look wrong, name its code page with --encoding"
                self.notices.append(Notice("code_page", reason, remedy=remedy, warns=False))
            text = encodings.as_utf8(self.data, encoding)
            cells = split(text, _delimiter(text, fit))
            self._check_quotes(cells)
        return cells

    def _check_quotes(self, cells: Cells) -> None:
        """A quote that is left open would swallow the rows after it."""
        doubtful = {line: _alike(rows, row) for line, row, rows in cells.run_over()}
        if line := cells.stray or next(filter(doubtful.get, doubtful), 0):
            raise ValueError(
                f"row {line}: a quotation mark is out of place; close it, or write it twice "
                "inside a quoted cell"
            )
        if doubtful:
            reason = (
                f"a quoted cell runs over several lines in row{'s' * (len(doubtful) > 1)} "
                f"{some(list(doubtful))}, and was read as one note"
            )
            remedy = "if those lines are rows, remove the quotation marks"
            self.notices.append(Notice("quoted_lines", reason, remedy=remedy, warns=False))


def _delimiter(text: bytes, fit: Fit) -> str:
    lines = text[: text.find(b"\n", 1_000_000) + 1 or None].split(b"\n", HEADER_SEARCH)
    top = b"\n".join(lines[:HEADER_SEARCH])

    def header(delimiter: str) -> tuple[int, int, int]:
        cells = split(top, delimiter)
        rows = zip(map(fit, cells), cells.widths.tolist(), cells.lines.tolist(), strict=True)
        return max(rows, default=(0, 0, 0))

    headers = {delimiter: header(delimiter)[:2] for delimiter in DELIMITERS}
    best = max(headers, key=headers.__getitem__)
    if headers[best][0]:
        return best
    # Spaces, as R writes, are a last resort: they also stand inside names and titles.
    n_names, width, line = header(" ")
    unquoted = QUOTED.sub("", lines[line - 1].decode())
    if n_names and width > 1 and set(unquoted).isdisjoint(DELIMITERS):
        return " "
    return usual_delimiter(text).strip(" ") or best


def _alike(rows: list[list[str]], cells: list[str]) -> bool:
    """Rows have numbers in the same columns, and the lines of a note do not."""

    def kind(cell: str) -> tuple[bool, bool, bool]:
        return bool(NUMBER.fullmatch(cell)), any(map(str.isdigit, cell)), cell.startswith(" ")

    return all(
        len({kind(cell) for cell in column if not NO_VALUE.fullmatch(cell)}) < 2
        for whole, *column in zip(cells, *rows, strict=False)
        if "\n" not in whole
    )
