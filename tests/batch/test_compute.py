import io
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import fastsil as fs
from fastsil.batch import disk


@pytest.mark.parametrize("n_jobs", [1, 2, 7, -1, -2])
@pytest.mark.parametrize("options", [{}, {"grid": None}])
def test_any_number_of_threads_gives_each_unit_its_own_curve(run, assert_right, n_jobs, options):
    rng = np.random.default_rng(1)
    mixed = [rng.random(rng.integers(1, 15, 2)) * 255 for _ in range(200)]
    assert_right(run(mixed, n_jobs=n_jobs, **options), mixed)


def test_two_units_are_computed_at_once_and_no_thread_is_left(run, images, monkeypatch):
    both, original = threading.Barrier(2, timeout=30), fs.Cubical._bars
    monkeypatch.setattr(fs.Cubical, "_bars", lambda *args: (both.wait(), original(*args))[1])
    before = set(threading.enumerate())
    assert len(run(images[:2], n_jobs=2)) == 2
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("options", [{}, {"grid": None}])
def test_channels_run_over_summaries_then_degrees_from_one_pass(run, images, computed, options):
    filtration = fs.Cubical(degrees=(0, 1))
    summaries = [fs.Silhouette(0.5), fs.Euler(), fs.Betti()]
    curves = run(images, filtration=filtration, summary=summaries, **options)
    assert sum(computed) == len(images)
    assert curves.labels == (
        *("silhouette(power=0.5) H0", "silhouette(power=0.5) H1"),
        *("Euler", "Betti H0", "Betti H1"),
    )
    for image, values in zip(images, curves.values, strict=True):
        diagrams = filtration.diagrams(image).values()
        tents, (b0, b1) = ([each(d, curves.grid) for d in diagrams] for each in summaries[::2])
        np.testing.assert_array_equal(values, [*tents, b0 - b1, b0, b1])


def test_euler_alone_computes_no_persistence(run, images, computed):
    assert run(images, summary=fs.Euler()).labels == ("Euler",)
    assert not computed


def test_each_direction_is_a_channel():
    rng, ring = np.random.default_rng(0), [(i, (i + 1) % 9) for i in range(9)]
    graphs = [fs.Graph(None, ring, coordinates=rng.normal(size=(9, 2))) for _ in range(5)]
    summaries, grid, directions = [fs.Betti(), fs.Euler()], np.linspace(-3, 3, 9), np.eye(2)
    both = fs.compute_curves(graphs, fs.GraphHeight(directions), summaries, grid)
    x, y = (fs.compute_curves(graphs, fs.GraphHeight([d]), summaries, grid) for d in directions)
    np.testing.assert_array_equal(both.values[:, [0, 1, 4]], x.values)
    np.testing.assert_array_equal(both.values[:, [2, 3, 5]], y.values)


def test_summaries_of_one_name_get_distinct_labels(run, images):
    curves = run(images, summary=[fs.Silhouette(), fs.Silhouette(essential=255)])
    assert curves.labels == ("silhouette(power=1) #1 H0", "silhouette(power=1) #2 H0")
    assert "essential=255" in curves.metadata["summaries"][1]


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_an_error_names_the_first_bad_unit(run, images, n_jobs):
    floats = images.astype(float)
    floats[[37, 38, 55], 0, 0] = np.nan
    with pytest.raises(ValueError, match=r"^unit 37: .*mask"):
        run(floats, n_jobs=n_jobs)


def test_an_error_names_the_file_and_keeps_its_kind(run, files):
    files[9].unlink()
    with pytest.raises(FileNotFoundError, match=r"unit 9.*9\.npy"):
        run(files)
    np.save(files[9], [[0, 2**60, 2**60 + 1]])  # it reads, but the filtration refuses it
    with pytest.raises(ValueError, match=r"unit 9 \(.*9\.npy\)"):
        run(files)


