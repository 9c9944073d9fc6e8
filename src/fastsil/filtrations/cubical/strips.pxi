# A strip of an image, from its pixels to its sorted saddles. Strips need nothing of each other.
#
# A strip is small enough for the cache, and shares a slab with each neighbour.
#
# Padding has the highest key, so it joins nothing that the image does not. For the dual it has
# the lowest and stands for the outside, whose component is the one that never dies.

cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt


@cython.final
cdef class Task:
    """H0 of a stack of images, or of their duals. With `both`, an image is one strip."""

    cdef Py_buffer images
    cdef object tables
    cdef Layout layout
    cdef Stencil stencil
    cdef Coding coding
    cdef bint dual, both
    cdef int rim  # slabs of padding, before the image and after it
    cdef Py_ssize_t thickness  # of a strip, in slabs
    cdef readonly Py_ssize_t n_strips

    def __cinit__(
        self, images, int ndim, tuple coding, Py_ssize_t thickness, stencil, bint dual,
        bint both=False,
    ):
        PyObject_GetBuffer(images, &self.images, PyBUF_STRIDES)
        self.layout = make_layout(
            self.images.shape + 1, self.images.strides + 1, self.images.itemsize, ndim, 1
        )
        self.coding = Coding(coding[0], coding[1], coding[2])
        self.tables, self.stencil = stencil, read_stencil(stencil, &self.layout)
        self.thickness, self.dual, self.both, self.rim = thickness, dual, both, dual or both
        # The last strip takes what is left, up to one and a half times the thickness.
        cdef Py_ssize_t excess = self.layout.n_slabs + 2 * self.rim - thickness * 3 // 2
        self.n_strips = 1 if both or excess <= 0 else 2 + (excess - 1) // (thickness - 1)

    def __dealloc__(self):
        PyBuffer_Release(&self.images)


@cython.final
cdef class Strip:
    cdef Buffer key_buffer
    cdef Watershed shed
    cdef Py_ssize_t origin, size  # among the places of the whole image
    cdef bint is_first, is_last
    cdef Py_ssize_t unchecked

    def __cinit__(self, bint locating=False):
        self.key_buffer, self.shed = Buffer(), Watershed(locating)

    def fill(self, Task task not None, Py_ssize_t unit, Py_ssize_t index):
        """Become one of a unit's strips, and return self."""
        with nogil:
            fill_strip(self, task, unit, index)
        return self


cdef int fill_strip(Strip strip, Task task, Py_ssize_t unit, Py_ssize_t index) except -1 nogil:
    cdef const void* image = <const char*>task.images.buf + unit * task.images.strides[0]
    cdef Py_ssize_t start = index * (task.thickness - 1) - task.rim
    strip.is_first, strip.is_last = index == 0, index == task.n_strips - 1
    cdef Py_ssize_t stop = start + task.thickness
    if strip.is_last:
        stop = task.layout.n_slabs + task.rim
    strip.origin = (start + task.rim) * task.layout.slab_step
    strip.size = (stop - start) * task.layout.slab_step
    if task.images.itemsize == 1:
        find_saddles(strip, task, <const int8_t*>image, start, stop)
    elif task.images.itemsize == 2:
        find_saddles(strip, task, <const int16_t*>image, start, stop)
    elif task.images.itemsize == 4:
        find_saddles(strip, task, <const int32_t*>image, start, stop)
    else:
        find_saddles(strip, task, <const int64_t*>image, start, stop)
    return strip.shed.graph.sort(task.images.itemsize)


cdef int find_saddles(
    Strip strip, Task task, const Key* image, Py_ssize_t start, Py_ssize_t stop
) except -1 nogil:
    """Fill the keys and their order, a few slabs at a time while they are in the cache."""
    cdef Py_ssize_t slab = task.layout.slab_step, reach = task.stencil.reach
    cdef Py_ssize_t n_words = (strip.size + 63) // 64, at = start, end, first = 0, last
    cdef Py_ssize_t step = max(CHUNK_BYTES // <Py_ssize_t>sizeof(Key) // slab, 1)
    cdef Key* keys = <Key*>strip.key_buffer.reserve(64 * n_words + reach, sizeof(Key))
    cdef Key top = highest(keys), padding = top ^ <Key>-task.dual
    if task.layout.strides[2] != 1 and slab > 1:
        step = stop - start  # transposition needs whole tiles
    strip.shed.order.begin(&task.stencil, n_words)
    fill(keys + strip.size, 64 * n_words - strip.size + reach, padding if task.both else top)
    while at < stop:
        end = min(at + step, stop)
        load_slabs(image, &task.layout, at, end, task.coding, padding, keys + (at - start) * slab)
        last = n_words if end == stop else max((end - start) * slab - reach, 0) // 64
        compare(
            strip.shed.order, &task.stencil, keys, first, last, image + end * task.layout.strides[0]
        )
        allow_interrupt(&strip.unchecked, (end - at) * slab)
        at, first = end, last
    find_basins(strip.shed, n_words, &task.stencil, MARKED if task.both else BY_EDGE)
    label_basins(strip.shed.graph, keys, strip.origin)
    if strip.shed.graph.locating:
        label_saddles(strip.shed, keys, strip.origin, task.both, True)
    elif task.both:  # the constants make for leaner loops
        label_saddles(strip.shed, keys, 0, True, False)
    else:
        label_saddles(strip.shed, keys, 0, False, False)
    return 0
