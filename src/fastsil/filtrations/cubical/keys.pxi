# Pixels as keys: signed integers of the pixels' own width, lowest for the first to enter.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

cdef extern from "tiles.h" nogil:
    enum: TILE_BYTES
    void transpose_tile(
        const void* source, Py_ssize_t source_step, void* target, Py_ssize_t target_step, int size
    )

cdef enum:
    WIDEST_GAP = 3  # a known bound keeps the compiler from calling memset for each row

cdef struct Coding:
    bint is_float
    bint is_unsigned
    bint descending

cdef struct Layout:
    # An image is a stack of slabs along its first axis: planes, rows, or single values.
    Py_ssize_t n_slabs
    Py_ssize_t n_rows  # in a slab
    Py_ssize_t width
    # From a pixel to the next slab's, row's and column's.
    Py_ssize_t strides[3]
    # Among keys a gap of padding follows each row, and each plane.
    Py_ssize_t row_step
    Py_ssize_t slab_step


cdef Layout make_layout(
    const Py_ssize_t* shape, const Py_ssize_t* strides, Py_ssize_t item_size, int ndim, int gap
) noexcept nogil:
    """Describe an image as (slabs, rows, columns). A plane has one row, and a signal one column."""
    cdef Layout layout
    cdef int axis
    layout.n_slabs, layout.n_rows, layout.width = shape[0], shape[1], shape[2]
    for axis in range(3):
        layout.strides[axis] = strides[axis] // item_size
    layout.row_step = layout.width + gap * (ndim > 1)
    layout.slab_step = layout.row_step * (layout.n_rows + gap * (ndim == 3))
    return layout


cdef inline Key highest(const Key* _keys) noexcept nogil:
    return <Key>(<uint64_t>-1 >> (65 - 8 * sizeof(Key)))


cdef inline void fill(Key* keys, Py_ssize_t count, Key key) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        keys[i] = key


cdef inline int encode(
    const Key* pixels, Py_ssize_t count, Coding coding, Key* keys
) except -1 nogil:
    cdef Key top = highest(keys), flip = -coding.descending, magnitude, not_a_number = 0
    cdef Key infinity = <Key>(0x7f800000LL if sizeof(Key) == 4 else 0x7ff0000000000000LL)
    cdef Py_ssize_t i
    if sizeof(Key) >= 4 and coding.is_float:
        for i in range(count):
            magnitude = pixels[i] & top
            not_a_number |= infinity - magnitude
            keys[i] = (-magnitude if pixels[i] < 0 else magnitude) ^ flip  # -0.0 ties with 0.0
        if not_a_number < 0:
            raise FloatingPointError
    else:
        flip ^= ~top if coding.is_unsigned else 0
        for i in range(count):
            keys[i] = pixels[i] ^ flip
    return 0


cdef inline int encode_row(
    const Key* pixels, Py_ssize_t count, Coding coding, Key* keys
) except -1 nogil:
    """Whole vectors, the last of which overlaps the others, leave no tail for a scalar loop."""
    cdef Py_ssize_t lanes = 32 // sizeof(Key)
    if count < lanes:
        return encode(pixels, count, coding, keys)
    encode(pixels, count // lanes * lanes, coding, keys)
    return encode(pixels + count - lanes, lanes, coding, keys + count - lanes)


cdef inline double decode(int64_t key, Coding coding, const Key* like) noexcept nogil:
    """The pixel value of a key. `like` only selects the type."""
    cdef int64_t magnitude
    cdef int32_t narrow_magnitude
    cdef double value
    cdef float narrow_value
    key ^= -coding.descending
    if sizeof(Key) < 4:  # processors convert 32 bits several at a time
        return <int32_t>key + (<int32_t>highest(like) + 1) * coding.is_unsigned
    if not coding.is_float:
        return key + (<int64_t>highest(like) + 1) * coding.is_unsigned
    magnitude = -key if key < 0 else key
    if sizeof(Key) == 4:
        narrow_magnitude = <int32_t>magnitude
        memcpy(&narrow_value, &narrow_magnitude, 4)
        value = narrow_value
    else:
        memcpy(&value, &magnitude, 8)
    return -value if key < 0 else value


cdef void transpose(
    const Key* pixels, Py_ssize_t across, Py_ssize_t down, Py_ssize_t n_rows, Py_ssize_t width,
    Key* keys, Py_ssize_t key_step,
) noexcept nogil:
    """Copy rows whose pixels lie `across` apart. Where `down` is 1, it takes whole tiles."""
    cdef Py_ssize_t side = TILE_BYTES // sizeof(Key), row = 0, i, j
    if down == 1 and n_rows >= side and width == side:
        while row < n_rows:
            row = min(row, n_rows - side)
            transpose_tile(pixels + row, across, keys + row * key_step, key_step, sizeof(Key))
            row += side
        return
    for i in range(n_rows):
        for j in range(width):
            keys[i * key_step + j] = pixels[i * down + j * across]


cdef void gather(
    const Key* image, const Layout* layout, Py_ssize_t n_slabs, Key* keys
) noexcept nogil:
    """Copy the pixels of an image whose rows are not contiguous, such as one in Fortran order."""
    cdef Py_ssize_t[2] counts = [n_slabs, layout.n_rows]
    cdef Py_ssize_t[2] steps = [layout.slab_step, layout.row_step]
    cdef const Py_ssize_t* strides = &layout.strides[0]
    cdef int fast = layout.n_rows > 1 and strides[0] != 1, slow = 1 - fast
    cdef Py_ssize_t i, column = 0, side = layout.width
    if strides[fast] == 1:
        side = min(side, <Py_ssize_t>(TILE_BYTES // sizeof(Key)))
    while column < layout.width:
        column = min(column, layout.width - side)
        for i in range(counts[slow]):
            transpose(
                image + i * strides[slow] + column * strides[2], strides[2], strides[fast],
                counts[fast], side, keys + i * steps[slow] + column, steps[fast],
            )
        column += side


cdef int load_slabs(
    const Key* image, const Layout* layout, Py_ssize_t start, Py_ssize_t stop,
    Coding coding, Key padding, Key* keys,
) except -1 nogil:
    """Write the keys of a range of slabs. Those outside the image are all padding."""
    cdef Py_ssize_t first = max(start, 0), n_slabs = max(min(stop, layout.n_slabs) - first, 0)
    cdef Py_ssize_t slab, row, width = layout.width, filled = layout.n_rows * layout.row_step
    cdef const Py_ssize_t* strides = &layout.strides[0]
    cdef Key* line
    fill(keys, (first - start) * layout.slab_step, padding)
    keys += (first - start) * layout.slab_step
    image += first * strides[0]
    fill(keys + n_slabs * layout.slab_step, (stop - first - n_slabs) * layout.slab_step, padding)
    if layout.slab_step == 1:
        return encode(image, n_slabs, coding, keys)  # a signal is contiguous
    if strides[2] != 1:
        gather(image, layout, n_slabs, keys)
    for slab in range(n_slabs):
        for row in range(layout.n_rows):
            line = keys + row * layout.row_step
            if strides[2] == 1:
                encode_row(image + slab * strides[0] + row * strides[1], width, coding, line)
            else:
                encode(line, width, coding, line)
            fill(line + width, min(layout.row_step - width, <Py_ssize_t>WIDEST_GAP), padding)
        fill(keys + filled, layout.slab_step - filled, padding)
        keys += layout.slab_step
    return 0
