"""Undo PNG's row filters, one lane at a time.

A lane is one byte of every pixel, such as the red of an 8-bit RGB image. The filters never mix
lanes and treat all alike. So two lanes are equal exactly when their filtered bytes are, and a grey
image saved as RGBA costs one lane's work, not four.

`rows` always has shape (height, 1 + width * pixel_size): a filter type, then the filtered bytes.
"""

from libc.stdint cimport int16_t, uint8_t

import numpy as np

cdef enum:
    NONE, SUB, UP, AVERAGE, PAETH

# A pixel waits for its left, upper and upper-left neighbours, so a row cannot be vectorised. The
# pixels of an anti-diagonal are independent, though. A band of rows is therefore stored skewed:
# pixel x of its row r lies at [x + r + 2, r], and row 0 is the finished row above the band.
cdef enum:
    BAND = 32
    DIAGONAL = BAND + 1


cdef int check_rows(const uint8_t[:, ::1] rows, Py_ssize_t pixel_size) except -1:
    cdef Py_ssize_t y
    if pixel_size < 1 or rows.shape[1] <= pixel_size or (rows.shape[1] - 1) % pixel_size:
        raise ValueError("the rows do not hold whole pixels")
    for y in range(rows.shape[0]):
        if rows[y, 0] > PAETH:
            raise ValueError(f"row {y} has the unknown filter type {rows[y, 0]}")
    return 0


cdef inline int16_t magnitude(int16_t value) noexcept nogil:
    cdef int16_t negated = -value
    return value if value > negated else negated


cdef inline void unfilter_diagonal(int16_t* diagonal, const int16_t* kinds) noexcept nogil:
    """Add each row's prediction. Masks stand in for branches, so that the loop vectorises."""
    cdef int16_t predictions[BAND]
    cdef int16_t left, up, corner, to_left, to_up, to_corner, paeth, nearest, choose
    cdef Py_ssize_t r
    for r in range(BAND):
        left = diagonal[r + 1 - DIAGONAL]
        up = diagonal[r - DIAGONAL]
        corner = diagonal[r - 2 * DIAGONAL]
        to_left = magnitude(up - corner)
        to_up = magnitude(left - corner)
        to_corner = magnitude(left + up - 2 * corner)
        choose = -(to_up < to_left)
        paeth = (up & choose) | (left & ~choose)
        nearest = to_up if to_up < to_left else to_left
        choose = -(to_corner < nearest)
        paeth = (corner & choose) | (paeth & ~choose)
        predictions[r] = (
            (left & -(kinds[r] == SUB))
            | (up & -(kinds[r] == UP))
            | ((<int16_t>(left + up) >> 1) & -(kinds[r] == AVERAGE))
            | (paeth & -(kinds[r] == PAETH))
        )
    for r in range(BAND):
        diagonal[r + 1] = (diagonal[r + 1] + predictions[r]) & 255


def unfilter(const uint8_t[:, ::1] rows, Py_ssize_t pixel_size, Py_ssize_t lane):
    """Return one lane's bytes, of shape (height, width)."""
    check_rows(rows, pixel_size)
    if not 0 <= lane < pixel_size:
        raise ValueError("the lane lies outside the pixel")
    cdef Py_ssize_t height = rows.shape[0], width = (rows.shape[1] - 1) // pixel_size
    plane = np.empty((height, width), dtype=np.uint8)
    cdef uint8_t[:, ::1] out = plane
    # What lies left of the image stays 0, as the filters require. What lies right of it, or
    # below it, is never a neighbour of a real pixel.
    cdef int16_t[::1] skewed = np.zeros((width + BAND + 2) * DIAGONAL, dtype=np.int16)
    cdef int16_t kinds[BAND]
    cdef int16_t* cell
    cdef const uint8_t* source
    cdef uint8_t* target
    cdef Py_ssize_t top = 0, r, x, n_rows
    with nogil:
        for r in range(BAND):
            kinds[r] = NONE
        while top < height:
            n_rows = min(<Py_ssize_t>BAND, height - top)
            for r in range(n_rows):
                kinds[r] = rows[top + r, 0]
                source = &rows[top + r, 1 + lane]
                cell = &skewed[(r + 3) * DIAGONAL + r + 1]
                for x in range(width):
                    cell[x * DIAGONAL] = source[x * pixel_size]
            for x in range(3, width + n_rows + 2):
                unfilter_diagonal(&skewed[x * DIAGONAL], kinds)
            for r in range(n_rows):
                target = &out[top + r, 0]
                cell = &skewed[(r + 3) * DIAGONAL + r + 1]
                for x in range(width):
                    target[x] = <uint8_t>cell[x * DIAGONAL]
            top += n_rows
            for x in range(width):
                skewed[(x + 2) * DIAGONAL] = out[top - 1, x]
    return plane


cdef uint8_t filtered_255(int kind, bint has_left, bint has_up) noexcept nogil:
    """What a filter makes of the byte 255 among others like it."""
    cdef int left = 255 * has_left, up = 255 * has_up
    if kind == NONE:
        return 255
    if kind == SUB:
        return 255 - left
    if kind == UP:
        return 255 - up
    if kind == AVERAGE:
        return 255 - ((left + up) >> 1)
    return 255 - (left | up)


def grey_and_opaque(const uint8_t[:, ::1] rows, Py_ssize_t n_samples, Py_ssize_t sample_size):
    """Say whether red, green and blue agree in every pixel, and whether alpha hides none."""
    cdef Py_ssize_t pixel_size = n_samples * sample_size
    if not (1 <= n_samples <= 4 and 1 <= sample_size <= 2):
        raise ValueError("PNG has no such pixel")
    check_rows(rows, pixel_size)
    cdef Py_ssize_t i, y, length = rows.shape[1] - 1, width = length // pixel_size
    cdef bint coloured = n_samples >= 3, with_alpha = n_samples % 2 == 0
    # Masks over a whole row keep the loops below free of strides, so that they vectorise.
    cdef bytes pairs = (b"\xff" * (2 * sample_size)).ljust(pixel_size, b"\0") * width
    cdef bytes alphas = (b"\xff" * sample_size).rjust(pixel_size, b"\0") * width
    cdef const uint8_t* in_pair = pairs
    cdef const uint8_t* in_alpha = alphas
    cdef const uint8_t* row
    cdef uint8_t colour = 0, transparency = 0, expected
    with nogil:
        for y in range(rows.shape[0]):
            row = &rows[y, 1]
            if coloured:
                for i in range(length - sample_size):
                    colour |= (row[i] ^ row[i + sample_size]) & in_pair[i]
            if with_alpha:
                expected = filtered_255(rows[y, 0], False, y > 0)
                for i in range(pixel_size - sample_size, pixel_size):
                    transparency |= row[i] ^ expected
                expected = filtered_255(rows[y, 0], True, y > 0)
                for i in range(pixel_size, length):
                    transparency |= (row[i] ^ expected) & in_alpha[i]
    return colour == 0, transparency == 0
