# From a strip of keys to its graph of basins and saddles, with no label for each pixel.
#
# Pixels are ordered by (key, position). A row falls into runs, each of which ends at a peak and
# has one bottom that all its pixels drain to. A pixel's run is therefore the number of peaks
# before it: one population count. A bottom with an earlier neighbour links its run to that
# neighbour's; one with none starts a basin. Every other edge that the stencil keeps is a saddle.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from fastsil.filtrations._buffer cimport Buffer
from fastsil.filtrations._interrupt cimport allow_interrupt
from fastsil.filtrations.union_find cimport find_root

cdef enum Listing:  # of the saddles
    UNLISTED
    BY_EDGE
    MARKED

cdef struct Peaks:
    uint64_t bits
    Py_ssize_t n_through  # the peaks in this word and all before it


cdef inline Py_ssize_t run_at(const Peaks* peaks, Py_ssize_t position) noexcept nogil:
    peaks += position >> 6
    return peaks.n_through - count_ones(peaks.bits >> (position & 63))


cdef inline const int32_t* drop_detoured(
    const Stencil* stencil, const int32_t* detour, int32_t edge,
    const uint64_t* earlier, Py_ssize_t n_words, uint64_t* kept,
) noexcept nogil:
    """Clear the pixels at which a detour replaces this edge. Return the next edge's detours."""
    cdef const int32_t* end = stencil.detours + 4 * stencil.n_detours
    cdef const uint64_t* a
    cdef const uint64_t* b
    cdef const uint64_t* c
    cdef Py_ssize_t w
    while detour < end and detour[0] == edge:
        a, b = earlier + detour[1] * BLOCK_WORDS, earlier + detour[2] * BLOCK_WORDS
        c = earlier + detour[3] * BLOCK_WORDS
        for w in range(n_words):
            kept[w] &= ~(a[w] & b[w] & c[w])
        detour += 4
    return detour


@cython.final
cdef class Watershed:
    """Until they are labelled, the graph's births and saddles hold positions in place of keys."""

    cdef Buffer peak_buffer, link_buffer
    cdef Peaks* peaks
    cdef int32_t* links  # from a run to another, or to n_runs + its basin, which links to itself
    cdef int32_t n_runs
    cdef Order order
    cdef BasinGraph graph

    def __cinit__(self, bint locating):
        self.peak_buffer, self.link_buffer = Buffer(), Buffer()
        self.order, self.graph = Order(), BasinGraph(locating)

    cdef inline int32_t basin_of(self, Py_ssize_t position) noexcept nogil:
        return self.basin_of_run(run_at(self.peaks, position))

    cdef inline int32_t basin_of_run(self, Py_ssize_t run) noexcept nogil:
        cdef int32_t node = self.links[self.links[run]]
        return (node if node >= self.n_runs else find_root(self.links, node)) - self.n_runs


cdef int find_runs(Watershed shed, Py_ssize_t n_words, Py_ssize_t reach) except -1 nogil:
    """What lies within `reach` of either end is part of the nearest run."""
    cdef Py_ssize_t w, n_peaks = 0, margin = reach // 64 + 1
    cdef const uint64_t* falls = shed.order.falls[0]
    cdef Peaks* peaks = <Peaks*>shed.peak_buffer.reserve(n_words + 2 * margin, sizeof(Peaks))
    peaks += margin
    for w in range(n_words):
        peaks[w].bits = falls[w] & ~word_at(falls + w, -1)
        n_peaks += count_ones(peaks[w].bits)
        peaks[w].n_through = n_peaks
    for w in range(margin):
        peaks[n_words + w], (peaks - 1 - w)[0] = Peaks(0, n_peaks), Peaks(0, 0)
    shed.peaks, shed.n_runs = peaks, <int32_t>n_peaks + 1
    shed.links = <int32_t*>shed.link_buffer.reserve(2 * (n_peaks + 1), sizeof(int32_t))
    return 0


cdef void add_links(
    const uint64_t* words, Py_ssize_t n_words, const Peaks* peaks, Py_ssize_t offset, int32_t* links
) noexcept nogil:
    cdef uint16_t pixels[LIST_SIZE]
    cdef Py_ssize_t i
    for i in range(list_ones(words, n_words, pixels)):
        links[run_at(peaks, pixels[i])] = run_at(peaks, pixels[i] + offset)


cdef Saddle* add_saddles(
    const uint64_t* words, Py_ssize_t n_words, const Peaks* peaks, Py_ssize_t offset,
    Py_ssize_t start, Saddle* saddles,
) noexcept nogil:
    cdef uint16_t pixels[LIST_SIZE]
    cdef Py_ssize_t i, count = list_ones(words, n_words, pixels)
    cdef Py_ssize_t run
    for i in range(count):
        run = run_at(peaks, pixels[i])
        saddles[i] = Saddle(
            start + pixels[i], run, run + 1 if offset == 1 else run_at(peaks, pixels[i] + offset)
        )
    return saddles + count


cdef inline uint32_t every_fourth(uint32_t byte) noexcept nogil:
    byte = (byte | byte << 12) & 0x000f000fU
    byte = (byte | byte << 6) & 0x03030303U
    return (byte | byte << 3) & 0x11111111U


