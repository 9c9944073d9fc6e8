"""One region of an atlas, cut out of an image in a single pass."""

from libc.stdint cimport int16_t, uint8_t, uint16_t

ctypedef fused Pixel:
    uint8_t
    int16_t
    uint16_t
    float

ctypedef fused Label:
    uint8_t
    uint16_t


def cut(
    const Pixel[:, :, :] image, const Label[:, :, :] labels, int label, float outside,
    float[:, :, ::1] out,
):
    """Copy the pixels that have this label, and fill the others. Rows must be contiguous."""
    cdef Py_ssize_t z, y, x, width = out.shape[2]
    cdef const Pixel* pixels
    cdef const Label* own
    cdef float* row
    with nogil:
        for z in range(out.shape[0]):
            for y in range(out.shape[1]):
                pixels, own, row = &image[z, y, 0], &labels[z, y, 0], &out[z, y, 0]
                for x in range(width):  # apart, so that both loops become vectors
                    row[x] = pixels[x]
                for x in range(width):
                    row[x] = choose(own[x] == label, row[x], outside)


cdef inline float choose(bint first, float one, float other) noexcept nogil:
    return one if first else other
