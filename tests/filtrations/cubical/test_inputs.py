"""What `Cubical` accepts, what it refuses, and small images with known answers."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from oracles import assert_same_bars
from PIL import Image

import fastsil as fs
from fastsil.filtrations.cubical import _portable, persistence

INF = np.inf
RING = np.pad([[5]], 1)
BOTH = fs.Cubical((0, 1))


def python(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize(
    ("cubical", "image", "degree", "expected"),
    [
        (fs.Cubical(), [[0, 1], [1, 0]], 0, [(0, 1), (0, INF)]),
        (fs.Cubical(construction="T"), [[0, 1], [1, 0]], 0, [(0, INF)]),
        (fs.Cubical(superlevel=True), np.uint8([[2, 0, 1]]), 0, [(1, 0), (2, -INF)]),
        (fs.Cubical(1), RING, 1, [(0, 5)]),
        (fs.Cubical(1, "T"), RING, 1, [(0, 5)]),
        (fs.Cubical(2), np.pad([[[5]]], 1), 2, [(0, 5)]),
        (BOTH, np.full((4, 4), 255, dtype="u1"), 0, [(255, INF)]),
        (BOTH, [[7]], 1, []),
        # A masked pixel never enters, and neither does one of +inf. One of -inf is there at once.
        (BOTH, np.ma.masked_equal(RING, 5), 1, [(0, INF)]),
        (BOTH, np.ma.masked_equal([1, 9, 2], 9), 0, [(1, INF), (2, INF)]),
        (BOTH, np.ma.masked_invalid([1, np.nan, 2]), 0, [(1, INF), (2, INF)]),
        (BOTH, np.ma.masked_all((3, 3)), 0, []),
        (BOTH, [1, INF, 2], 0, [(1, INF), (2, INF)]),
        (BOTH, [-INF, 3, -INF], 0, [(-INF, 3), (-INF, INF)]),
        (fs.Cubical(superlevel=True), [1, -INF, INF], 0, [(1, -INF), (INF, -INF)]),
    ],
)
def test_known_answers(cubical, image, degree, expected):
    assert_same_bars(cubical.diagrams(image)[degree], expected)


def test_locate_finds_the_very_pixels():
    image = np.array([[1, 2, 3, 9, 0.5], [4, 20, 5, 10, 11], [6, 8, 7, 12, 13]])
    diagrams, places = BOTH.diagrams(image), BOTH.locate(image)
    found = {tuple(bar): at.tolist() for bar, at in zip(diagrams[0], places[0], strict=True)}
    assert found == {(1, 9): [[0, 0], [0, 3]], (0.5, INF): [[0, 4], [-1, -1]]}
    assert places[1].tolist() == [[[2, 1], [1, 1]]]


def unaligned(image):
    return np.frombuffer(b"\0" + image.tobytes(), image.dtype, offset=1).reshape(image.shape)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
def test_memory_layout_changes_nothing(dtype, tmp_path):
    image = np.random.default_rng(0).integers(0, 50, (20, 30)).astype(dtype)
    original, expected = image.copy(), BOTH.diagrams(image)
    np.save(tmp_path / "image.npy", image)
    same = [
        np.asfortranarray(image),
        np.repeat(image, 2, axis=1)[:, ::2],
        image[::-1].copy()[::-1],
        unaligned(image),
        np.load(tmp_path / "image.npy", mmap_mode="r"),
    ]
    for degree in 0, 1:
        for view in same:
            np.testing.assert_array_equal(BOTH.diagrams(view)[degree], expected[degree])
        for view in image.T, image[::-1, ::-1], image[None], image[:, None], image.tolist():
            assert_same_bars(BOTH.diagrams(view)[degree], expected[degree])
    np.testing.assert_array_equal(image, original)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (np.zeros((0, 4)), "at least one pixel"),
        (3.0, "1, 2 or 3 axes"),
        (np.zeros((2, 2, 2, 2)), "1, 2 or 3 axes"),
        ([[1j, 2]], "real numbers"),
        ("scan.png", "read_image"),
        (None, "real numbers"),
        (Image.new("P", (2, 2)), "palette"),
        ([[1, 2], [3]], "rectangular"),
        (np.broadcast_to(np.uint8(0), (2**15 + 1, 2**15)), "over the limit"),
        (np.int64([0, 2**53 + 1]), "cannot hold exactly"),
        (np.int64([0, 2**63 - 1]), "cannot hold exactly"),
        (np.uint64([0, 2**64 - 1]), "cannot hold exactly"),
    ],
)
def test_bad_images_are_refused(image, message):
    for method in BOTH.diagrams, BOTH.locate:
        with pytest.raises(ValueError, match=message):
            method(image)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "g"])
@pytest.mark.parametrize("nan", [np.nan, -np.nan])
@pytest.mark.parametrize("summary", [fs.Silhouette(), fs.Euler()])
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_nan_names_the_unit_and_the_pixel_and_suggests_a_mask(dtype, nan, summary, degree):
    stack = np.zeros((3, 4, 5), dtype=dtype)
    stack[2, 1, 3] = nan
    with pytest.raises(ValueError, match=r"unit 2.*\(1, 3\).*mask"):
        fs.compute_curves(stack, fs.Cubical(degree), summary, [0, 1])
    assert_same_bars(fs.Cubical().diagrams(stack[0])[0], [(0, INF)])  # nothing is left over


@pytest.mark.parametrize(
    "arguments",
    [{"degrees": (3,)}, {"degrees": ()}, {"degrees": (0, 0)}, {"construction": "v"},
     {"superlevel": "no"}],
)  # fmt: skip
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        fs.Cubical(**arguments)


def test_colour_images_and_lone_images_are_noticed():
    colour = np.random.default_rng(0).integers(0, 255, (16, 16, 3))
    for channels_last_or_first in colour, colour.T:
        with pytest.warns(UserWarning, match="RGB"):
            fs.Cubical().diagrams(channels_last_or_first)
    with pytest.warns(UserWarning, match="RGB"):
        fs.compute_curves(colour, fs.Cubical(), fs.Silhouette())
    with pytest.warns(UserWarning, match="one image"):
        fs.compute_curves(colour[..., 0], fs.Cubical(), fs.Silhouette())


def test_only_loops_in_a_volume_need_cripser(monkeypatch):
    monkeypatch.setitem(sys.modules, "cripser", None)
    volume = np.pad([[[5]]], 1)
    assert_same_bars(fs.Cubical((0, 2)).diagrams(volume)[2], [(0, 5)])
    with pytest.raises(ImportError, match=r'pip install "\.\[cripser\]"'):
        BOTH.diagrams(volume)


def test_a_short_first_axis_is_turned_without_changing_the_bars(monkeypatch):
    volume = np.random.default_rng(0).integers(0, 99, (5, 40, 9))
    cubical = fs.Cubical((0, 2))
    expected = cubical.diagrams(volume)
    monkeypatch.setattr(persistence, "STRIP_PIXELS", 8)
    for degree, diagram in cubical.diagrams(volume).items():
        assert_same_bars(diagram, expected[degree])


def test_pickles():
    cubical = fs.Cubical([1, 0], "T", superlevel=True)
    assert pickle.loads(pickle.dumps(cubical)) == cubical


def test_the_vector_path_is_chosen_where_it_runs_and_can_be_turned_off():
    code = "from fastsil.filtrations.cubical.dispatch import kernel; print(kernel.__name__)"
    best = "_avx2" if _portable.avx2_supported() else "_portable"
    assert python(code, FASTSIL_PORTABLE="0").endswith(best)
    assert python(code, FASTSIL_PORTABLE="1").endswith("_portable")


# Only Linux enforces the limit, and AddressSanitizer cannot run under one.
if sys.platform == "linux" and "LD_PRELOAD" not in os.environ:

    def test_running_out_of_memory_is_a_memory_error():
        code = """if True:
            import resource, numpy as np, psutil, fastsil as fs
            board = np.tile(np.uint8([[0, 1], [1, 0]]), (3000, 3000))
            room = psutil.Process().memory_info().vms + 50 * 2**20
            resource.setrlimit(resource.RLIMIT_AS, (room, room))
            try:
                fs.Cubical().diagrams(board)
            except MemoryError:
                print(len(fs.Cubical().diagrams(board[:4, :4])[0]))
        """
        assert python(code) == "8"
