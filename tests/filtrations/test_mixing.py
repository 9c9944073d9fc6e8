import tarfile

import gudhi
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

import fastsil as fs

RADII = np.linspace(0.01, 0.3, 12)


def euler(points):
    tree = gudhi.AlphaComplex(points=points).create_simplex_tree()
    cells = list(tree.get_simplices())
    return np.array([sum(-((-1) ** len(c)) for c, v in cells if v <= t * t) for t in RADII])


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_type_and_then_each_pair_equals_gudhi(dimension):
    rng = np.random.default_rng(0)
    points, types = rng.random((60, dimension)), rng.integers(0, 4, 60)
    found = fs.compute_curves([fs.Cloud(points, types)], fs.Mixing([2, 0, 1]), fs.Euler(), RADII)
    alone = {kind: euler(points[types == kind]) for kind in (2, 0, 1)}
    pairs = [(2, 0), (2, 1), (0, 1)]
    overlaps = [alone[a] + alone[b] - euler(points[np.isin(types, [a, b])]) for a, b in pairs]
    np.testing.assert_array_equal(found.values[0], [*alone.values(), *overlaps])
    assert found.channels[3].feature == "contacts between 2 and 0"


def test_a_pairs_curve_counts_the_patches_of_overlap():
    points = np.array([[2, 2], [3, 2], [8, 8], [2.5, 3], [8, 6.5], [2, 8]])
    pixels = np.moveaxis(np.indices((200, 200)) / 20, 0, -1)
    farther = np.maximum(*(KDTree(each).query(pixels)[0] for each in (points[:3], points[3:])))
    cloud, radii = fs.Cloud(points, list("aaabbb")), [0.3, 0.7, 1]
    found = fs.compute_curves([cloud], fs.Mixing(["a", "b"]), fs.Euler(), radii).values[0, 2]
    assert found.tolist() == [ndimage.label(farther <= t)[1] for t in radii] == [0, 1, 2]


def test_other_summaries_and_filtrations_pool_the_types():
    points = np.random.default_rng(0).random((30, 2))
    cloud, mixing = fs.Cloud(points, pd.Series(list("ab") * 15)), fs.Mixing(["a", "b"])
    expected = np.sort(fs.Alpha().diagrams(points)[1], 0)
    for found in mixing.diagrams(cloud, "a and b"), fs.Alpha().diagrams(cloud):
        np.testing.assert_allclose(np.sort(found[1], 0), expected)


def test_the_influenza_frame_gives_the_check_values(shared_data):
    with tarfile.open(shared_data / "studies" / "influenza.tar.xz") as archive:
        frame = pd.read_csv(archive.extractfile("influenza/points.csv")).query("frame == 8")
    cloud, radii = fs.Cloud(frame[["x [nm]", "y [nm]"]], frame["protein"]), [10.25, 25.25, 50.25]
    found = fs.compute_curves([cloud], fs.Mixing(["M2", "HA"]), fs.Euler(), radii)
    assert found.values[0, 2].tolist() == [4, 26, 33]


def test_bad_clouds_and_types_are_named():
    def compute(outcome):
        fs.compute_curves([outcome], fs.Mixing(["a", "b"]), fs.Euler(), RADII)

    points = np.eye(5, 2)
    for call, words in [
        (lambda: compute(fs.Cloud(points, list("aaaab"))), "unit 0.*too few points of type 'b': 1"),
        (lambda: compute(fs.Cloud(points, [1] * 5)), "type 'a': 0.*5 1"),
        (lambda: compute(fs.Cloud([], [])), "too few"),
        (lambda: compute(points), "unit 0.*fs.Cloud"),
        (lambda: fs.Cloud(points, ["a"]), "a type for each"),
        (lambda: fs.Cloud(points, ["a", None, "a", "b", "b"]), "row 1"),
        (lambda: fs.Cloud(points, ["a", "a", np.nan, "b", "b"]), "row 2"),
        (lambda: fs.Mixing("ab"), "two or more"),
        (lambda: fs.Mixing(["a", "a"]), "distinct"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()