cdef Saddle* add_marked_saddles(
    const uint64_t* kept, Py_ssize_t n_words, const Peaks* peaks, const Py_ssize_t* offsets,
    Py_ssize_t start, Saddle* saddles,
) noexcept nogil:
    """List the blocks of edges 1 to 3 together, in order of their marks: 4 * position + edge."""
    cdef uint16_t marks[LIST_SIZE]
    cdef uint64_t words[4 * BLOCK_WORDS]
    cdef const uint8_t* eights = <const uint8_t*>kept
    cdef uint32_t four_bytes
    cdef Py_ssize_t i, part, count, mark
    for i in range(8 * n_words):
        four_bytes = every_fourth(eights[i + 8 * BLOCK_WORDS]) << 1
        four_bytes |= every_fourth(eights[i + 16 * BLOCK_WORDS]) << 2
        four_bytes |= every_fourth(eights[i + 24 * BLOCK_WORDS]) << 3
        memcpy(<char*>words + 4 * i, &four_bytes, 4)
    for part in range((4 * n_words - 1) // BLOCK_WORDS + 1):
        count = min(4 * n_words - part * BLOCK_WORDS, <Py_ssize_t>BLOCK_WORDS)
        count = list_ones(words + part * BLOCK_WORDS, count, marks)
        for i in range(count):
            mark = part * BLOCK_PIXELS + marks[i]
            saddles[i] = Saddle(
                4 * start + mark, run_at(peaks, mark >> 2),
                run_at(peaks, (mark >> 2) + offsets[mark & 3]),
            )
        saddles += count
    return saddles


cdef void add_basins(
    Watershed shed, const uint64_t* words, Py_ssize_t n_words, const Peaks* peaks, Py_ssize_t start
) noexcept nogil:
    cdef uint16_t pixels[LIST_SIZE]
    cdef int32_t* links = shed.links
    cdef int64_t* births = shed.graph.births + shed.graph.n_basins
    cdef int32_t node = shed.n_runs + <int32_t>shed.graph.n_basins
    cdef Py_ssize_t i, count = list_ones(words, n_words, pixels)
    for i in range(count):
        births[i] = start + pixels[i]
        links[run_at(peaks, pixels[i])] = links[node] = node
        node += 1
    shed.graph.n_basins += count


cdef int scan_block(
    Watershed shed, Py_ssize_t first, Py_ssize_t n_words, const Stencil* stencil, Listing listing
) except -1 nogil:
    """Record a block's links, basins and saddles. The saddles' ends are still runs."""
    cdef uint64_t earlier[MAX_NEIGHBOURS * BLOCK_WORDS]
    cdef uint64_t bottoms[BLOCK_WORDS]
    cdef uint64_t kept_by_edge[4 * BLOCK_WORDS]
    cdef uint64_t* kept = kept_by_edge + RIGHT * BLOCK_WORDS
    cdef uint64_t linking[BLOCK_WORDS]
    cdef const int32_t* detour = stencil.detours
    cdef const Peaks* peaks = shed.peaks + first
    cdef Py_ssize_t w
    cdef int32_t edge
    shed.order.find_earlier(stencil, first, n_words, earlier)
    for w in range(n_words):
        bottoms[w] = ~(earlier[LEFT * BLOCK_WORDS + w] | earlier[RIGHT * BLOCK_WORDS + w])
        kept[w] = peaks[w].bits
    shed.graph.make_room(64 * n_words, 64 * n_words * stencil.n_edges)
    cdef Saddle* saddle = shed.graph.saddles + shed.graph.n_saddles
    for edge in range(RIGHT, stencil.n_edges):
        if edge != RIGHT:
            for w in range(n_words):
                linking[w] = earlier[edge * BLOCK_WORDS + w] & bottoms[w]
                kept[w] = earlier[edge * BLOCK_WORDS + w] ^ linking[w]
                bottoms[w] ^= linking[w]
            add_links(linking, n_words, peaks, stencil.offsets[edge], shed.links)
        if listing != UNLISTED:
            detour = drop_detoured(stencil, detour, edge, earlier, n_words, kept)
        if listing == BY_EDGE:
            saddle = add_saddles(kept, n_words, peaks, stencil.offsets[edge], 64 * first, saddle)
        elif listing == MARKED:
            kept += BLOCK_WORDS
    if listing == MARKED:
        saddle = add_marked_saddles(
            kept_by_edge, n_words, peaks, &stencil.offsets[0], 64 * first, saddle
        )
    shed.graph.n_saddles = saddle - shed.graph.saddles
    add_basins(shed, bottoms, n_words, peaks, 64 * first)
    return 0


cdef void shorten_links(int32_t* links, Py_ssize_t n_runs) noexcept nogil:
    """After a pass each way, two blind steps reach nearly every basin."""
    cdef Py_ssize_t i, run, quarter = n_runs // 4
    # Nearby runs would wait for each other: take four far apart.
    for run in range(quarter - 1, -1, -1):
        for i in range(4):
            links[run + i * quarter] = links[links[run + i * quarter]]
    for run in range(quarter):
        for i in range(4):
            links[run + i * quarter] = links[links[run + i * quarter]]


cdef int find_basins(
    Watershed shed, Py_ssize_t n_words, const Stencil* stencil, Listing listing
) except -1 nogil:
    """Fill `shed.graph` from `shed.order`."""
    cdef Py_ssize_t count, first = 0, unchecked = 0
    shed.graph.n_basins = shed.graph.n_saddles = shed.graph.is_marked = 0
    find_runs(shed, n_words, stencil.reach)
    while first < n_words:
        count = min(<Py_ssize_t>BLOCK_WORDS, n_words - first)
        scan_block(shed, first, count, stencil, listing)
        first += BLOCK_WORDS
        allow_interrupt(&unchecked, BLOCK_PIXELS)
    shorten_links(shed.links, shed.n_runs)
    return shed.graph.close_all()