@pytest.mark.parametrize("options", [{}, {"grid": None}])
def test_skipped_units_are_listed_and_nan(run, assert_right, files, images, options):
    files[0].unlink()
    files[20].write_bytes(b"no image")
    files[21], files[59] = np.array([[np.nan]]), None
    curves = run(iter(files), on_error="skip", **options)
    bad = [0, 20, 21, 59]
    assert list(curves.failures) == bad
    assert "20.npy" in curves.failures[20]
    assert np.isnan(curves.values[bad]).all()
    rest = fs.Curves(np.delete(curves.values, bad, 0), curves.grid, curves.labels)
    assert_right(rest, np.delete(images, bad, 0))


def test_skipping_does_not_hide_that_nothing_worked(run):
    with pytest.raises(ValueError, match=r"all 2 units failed.*a\.png"):
        run(["a.png", "b.png"], on_error="skip")


@pytest.mark.parametrize("kind", [ImportError, MemoryError])
def test_a_fault_of_the_machine_is_not_skipped(run, files, images, monkeypatch, kind):
    def fail(path):
        raise kind("lacking")

    monkeypatch.setitem(disk.READERS, "images", fail)
    with pytest.raises(kind, match="lacking"):
        run([images[0], files[1]], on_error="skip")


def test_a_bad_weight_names_its_unit_when_the_bars_come_from_the_first_pass():
    summary = fs.Silhouette(weight=lambda birth, death: birth)
    with pytest.raises(ValueError, match=r"unit 2: weight\(-1, 1\)"):
        fs.compute_curves([[[0, 1]], [[1, 2]], [[-1, 1]]], fs.Precomputed(), summary)


def test_a_weight_that_cannot_compile_blames_no_unit(run, images, computed):
    with pytest.raises(ValueError, match=r"^numba cannot compile"):
        run(images, summary=fs.Silhouette(weight=lambda birth: 1), on_error="skip")
    assert not computed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"filtration": fs.Cubical}, r"Cubical\(\), with brackets"),
        ({"filtration": None}, "Precomputed"),
        ({"summary": fs.Silhouette}, r"Silhouette\(\), with brackets"),
        ({"summary": "silhouette"}, "summary must"),
        ({"summary": []}, "at least one"),
        ({"grid": [2, 1]}, "grid must increase"),
        ({"grid": 100}, "linspace"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"n_jobs": 1.5}, "n_jobs"),
        ({"progress": "yes"}, "progress"),
        ({"on_error": "ignore"}, "on_error"),
        ({"store": True}, "store must"),
        ({"store": ""}, "store must"),
        ({"store": "s3://bucket"}, "mounted folder"),
        ({"executor": "dask"}, "executor must"),
    ],
)
def test_bad_arguments_are_named(run, images, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(images, **options)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), ("auto", False)])
def test_progress_goes_to_stderr_when_asked_for(run, images, capsys, progress, shown):
    run(images, progress=progress)
    out, err = capsys.readouterr()
    assert (out, "60/60" in err) == ("", shown)


def test_progress_is_automatic_on_a_terminal(run, images, monkeypatch):
    def slowly():
        yield images[0]
        threading.Event().wait(0.3)
        yield images[1]

    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    run(slowly())
    assert "2 units" in terminal.getvalue()


NEVER_ENDS = """
import threading, fastsil as fs
def stuck(self, outcomes):
    print(flush=True)
    threading.Event().wait()
fs.Cubical._bars = stuck
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
fs.compute_curves([[[0]]], fs.Cubical(), fs.Betti(), [0], n_jobs=1)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT for a single process")
def test_ctrl_c_ends_the_process_without_waiting_for_a_kernel():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", NEVER_ENDS], **pipes) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=30)[1]
        finally:
            child.kill()


def test_the_ct_scans_give_the_known_difference(shared_data):
    means = []
    for group in "non-COVID", "COVID":
        paths = sorted((shared_data / "ct" / group).glob("*.png"))
        scans = (fs.read_image(path, channel=0) for path in paths)
        curves = fs.compute_curves(
            scans, fs.Cubical(), fs.Silhouette(0.1), np.linspace(0, 255, 100)
        )
        means.append(curves.values.mean(axis=0)[0] / 255)
    difference = means[0] - means[1]
    assert (difference.argmax(), difference.argmin()) == (29, 83)
    np.testing.assert_allclose(difference[[29, 83]], [5.2473642e-4, -9.3348784e-4], rtol=1e-7)
