# Euler curves of images, by counting cells.
#
# Each cell of the V construction belongs to its latest vertex, so a pixel changes the Euler
# characteristic by the alternating count of the cells that it owns. Most own none in sum.

from libc.stdint cimport int8_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from fastsil.core.grid cimport Grid, count_below, make_grid
from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef struct Line:
    # Whether a pixel comes after all of a cell across the row, and of its copies on either side.
    int8_t left
    int8_t middle
    int8_t right


cdef inline Line after(const Key* pixel, Py_ssize_t offset, bint on_ties) noexcept nogil:
    cdef const Key* row = pixel + offset - 1
    cdef Key key = pixel[0]
    if on_ties:
        return Line(-(row[0] <= key), -(row[1] <= key), -(row[2] <= key))
    return Line(-(row[0] < key), -(row[1] < key), -(row[2] < key))


cdef inline Line both(Line a, Line b) noexcept nogil:
    return Line(a.left & b.left, a.middle & b.middle, a.right & b.right)


cdef inline int8_t owned(Line cell) noexcept nogil:
    """1 if the pixel owns the cell, less 1 for each of its two extensions along the row."""
    return cell.middle & <int8_t>(1 + cell.left + cell.right)


cdef inline int8_t owned_around(
    const Key* pixel, Line cell, Py_ssize_t offset, Py_ssize_t row_step, bint up, bint down
) noexcept nogil:
    """The same for a cell and its extensions to the rows above and below."""
    cdef Line upper = both(after(pixel, -row_step, True), after(pixel, offset - row_step, up))
    cdef Line lower = both(after(pixel, row_step, False), after(pixel, offset + row_step, down))
    return owned(cell) - owned(both(cell, upper)) - owned(both(cell, lower))


cdef inline Line in_row(const Key* pixel) noexcept nogil:
    return Line(-((pixel - 1)[0] <= pixel[0]), -1, -(pixel[1] < pixel[0]))


cdef void count_cells(
    const Key* keys, Py_ssize_t count, const Layout* layout, int ndim, int8_t* changes
) noexcept nogil:
    cdef Py_ssize_t i, row = layout.row_step, slab = layout.slab_step
    cdef int8_t sums[BLOCK_PIXELS]  # a local array, which the compiler knows no key to alias
    cdef const Key* pixel
    if ndim == 1:
        for i in range(count):
            sums[i] = owned(in_row(keys + i))
    elif ndim == 2:
        for i in range(count):
            sums[i] = owned_around(keys + i, in_row(keys + i), 0, row, True, False)
    else:
        for i in range(count):
            pixel = keys + i
            sums[i] = (
                owned_around(pixel, in_row(pixel), 0, row, True, False)
                - owned_around(
                    pixel, both(in_row(pixel), after(pixel, -slab, True)), -slab, row, True, True
                )
                - owned_around(
                    pixel, both(in_row(pixel), after(pixel, slab, False)), slab, row, False, False
                )
            )
    memcpy(changes, sums, count)


cdef void add_changes(
    const Key* keys, Py_ssize_t count, const Layout* layout, int ndim, Coding coding,
    Key padding, double sign, const Grid* grid, double* steps, int64_t* by_key,
) noexcept nogil:
    """Add a block's changes to `steps`, or for 8-bit keys to `by_key`, which needs no search."""
    cdef int8_t changes[BLOCK_PIXELS + 64]
    cdef uint64_t word
    cdef Py_ssize_t i, w, n_words = (count + 63) // 64
    count_cells(keys, count, layout, ndim, changes)
    memset(changes + count, 0, 64)
    for w in range(n_words):
        word = nonzero_bytes(changes + 64 * w)
        while word:
            i = 64 * w + trailing_zeros(word)
            word &= word - 1
            if sizeof(Key) == 1:
                by_key[keys[i]] += changes[i]
            elif keys[i] != padding:
                steps[count_below(grid, sign * decode(keys[i], coding, keys))] += changes[i]


def euler_steps(
    const Key[:, :, :, :] images, int ndim, tuple flags, Py_ssize_t thickness,
    bint dual, double sign, const double[::1] points, double[:, ::1] steps,
):
    """Add to ``steps[unit, j]`` the changes at the pixels whose ``sign * value`` first reaches
    ``points[j]``. Pixels that tie with the padding, the last to enter, are left out.
    """
    cdef Layout layout = make_layout(&images.shape[1], &images.strides[1], sizeof(Key), ndim, 1)
    cdef Coding coding = Coding(flags[0], flags[1], flags[2])
    cdef Grid grid = make_grid(&points[0], points.shape[0])
    cdef Py_ssize_t slab = layout.slab_step, margin = layout.row_step + 1
    cdef Py_ssize_t unit, start, stop, size, at, unchecked = 0
    cdef int64_t by_key[256]
    cdef int64_t key
    cdef Buffer buffer = Buffer()
    cdef Key* keys = <Key*>buffer.reserve(
        (min(thickness, layout.n_slabs) + 2) * slab + 2 * margin, sizeof(Key)
    ) + margin + slab
    cdef Key padding = highest(keys) ^ <Key>-dual
    fill(keys - slab - margin, margin, padding)
    with nogil:
        for unit in range(images.shape[0]):
            memset(by_key, 0, sizeof(by_key))
            stop = 0
            while stop < layout.n_slabs:
                start, stop = stop, min(stop + thickness, layout.n_slabs)
                size = (stop - start) * slab
                load_slabs(
                    &images[unit, 0, 0, 0], &layout, start - 1, stop + 1, coding, padding,
                    keys - slab,
                )
                fill(keys + size + slab, margin, padding)
                at = 0
                while at < size:
                    add_changes(
                        keys + at, min(<Py_ssize_t>BLOCK_PIXELS, size - at), &layout, ndim,
                        coding, padding, sign, &grid, &steps[unit, 0], by_key + 128,
                    )
                    at += BLOCK_PIXELS
                allow_interrupt(&unchecked, size)
            for key in range(-128, 128):
                if by_key[key + 128] and key != padding:
                    at = count_below(&grid, sign * decode(key, coding, keys))
                    steps[unit, at] += by_key[key + 128]
