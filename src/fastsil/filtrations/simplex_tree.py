"""Diagrams of the complexes that GUDHI builds for us."""

from typing import Any

import numpy as np

from fastsil.core.bars import Floats


def tree_diagrams(tree: Any, highest: int) -> list[Floats]:
    """Diagrams of a ``gudhi.SimplexTree`` from degree 0 to `highest`, with coefficients mod 2."""
    tree.compute_persistence(
        homology_coeff_field=2, persistence_dim_max=tree.dimension() <= highest
    )
    return [
        np.asarray(tree.persistence_intervals_in_dimension(degree), dtype=float).reshape(-1, 2)
        for degree in range(highest + 1)
    ]
