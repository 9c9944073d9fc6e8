# The boundary of a square in nodes, once each of its edges has slid along x to its run's bottom.

from libc.stdint cimport int32_t


cdef inline int32_t* add_between(
    const Runs* vertices, Py_ssize_t one, Py_ssize_t other, int32_t* faces
) noexcept nogil:
    """Add the nodes among the x-edges that join two vertices of a row."""
    cdef int32_t a = run_at(vertices, one), b = run_at(vertices, other)
    cdef int32_t low = min(a, b), count = a + b - 2 * low, i
    faces[0] = low + 1  # there is seldom more than one, so this saves a branch
    for i in range(1, count):
        faces[i] = low + 1 + i
    return faces + count


cdef inline int32_t* add_faces(
    Gradient gradient, Py_ssize_t owner, int square, int32_t* faces
) noexcept nogil:
    """Write at most `most_faces` nodes, and return their end."""
    cdef const Runs* vertices = gradient.lattice.runs[0]
    cdef const Node* nodes = gradient.nodes
    cdef Py_ssize_t y = gradient.lattice.offsets[CENTRE + Y]
    cdef Py_ssize_t z = gradient.lattice.offsets[CENTRE + Z]
    cdef Py_ssize_t anchor = owner + gradient.lattice.shapes[square].anchor, a, b, c, d
    cdef int axes = gradient.lattice.shapes[square].axes
    if axes != Y + Z:
        faces[0] = run_at(gradient.lattice.runs[1 + (axes == X + Z)], anchor)
        faces[1] = faces[0] - 1
        a, b = nodes[faces[0]].link, nodes[faces[1]].link
        c = z if axes == X + Z else y
        return add_between(vertices, a - c, b - c, add_between(vertices, a, b, faces + 2))
    faces[0] = run_at(gradient.lattice.runs[1], anchor)
    faces[1] = run_at(gradient.lattice.runs[1], anchor - z)
    faces[2] = run_at(gradient.lattice.runs[2], anchor)
    faces[3] = run_at(gradient.lattice.runs[2], anchor - y)
    a, b = nodes[faces[0]].link, nodes[faces[1]].link
    c, d = nodes[faces[2]].link, nodes[faces[3]].link
    faces = add_between(vertices, a, c, faces + 4)
    faces = add_between(vertices, a - y, d, faces)
    faces = add_between(vertices, b, c - z, faces)
    return add_between(vertices, b - y, d - z, faces)


cdef inline Py_ssize_t most_faces(Gradient gradient) noexcept nogil:
    return 2 * gradient.lattice.offsets[CENTRE + Y] + 8
