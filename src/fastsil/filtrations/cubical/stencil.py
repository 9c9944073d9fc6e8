"""Which of a pixel's edges can join two components: the tables that steer the kernel.

A pixel's edge to an earlier neighbour is needless if a detour, through other earlier neighbours,
leads from there to an edge of higher priority. The kernel tests each detour on 64 pixels at once.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

Step = tuple[int, ...]


class Stencil(NamedTuple):
    """The tables are rows of int32, as bytes."""

    steps: bytes  # to each neighbour, as (slabs, rows, columns); left and right first
    n_edges: int  # the first steps are edges; the others only serve in detours
    detours: bytes  # rows of (edge, three neighbours that must all be earlier)


@functools.cache
def make_stencil(ndim: int, diagonals: bool) -> Stencil:
    """Build the tables for pixels that touch by faces only, or by corners too."""
    steps = sorted(
        (step for step in itertools.product((-1, 0, 1), repeat=ndim) if any(step)),
        key=lambda step: (_length(step), [abs(s) for s in step], step),
    )
    if not diagonals:
        steps = [step for step in steps if _length(step) <= 2]
    edges = steps.copy() if diagonals else steps[: 2 * ndim]
    left, right = steps[:2]
    detours: list[tuple[Step, ...]] = []
    for across in (step for step in edges if step[-1] == 0):
        sides = (across, across) if diagonals else (_add(across, left), _add(across, right))
        detours.append((right, across, *sides))
    for rank, edge in enumerate(edges[2:], start=2):
        for prior in edges[:rank]:
            if max(abs(a - b) for a, b in zip(edge, prior, strict=True)) == 1:
                detours.append((edge, prior, prior, prior if diagonals else _add(edge, prior)))
            elif diagonals and ndim == 2 and _add(edge, prior).count(0) == 1 < _length(prior):
                # Two corners on one side also meet beyond it. Noise makes many such small loops.
                steps.append(_add(edge, prior))
                detours.append((edge, prior, prior, steps[-1]))
    in_three = [(0,) * (3 - ndim) + step for step in steps]
    rows = [[steps.index(step) for step in detour] for detour in detours]
    return Stencil(np.array(in_three, "i4").tobytes(), len(edges), np.array(rows, "i4").tobytes())


def _length(step: Step) -> int:
    return sum(map(abs, step))


def _add(first: Step, second: Step) -> Step:
    return tuple(a + b for a, b in zip(first, second, strict=True))
