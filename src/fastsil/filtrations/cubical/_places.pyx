"""From the kernels' places, which count padding too, to indexes of pixels."""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint32_t

ctypedef fused Bits:
    int8_t
    int16_t
    int32_t
    int64_t


def unravel(
    const Bits[:, :, :] image, const uint32_t[:, :] places, const double[:, ::1] bars,
    double never, int64_t last, tuple padded, tuple before, tuple axes, tuple origin,
    Py_ssize_t[:, :, ::1] indexes,
):
    """Fill `indexes` for each end of each bar.

    Places run over planes of shape `padded`, with `before` pixels of padding ahead of the image on
    each axis. `axes` says which of the image's axes each index is, and `origin` is added to it.

    Padding ties with the pixels whose bits are `last`, so a bar may die in it. The next such pixel
    then stands for it.
    """
    cdef uint32_t row_step = padded[1], slab_step = padded[0] * padded[1], place
    cdef Py_ssize_t[3] lead = before, axis_of = (*axes, 0, 0)[:3], start = (*origin, 0, 0)[:3]
    cdef Py_ssize_t[4] at = [0, 0, 0, 0]  # the last serves the axes of length 1
    cdef Py_ssize_t bar, end, axis, inside
    cdef bint in_padding
    with nogil:
        for bar in range(places.shape[0]):
            for end in range(2):
                if bars[bar, end] == never:
                    indexes[bar, end, :] = -1
                    continue
                place = places[bar, end]
                at[0], place = place // slab_step, place % slab_step
                at[1], at[2] = place // row_step, place % row_step
                in_padding = False
                for axis in range(3):
                    inside = min(max(at[axis] - lead[axis], 0), image.shape[axis] - 1)
                    in_padding |= inside != at[axis] - lead[axis]
                    at[axis] = inside
                while in_padding and image[at[0], at[1], at[2]] != last:
                    for axis in range(2, -1, -1):
                        at[axis] = (at[axis] + 1) % image.shape[axis]
                        if at[axis]:
                            break
                for axis in range(indexes.shape[2]):
                    indexes[bar, end, axis] = start[axis] + at[axis_of[axis]]
