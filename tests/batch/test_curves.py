import errno
import json
import pickle
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fastsil as fs

SAMPLE = Path(__file__).parent / "samples" / "curves-v1.npz"


@pytest.fixture
def curves():
    values = np.arange(18.0).reshape(3, 2, 3) / 7
    values[1] = np.nan
    return fs.Curves(values, [0, 0.5, 2], ["H0", "H₁"], {1: "unreadable"}, {"note": ["a", 1]})


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual.values, expected.values, strict=True)
    np.testing.assert_array_equal(actual.grid, expected.grid, strict=True)
    for name in "labels", "failures", "metadata":
        assert getattr(actual, name) == getattr(expected, name)


def test_curves_survive_a_file_of_any_name_and_a_pickle(curves, run, images, tmp_path):
    for each in curves, run([*images, None], on_error="skip"):
        each.save(tmp_path / "study.curves")
        assert_same(fs.Curves.load(tmp_path / "study.curves"), each)
        assert_same(pickle.loads(pickle.dumps(each)), each)
    assert [path.name for path in tmp_path.iterdir()] == ["study.curves"]


def test_version_1_is_still_read(curves):
    assert_same(fs.Curves.load(SAMPLE), curves)


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    header = json.dumps({"format": "fastsil curves", "version": 3}).encode()
    np.savez(tmp_path / "new.npz", header=np.frombuffer(header, np.uint8))
    with pytest.raises(ValueError, match=r"version 3.*upgrade"):
        fs.Curves.load(tmp_path / "new.npz")


def test_damage_and_strangers_are_refused(curves, tmp_path):
    data, path = SAMPLE.read_bytes(), tmp_path / "bad.npz"
    value = curves.values[0, 0, 1].tobytes()
    np.savez(path, header=np.array([{}], dtype=object))
    for bad in path.read_bytes(), b"", data[:-30], data.replace(value, bytes(8)), pickle.dumps(1):
        path.write_bytes(bad)
        with pytest.raises(ValueError, match=r"bad\.npz is damaged"):
            fs.Curves.load(path)


def test_a_failed_save_leaves_the_old_file(curves, tmp_path, monkeypatch):
    def full(file, **arrays):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    curves.save(tmp_path / "c.npz")
    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(OSError, match=r"No space.*c\.npz"):
        curves.save(tmp_path / "c.npz")
    assert_same(fs.Curves.load(tmp_path / "c.npz"), curves)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.zeros((4, 3))}, "shape"),
        ({"grid": [0, 1]}, "shape"),
        ({"grid": [0, 2, 1]}, "increase"),
        ({"labels": ["a", "a"]}, "distinct"),
        ({"failures": {4: "why"}}, "failures"),
    ],
)
def test_parts_that_disagree_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        fs.Curves(
            **{"values": np.zeros((4, 2, 3)), "grid": [0, 1, 2], "labels": ["a", "b"]} | change
        )


@pytest.fixture
def six():
    values = np.arange(36.0).reshape(6, 2, 3)
    values[4] = np.nan
    metadata = {"filtration": "Cubical()", "summaries": ["Betti()"], "site": "A"}
    return fs.Curves(values, [0, 1, 5], ["H0", "$H1"], {4: "empty"}, metadata)


@pytest.mark.parametrize(
    ("rows", "units"),
    [
        (slice(None, None, -2), [5, 3, 1]),
        (-2, [4]),
        ([4, 0, 4], [4, 0, 4]),
        ([], []),
        (np.arange(6) > 2, [3, 4, 5]),
        (pd.Series(np.arange(6) > 2, index=list("fedcba"), dtype="boolean"), [3, 4, 5]),
    ],
)
def test_picked_units_keep_their_failures(six, rows, units):
    picked = six[rows]
    np.testing.assert_array_equal(picked.values, six.values[units])
    assert picked.failures == {row: "empty" for row, unit in enumerate(units) if unit == 4}
    assert (picked.labels, picked.metadata) == (six.labels, six.metadata)


@pytest.mark.parametrize("rows", [6, [True, False], (0, 1), "H0", [0.5], True, [[0]]])
def test_other_rows_are_refused(six, rows):
    with pytest.raises((IndexError, TypeError)):
        six[rows]


