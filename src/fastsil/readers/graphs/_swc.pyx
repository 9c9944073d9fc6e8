"""The rows of an SWC file, and the roots of its trees."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

cdef enum:
    COLUMNS = 7
    EXACT_DIGITS = 15  # such an integer and its power of ten are exact, so their ratio rounds well

cdef double[EXACT_DIGITS + 1] TENS = [10.0**power for power in range(EXACT_DIGITS + 1)]


cdef inline bint is_gap(char letter) noexcept nogil:
    return letter in b" \t,;\x1a"


cdef inline bint ends_row(char letter) noexcept nogil:
    return letter in b"\n#"


cdef double any_number(const char* start, Py_ssize_t length) except? -1 with gil:
    field = start[:length]
    try:
        return float("nan" if field == b"NA" else field.replace(b"_", b"?"))
    except ValueError:
        raise ValueError(f"{field[:30].decode(errors='replace')!r} is not a number") from None


cdef inline const char* read_number(const char* at, double* number) except NULL nogil:
    """Read the field that starts here, and return its end."""
    cdef const char* start = at
    cdef const char* point = NULL
    cdef uint64_t digits = 0
    cdef bint negative = at[0] == b"-"
    at += negative
    while True:
        if <unsigned char>(at[0] - 48) < 10:
            digits = 10 * digits + (at[0] - 48)
        elif at[0] == b"." and point == NULL:
            point = at
        else:
            break
        at += 1
    if 0 < at - start - negative - (point != NULL) <= EXACT_DIGITS:
        if is_gap(at[0]) or ends_row(at[0]):
            number[0] = <double><int64_t>digits / TENS[at - point - 1 if point else 0]
            number[0] = -number[0] if negative else number[0]
            return at
    while not (is_gap(at[0]) or ends_row(at[0])):
        at += 1
    number[0] = any_number(start, at - start)
    return at


def read_rows(bytes text not None):
    """Return the first seven numbers of each row, and each row's line and count of fields."""
    if not text.endswith(b"\n"):
        text += b"\n"
    cdef Py_ssize_t line = 0, n_fields, n_rows = 0, n_lines = text.count(b"\n")
    most = min(n_lines, len(text) // (2 * COLUMNS) + 1)
    table, places = np.empty((most, COLUMNS)), np.empty((2, most), dtype=np.intp)
    cdef double[:, ::1] rows = table
    cdef Py_ssize_t[::1] lines = places[0], widths = places[1]
    cdef const char* at = text
    try:
        with nogil:
            while line < n_lines:
                line += 1
                n_fields = 0
                while not ends_row(at[0]):
                    if is_gap(at[0]):
                        at += 1
                        continue
                    if n_fields < COLUMNS:
                        at = read_number(at, &rows[n_rows, n_fields])
                    while not (is_gap(at[0]) or ends_row(at[0])):
                        at += 1
                    n_fields += 1
                while at[0] != b"\n":
                    at += 1
                at += 1
                if n_fields >= COLUMNS:
                    lines[n_rows], widths[n_rows] = line, n_fields
                    n_rows += 1
                elif n_fields:
                    with gil:
                        raise ValueError(
                            f"it has {n_fields} fields, but a node has 7: its number, type, x, y, "
                            "z, radius and parent"
                        )
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None
    return table[:n_rows], places[0, :n_rows], places[1, :n_rows]


def find_roots(const Py_ssize_t[::1] parents):
    """Return each node's root, which is its own parent, or -1 if its ancestors form a circle."""
    cdef Py_ssize_t node, at, root
    cdef Py_ssize_t unseen = -2
    result = np.full(parents.shape[0], unseen, dtype=np.intp)
    cdef Py_ssize_t[::1] roots = result
    with nogil:
        for node in range(parents.shape[0]):
            at = node
            while roots[at] == unseen:
                roots[at] = at if parents[at] == at else -1
                at = parents[at]
            root, at = roots[at], node
            while root >= 0 and roots[at] < 0:
                roots[at] = root
                at = parents[at]
    return result
