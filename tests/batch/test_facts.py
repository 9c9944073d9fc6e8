"""Sizes, backgrounds and the other facts about each unit."""

import json
import pickle

import nibabel
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist

import fastsil as fs
from fastsil.batch import disk

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def square(side, canvas=24):
    return np.pad(np.ones((side, side), np.uint8), (2, canvas - side - 2))


def without_measures(store):
    """Make its remarks those of release 0.2.0."""
    for path in store.rglob("*.remarks"):
        saved = json.loads(path.read_text())
        older = {"version": 1, "remarks": [each[:4] for each in saved["remarks"]]}
        path.write_text(json.dumps(saved | older))


POINTS = [np.random.default_rng(count).random((count, 2)) for count in (4, 7)]
MASKS = [square(3), square(5)]
PATH = fs.Graph(None, [(0, 1), (1, 2)], coordinates=[(0, 0), (3, 4), (3, 6)])
CASES = {
    "images": ([np.eye(3), np.eye(4).tolist()], fs.Cubical(), None, "image area", [9, 16]),
    "stack": (np.ones((2, 3, 4, 5)), fs.Cubical(), None, "image volume", [60, 60]),
    "regions": (np.ma.masked_equal(MASKS, 0), fs.Cubical(), None, "area", [9, 25]),
    "masks": (MASKS, fs.Cubical(), [fs.SignedDistance(), fs.Normalize()], "area", [9, 25]),
    "points": (POINTS, fs.Alpha(), None, "number of points", [4, 7]),
    "distances": (
        [pdist(POINTS[0]), sparse.csr_array((7, 7))],
        fs.Rips(precomputed=True),
        None,
        "number of points",
        [4, 7],
    ),
    "graphs": ([fs.Graph([1, 2], [])] * 2, fs.GraphSublevel(), None, "number of nodes", [2, 2]),
    "drawn graphs": ([PATH, PATH], fs.GraphHeight(2), None, "length", [7, 7]),
}


@pytest.mark.parametrize("case", CASES)
def test_sizes_are_known_from_a_store_too_and_follow_their_units(case, tmp_path):
    outcomes, filtration, steps, name, sizes = CASES[case]
    for _ in "computed", "stored":
        curves = fs.compute_curves(outcomes, filtration, fs.Betti(), prepare=steps, store=tmp_path)
        assert (curves.sizes.tolist(), curves.metadata["size"]["name"]) == (sizes, name)
    curves.save(tmp_path / "curves")
    parts = fs.Curves.load(tmp_path / "curves")[::-1], pickle.loads(pickle.dumps(curves))
    assert fs.Curves.concatenate(parts).sizes.tolist() == sizes[::-1] + sizes


def test_a_failed_unit_has_no_size_and_a_diagram_has_none():
    curves = fs.compute_curves([POINTS[0], [[np.nan, 0]]], fs.Alpha(), fs.Betti(), on_error="skip")
    np.testing.assert_array_equal(curves.sizes, [4, np.nan])
    assert fs.compute_curves([[[0, 1]]], fs.Precomputed(), fs.Betti()).sizes is None


def test_a_store_with_no_measures_is_given_them_once(tmp_path, computed, monkeypatch):
    files, store = [tmp_path / f"{unit}.nii" for unit in range(2)], tmp_path / "store"
    for path, mask in zip(files, MASKS, strict=True):
        nibabel.save(nibabel.Nifti1Image(mask, np.diag([0.5, 3, 1, 1])), path)
    arguments = files, fs.Cubical(), fs.Betti(), [0, 1]
    fs.compute_curves(*arguments, prepare=fs.SignedDistance(), store=store)
    without_measures(store)
    computed.clear()
    for _ in "read again", "amended":
        curves = fs.compute_curves(*arguments, prepare=fs.SignedDistance(), store=store)
        assert (curves.sizes.tolist(), curves.metadata["size"]["unit"]) == ([13.5, 37.5], "mm²")
        monkeypatch.setitem(disk.READERS, "images", None)
    assert not computed
    assert curves.facts["spacing"].tolist() == [[0.5, 3]] * 2


def test_masks_taken_as_grey_images_are_sent_to_shape(images):
    def codes(*arguments, **options):
        return [n.code for n in fs.compute_curves(*arguments, fs.Betti(), **options).notices]

    assert codes(MASKS, fs.Cubical()) == ["masks_as_images"]
    assert codes(MASKS, fs.Cubical(), prepare=fs.SignedDistance()) == ["pixel_bars"]
    assert not codes(images, fs.Cubical())


def test_the_background_is_blind_to_the_object():
    ground = np.random.default_rng(0).normal(200, 5, (64, 64))
    found = []
    for side, shade in (8, 20), (8, 90), (30, 20):
        inside = np.roll(square(side, 64), 10, (0, 1)) > 0
        image = np.where(inside, shade, ground)
        outcomes = [image, np.ma.array(image, mask=~inside)]
        found += list(fs.compute_curves(outcomes, fs.Cubical(), fs.Betti()).facts["background"])
    np.testing.assert_array_equal(found[:4], [found[0]] * 4)
    np.testing.assert_allclose(found[4], found[0], atol=0.5)
    assert "background" not in fs.compute_curves([ground], fs.Cubical(), fs.Betti()).facts


def test_planes_among_volumes_are_told():
    plane, volume = square(9), np.pad(np.ones((9, 9, 9), bool), 2)
    notices = fs.compute_curves([plane, volume, plane[None]], fs.Shape(), fs.Betti()).notices
    assert [each.units for each in notices if each.code == "mixed_axes"] == [(1,)]


def test_the_masks_of_a_large_batch_are_measured_as_those_of_a_small_one():
    few, many = (fs.compute_curves(MASKS * n, fs.Shape(), fs.Betti()) for n in (1, 150))
    joined = fs.Curves.concatenate([few] * 150)
    np.testing.assert_equal(many.facts, joined.facts)
    assert many.notices == joined.notices


def test_an_old_store_answers_for_all_but_the_labels_that_it_averaged(
    tmp_path, computed, monkeypatch
):
    cells = np.arange(1, 17, dtype="u1").reshape(4, 4).repeat(7, 0).repeat(7, 1)
    files, store = [tmp_path / "cells.nii", tmp_path / "grey.nii"], tmp_path / "store"
    for path, image in zip(files, [cells, np.random.default_rng(0).random((28, 28))], strict=True):
        nibabel.save(nibabel.Nifti1Image(image, np.eye(4)), path)
    arguments = files, fs.Cubical(), fs.Betti(), np.arange(0, 16, 0.25)
    with monkeypatch.context() as patch:
        patch.setattr("fastsil.prepare.resample.are_labels", lambda region: False)
        fs.compute_curves(*arguments, prepare=fs.Resample(2), store=store)
    without_measures(store)
    fresh = fs.compute_curves(*arguments, prepare=fs.Resample(2))
    for expected in 1, 0:
        computed.clear()
        curves = fs.compute_curves(*arguments, prepare=fs.Resample(2), store=store)
        assert sum(computed) == expected
        np.testing.assert_array_equal(curves, fresh)
