"""Delimited text to cells, and a column of cells to strings or numbers.

The cells lie end to end in one buffer, trimmed and unquoted: cell k runs from `bounds[k]` to
`bounds[k + 1]`. Cell 0 is empty, and stands for those that a short row lacks.
"""

import numpy as np

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN, isinf
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcmp

ctypedef unsigned char byte

cdef enum:
    FIRST, WIDTH, FILLED, LINE, N_LINES, N_FIELDS  # what is kept of each row

cdef enum:
    EXACT_DIGITS = 15  # such an integer and a power of ten are exact, so their ratio rounds well
    EXACT_POWER = 22
    LONGEST_NUMBER = 63
    REMEMBERED = 4096

cdef double[EXACT_POWER + 1] TENS = [float(f"1e{power}") for power in range(EXACT_POWER + 1)]


cdef inline bint is_space(byte letter) noexcept nogil:
    return letter in b" \t\f\v"


cdef inline const byte* past_spaces(const byte* at, byte delimiter) noexcept nogil:
    while not 32 < at[0] < 127:
        if is_space(at[0]) and (at[0] != delimiter or delimiter == b" "):
            at += 1
        elif at[0] == 0xC2 and at[1] == 0xA0:  # a space that does not break
            at += 2
        else:
            break
    return at


cdef inline Py_ssize_t trimmed_length(const byte* cell, Py_ssize_t length) noexcept nogil:
    while length and not 32 < cell[length - 1] < 127:
        if is_space(cell[length - 1]):
            length -= 1
        elif cell[length - 1] == 0xA0 and length > 1 and cell[length - 2] == 0xC2:
            length -= 2
        else:
            break
    return length


cdef inline bint ends_cell(byte letter, byte delimiter) noexcept nogil:
    return letter == delimiter or letter == b"\n" or (letter == b"\t" and delimiter == b" ")


cdef inline const byte* closing_quote(const byte* at, byte delimiter, bint wraps) noexcept nogil:
    """The quote that ends the cell which opens here, or NULL if there is none in its place."""
    while True:
        at += 1
        if at[0] == 0 or (at[0] == b"\n" and not wraps):
            return NULL
        if at[0] == b'"':
            at += 1
            if ends_cell(at[0], delimiter) or ends_cell(past_spaces(at, delimiter)[0], delimiter):
                return at - 1
            if at[0] != b'"':
                return NULL


def split(bytes text not None, byte delimiter, bint wraps, Py_ssize_t most_rows,
          Py_ssize_t most_cells):
    """Return the buffer, the bounds, the rows that are not blank, and a stray quote's line or 0.

    The text ends in a newline and holds no NUL. A stray quote is an ordinary letter. If `wraps`,
    a quoted cell may run over lines. Returns None for too many rows or cells.
    """
    cdef const byte* at = text
    cdef const byte* quote
    cdef const byte* closing
    cdef Py_ssize_t k, size = len(text)
    cdef uint32_t n_lines = 0, n_marks = 2
    with nogil:
        for k in range(size):
            n_lines += at[k] == b"\n"
            n_marks += (at[k] == delimiter) | (at[k] <= b"\n")
    if n_lines > most_rows:
        return None
    buffer, table = np.empty(size + 1, np.uint8), np.empty((n_lines + 1, N_FIELDS), np.int32)
    offsets = np.empty(min(n_marks, most_cells + 1) + 1, np.uint32)
    cdef byte[::1] letters = buffer
    cdef int32_t[:, ::1] rows = table
    cdef uint32_t[::1] bounds = offsets
    cdef byte* start = &letters[0]
    cdef byte* out = start
    cdef byte* cell
    cdef Py_ssize_t first, filled, first_line, n_rows = 0, n_cells = 1, line = 1, stray = 0
    bounds[0] = bounds[1] = 0
    with nogil:
        while at[0]:
            first, filled, first_line = n_cells, 0, line
            while True:
                at, cell = past_spaces(at, delimiter), out
                if at[0] == b"\n" and delimiter == b" ":
                    break
                # The formula ="007" is how exports keep a spreadsheet from dropping zeros.
                quote = at + (at[0] == b"=")
                closing = closing_quote(quote, delimiter, wraps) if quote[0] == b'"' else NULL
                if closing:
                    at = past_spaces(quote + 1, 0)
                    while at < closing:
                        out[0] = at[0]
                        line += at[0] == b"\n"
                        out += 1
                        at += 1 + (at[0] == b'"')
                    at = past_spaces(closing + 1, 0 if delimiter == b" " else delimiter)
                    at -= delimiter == b" " and at[0] != b"\n"
                else:
                    if at[0] == b'"' and not stray:
                        stray = line
                    while not ends_cell(at[0], delimiter):
                        out[0] = at[0]
                        out += 1
                        at += 1
                out = cell + trimmed_length(cell, out - cell)
                if out > cell:
                    filled = n_cells + 1 - first
                n_cells += 1
                if n_cells == bounds.shape[0]:
                    with gil:
                        return None
                bounds[n_cells] = out - start
                if at[0] == b"\n":
                    break
                at += 1
            at += 1
            line += 1
            rows[n_rows, FIRST], rows[n_rows, WIDTH] = first, n_cells - first
            rows[n_rows, FILLED], rows[n_rows, LINE] = filled, first_line
            rows[n_rows, N_LINES] = line - first_line
            n_rows += filled > 0
    return buffer, offsets, table[:n_rows], stray


