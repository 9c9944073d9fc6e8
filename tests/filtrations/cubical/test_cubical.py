"""The cubical kernel against GUDHI and Dionysus, in every build that runs here."""

import functools

import dionysus
import numpy as np
import pytest
from cubical_cases import check, gudhi_diagrams, images, variants
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_same_bars
from scipy.ndimage import gaussian_filter

import fastsil as fs
from fastsil.filtrations.cubical import persistence, slabs

pytestmark = pytest.mark.usefixtures("kernel")


@variants
@given(images())
def test_equals_gudhi(strips, construction, superlevel, image):
    check(image, construction, superlevel)


@variants
@given(images())
def test_euler_curve_is_the_alternating_count_of_gudhis_bars(
    strips, construction, superlevel, image
):
    values = np.ma.getdata(image).astype(float)
    grid = np.unique([-1e300, -0.5, 0.5, 1e300, *values[np.abs(values) < 1e299]])
    sign = -1 if superlevel else 1
    expected = np.zeros(len(grid))
    for degree, diagram in enumerate(gudhi_diagrams(image, construction, superlevel)):
        births, deaths = sign * diagram.reshape(-1, 2).T[..., None]
        expected += (-1) ** degree * ((births <= sign * grid) & (sign * grid < deaths)).sum(axis=0)
    actual = fs.Cubical((0,), construction, superlevel)._euler([image], grid)
    np.testing.assert_array_equal(actual, [[expected]])


def spiral(side):
    """A valley that winds to the centre, between walls, so that chains of links are long."""
    y, x = np.mgrid[:side, :side] - side / 2
    turns = np.hypot(x, y) / 4 - np.arctan2(y, x) / (2 * np.pi)
    return np.where(turns % 1 < 0.5, np.hypot(x, y), side)


rng = np.random.default_rng(0)
LARGER = {
    "noise": rng.standard_normal((90, 130)),
    "heavy tails": np.exp(40 * rng.standard_normal((70, 70))) * rng.choice([-1, 1], (70, 70)),
    "near ties": 1 + rng.integers(0, 5000, (70, 70)) * 2.0**-52 + rng.integers(0, 2, (70, 70)),
    "8-bit": rng.integers(0, 256, (100, 127), dtype="u1"),
    "16-bit": rng.integers(0, 65536, (128, 63), dtype="u2"),
    "smooth": gaussian_filter(rng.random((100, 100)), 2).astype("f4"),
    "checkerboard": np.indices((80, 81)).sum(axis=0).astype("u1") % 2,
    "spiral": spiral(100),
    "signal": rng.standard_normal(10_000),
    "wide": rng.integers(0, 9, (3, 5000), dtype="i2"),
    "volume": rng.integers(0, 50, (13, 20, 17), dtype="u1"),
}


@variants
@pytest.mark.parametrize("name", LARGER)
def test_larger_images_equal_gudhi(strips, name, construction, superlevel):
    check(LARGER[name], construction, superlevel)


@pytest.mark.parametrize("shape", [(700, 450), (70, 60, 50), (300_000,)])
def test_strips_of_the_real_size_change_nothing(monkeypatch, shape):
    image = np.random.default_rng(1).integers(0, 200, shape, dtype="u1")
    cubical = fs.Cubical({0, len(shape) - 1})
    in_strips = cubical.diagrams(image)
    monkeypatch.setattr(slabs, "STRIP_PIXELS", 2**30)
    for degree, whole in cubical.diagrams(image).items():
        assert_same_bars(in_strips[degree], whole)


@variants
@pytest.mark.parametrize("levels", [2, 5, 256])
@pytest.mark.parametrize("shape", [(2, 2), (2, 3000), (3000, 2), (62, 63), (150, 127)])
def test_one_pass_equals_a_pass_for_each_degree(shape, levels, construction, superlevel):
    image = np.random.default_rng(0).choice(np.linspace(0, 255, levels).astype("u1"), shape)
    both, *each = (fs.Cubical(d, construction, superlevel).diagrams(image) for d in [(0, 1), 0, 1])
    for degree, pairs in both.items():
        assert_same_bars(pairs, each[degree][degree])


def test_one_pass_has_room_for_the_most_basins_and_places():
    board = (np.indices((persistence.ONE_PASS_PIXELS // 2, 2)).sum(axis=0) % 2).astype("u1")
    h0, h1 = fs.Cubical((0, 1)).diagrams(board).values()
    assert (len(h0), len(h1)) == (board.size // 2, 0)


def dionysus_h0(image):
    values, index = image.ravel().tolist(), np.arange(image.size).reshape(image.shape)
    cells = [dionysus.Simplex([pixel], value) for pixel, value in enumerate(values)]
    for first, second in (index[:-1], index[1:]), (index[:, :-1], index[:, 1:]):
        edges = zip(first.ravel().tolist(), second.ravel().tolist(), strict=True)
        cells += [dionysus.Simplex([a, b], max(values[a], values[b])) for a, b in edges]
    filtration = dionysus.Filtration(cells)
    filtration.sort()
    diagram = dionysus.init_diagrams(dionysus.homology_persistence(filtration), filtration)[0]
    return [(point.birth, point.death) for point in diagram]


@given(st.integers(0, 2**32), st.integers(1, 20), st.integers(1, 20), st.integers(1, 6))
def test_equals_dionysus_on_the_pixel_graph(seed, height, width, levels):
    image = np.random.default_rng(seed).integers(0, levels, (height, width), dtype="u1")
    assert_same_bars(fs.Cubical().diagrams(image)[0], dionysus_h0(image))


@functools.cache  # for the second build
def scan_and_its_bars(folder):
    scan = fs.read_image(min(folder.glob("*.png")), channel=0)
    expected = {each: gudhi_diagrams(scan, *each) for each in [("V", False), ("T", True)]}
    return scan, expected, dionysus_h0(scan)


@pytest.mark.parametrize("folder", ["COVID", "non-COVID"])
def test_real_scans_equal_gudhi_and_dionysus(shared_data, folder):
    scan, expected, components = scan_and_its_bars(shared_data / "ct" / folder)
    for variant, diagrams in expected.items():
        for degree, pairs in fs.Cubical((0, 1, 2), *variant).diagrams(scan).items():
            assert_same_bars(pairs, diagrams[degree])
    assert_same_bars(fs.Cubical().diagrams(scan)[0], components)


@given(st.lists(images(), max_size=5), st.integers(1, 3))
def test_a_units_bars_do_not_depend_on_its_companions(distinct, copies):
    batch = [image for image in distinct for _ in range(copies)]
    cubical = fs.Cubical((0, 1, 2))
    (together,) = cubical._bars(batch)
    for degree, bars in together.items():
        assert bars.n_units == len(batch)
        for unit, image in enumerate(batch):
            np.testing.assert_array_equal(bars.diagram(unit), cubical.diagrams(image)[degree])


@pytest.mark.parametrize("dtype", ["u1", "i8", "u8", "g"])
@pytest.mark.parametrize("masked", [False, True])
def test_the_order_of_bars_does_not_depend_on_the_rest_of_a_stack(dtype, masked):
    stack = np.random.default_rng(0).integers(0, 50, (2, 20, 30)).astype(dtype)
    stack[1, 0, 0] = 255 if dtype == "u1" else 2**40
    if masked:
        stack = np.ma.masked_greater(stack, 50)
    alone, together = (fs.Cubical()._bars(run)[0][0].diagram(0) for run in (stack[:1], stack))
    np.testing.assert_array_equal(alone, together)
