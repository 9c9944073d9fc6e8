"""What the stages of the alpha complex in space hand to each other.

The mesh is an array `cells`. Tetrahedron t has the corners 8t to 8t + 3, of positive orientation.
A corner also stands for the face opposite, whose corners are ``corner ^ 1``, ``corner ^ 2`` and
``corner ^ 3``. ``cells[corner]`` is its point, and ``cells[corner + ACROSS]`` is the corner that
has the same face from the other side. Each face of the hull has a tetrahedron whose fourth point
is at infinity, so the mesh is closed and needs no bounding box.
"""

from libc.stdint cimport int32_t

cdef enum:
    ACROSS = 4
    AHEAD = 8  # a loop that jumps about in memory asks for it this many items early

cdef struct Triangle:
    int32_t sides[3]  # first its points in rising order, then its edges, then their rows
    int32_t voids[2]
