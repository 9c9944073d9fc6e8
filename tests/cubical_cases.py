"""Images that are hard on the cubical kernels, and GUDHI's bars for them."""

import itertools

import gudhi
import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from oracles import assert_same_bars

import fastsil as fs

DTYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "g", ">u2", ">f8"]
VARIANTS = list(itertools.product("VT", [False, True]))
variants = pytest.mark.parametrize(("construction", "superlevel"), VARIANTS)


def gudhi_diagrams(image, construction, superlevel):
    sign = -1 if superlevel else 1
    values = np.ma.filled(sign * image.astype(float), np.inf)
    cells = {"vertices" if construction == "V" else "top_dimensional_cells": values}
    cubes = gudhi.CubicalComplex(**cells)
    cubes.compute_persistence()
    return [sign * cubes.persistence_intervals_in_dimension(degree) for degree in range(3)]


def check(image, construction, superlevel):
    diagrams = fs.Cubical((0, 1, 2), construction, superlevel).diagrams(image)
    for degree, expected in enumerate(gudhi_diagrams(image, construction, superlevel)):
        assert_same_bars(diagrams[degree], expected)


@st.composite
def images(draw, ndims=(1, 2, 2, 2, 3, 3), sides=(90, 14, 6), min_side=1):
    """Images full of ties, with each type's extreme values, and sometimes a mask."""
    dtype = np.dtype(draw(st.sampled_from(DTYPES)))
    ndim = draw(st.sampled_from(ndims))
    shape = draw(
        arrays.array_shapes(
            min_dims=ndim, max_dims=ndim, min_side=min_side, max_side=sides[ndim - 1]
        )
    )
    if dtype.kind == "f":
        limits = np.finfo(dtype if dtype.itemsize <= 8 else float)
        levels = [-np.inf, limits.min, -1.5, -0.0, 0.0, limits.smallest_subnormal, 2, np.inf]
    elif dtype.kind == "b":
        levels = [False, True]
    else:
        low, high = max(np.iinfo(dtype).min, -(2**53)), min(np.iinfo(dtype).max, 2**53)
        levels = [low, low + 1, 0, 1, 2, 100, high - 1, high]
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    palette = rng.choice(np.array(levels, dtype=dtype), draw(st.integers(1, 12)))
    image = rng.choice(palette, shape).astype(dtype)
    hidden = draw(st.sampled_from([0, 0, 0, 0.1, 0.4, 1]))
    return np.ma.array(image, mask=rng.random(shape) < hidden) if hidden else image
