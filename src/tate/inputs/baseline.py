"""Check the curves from before treatment."""

from typing import Any

import numpy as np

import fastsil as fs
from tate._arrays import Floats
from tate.inputs.curves import read_curves
from tate.inputs.sample import Sample


def read_baseline(sample: Sample, baseline: Any) -> Floats:
    """Return the analysed units' baseline curves."""
    values, grid, _ = read_curves(baseline)
    sample.rows.check(values, "baseline")
    moved = isinstance(baseline, fs.Curves) and not np.array_equal(grid, sample.grid)
    if moved or values.shape[1:] != sample.values.shape[1:]:
        raise ValueError("baseline must have the curves' channels and grid; compute it with theirs")
    before = np.asarray(values[sample.rows.kept], dtype=np.float64)
    if not (finite := np.isfinite(before).all(axis=(1, 2))).all():
        raise ValueError(f"the baseline of unit {sample.rows.kept[finite.argmin()]} holds NaN")
    return before
