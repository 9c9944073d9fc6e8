# The boundary matrix from squares to edges, and the bars that leave it.

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer

cdef enum:
    VECTOR = 8
    LOOK_AHEAD = 32  # how far ahead, in a list, what its entries point to is fetched

cdef struct Cell:
    int64_t key
    int32_t place  # of the voxel that owns it
    int32_t link  # each list of cells says what this is


cdef inline void copy_vectors(int32_t* to, const int32_t* edges, Py_ssize_t count) noexcept nogil:
    """Copy whole vectors, so that most lists take the same branches. Both sides need the room."""
    cdef int32_t vector[VECTOR]  # what lies beyond the list may overlap `to`
    while count > 0:
        memcpy(vector, edges, sizeof(vector))
        memcpy(to, vector, sizeof(vector))
        to, edges, count = to + VECTOR, edges + VECTOR, count - VECTOR


cdef inline int check_count(Py_ssize_t count) except -1 nogil:
    if count > INT32_MAX:
        with gil:
            raise ValueError("the volume has too many loops; crop, smooth or downsample it")
    return 0


@cython.final
cdef class Cells:
    cdef Buffer buffer
    cdef Cell* at
    cdef Py_ssize_t count

    def __cinit__(self):
        self.buffer = Buffer()

    cdef inline int add(self, int64_t key, Py_ssize_t place, Py_ssize_t link) except -1 nogil:
        """It leaves room for one more."""
        self.at = <Cell*>self.buffer.reserve(self.count + 2, sizeof(Cell))
        self.at[self.count] = Cell(key, <int32_t>place, <int32_t>link)
        self.count += 1
        return 0


@cython.final
cdef class Columns:
    """Squares with their boundaries. That of each lies in `faces`, from its link to the next's."""

    cdef Cells squares
    cdef Buffer face_buffer
    cdef int32_t* faces
    cdef Py_ssize_t n_faces

    def __cinit__(self):
        self.squares, self.face_buffer = Cells(), Buffer()

    cdef inline int32_t* room(self, Py_ssize_t size) except NULL nogil:
        """Return where the next square's boundary goes."""
        size += self.n_faces + VECTOR
        self.faces = <int32_t*>self.face_buffer.reserve(size, sizeof(int32_t))
        return self.faces + self.n_faces

    cdef inline int add(self, Cell square, Py_ssize_t size) except -1 nogil:
        self.squares.add(square.key, square.place, self.n_faces)
        self.n_faces += size
        check_count(self.n_faces)
        self.squares.at[self.squares.count].link = <int32_t>self.n_faces
        return 0


@cython.final
cdef class Diagram:
    """Bars as pairs of keys, and the places of their voxels if those are wanted."""

    cdef Buffer key_buffer, place_buffer
    cdef Py_ssize_t count
    cdef bint locating

    def __cinit__(self, bint locating):
        self.key_buffer, self.place_buffer, self.locating = Buffer(), Buffer(), locating

    cdef inline int add(self, Cell edge, Cell square, bint paired) except -1 nogil:
        """Add a bar if the cells are paired, and it has a length. It takes no branch on either."""
        cdef Py_ssize_t at = 2 * self.count
        cdef int64_t* keys = <int64_t*>self.key_buffer.reserve(at + 2, sizeof(int64_t))
        cdef int32_t* places
        keys[at], keys[at + 1] = edge.key, square.key
        if self.locating:
            places = <int32_t*>self.place_buffer.reserve(at + 2, sizeof(int32_t))
            places[at], places[at + 1] = edge.place, square.place
        self.count += paired & (edge.key != square.key)
        return 0
