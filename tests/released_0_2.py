"""What release 0.2.0 stores, beside what `released.py` makes. Only its public names are used.

With that release and pandas 2.2.2, ``python tests/released_0_2.py tests/compat/0.2.0`` writes the
samples.
"""

import contextlib
import json
import pickle
import sys
import warnings
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import released
from PIL import Image
from released import GRID, numbers

import fastsil as fs
import tate
from tate.study.commands.cli import main

COMMON = "estimate study.csv --outcome scan --covariates age --grid 0,9,6 --seed 0"
COMMANDS = {
    "two arms": f"{COMMON} --treatment drug --subgroups sex",
    "several arms": f"{COMMON} --treatment arm --control a --cluster cage",
    "dose": f"{COMMON} --dose dose",
    "randomised": f"{COMMON} --treatment drug --randomized",
    "instrument": f"{COMMON} --treatment drug --instrument offered",
}


def write_files():
    """Write a small study into the working folder."""
    Path("files").mkdir()
    for unit, image in enumerate(numbers(48, 6, 7).astype("u1")):
        Image.fromarray(image).save(f"files/{unit}.png")
    for unit, volume in enumerate(numbers(2, 4, 5, 6).astype("i2")):
        affine = np.diag([1, 1, 1 + unit, 1.0])
        nibabel.save(nibabel.Nifti1Image(volume, affine), f"files/{unit}.nii")
        nibabel.save(nibabel.Nifti1Image((volume > 1).astype("u1"), affine), f"files/m{unit}.nii")
    for unit, cloud in enumerate(numbers(2, 12, 2) + numbers(12, 2)[::-1] / 16):
        np.savetxt(f"files/{unit}.csv", cloud, "%g", ",", header="x [um],y [um]", comments="")
    Path("files/0.swc").write_text("1 3 0 0 0 1 -1\n2 3 0 4 0 1 1\n3 3 3 0 0 1 1\n")
    unit = np.arange(48)
    columns = {"scan": [f"files/{each}.png" for each in unit], "age": 30 + 3 * numbers(48)}
    columns |= {"drug": unit % 2, "offered": np.where(unit % 11, unit % 2, 1 - unit % 2)}
    columns |= {"arm": np.array(list("abc"))[unit // 2 % 3], "cage": unit // 2}
    columns |= {"dose": unit % 7 / 2, "sex": np.where(unit < 24, "f", "m")}
    pd.DataFrame(columns).to_csv("study.csv", index=False)


def batches():
    """Yield the arguments and options of compute_curves. Most of these units have remarks."""
    images = numbers(3, 6, 7).astype("u1")
    scans = [fs.Scan(f"files/{unit}.nii", f"files/m{unit}.nii") for unit in range(2)]
    cloud = numbers(9, 3)
    distances = np.linalg.norm(cloud[:, None] - cloud, axis=2)
    yield (images > 4, fs.Cubical(), fs.Silhouette(), GRID / 9), {}
    yield (["files/0.png", "files/1.png"], fs.Cubical((0, 1)), fs.Betti(), None), {}
    yield (scans, fs.Cubical((0, 1, 2)), fs.Betti(), GRID), {}
    steps = [fs.Resample(1), fs.Smooth(1), fs.Normalize()]
    yield (scans, fs.Cubical(), fs.Silhouette(), GRID / 2 - 2), {"prepare": steps}
    yield (images > 4, fs.Cubical(), fs.Betti(), GRID - 3), {"prepare": fs.SignedDistance()}
    yield (["files/0.csv", "files/1.csv"], fs.Alpha(), fs.Landscape(), GRID / 2), {}
    yield ([distances], fs.Rips(precomputed=True), fs.Betti(), GRID), {}
    yield (
        ([images[0], np.full((3, 3), np.nan)], fs.Cubical(), fs.Euler(), GRID),
        {"on_error": "skip"},
    )


def objects():
    """An instance of every public class, and of every class that a public call returns."""
    rng = np.random.RandomState(0)
    age, unit = rng.normal(size=60), np.arange(60)
    covariates = pd.DataFrame({"age": age, "sex": np.where(unit % 4 < 2, "f", "m")})
    offered, arm, dose = unit % 2, np.array(list("abc"))[unit % 3], unit % 7 / 2
    taken = np.where(unit % 11, offered, 1 - offered)
    values = rng.normal(size=(60, 2, 4)) + (age + taken)[:, None, None]
    curves = fs.Curves(values, np.arange(4), ["H0 Betti", "H1 Betti"])
    seed = {"random_state": 0}
    odd = covariates.assign(age=np.where(unit == 7, 9999, age))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warned = tate.estimate(curves, taken, odd, **seed)
        remarked = fs.compute_curves(*next(batches())[0])
    effect = tate.estimate(curves, taken, covariates, baseline=values[::-1], **seed)
    comparison = tate.compare(curves, arm, covariates, control="a", **seed)
    response = tate.dose_response(curves, dose, covariates, **seed)
    made = {
        "warned": warned,
        "warnings": [each.message for each in caught],
        "remarked": remarked,
        "with baseline": effect,
        "overlap": tate.estimate(curves, taken, covariates, estimand="overlap", **seed),
        "ipw": tate.estimate(curves, taken, covariates, method="ipw", **seed),
        "clustered": tate.estimate(curves, taken, covariates, clusters=unit // 5, **seed),
        "compliers": tate.estimate(curves, taken, covariates, instrument=offered, **seed),
        "comparison": comparison,
        "one arm": comparison["b"],
        "dose": response,
        "dose contrasts": response.contrasts(),
        "dose diagnostics": response.diagnostics,
        "sensitivity": effect.sensitivity(),
        "dose sensitivity": response.sensitivity(),
        "exact test": tate.randomization_test(curves, taken, n_draws=99, **seed),
        "steps": [fs.Resample(2), fs.Smooth(1), fs.Normalize((1, 99)), fs.SignedDistance(1)],
        "scan": fs.Scan("files/0.nii", "files/m0.nii", label=1),
        "image info": fs.inspect_image("files/0.nii"),
        "points info": fs.inspect_points("files/0.csv"),
        "tree": fs.read_graph("files/0.swc"),
        "design dataset": tate.datasets.make_arms(12, **seed),
    }
    comparison.test(n_draws=99)  # its draws are then part of the pickle
    return released.objects() | made


def contents(held):
    """The estimates, bands and p-values of the objects that `released.contents` leaves out."""
    names = "warned", "with baseline", "overlap", "compliers", "one arm"
    curves = [held[name] for name in names] + [held["dose"].slope, held["dose"].at(2)]
    curves += [*held["comparison"].values(), *held["dose contrasts"].values()]
    arrays = [part for each in curves for part in (each.estimate, each.std_error, each.band())]
    arrays += [held["ipw"].estimate, held["clustered"].estimate, held["exact test"].p_value]
    tested = held["comparison"], held["dose"].contrasts(), held["subgroups"]
    arrays += [each.test().p_value for each in tested]
    arrays += [*held["comparison"].band().values(), held["compliers"].compliers_interval()]
    arrays += [held[name].band() for name in ("sensitivity", "dose sensitivity")]
    arrays += [held["design dataset"].true_effect("low", "placebo"), held["remarked"].values]
    return released.contents(held) + np.concatenate(list(map(np.ravel, arrays))).tolist()


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with contextlib.chdir(sys.argv[1]):
        write_files()
        for number, (arguments, options) in enumerate(batches()):
            fs.compute_curves(*arguments, **options, store="store").save(f"curves-{number}.npz")
        made = objects()
        Path("objects.pickle").write_bytes(pickle.dumps(made))
        Path("contents.json").write_text(json.dumps(contents(made)) + "\n")
        for name, command in COMMANDS.items():
            out = Path("results", name.replace(" ", "-"))
            assert main([*command.split(), "--out", str(out)]) == 0
            for path in out.iterdir():
                if path.name not in ("result.json", "effect.csv"):
                    path.unlink()
