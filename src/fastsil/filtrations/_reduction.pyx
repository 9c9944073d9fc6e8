"""The persistence pairs of a sparse matrix mod 2, by adding earlier columns to later ones.

The working column is a bit tree, as in PHAT (Bauer, Kerber, Reininghaus and Wagner, 2017).
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.bit_scan cimport highest_bit


cdef inline void flip(BitTree* tree, size_t row) noexcept nogil:
    cdef uint64_t bit, word
    cdef int level
    for level in range(tree.n_levels):
        bit = <uint64_t>1 << (row & 63)
        row >>= 6
        word = tree.levels[level][row] ^ bit
        tree.levels[level][row] = word
        if word & ~bit:
            return


cdef inline int32_t highest_row(const BitTree* tree) noexcept nogil:
    cdef size_t row = 0
    cdef int level
    if tree.levels[tree.n_levels - 1][0] == 0:
        return -1
    for level in range(tree.n_levels - 1, -1, -1):
        row = row << 6 | highest_bit(tree.levels[level][row])
    return <int32_t>row


cdef inline int32_t lone_highest(const int32_t* rows, Py_ssize_t count) noexcept nogil:
    """The highest row if it is listed once, or else -1."""
    cdef int32_t highest = -1, second = -1
    cdef Py_ssize_t i
    for i in range(count):
        highest, second = max(highest, rows[i]), max(second, min(highest, rows[i]))
    return highest if highest != second else -1


@cython.final
cdef class Reduction:
    """Reduces one matrix after another, and reuses its memory.

    Reduced columns lie end to end, each as its length and then its rows. `owners` holds, for each
    row, where the column with that pivot begins, or -1.
    """

    def __cinit__(self):
        self.tree_buffer, self.owner_buffer, self.column_buffer = Buffer(), Buffer(), Buffer()
        self.start_buffer, self.entry_buffer = Buffer(), Buffer()

    cdef int reset(self, Py_ssize_t n_rows) except -1 nogil:
        """Begin a matrix with no columns."""
        cdef Py_ssize_t n_words = n_rows // 64 + 1
        cdef uint64_t* words = <uint64_t*>self.tree_buffer.filled(
            n_words + n_words // 32 + MOST_LEVELS, sizeof(uint64_t), 0
        )
        self.working.levels[0], self.working.n_levels = words, 1
        while n_words > 1:
            words += n_words
            n_words = (n_words + 63) // 64
            self.working.levels[self.working.n_levels] = words
            self.working.n_levels += 1
        self.owners = <int64_t*>self.owner_buffer.filled(n_rows, sizeof(int64_t), -1)
        self.n_stored = 0
        return 0

    cdef int32_t add(self, const int32_t* rows, Py_ssize_t count) except -2 nogil:
        """Reduce the next column, and return its pivot: its highest row, or -1 if it vanishes.

        `rows` may come in any order. One that is listed twice cancels.
        """
        cdef BitTree* working = &self.working
        cdef int32_t* column
        cdef Py_ssize_t i, length = 0
        cdef int32_t row, pivot = lone_highest(rows, count)
        allow_interrupt(&self.unchecked, count + 8)
        if pivot >= 0 and self.owners[pivot] < 0:  # most columns are reduced as they come
            column = <int32_t*>self.column_buffer.reserve(
                self.n_stored + count + 1, sizeof(int32_t)
            ) + self.n_stored
            column[0], self.owners[pivot] = <int32_t>count, self.n_stored
            memcpy(column + 1, rows, count * sizeof(int32_t))
            self.n_stored += count + 1
            return pivot
        for i in range(count):
            flip(working, rows[i])
        pivot = highest_row(working)
        while pivot >= 0 and self.owners[pivot] >= 0:
            column = <int32_t*>self.column_buffer.data + self.owners[pivot]
            for i in range(1, column[0] + 1):
                flip(working, column[i])
            allow_interrupt(&self.unchecked, column[0] + 8)
            pivot = highest_row(working)
        if pivot < 0:
            return -1
        row = pivot
        while row >= 0:
            length += 1
            column = <int32_t*>self.column_buffer.reserve(
                self.n_stored + length + 1, sizeof(int32_t)
            ) + self.n_stored
            column[length] = row
            flip(working, row)
            row = highest_row(working)
        column[0] = <int32_t>length
        self.owners[pivot] = self.n_stored
        self.n_stored += length + 1
        return pivot

    cdef int pair_faces(
        self, const int64_t* starts, const int32_t* faces, Py_ssize_t n_cells, Py_ssize_t n_faces,
        int32_t* killers,
    ) except -1 nogil:
        """Write, for each face, the cell that ends the class that it starts, or -1.

        Cells and faces are numbered in order of entry. Cell `c` has the boundary
        ``faces[starts[c]:starts[c + 1]]``. It reduces the coboundaries, which fill in less.
        """
        cdef int64_t* ends = <int64_t*>self.start_buffer.filled(n_faces + 1, sizeof(int64_t), 0)
        cdef int32_t* entries = <int32_t*>self.entry_buffer.reserve(
            starts[n_cells], sizeof(int32_t)
        )
        cdef Py_ssize_t i, cell, face
        cdef int32_t pivot
        for i in range(starts[0], starts[n_cells]):
            ends[faces[i]] += 1
        for face in range(n_faces):
            ends[face + 1] += ends[face]
        for cell in range(n_cells):
            for i in range(starts[cell], starts[cell + 1]):
                ends[faces[i]] -= 1
                entries[ends[faces[i]]] = <int32_t>(n_cells - 1 - cell)
            allow_interrupt(&self.unchecked, 16)
        self.reset(n_cells)
        for face in range(n_faces - 1, -1, -1):
            pivot = self.add(entries + ends[face], ends[face + 1] - ends[face])
            killers[face] = <int32_t>(n_cells - 1 - pivot) if pivot >= 0 else -1
        return 0


def pivots(columns, Py_ssize_t n_rows):
    """Return the pivot of each column, which is a list of rows."""
    cdef Reduction reduction = Reduction()
    cdef Buffer buffer = Buffer()
    cdef int32_t* rows
    found = []
    reduction.reset(n_rows)
    for column in columns:
        rows = <int32_t*>buffer.reserve(len(column), sizeof(int32_t))
        for i, row in enumerate(column):
            if not 0 <= row < n_rows:
                raise IndexError(f"row {row} of a matrix with {n_rows} rows")
            rows[i] = row
        found.append(reduction.add(rows, len(column)))
    return found