def test_parts_join_only_if_they_are_alike(six):
    joined = fs.Curves.concatenate(six)
    np.testing.assert_array_equal(np.asarray(joined), six.values)
    assert (joined.failures, joined.metadata) == (six.failures, six.metadata)
    elsewhere = replace(six, metadata=six.metadata | {"site": "B"})
    assert "site" not in fs.Curves.concatenate([six, elsewhere]).metadata
    for change, words in [
        ({"grid": [0, 1, 6]}, "grid"),
        ({"labels": ["H0", "H2"]}, "channels"),
        ({"metadata": six.metadata | {"prepare": ["Normalize()"]}}, "prepare"),
    ]:
        with pytest.raises(ValueError, match=f"part 1 .*{words}"):
            fs.Curves.concatenate([six, replace(six, **change)])


def test_the_table_and_the_plot_hold_the_values(six):
    frame = six.to_frame()
    assert frame.iloc[11].tolist() == [1, "$H1", 5, 11]
    assert (frame["value"].isna() == frame["unit"].isin(list(frame.attrs["failures"]))).all()
    figure = six.plot(by=["_b$", "a"] * 3)
    figure.canvas.draw()
    plt.close(figure)
    legend = figure.axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["_b$ (n = 2)", "a (n = 3)"]
    np.testing.assert_array_equal(figure.axes[1].lines[-1].get_ydata(), [21, 22, 23])
    with pytest.raises(ValueError, match="each of the 6 units"):
        six.plot(by=[0, 1])


def test_masked_values_are_refused(six):
    masked = np.ma.masked_greater(six.values, 30)
    for values in masked, list(masked), [list(unit) for unit in masked]:
        with pytest.raises(ValueError, match="masked"):
            fs.Curves(values, six.grid, six.labels)


def test_parts_on_different_scales_are_joined_with_a_warning(curves):
    parts = [replace(curves, metadata={"scale": scale}) for scale in ("8-bit", "16-bit")]
    with pytest.warns(UserWarning, match="different scales.*16-bit; 8-bit"):
        assert len(fs.Curves.concatenate(parts)) == 6


def test_notices_follow_their_units(tmp_path):
    odd, whole = fs.Notice("odd", "odd", (1, 3), value=(0, 1)), fs.Notice("all", "all")
    curves = fs.Curves(np.zeros((4, 1, 2)), [0, 1], ["H0"], notices=(odd, whole))
    assert curves[[3, 0, 1, 1]].notices == (odd.about([0, 2, 3]), whole)
    assert curves[::2].notices == (whole,)
    assert fs.Curves.concatenate([curves, curves[1:]]).notices == (odd.about([1, 3, 4, 6]), whole)
    curves.save(tmp_path / "curves")
    for copy in fs.Curves.load(tmp_path / "curves"), pickle.loads(pickle.dumps(curves)):
        assert copy.notices == curves.notices


@pytest.mark.filterwarnings("ignore:every H")
@pytest.mark.parametrize("summary", [fs.Betti(), [fs.Landscape(), fs.Landscape(2), fs.Euler()]])
def test_curves_with_no_records_of_their_channels_get_the_same(summary):
    graph = fs.Graph([0, 1], [(0, 1)], coordinates=np.eye(2))
    for outcome, filtration in (graph, fs.GraphHeight(3)), (np.eye(3), fs.Cubical((0, 1))):
        made = fs.compute_curves([outcome], filtration, summary)
        bare = fs.Curves(made.values, made.grid, made.labels, metadata=made.metadata)
        assert bare.channels == made.channels
        assert tuple(channel.label for channel in made.channels) == made.labels


@pytest.mark.parametrize("lazily", [False, True])
def test_curves_are_written_to_a_memory_map(run, images, tmp_path, lazily):
    outcomes, path = [*images[:9], np.full((3, 3), np.nan), *images[9:]], tmp_path / "curves.npy"
    expected = run(outcomes, on_error="skip")
    mapped = run(iter(outcomes) if lazily else outcomes, on_error="skip", out=path, n_jobs=2)
    for curves in mapped, fs.Curves.load(path):
        assert_same(curves, expected)
        np.testing.assert_array_equal(curves.sizes, expected.sizes)
        assert isinstance(curves.values, np.memmap)
        assert np.shares_memory(curves[5:].values, curves.values)
    with pytest.raises(ValueError, match="unit 9"):
        run(outcomes, out=path)
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(np.load(path), expected.values)


def test_out_cannot_replace_the_outcomes(run, images, tmp_path):
    np.save(path := tmp_path / "images.npy", images)
    with pytest.raises(ValueError, match="holds the outcomes"):
        run(np.load(path, mmap_mode="r"), out=path)
