# The peaks of a function on an object's voxels, which touch by corners too: its superlevel H0.
#
# Each row of the object is cut into hills, along which the function rises and then falls. At any
# level what is left of a hill is one interval round its top, so hills and the passes between them
# form a graph with the object's persistence. Only its edges are sorted, and they are few.

cdef struct Run:
    int32_t z
    int32_t y
    int32_t start
    int32_t stop

cdef struct Hill:
    Py_ssize_t row  # the index of its row's first voxel
    int32_t start
    int32_t top
    int32_t stop
    float height
    float death

cdef struct Pass:
    float height
    int32_t one
    int32_t other


@cython.auto_pickle(False)
cdef class Terrain:
    """A positive function on runs of voxels. `values` holds it in a box from (z0, y0, x0)."""

    cdef float* values
    cdef Py_ssize_t depth, height, width, z0, y0, x0, n_runs, n_hills, n_passes
    cdef Buffer runs, hills, passes, numbers

    def __cinit__(self):
        self.runs, self.hills, self.passes, self.numbers = Buffer(), Buffer(), Buffer(), Buffer()

    @cython.final
    cdef int survey(self, Py_ssize_t valley) except -1 nogil:
        """Find each row's hills, their passes to the four rows before it, and their deaths.

        If `valley` is not -1, the function is known to fall before that column and rise from it.
        """
        cdef Py_ssize_t z, y, near, unchecked = 0
        cdef const Run* run = <Run*>self.runs.data
        cdef const Run* end = run + self.n_runs
        cdef int32_t* firsts = <int32_t*>self.numbers.reserve(
            self.depth * self.height + 1, sizeof(int32_t)
        )
        self.hills.reserve(256, sizeof(Hill))
        self.passes.reserve(512, sizeof(Pass))
        self.n_hills = self.n_passes = firsts[0] = 0
        for z in range(self.depth):
            for y in range(self.height):
                while run < end and run.y == self.y0 + y and run.z == self.z0 + z:
                    self.cut(
                        (z * self.height + y) * self.width,
                        run.start - self.x0, run.stop - self.x0, valley,
                    )
                    run += 1
                firsts[1] = self.n_hills
                if y:
                    self.join(firsts - 1, firsts)
                if z:
                    for near in range(-(y > 0), 1 + (y + 1 < self.height)):
                        self.join(firsts - self.height + near, firsts)
                firsts += 1
                allow_interrupt(&unchecked, self.width)
        return self.merge()

    @cython.final
    cdef int cut(
        self, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t valley
    ) except -1 nogil:
        """Cut one run into hills. The function is 0 just past it."""
        cdef const float* values = self.values + row
        cdef Py_ssize_t x = first, start, top
        cdef Hill* hills
        while x < stop:
            start = x
            if valley < 0:
                while values[x + 1] >= values[x]:
                    x += 1
                top = x
                while x + 1 < stop and values[x + 1] <= values[x]:
                    x += 1
                x += 1
            elif x < valley:
                top, x = start, min(valley, stop)
            else:
                top, x = stop - 1, stop
            hills = <Hill*>self.hills.reserve(self.n_hills + 1, sizeof(Hill))
            hills[self.n_hills] = Hill(row, start, top, x, values[top], 0)
            if start > first:
                self.add_pass(self.n_hills - 1, self.n_hills)
            self.n_hills += 1
        return 0

    @cython.final
    cdef int join(self, const int32_t* before, const int32_t* now) except -1 nogil:
        """Add a pass for each two hills that touch. Each row is given by its range of hills."""
        cdef const Hill* hills = <Hill*>self.hills.data
        cdef int32_t first = before[0], one, other
        for one in range(now[0], now[1]):
            while first < before[1] and hills[first].stop < hills[one].start:
                first += 1
            other = first
            while other < before[1] and hills[other].start <= hills[one].stop:
                self.add_pass(other, one)
                other += 1
        return 0

    @cython.final
    cdef int add_pass(self, int32_t one, int32_t other) except -1 nogil:
        """The two intervals grow towards each other, so they first touch between the tops."""
        cdef const Hill* hills = <Hill*>self.hills.data
        if hills[one].top > hills[other].top:
            one, other = other, one
        cdef const Hill* left = hills + one
        cdef const Hill* right = hills + other
        cdef float best = min(left.height, right.height) if left.top == right.top else 0
        cdef int32_t x
        for x in range(max(left.top, right.start - 1), min(left.stop, right.top)):
            best = max(best, min(self.values[left.row + x], self.values[right.row + x + 1]))
        cdef Pass* passes = <Pass*>self.passes.reserve(self.n_passes + 1, sizeof(Pass))
        passes[self.n_passes] = Pass(best, one, other)
        self.n_passes += 1
        return 0

    @cython.final
    cdef int merge(self) except -1 nogil:
        """Join hills from the highest pass down. The lower top of two dies there."""
        cdef Hill* hills = <Hill*>self.hills.data
        cdef Pass* passes = <Pass*>self.passes.data
        cdef int32_t* parents = <int32_t*>self.numbers.reserve(self.n_hills, sizeof(int32_t))
        cdef Py_ssize_t i, left = 0
        cdef int32_t low, high, one, other
        for i in range(self.n_hills):
            parents[i] = i
        # Most hills are a slope of a higher one, which they can join in any order.
        for i in range(self.n_passes):
            low, high = passes[i].one, passes[i].other
            if is_higher(hills, low, high):
                low, high = high, low
            if parents[low] == low and passes[i].height == hills[low].height:
                parents[low], hills[low].death = high, hills[low].height
            else:
                passes[left] = passes[i]
                left += 1
        self.n_passes = 0
        for i in range(left):
            one, other = find_root(parents, passes[i].one), find_root(parents, passes[i].other)
            if one != other:
                self.keep(Pass(passes[i].height, min(one, other), max(one, other)))
        if self.n_passes:
            qsort(passes, self.n_passes, sizeof(Pass), highest_first)
        for i in range(self.n_passes):
            low, high = find_root(parents, passes[i].one), find_root(parents, passes[i].other)
            if is_higher(hills, low, high):
                low, high = high, low
            if low != high:
                parents[low], hills[low].death = high, passes[i].height
        return 0

    @cython.final
    cdef void keep(self, Pass new) noexcept nogil:
        """Two basins meet in row after row, and only their highest pass counts."""
        cdef Pass* passes = <Pass*>self.passes.data
        cdef Py_ssize_t i
        for i in range(max(self.n_passes - 4, 0), self.n_passes):
            if passes[i].one == new.one and passes[i].other == new.other:
                passes[i].height = max(passes[i].height, new.height)
                return
        passes[self.n_passes] = new
        self.n_passes += 1


cdef inline bint is_higher(const Hill* hills, int32_t one, int32_t other) noexcept nogil:
    cdef float first = hills[one].height, second = hills[other].height
    return first > second or (first == second and one < other)


cdef int highest_first(const void* one, const void* other) noexcept nogil:
    cdef float first = (<const Pass*>one).height, second = (<const Pass*>other).height
    return (first < second) - (first > second)