cdef inline Py_ssize_t cell_at(const int32_t* row, Py_ssize_t column) noexcept nogil:
    return row[FIRST] + column if 0 <= column < row[FILLED] else 0


cdef inline str as_string(const byte* cell, Py_ssize_t length):
    """Trim the rarer kinds of space too, and a quoted newline."""
    return (<const char*>cell)[:length].decode("utf-8").strip()


def row(const byte[::1] letters, const uint32_t[::1] bounds, Py_ssize_t first, Py_ssize_t count):
    cdef Py_ssize_t k
    return [
        as_string(&letters[bounds[k]], bounds[k + 1] - bounds[k])
        for k in range(first, first + count)
    ]


def strings(const byte[::1] letters, const uint32_t[::1] bounds, const int32_t[:, ::1] rows,
            Py_ssize_t column):
    """Equal cells mostly share one string, which saves memory, and later the time to hash them."""
    cdef Py_ssize_t at, k, length, slot
    cdef const byte* cell
    cdef uint32_t digest
    cdef Py_ssize_t[REMEMBERED] last
    cdef list result = []
    for slot in range(REMEMBERED):
        last[slot] = -1
    for at in range(rows.shape[0]):
        k = cell_at(&rows[at, 0], column)
        cell, length, digest = &letters[bounds[k]], bounds[k + 1] - bounds[k], 0
        for k in range(length):
            digest = 31 * digest + cell[k]
        slot = digest % REMEMBERED
        if last[slot] >= 0:
            k = cell_at(&rows[last[slot], 0], column)
            if bounds[k + 1] - bounds[k] == length and not memcmp(
                &letters[bounds[k]], cell, length
            ):
                result.append(result[last[slot]])
                last[slot] = at
                continue
        last[slot] = at
        result.append(as_string(cell, length))
    return result


cdef inline double quick_number(const byte* at, const byte* end, byte mark) noexcept nogil:
    """NaN unless the cell is a plain number; infinity if it is, but needs a careful conversion."""
    cdef uint64_t digits = 0
    cdef int n_digits = 0, power = 0, exponent = 0
    cdef bint negative, lowers, has_mark = False
    if not 0 < end - at <= LONGEST_NUMBER:
        return NAN
    negative = at[0] == b"-"
    at += at[0] in b"+-"
    while at < end:
        if <byte>(at[0] - 48) < 10:
            digits = 10 * digits + (at[0] - 48)
            n_digits += 1
            power -= has_mark
        elif at[0] == mark and not has_mark:
            has_mark = True
        else:
            break
        at += 1
    if end - at > 1 and at[0] in b"eE":
        lowers = at[1] == b"-"
        at += 1 + (at[1] in b"+-" and end - at > 2)
        while at < end and <byte>(at[0] - 48) < 10 and exponent < 1000:
            exponent = 10 * exponent + (at[0] - 48)
            at += 1
        power += -exponent if lowers else exponent
    if at < end or not n_digits:
        return NAN
    if n_digits > EXACT_DIGITS or not -EXACT_POWER <= power <= EXACT_POWER:
        return INFINITY
    cdef double size = <double><int64_t>digits
    size = size / TENS[-power] if power < 0 else size * TENS[power]
    return -size if negative else size


def numbers(const byte[::1] letters, const uint32_t[::1] bounds, const int32_t[:, ::1] rows,
            Py_ssize_t column, byte mark):
    """Round as Python does. A cell that is no plain finite number with this mark gives NaN."""
    result = np.empty(rows.shape[0])
    cdef double[::1] values = result
    cdef const byte* start = &letters[0]
    cdef char[LONGEST_NUMBER + 1] spelled
    cdef Py_ssize_t at, k, i
    with nogil:
        for at in range(rows.shape[0]):
            k = cell_at(&rows[at, 0], column)
            values[at] = quick_number(start + bounds[k], start + bounds[k + 1], mark)
    for at in range(rows.shape[0]):
        if isinf(values[at]):
            k = cell_at(&rows[at, 0], column)
            for i in range(bounds[k + 1] - bounds[k]):
                spelled[i] = 46 if start[bounds[k] + i] == mark else start[bounds[k] + i]
            spelled[bounds[k + 1] - bounds[k]] = 0
            values[at] = PyOS_string_to_double(spelled, NULL, NULL)
            values[at] = NAN if isinf(values[at]) else values[at]
    return result
