# H0 of whole images, strip by strip.
#
# A strip is small enough for the cache, and settles most of its bars alone. Neighbouring strips
# share a slab; a last, small graph joins the basins that reach these seams.
#
# Padding has the highest key, so it joins nothing that the image does not. For the dual it has
# the lowest and stands for the outside, whose component is the one that never dies.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt

cdef struct Task:
    Layout layout
    Stencil stencil
    Coding coding
    bint dual
    Py_ssize_t thickness  # of a strip, in slabs


@cython.final
cdef class Sweep:
    """Scratch memory, which serves one image and degree after another while it is in the cache."""

    cdef Buffer key_buffer, seam_buffer
    cdef Watershed shed
    cdef BasinGraph rest
    cdef BarList bar_list  # during `add`
    cdef Py_ssize_t unchecked_pixels
    cdef bint locating

    def __cinit__(self, bint locating=False):
        self.key_buffer, self.seam_buffer = Buffer(), Buffer()
        self.shed, self.rest, self.locating = Watershed(locating), BasinGraph(locating), locating

    def add(
        self, const Key[:, :, :, :] images, int ndim, tuple coding, Py_ssize_t thickness,
        stencil, bint dual, BarList bar_list not None,
    ):
        """Add the bars of each image to `bar_list`."""
        cdef Py_ssize_t i
        cdef Task task
        task.layout = make_layout(&images.shape[1], &images.strides[1], sizeof(Key), ndim, 1)
        task.coding = Coding(coding[0], coding[1], coding[2])
        task.stencil = read_stencil(stencil, &task.layout)
        task.thickness, task.dual = thickness, dual
        self.bar_list = bar_list
        with nogil:
            for i in range(images.shape[0]):
                sweep_image(self, &images[i, 0, 0, 0], &task)
                bar_list.end_unit()
        self.bar_list = None

    def scratch_bytes(self):
        """The part of the scratch memory that tells how large the rest is."""
        return (
            self.key_buffer.capacity + self.shed.graph.saddle_buffer.capacity
            + self.rest.saddle_buffer.capacity
        )


cdef int settle(Sweep sweep, BasinGraph graph, const Task* task, const Key* like) except -1 nogil:
    """Merge a graph's basins, and turn the bars' keys into pixel values where they lie."""
    cdef Pair* pairs = sweep.bar_list.room_for_pairs(graph.n_basins)
    cdef uint32_t* places = sweep.bar_list.room_for_places(graph.n_basins) if sweep.locating else NULL
    cdef Py_ssize_t i, count = graph.merge(sweep.rest, sizeof(Key), pairs, places)
    cdef Coding coding = task.coding
    cdef bint dual = task.dual
    cdef double birth, death
    for i in range(count):
        birth, death = decode(pairs[i].birth, coding, like), decode(pairs[i].death, coding, like)
        memcpy(&pairs[i].birth, &death if dual else &birth, 8)
        memcpy(&pairs[i].death, &birth if dual else &death, 8)
    sweep.bar_list.n_pairs += count
    return 0


