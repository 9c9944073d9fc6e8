"""What `Cubical` accepts, what it refuses, and small images with known answers."""

import itertools
import os
import pickle
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import assert_same_bars
from PIL import Image

import fastsil as fs
from fastsil.filtrations._interrupt import interrupt_on
from fastsil.filtrations.cubical import _portable, slabs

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


class OnDisk:
    shape = (2000, 2000, 2000)

    def __array__(self, dtype=None, copy=None):
        raise AssertionError("it was read")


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


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
@pytest.mark.parametrize("shape", [(37, 21, 35), (16, 16, 16), (3, 40, 5), (50, 33)])
def test_every_order_of_axes_in_memory_gives_the_same_rows(kernel, dtype, shape):
    image = np.random.default_rng(0).integers(0, 50, shape).astype(dtype)
    cubical, grid = fs.Cubical((0, 1, 2), "T"), np.arange(50.0)
    expected = cubical.diagrams(image)
    views = [np.flip(np.flip(image).copy()), np.pad(image, 1)[(slice(1, -1),) * image.ndim]]
    for axes in itertools.permutations(range(image.ndim)):
        views.append(image.transpose(axes).copy().transpose(np.argsort(axes)))
    for view in views:
        np.testing.assert_equal(cubical.diagrams(view), expected)
        np.testing.assert_array_equal(cubical._euler([view], grid), cubical._euler([image], grid))


@pytest.mark.parametrize("shape", [(130, 100, 90), (40, 200, 150)])
def test_fortran_order_is_not_copied(shape):
    volume = np.zeros(shape, "i2", order="F")
    tracemalloc.start()  # it sees NumPy's arrays, but not the kernels' scratch
    fs.Cubical((0, 1, 2)).diagrams(volume)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < volume.nbytes / 10


def test_a_thin_volume_that_is_too_large_for_loops_is_refused():
    with pytest.raises(ValueError, match="only 2 thick is over the limit for loops"):
        fs.Cubical((0, 1), "T").diagrams(np.broadcast_to(np.uint8(0), (2, 2**14, 2**15)))


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_an_interrupt_stops_the_kernel(degree):
    stack, stop = np.broadcast_to(np.uint8(0), (1, 300, 300, 300)), threading.Event()
    stop.set()
    pool = ThreadPoolExecutor(1, initializer=interrupt_on, initargs=[stop])
    with pool, pytest.raises(KeyboardInterrupt):
        pool.submit(fs.Cubical(degree)._bars, stack).result()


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
        ([np.broadcast_to(0.0, (2**15, 2**15))] * 2**10, "over the limit"),
        (OnDisk(), "over the limit"),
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


def test_a_short_first_axis_is_turned_without_changing_the_bars(monkeypatch):
    volume = np.random.default_rng(0).integers(0, 99, (5, 40, 9))
    cubical = fs.Cubical((0, 2))
    expected = cubical.diagrams(volume)
    monkeypatch.setattr(slabs, "STRIP_PIXELS", 8)
    for degree, diagram in cubical.diagrams(volume).items():
        assert_same_bars(diagram, expected[degree])


def test_pickles():
    cubical = fs.Cubical([1, 0], "T", superlevel=True)
    assert pickle.loads(pickle.dumps(cubical)) == cubical


def test_the_vector_path_is_chosen_where_it_runs_and_can_be_turned_off():
    code = "from fastsil.filtrations.cubical.dispatch import kernel; print(kernel.name)"
    best = "avx2" if _portable.avx2_supported() else "portable"
    assert python(code, FASTSIL_PORTABLE="0") == best
    assert python(code, FASTSIL_PORTABLE="1") == "portable"


# Only Linux enforces the limit, and AddressSanitizer cannot run under one.
if sys.platform == "linux" and "LD_PRELOAD" not in os.environ:

    def test_running_out_of_memory_is_a_memory_error():
        code = """if True:
            import resource, numpy as np, psutil, fastsil as fs
            board = np.tile(np.uint8([[0, 1], [1, 0]]), (3000, 3000))
            noise = np.random.default_rng(0).integers(0, 256, (200, 200, 200), dtype="u1")
            room = psutil.Process().memory_info().vms + 50 * 2**20
            resource.setrlimit(resource.RLIMIT_AS, (room, room))
            for degree, image in (0, board), (1, noise):
                try:
                    fs.Cubical(degree).diagrams(image)
                except MemoryError:
                    print(len(fs.Cubical().diagrams(board[:4, :4])[0]))
        """
        assert python(code).split() == ["8", "8"]
