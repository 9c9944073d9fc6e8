"""Each kind of file reaches its curves, and what is doubtful about a batch is told by row."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import fastsil as fs

pytestmark = [pytest.mark.usefixtures("undrawn"), pytest.mark.filterwarnings("ignore::UserWarning")]
N = 16
ESTIMATE = "estimate t.csv --treatment drug --out out"


@pytest.fixture(autouse=True)
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"id": range(N), "drug": np.arange(N) % 2}).to_csv("t.csv", index=False)


def nifti(name, values, spacing=(1, 1, 1)):
    nib.save(nib.Nifti1Image(values, np.diag([*spacing, 1.0])), name)


def noise(unit, shape=(8, 8, 6)):
    return np.random.default_rng(unit).random(shape, dtype=np.float32)


def saved_curves(run, flags):
    run(f"curves t.csv {flags} --out c.npz")
    return fs.Curves.load("c.npz").values


def test_the_scans_flags_are_the_steps(run):
    labels = np.ones((8, 8, 6), dtype=np.uint8)
    labels[:3] = 2
    nifti("mask.nii", labels)
    for unit in range(N):
        nifti(f"{unit}.nii", noise(unit))
    flags = "--mask mask.nii --label 1 --resample 1,1,2 --normalize --smooth 0.5"
    scans = [fs.Scan(f"{unit}.nii", "mask.nii", label=1) for unit in range(N)]
    steps = [fs.Resample((1, 1, 2)), fs.Normalize(), fs.Smooth(0.5)]
    expected = fs.compute_curves(scans, fs.Cubical(), fs.Silhouette(), prepare=steps)
    np.testing.assert_array_equal(
        saved_curves(run, f"--outcome {{id}}.nii {flags}"), expected.values
    )

    paths, step = [scan.image for scan in scans], fs.SignedDistance(0.7)
    expected = fs.compute_curves(paths, fs.Cubical(), fs.Silhouette(), prepare=[step])
    found = saved_curves(run, "--outcome {id}.nii --signed-distance --threshold 0.7")
    np.testing.assert_array_equal(found, expected.values)


def test_folders_of_slices(run):
    volumes = [(255 * noise(unit, (3, 8, 8))).astype(np.uint8) for unit in range(N)]
    for unit, volume in enumerate(volumes):
        Path(str(unit)).mkdir()
        for number, plane in enumerate(volume):
            Image.fromarray(plane).save(f"{unit}/z{number}.png")
    expected = fs.compute_curves(volumes, fs.Cubical(), fs.Silhouette())
    np.testing.assert_array_equal(saved_curves(run, "--outcome id"), expected.values)


def test_thick_slices_in_one_arm_are_told_by_arm_even_from_saved_curves(run):
    for unit in range(N):
        thick = unit % 2
        values = noise(unit, (8, 8, 9))
        values[0, 0] = np.nan
        nifti(f"{unit}.nii", values[..., ::3] if thick else values, (1, 1, 1 + 2 * thick))
    run("curves t.csv --outcome {id}.nii --summary betti --out c.npz")
    result = run(f"{ESTIMATE} --curves c.npz").result
    assert result["acquisition"]["voxel size"] == {"0": "1 × 1 × 1 mm", "1": "1 × 1 × 3 mm"}
    assert "But the arms differ in voxel size" in result["finding"]
    assert ["--resample 3" in text for text in result["warnings"] if "--resample" in text] == [True]
    assert any("NaN" in text for text in result["warnings"])
    assert "1 × 1 × 3 mm" in Path("out/report.html").read_text(encoding="utf-8")


def test_trees(run):
    for unit in range(N):
        tips = [(10 + tip + unit / 100, tip) for tip in range(6 - 3 * (unit % 2))]
        lines = [f"{k + 2} 3 {x} {y} 0 1 1" for k, (x, y) in enumerate(tips)]
        Path(f"{unit}.swc").write_text("\n".join(["1 1 0 0 0 1 -1", *lines]))
    command = f"{ESTIMATE} --outcome {{id}}.swc --grid 1,9,9"
    finding = run(f"{command} --superlevel").result["finding"]
    assert "the trees: fewer branches at 1 to 9 µm from the root" in finding
    assert "the mean number of branches is 3 against 6" in finding
    assert "pass --superlevel" in run(command).err


def test_structure_files_are_points(run):
    clouds = [(10 * noise(unit, (12, 3))).round(2).astype(float) for unit in range(N)]
    for unit, cloud in enumerate(clouds):
        atoms = [f"C {x!r} {y!r} {z!r}" for x, y, z in cloud.tolist()]
        Path(f"{unit}.xyz").write_text("\n".join(["12", "a molecule", *atoms]))
    expected = fs.compute_curves(clouds, fs.Alpha(), fs.Silhouette())
    np.testing.assert_array_equal(saved_curves(run, "--outcome {id}.xyz"), expected.values)


def test_a_stray_unit_is_named_by_its_row_whichever_rows_are_kept(run):
    for unit in range(N):
        cloud = noise(unit, (30, 2))
        cloud[0] *= 9999 if unit == 9 else 1
        np.savetxt(f"secret-{unit}.csv", cloud, delimiter=",", header="x,y", comments="")
    Path("secret-4.csv").unlink()
    outcome = "--outcome secret-{id}.csv --skip-unreadable"
    run(f"curves t.csv {outcome} --out c.npz")
    for flags in outcome, "--curves c.npz --skip-unreadable":
        result = run(f"{ESTIMATE} {flags} --where id>1").result
        (warning,) = (text for text in result["warnings"] if "--grid" in text)
        assert "(row 11: secret-9.csv)" in warning
        assert "columns x, y" in Path("out/report.html").read_text(encoding="utf-8")

        run(f"{ESTIMATE} {flags} --no-examples")
        for name in "report.html", "result.json":
            text = Path("out", name).read_text(encoding="utf-8")
            assert "(row 11)" in text
            assert not any(f"secret-{unit}" in text for unit in range(N))


def test_two_valued_images_are_sent_to_the_signed_distance(run):
    for unit in range(N):
        np.save(f"{unit}.npy", noise(unit, (16, 16)) < 0.5)
    assert "--signed-distance" in run("curves t.csv --outcome {id}.npy --out c.npz").err
    assert "warning" not in run("curves t.csv --outcome {id}.npy --signed-distance --out c.npz").err