cdef int load_strip(
    Sweep sweep, const Key* image, const Task* task, Py_ssize_t start, Py_ssize_t stop
) except -1 nogil:
    """Fill the keys and their order, a few slabs at a time while they are in the cache."""
    cdef Py_ssize_t slab = task.layout.slab_step, reach = task.stencil.reach
    cdef Py_ssize_t size = (stop - start) * slab, n_words = (size + 63) // 64
    cdef Py_ssize_t step = max(CHUNK_BYTES // <Py_ssize_t>sizeof(Key) // slab, 1)
    cdef Py_ssize_t at = start, end, first = 0, last
    cdef Key* keys = <Key*>sweep.key_buffer.reserve(64 * n_words + reach, sizeof(Key))
    cdef Key top = highest(keys)
    if task.layout.strides[2] != 1 and slab > 1:
        step = stop - start  # transposition needs whole tiles
    sweep.shed.order.begin(&task.stencil, n_words)
    fill(keys + size, 64 * n_words - size + reach, top)
    while at < stop:
        end = min(at + step, stop)
        load_slabs(
            image, &task.layout, at, end, task.coding, top ^ <Key>-task.dual,
            keys + (at - start) * slab,
        )
        last = n_words if end == stop else max((end - start) * slab - reach, 0) // 64
        compare(
            sweep.shed.order, &task.stencil, keys, first, last, image + end * task.layout.strides[0]
        )
        allow_interrupt(&sweep.unchecked_pixels, (end - at) * slab)
        at, first = end, last
    return 0


cdef void stitch(
    Sweep sweep, const Key* keys, Py_ssize_t size, Py_ssize_t origin
) noexcept nogil:
    """Join each pixel of a strip's first slab to its copy in the strip before."""
    cdef const int32_t* seam = <int32_t*>sweep.seam_buffer.data
    cdef Saddle* last = NULL
    cdef Py_ssize_t i
    cdef int32_t node
    for i in range(size):
        node = sweep.shed.graph.open_to(sweep.rest, sweep.shed.basin_of(i))
        if last != NULL and last.a == seam[i] and last.b == node:
            if keys[i] >= last.key:
                continue
            sweep.rest.n_saddles -= 1
        last = sweep.rest.saddles + sweep.rest.n_saddles
        sweep.rest.add_saddle(Saddle(keys[i], seam[i], node), <uint32_t>(origin + i))


cdef int open_seam(Sweep sweep, Py_ssize_t start, Py_ssize_t size) except -1 nogil:
    """Give each pixel of a strip's last slab its node in the graph that joins the strips."""
    cdef int32_t* seam = <int32_t*>sweep.seam_buffer.reserve(size, sizeof(int32_t))
    cdef Py_ssize_t i
    # Padding goes first, so that the outside is the elder where it ties with a hole.
    sweep.shed.graph.open_to(sweep.rest, sweep.shed.basin_of(start + size - 1))
    for i in range(size):
        seam[i] = sweep.shed.graph.open_to(sweep.rest, sweep.shed.basin_of(start + i))
    return 0


cdef int add_endless(
    Sweep sweep, int64_t birth, uint32_t place, Coding coding, const Key* like
) except -1 nogil:
    cdef double[2] bar = [decode(birth, coding, like), -INFINITY if coding.descending else INFINITY]
    if bar[0] != bar[1]:
        memcpy(sweep.bar_list.room_for_pairs(1), bar, sizeof(Pair))
        if sweep.locating:
            sweep.bar_list.room_for_places(1)[0] = place
        sweep.bar_list.n_pairs += 1
    return 0


cdef int sweep_image(Sweep sweep, const Key* image, const Task* task) except -1 nogil:
    cdef Py_ssize_t slab = task.layout.slab_step
    cdef Py_ssize_t first = -task.dual, last = task.layout.n_slabs + task.dual
    cdef Py_ssize_t i, size, start = first, stop = first
    cdef int64_t eldest = INT64_MAX
    cdef const int64_t* births
    cdef uint32_t eldest_place = 0
    sweep.rest.n_basins = sweep.rest.n_saddles = 0
    while stop < last:
        stop = start + task.thickness if last - start > task.thickness * 3 // 2 else last
        size = (stop - start) * slab
        load_strip(sweep, image, task, start, stop)
        find_basins(sweep.shed, (size + 63) // 64, &task.stencil)
        label(sweep.shed, <Key*>sweep.key_buffer.data, (start - first) * slab)
        if start > first or stop < last:
            sweep.rest.make_room(sweep.shed.graph.n_basins, sweep.shed.graph.n_basins + slab)
        if start > first:
            stitch(sweep, <Key*>sweep.key_buffer.data, slab, (start - first) * slab)
        if stop < last:
            open_seam(sweep, size - slab, slab)
        births = sweep.shed.graph.births
        for i in range(0 if task.dual else sweep.shed.graph.n_basins):
            if births[i] < eldest:
                eldest = births[i]
                eldest_place = sweep.shed.graph.basin_places[i] if sweep.locating else 0
        settle(sweep, sweep.shed.graph, task, image)
        start = stop - 1
    if sweep.rest.n_basins:
        sweep.rest.close_all()
        settle(sweep, sweep.rest, task, image)
    return 0 if task.dual else add_endless(sweep, eldest, eldest_place, task.coding, image)
