"""The flags for objects, clouds and regions give the curves of their calls in Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import fastsil as fs
from tate.study.commands import alternatives
from tate.study.report import files

pytestmark = [pytest.mark.usefixtures("undrawn"), pytest.mark.filterwarnings("ignore::UserWarning")]
N = 12
ESTIMATE = "estimate t.csv --treatment drug --out out"
PATHS = [f"{unit}.png" for unit in range(N)]


@pytest.fixture(autouse=True)
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"id": range(N), "drug": np.arange(N) % 2}).to_csv("t.csv", index=False)


def reach(unit, angle):
    """A star, of three arms or of five."""
    return (9 + unit / 5) * (1 + (0.4 + unit / 100) * np.cos((3 + 2 * (unit % 2)) * angle))


def write_stars(noise=0):
    """Dark stars on a bright ground; or with no noise, their masks with a speck."""
    y, x = np.mgrid[-24:24, -24:24]
    for unit, path in enumerate(PATHS):
        inside = np.hypot(x, y) < reach(unit, np.arctan2(y, x))
        inside[2, 2] = True
        grey = np.random.default_rng(unit).normal(200 - 120 * inside, noise).clip(0, 255)
        Image.fromarray(np.uint8(grey if noise else 255 * inside)).save(path)


def assert_curves(run, flags, *arguments, **options):
    run(f"curves t.csv {flags} --out c.npz")
    saved, expected = fs.Curves.load("c.npz"), fs.compute_curves(*arguments, **options)
    assert saved.labels == expected.labels
    np.testing.assert_array_equal(saved.values, expected.values)
    return saved


def test_masks(run):
    write_stars()
    assert "--shape" in run("curves t.csv --outcome {id}.png --summary betti --out c.npz").err
    largest = [fs.Segment(threshold=0, one_object=True)]
    flags = "--outcome {id}.png --shape --one-object --min-persistence 0.2"
    assert_curves(run, flags, PATHS, fs.Shape(), fs.Betti(min_persistence=0.2), prepare=largest)
    assert "more tips" in run(f"{ESTIMATE} --curves c.npz").result["finding"]
    flags, cut = "--outcome {id}.png --shape --threshold 9", [fs.Segment(threshold=9)]
    assert_curves(run, flags, PATHS, fs.Shape(), fs.Betti(), prepare=cut)


def test_a_segmented_study_is_repeated_with_other_summaries_and_thresholds(run, monkeypatch):
    write_stars(noise=15)
    flags, step = "--outcome {id}.png --segment dark --one-object --shape", fs.Segment(True)
    steps = [fs.Segment(True, one_object=True)]
    assert_curves(run, flags, PATHS, fs.Shape(), fs.Betti(), prepare=steps)
    contexts, make = [], files.make
    monkeypatch.setattr(files, "make", lambda *given: contexts.append(given[1]) or make(*given))
    run(f"{ESTIMATE} {flags} --alternatives always")
    assert [name.split()[-1] for name in contexts[0].alternatives] == [
        "silhouettes", "landscapes", "contrast", "contrast",
    ]  # fmt: skip
    assert contexts[0].size.labels[0].startswith("area")
    image = fs.read_image(PATHS[0])
    areas = [alternatives.Shifted(step, share)(image, None).count() for share in (-0.3, 0, 0.3)]
    assert areas[0] < areas[1] == step(image).count() < areas[2]


def test_outlines_in_one_table_or_in_files(run):
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    rings = [(reach(unit, angle) * [np.cos(angle), np.sin(angle)]).T.round(3) for unit in range(N)]
    frames = [pd.DataFrame(ring, columns=["x", "y"]) for ring in rings]
    pd.concat(frame.assign(id=unit) for unit, frame in enumerate(frames)).to_csv("p.csv")
    for unit, frame in enumerate(frames):
        frame.to_csv(f"{unit}.csv", index=False)
    for flags in "--outcome id --points p.csv", "--outcome {id}.csv":
        assert_curves(run, f"{flags} --shape", list(map(fs.Outline, rings)), fs.Shape(), fs.Betti())
        assert "pass --shape" in run(f"curves t.csv {flags} --out c.npz").err
    frames[0].sample(frac=1, random_state=0).to_csv("0.csv", index=False)
    assert "pass --shape" not in run("curves t.csv --outcome {id}.csv --out c.npz").err
    frames[0].to_csv("0.csv", index=False)
    frames[3].sample(frac=1, random_state=0).to_csv("3.csv", index=False)
    assert "row 5" in run("curves t.csv --outcome {id}.csv --shape --out c.npz", 1).err


def test_typed_points(run):
    rng, clouds, frames = np.random.default_rng(0), [], []
    for unit in range(N):
        n = 20 + unit + 30 * (unit % 2)
        points, types = rng.random((n, 2)).round(4), np.resize(["HA", "M2"], n)
        clouds.append(fs.Cloud(points, types))
        frame = pd.DataFrame(points, columns=["x [um]", "y [um]"])
        frames.append(frame.assign(id=unit, protein=types))
    pd.concat(frames).to_csv("p.csv", index=False)
    flags = "--outcome id --points p.csv"
    said = run(f"{ESTIMATE} {flags}").err
    assert "--types" in said
    assert "--thin fewest" in said
    flags, mixing = f"{flags} --types protein --thin fewest", fs.Mixing(["HA", "M2"])
    saved = assert_curves(run, flags, clouds, mixing, fs.Euler(), thin="fewest")
    assert {channel.axis_label for channel in saved.channels} == {"radius (µm)"}
    assert "--thin" not in run(f"{ESTIMATE} --curves c.npz").err


def test_tiles_and_an_atlas(run):
    write_stars(noise=15)
    atlas = np.uint8(np.arange(48) // 16)[:, None].repeat(48, axis=1)
    Image.fromarray(atlas).save("atlas.png")
    for flags, regions in ("--tiles 24", 24), ("--atlas atlas.png", atlas):
        flags = f"--outcome {{id}}.png {flags}"
        assert_curves(run, flags, PATHS, fs.Cubical(), fs.Silhouette(), regions=regions)
    assert len(run(f"{ESTIMATE} --curves c.npz --no-examples").result["channels"]) == 2
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--shape --degrees 1", 2, "--shape does not go with --degrees"),
        ("--tiles 8 --atlas a.png", 2, "--tiles does not go with --atlas"),
        ("--segment grey", 2, "one of dark, bright"),
        ("--thin 1", 2, "above 1, or fewest"),
        ("--label 0", 2, "a label from 1"),
        ("--thin 9", 1, "--thin applies only to point clouds or --distances, and this study has i"),
        ("--shape --tiles 8", 1, "only to --filtration cubical, and this study has --shape"),
        ("--summary euler --min-persistence 1", 1, "--min-persistence applies only"),
        ("--shape", 1, "--segment dark"),
        ("--segment dark --threshold 999", 1, "row 2"),
    ],
)
def test_mistakes(run, flags, status, message):
    write_stars(noise=15)
    said = run(f"curves t.csv --outcome {{id}}.png {flags} --out c.npz", status).err
    assert message in said
    assert "fs." not in said
