"""The false effect of scanning each arm at its own site, and how much of it preparation removes.

Both arms have the same tissue, a smooth random field. The treated are scanned at the second site.
"""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import nibabel
import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

import fastsil as fs
import tate
from bench.calibration.figures import Row, percent
from bench.calibration.study import Study

SIDE, GRAIN, PER_ARM = 30, 2.5, 20  # a cube's side and the tissue's Gaussian width, in mm
LEVEL, CONTRAST = 500, 100  # the tissue's mean and standard deviation
FWHM = 2.355  # of a Gaussian, in standard deviations


class Site(NamedTuple):
    thickness: int  # mm. A slice's profile is a Gaussian of this full width at half maximum.
    gain: float
    noise: float  # a voxel's standard deviation, before the gain


FIRST = Site(1, 1, 20)
SECOND = {
    "the same as the first": FIRST,
    "3 mm, gain 1.5, noise 20/√3": Site(3, 1.5, 20 / 3**0.5),
    "3 mm, gain 1.5, noise 20": Site(3, 1.5, 20),
}
PREPARATIONS = {
    "none": [],
    "--normalize": [fs.Normalize()],
    "--resample 1 --normalize": [fs.Resample(1), fs.Normalize()],
    "--resample 3 --normalize": [fs.Resample(3), fs.Normalize()],
    "--resample 3 --smooth 2 --normalize": [fs.Resample(3), fs.Smooth(2), fs.Normalize()],
}


def write_scan(path: Path, site: Site, rng: np.random.Generator) -> Path:
    field = gaussian_filter(rng.standard_normal((SIDE,) * 3), GRAIN, mode="wrap")
    tissue = LEVEL + CONTRAST * field / field.std()
    blurred = gaussian_filter1d(tissue, site.thickness / FWHM, mode="wrap")
    slices = blurred[..., site.thickness // 2 :: site.thickness]
    voxels = np.rint(site.gain * rng.normal(slices, site.noise)).astype(np.int16)
    nibabel.Nifti1Image(voxels, np.diag([1, 1, site.thickness, 1])).to_filename(path)
    return path


def experiment(second: Site, rng: np.random.Generator) -> dict:
    treated, rows = np.repeat([0, 1], PER_ARM), []
    with tempfile.TemporaryDirectory() as folder:
        paths = [
            write_scan(Path(folder, f"{unit}.nii"), second if arm else FIRST, rng)
            for unit, arm in enumerate(treated)
        ]
        for steps in PREPARATIONS.values():
            with warnings.catch_warnings(record=True, action="always") as caught:
                curves = fs.compute_curves(
                    paths, fs.Cubical(degrees=0), fs.Silhouette(), prepare=steps, n_jobs=1
                )
            effect = tate.estimate(curves, treated, random_state=int(rng.integers(2**32)))
            control, other = (curves.values[treated == arm].mean(axis=0) for arm in (0, 1))
            size = np.abs(other - control).max() / control.max()
            is_warned = any("voxel sizes" in str(warning.message) for warning in caught)
            rows.append((size, effect.test().joint_p_value < 0.05, is_warned))
    return dict(zip(("false effect", "rejected", "warned"), np.array(rows).T, strict=True))


def run(study: Study) -> Iterator[Row]:
    """A run computes 200 volumes' curves, so this part takes a fifth of ``--runs``."""
    for name, site in SECOND.items():
        if study.wants(title := f"sites: {name}"):
            runs = study.cell(title, partial(experiment, site), max(study.runs // 5, 2))
            for measure, values in runs.items():
                yield from percent(name, measure, values, PREPARATIONS)
