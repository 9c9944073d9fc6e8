"""From a column's text to numbers. Nothing doubtful is guessed."""

import numpy as np
from numpy.typing import NDArray

from tate.study.findings import quoted
from tate.study.tables import cells
from tate.study.tables.table import Table

Floats = NDArray[np.float64]


def read_numbers(table: Table, name: str, remedy: str = "") -> Floats:
    """Read a column of numbers, with NaN for those that are missing."""
    if (values := _plain_numbers(table, table.position(name))) is not None:
        return values
    column = table.column(name)
    numbers = {cell: cells.number(cell) for cell in set(column)}
    found: dict[int, cells.Number] = {}
    words = []
    for at, cell in enumerate(column):
        if (number := numbers[cell]) is not None:
            found[at] = number
        elif cells.fold(cell) not in cells.MISSING_NUMBER:
            words.append(at)
    if words:
        raise table.error(
            f"{quoted(name)} should hold numbers, but has {table.cite(name, words)}; correct what "
            f"is not a number, or name it in --missing{remedy}",
            name,
            words,
        )
    # Zero is the same in any unit, and is often written with none.
    units = sorted({number.unit: at for at, number in found.items() if number.value}.values())
    if len(units) > 1:
        message = f"{quoted(name)} mixes units, as with {table.cite(name, units)}"
        raise table.error(f"{message}; write plain numbers", name, units)
    mark = _decimal_mark(table, name, found)
    values = np.full(len(column), np.nan)
    values[list(found)] = [n.point if mark == "." else n.comma for n in found.values()]
    return values


def _plain_numbers(table: Table, at: int) -> Floats | None:
    """Convert at once the commonest column: digits, and the table's own decimal mark."""
    mark = table.decimal or table.usual_mark or ("" if table.body.delimiter == ";" else ".")
    values: Floats = table.body.numbers(at, mark)
    if at in table.edits:
        values[cells.among(table.column_at(at), [""])] = np.nan
    others = set(table.select(np.flatnonzero(np.isnan(values))).column_at(at))
    return values if all(cells.fold(cell) in cells.MISSING_NUMBER for cell in others) else None


def _decimal_mark(table: Table, name: str, found: dict[int, cells.Number]) -> str:
    needs = {
        ".": [at for at, number in found.items() if number.comma is None],
        ",": [at for at, number in found.items() if number.point is None],
    }
    if needs["."] and needs[","]:
        fewer, more = sorted(needs.values(), key=len)
        raise table.error(
            f"{quoted(name)} mixes decimal points and commas: it has "
            f"{table.cite(name, fewer)}, but {table.cite(name, more[:1])}; use one mark",
            name,
            fewer,
        )
    for mark, places in needs.items():
        if places and table.decimal not in (None, mark):
            cited = table.cite(name, places[:1])
            message = f"{quoted(name)} has {cited}, against --decimal '{table.decimal}'"
            raise table.error(message, name, places)
        if places:
            return mark
    doubtful = [at for at, number in found.items() if number.point != number.comma]
    if not doubtful:
        return "."
    if settled := table.decimal or table.usual_mark:
        return settled
    column = table.column(name)
    if table.body.delimiter != ";" and not any("," in column[at] for at in doubtful):
        return "."
    number = found[doubtful[0]]
    raise table.error(
        f"{quoted(name)} has {table.cite(name, doubtful[:1])}, which could be {number.point:g} or "
        f"{number.comma:g}; name the decimal mark with --decimal . or --decimal ,",
        name,
        doubtful,
    )


def read_bounded(table: Table, name: str, *, probability: bool) -> Floats:
    """Read weights, or known propensities."""
    values = read_numbers(table, name)
    valid = (values > 0) & (values < 1) if probability else values >= 0
    if not valid.all():
        need = "lie strictly between 0 and 1" if probability else "be 0 or more"
        places = np.flatnonzero(~valid).tolist()
        way_on = f"; --where {quoted(name + '!=')} leaves out the rows that have none"
        raise table.error(
            f"every value of {quoted(name)} must {need}, but it has {table.cite(name, places)}"
            + way_on * bool(np.isnan(values).any()),
            name,
            places,
        )
    return values
