# H0 of whole images. Each strip in turn settles most of its bars alone, and a last, small graph
# joins the basins that reach the seams.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int8_t, int16_t, int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt


@cython.final
cdef class Sweep:
    """Scratch memory, which serves one image and degree after another while it is in the cache."""

    cdef Buffer seam_buffer
    cdef Strip strip
    cdef BasinGraph rest
    cdef int64_t eldest
    cdef uint32_t eldest_place
    cdef Py_ssize_t unchecked

    def __cinit__(self, bint locating=False):
        self.seam_buffer, self.strip, self.rest = Buffer(), Strip(locating), BasinGraph(locating)

    def add(self, Task task not None, BarList bars not None, BarList others=None):
        """Add the bars of each image to `bars`, and for `task.both` its dual's to `others`."""
        cdef Py_ssize_t unit, index
        with nogil:
            for unit in range(task.images.shape[0]):
                for index in range(task.n_strips):
                    fill_strip(self.strip, task, unit, index)
                    take_strip(self, self.strip, task, bars, others)

    def add_strip(self, Strip strip not None, Task task not None, BarList bars not None):
        """The same for strips that were filled elsewhere. They must come in order."""
        with nogil:
            take_strip(self, strip, task, bars, None)

    def scratch_bytes(self):
        """The part of the scratch memory that tells how large the rest is."""
        return (
            self.strip.key_buffer.capacity + self.strip.shed.graph.saddle_buffer.capacity
            + self.rest.saddle_buffer.capacity
        )


cdef int take_strip(
    Sweep sweep, Strip strip, Task task, BarList bars, BarList others
) except -1 nogil:
    cdef void* keys = strip.key_buffer.data
    allow_interrupt(&sweep.unchecked, strip.size)
    if task.images.itemsize == 1:
        return join_strip(sweep, strip, <int8_t*>keys, task, bars, others)
    if task.images.itemsize == 2:
        return join_strip(sweep, strip, <int16_t*>keys, task, bars, others)
    if task.images.itemsize == 4:
        return join_strip(sweep, strip, <int32_t*>keys, task, bars, others)
    return join_strip(sweep, strip, <int64_t*>keys, task, bars, others)


cdef int join_strip(
    Sweep sweep, Strip strip, const Key* keys, Task task, BarList bars, BarList others
) except -1 nogil:
    cdef Py_ssize_t slab = task.layout.slab_step, n_basins = strip.shed.graph.n_basins
    cdef Coding coding = task.coding
    if strip.is_first:
        sweep.rest.n_basins, sweep.rest.n_saddles, sweep.eldest = 0, 0, INT64_MAX
    if task.n_strips > 1:
        sweep.rest.make_room(n_basins, n_basins + slab)
    if not strip.is_first:
        stitch(sweep, strip.shed, keys, slab, strip.origin)
    if not strip.is_last:
        open_seam(sweep, strip.shed, strip.size - slab, slab)
    settle(sweep, strip.shed.graph, coding, task.dual, keys, bars)
    if not strip.is_last:
        return 0
    if sweep.rest.n_basins:
        sweep.rest.close_all()
        sweep.rest.sort(sizeof(Key))
        settle(sweep, sweep.rest, coding, task.dual, keys, bars)
    end_image(sweep, coding, task.dual, keys, bars)
    if task.both:
        turn_to_dual(strip.shed, &task.stencil, keys, (strip.size + 63) // 64)
        coding.descending, sweep.eldest = not coding.descending, INT64_MAX
        settle(sweep, strip.shed.graph, coding, not task.dual, keys, others)
        end_image(sweep, coding, not task.dual, keys, others)
    return 0


cdef int settle(
    Sweep sweep, BasinGraph graph, Coding coding, bint dual, const Key* like, BarList bars
) except -1 nogil:
    """Merge a graph's basins, and turn the bars' keys into pixel values where they lie."""
    cdef Pair* pairs = bars.room_for_pairs(graph.n_basins)
    cdef uint32_t* places = bars.room_for_places(graph.n_basins) if graph.locating else NULL
    cdef Py_ssize_t i, count = graph.merge(sweep.rest, sizeof(Key), pairs, places)
    cdef const int64_t* births = graph.births
    cdef int64_t eldest = sweep.eldest
    cdef double birth, death
    for i in range(count):
        birth, death = decode(pairs[i].birth, coding, like), decode(pairs[i].death, coding, like)
        memcpy(&pairs[i].birth, &death if dual else &birth, 8)
        memcpy(&pairs[i].death, &birth if dual else &death, 8)
    bars.n_pairs += count
    for i in range(0 if dual else graph.n_basins):
        eldest = min(eldest, births[i])
    for i in range(graph.n_basins if graph.locating and eldest < sweep.eldest else 0):
        if births[i] == eldest:
            sweep.eldest_place = graph.basin_places[i]
            break
    sweep.eldest = eldest
    return 0


cdef void stitch(
    Sweep sweep, Watershed shed, const Key* keys, Py_ssize_t size, Py_ssize_t origin
) noexcept nogil:
    """Join each pixel of a strip's first slab to its copy in the strip before."""
    cdef const int32_t* seam = <int32_t*>sweep.seam_buffer.data
    cdef Saddle* last = NULL
    cdef Py_ssize_t i
    cdef int32_t node
    for i in range(size):
        node = shed.graph.open_to(sweep.rest, shed.basin_of(i))
        if last != NULL and last.a == seam[i] and last.b == node:
            if keys[i] >= last.key:
                continue
            sweep.rest.n_saddles -= 1
        last = sweep.rest.saddles + sweep.rest.n_saddles
        sweep.rest.add_saddle(Saddle(keys[i], seam[i], node), <uint32_t>(origin + i))


cdef int open_seam(Sweep sweep, Watershed shed, Py_ssize_t start, Py_ssize_t size) except -1 nogil:
    """Give each pixel of a strip's last slab its node in the graph that joins the strips."""
    cdef int32_t* seam = <int32_t*>sweep.seam_buffer.reserve(size, sizeof(int32_t))
    cdef Py_ssize_t i
    # Padding goes first, so that the outside is the elder where it ties with a hole.
    shed.graph.open_to(sweep.rest, shed.basin_of(start + size - 1))
    for i in range(size):
        seam[i] = shed.graph.open_to(sweep.rest, shed.basin_of(start + i))
    return 0


cdef int end_image(
    Sweep sweep, Coding coding, bint dual, const Key* like, BarList bars
) except -1 nogil:
    """Add the endless bar, which a dual lacks."""
    cdef double[2] bar = [0, -INFINITY if coding.descending else INFINITY]
    bar[0] = bar[1] if dual else decode(sweep.eldest, coding, like)
    if bar[0] != bar[1]:
        memcpy(bars.room_for_pairs(1), bar, sizeof(Pair))
        if sweep.rest.locating:
            bars.room_for_places(1)[0] = sweep.eldest_place
        bars.n_pairs += 1
    return bars.end_unit()
