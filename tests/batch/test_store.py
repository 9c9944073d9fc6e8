import builtins
import errno
import os
import shutil
import subprocess
import sys
import time
import types
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import zarr

import fastsil as fs
from fastsil.batch import disk
from fastsil.batch import files as atomic
from fastsil.batch.remarks import Remark
from fastsil.batch.store import keys as prints
from fastsil.batch.store.chunks import Store
from fastsil.core.fingerprint import fingerprint
from fastsil.core.reading import Reading

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def chunks(store):
    return sorted(store.rglob("*.chunk"))


@pytest.mark.parametrize("options", [{}, {"grid": None}])
@pytest.mark.parametrize("form", ["images", "files"])
def test_a_rerun_computes_nothing(
    run, assert_right, images, store, computed, request, form, options
):
    outcomes = request.getfixturevalue(form)
    run(outcomes, store=store, **options)
    written = chunks(store)
    curves = run(outcomes, store=str(store), n_jobs=3, **options)
    assert sum(computed) == len(images)
    assert chunks(store) == written
    assert_right(curves, images)


def test_units_may_be_added_moved_and_repeated(run, assert_right, images, store, computed):
    run(images[:30], store=store)
    run(images[20:50], store=store)
    shuffled = images[np.random.default_rng(0).permutation([*range(60), 4, 4, 45])]
    curves = run(iter(shuffled), store=store)
    assert sum(computed) == 60
    assert_right(curves, shuffled)


@pytest.mark.parametrize("platform", [sys.platform, "win32"])
def test_a_rewrite_of_the_same_size_and_mtime_is_noticed(
    run, assert_right, images, files, store, computed, monkeypatch, platform
):
    system = types.SimpleNamespace(platform=platform, stdlib_module_names=sys.stdlib_module_names)
    monkeypatch.setattr(prints, "sys", system)
    for step in range(10):  # one straight after another, within a tick of the file system's clock
        before = files[0].stat()
        np.save(files[0], images[10 + step])
        os.utime(files[0], ns=(before.st_atime_ns, before.st_mtime_ns))
        computed.clear()
        curves = run(files[:2], store=store)
        assert sum(computed) == (1 if step else 2)
        assert_right(curves, images[[10 + step, 1]])


def test_a_relative_path_is_not_confused_with_its_namesake(
    run, assert_right, images, tmp_path, store, monkeypatch
):
    for index in range(2):
        (tmp_path / str(index)).mkdir()
        monkeypatch.chdir(tmp_path / str(index))
        np.save("scan.npy", images[index])
        assert_right(run(["scan.npy"], store=store), images[[index]])


def test_a_file_that_changes_while_it_is_computed_is_not_stored(run, files, store, monkeypatch):
    def rewrite_and_read(path):
        np.save(path, np.load(path)[::-1])
        return Reading(np.load(path))

    monkeypatch.setitem(disk.READERS, "images", rewrite_and_read)
    with pytest.warns(UserWarning, match="1 unit.* left out of the store"):
        run(files[:1], store=store)
    assert not chunks(store)


def test_every_change_to_an_array_is_noticed(run, assert_right, images, tmp_path, store):
    warnings.filterwarnings("ignore", "the bars of 1")  # as int8, many are negative
    image, on_disk = images[0], zarr.array(images[0], store=tmp_path / "a.zarr")
    masks = [np.ma.masked_less(image, limit) for limit in (30, 60)]
    for outcome in image, image.reshape(12, 10), image.view("i1"), *masks, on_disk:
        assert_right(run([image, outcome], store=store), [image, outcome])
    on_disk[:] = images[1]
    assert_right(run([on_disk], store=store), images[[1]])
    image[4, 4] = 0
    assert_right(run([image], store=store), [image])


def test_graphs_are_told_apart(run, store):
    graphs = [fs.Graph([0, 200, value], [(0, 1), (1, 2)]) for value in (10, 20)]
    options = {"filtration": fs.GraphSublevel(0)}
    run(graphs[:1], store=store, **options)
    stored, plain = run(graphs[::-1], store=store, **options), run(graphs[::-1], **options)
    np.testing.assert_array_equal(stored.values, plain.values)


@pytest.mark.parametrize(
    "change",
    [
        {"filtration": fs.Cubical(construction="T")},
        {"filtration": fs.Cubical(degrees=1)},
        {"summary": fs.Silhouette(1 + 1e-12)},
        {"summary": fs.Silhouette(essential=255)},
        {"summary": fs.Landscape()},
        {"grid": np.linspace(0, 255.001, 20)},
    ],
)
def test_a_changed_setting_is_computed_afresh(run, images, store, change):
    old, new = run(images, store=store), run(images, store=store, **change)
    np.testing.assert_array_equal(new.values, run(images, **change).values)
    assert not np.array_equal(new.values, old.values)


def test_a_weight_whose_global_changed_is_computed_afresh(run, images, store):
    scope = {}
    exec("def weight(birth, death): return (death - birth) ** POWER", scope)
    for scope["POWER"] in 1.0, 3.0:
        curves = run(images, summary=fs.Silhouette(weight=scope["weight"]), store=store)
        plain = run(images, summary=fs.Silhouette(scope["POWER"]))
        np.testing.assert_allclose(curves.values, plain.values, atol=1e-10)


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda b, d: d * N",
        "K = N\nf = lambda b, d: sum(K for _ in range(3))",
        "f = (lambda k: lambda b, d: k)(N)",
        "def f(b, d, k=N): return k",
        "def g(x): return g(x - 1) if x else N\ndef f(b, d): return g(d)",
        "import numpy as np\nA = np.zeros(9999); A[5000] = N\nf = lambda b, d: A[int(d)]",
        "import types\nm = types.ModuleType('m'); m.k = N\nf = lambda b, d: m.k",
        "import math\ng = [0, math.sin, math.cos][N]\nf = lambda b, d: g(d)",
        "import numba\ng = numba.njit(lambda x: N)\nf = lambda b, d: g(d)",
        "import numba\ng = numba.vectorize(lambda x: N)\nf = lambda b, d: g(d)",
        "import functools\nf = functools.partial(max, N)",
    ],
)
def test_a_function_is_known_by_all_that_it_uses(source):
    def made(number):
        scope = {}
        exec(source.replace("N", str(number)), scope)
        return fingerprint(scope["f"])

    assert made(1) == made(1) != made(2)


def test_a_global_that_only_shares_an_attributes_name_is_ignored():
    scope = {}
    exec("import math, sys\nlog = sys.stdout\nf = lambda b, d: math.log(d)", scope)
    before = fingerprint(scope["f"])
    del scope["log"]
    assert fingerprint(scope["f"]) == before


def test_an_edited_subclass_is_computed_afresh(run, images, store):
    source = "class Mine(Betti):\n def _curves(self, *a): return N * super()._curves(*a)"
    for factor in 1, 2:
        scope = {"Betti": fs.Betti}
        exec(source.replace("N", str(factor)), scope)
        curves = run(images, summary=scope["Mine"](), store=store)
        np.testing.assert_array_equal(
            curves.values, factor * run(images, summary=fs.Betti()).values
        )


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[:-3],
    "cut at a record": lambda data: data[: -(16 + 8 * 28)],
    "one bit flipped": lambda data: data[:-90] + bytes([data[-90] ^ 1]) + data[-89:],
    "zeroed": lambda data: bytes(len(data)),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_chunk_alone_is_computed_again(
    run, assert_right, images, store, computed, damage
):
    run(images[:20], store=store)
    victim = chunks(store)[0]
    run(images, store=store)
    victim.write_bytes(DAMAGE[damage](victim.read_bytes()))
    computed.clear()
    with pytest.warns(UserWarning, match="1 damaged"):
        curves = run(images, store=store)
    again = run(images, store=store)
    assert 0 < sum(computed) <= 20
    assert_right(curves, images)
    assert_right(again, images)


def test_a_chunk_of_another_recipe_is_refused(run, assert_right, images, store, tmp_path):
    run(images[:1], store=store)
    run(images, store=tmp_path / "other", summary=fs.Betti())
    for chunk in chunks(tmp_path / "other"):
        shutil.copy(chunk, chunks(store)[0].parent)
    with pytest.warns(UserWarning, match="damaged"):
        assert_right(run(images, store=store), images)


def test_chunks_that_vanish_during_a_run_are_computed_again(run, assert_right, images, store):
    def vandal():
        for chunk in chunks(store):
            chunk.unlink()
        yield from images

    run(images, store=store)
    assert_right(run(vandal(), store=store), images)


def test_a_full_disk_loses_no_earlier_work(run, assert_right, images, store, computed, monkeypatch):
    def full(path, mode):
        with builtins.open(path, mode) as file:
            file.write(b"fastsil")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    run(images[:25], store=store)
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "open", full, raising=False)
        with pytest.raises(OSError, match="run again") as caught:
            run(images, store=store)
    assert caught.value.errno == errno.ENOSPC
    assert not list(store.rglob("*.partial"))
    computed.clear()
    curves = run(images, store=store)
    assert sum(computed) == 35
    assert_right(curves, images)


def test_work_before_a_bad_file_is_kept(run, assert_right, images, files, store, computed):
    files[50].write_bytes(b"broken")
    with pytest.raises(ValueError, match="unit 50"):
        run(files, store=store)
    assert list(run(files, store=store, on_error="skip").failures) == [50]
    np.save(files[50], images[50])
    curves = run(files, store=store)
    assert sum(computed) == 60
    assert_right(curves, images)


def test_work_before_a_generator_fails_is_kept(run, images, store, computed):
    def failing():
        yield from images[:40]
        raise KeyError("lost")

    with pytest.raises(KeyError, match="lost"):
        run(failing(), store=store)
    assert sum(computed) == 40
    run(images, store=store)
    assert sum(computed) == 60


SLOW_RUN = """
import sys, time, numpy as np, fastsil as fs
def slowly():
    for image in np.load(sys.argv[1]):
        time.sleep(0.001)
        yield image
    time.sleep(600)
grid = np.linspace(0, 255, 20)
fs.compute_curves(slowly(), fs.Cubical(), fs.Silhouette(), grid, store=sys.argv[2])
"""


def test_runs_killed_at_random_moments_add_up(run, assert_right, tmp_path, store, computed):
    rng = np.random.default_rng(0)
    images = rng.integers(0, 256, (3000, 6, 6), dtype=np.uint8)
    np.save(tmp_path / "all.npy", images)
    command = [sys.executable, "-c", SLOW_RUN, tmp_path / "all.npy", store]
    for _ in range(3):
        before = len(chunks(store))
        pair = [subprocess.Popen(command) for _ in range(2)]  # which share the store
        try:
            deadline = time.monotonic() + 60
            while len(chunks(store)) == before and time.monotonic() < deadline:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.15))
        finally:
            for child in pair:
                child.kill()
                child.wait()
    curves = run(images, store=store)
    assert sum(computed) < len(images)
    assert_right(curves, images)


def test_simultaneous_runs_share_a_store(run, assert_right, images, store, computed):
    batches = [images, images[::-1], images[10:], images]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda batch: run(batch, store=store), batches))
    computed.clear()
    results.append(run(images, store=store))
    assert not computed
    for curves, batch in zip(results, [*batches, images], strict=True):
        assert_right(curves, batch)


def test_only_abandoned_partial_files_are_removed(run, images, store):
    run(images, store=store)
    old, new, other = (chunks(store)[0].with_name(n) for n in (".a.partial", ".b.partial", "notes"))
    for path in old, new, other:
        path.touch()
    for path in old, other:
        os.utime(path, (0, 0))
    run(images, store=store)
    assert (old.exists(), new.exists(), other.exists()) == (False, True, True)


def test_a_store_that_is_a_file_is_refused(run, images, files):
    with pytest.raises(OSError, match="store must be a folder"):
        run(images, store=files[0])


def test_version_1_is_still_read_and_written(store, tmp_path):
    shutil.copytree(SAMPLES / "store", store)
    units = [np.array([[0, 1]], "u1"), np.array([[2, 3]], "u1")]
    keys, rows = prints.unit_keys(units, fs.Cubical()), np.array([[1.0, 2, 3], [4, 5, 6]])
    found, read, _ = Store(store, bytes(16), 3).find(keys[::-1])
    assert found.all()
    np.testing.assert_array_equal(read, rows[::-1])
    fresh = Store(tmp_path / "fresh", bytes(16), 3)
    remarks = {1: Remark("HU", (2.5, 0.7), (fs.Notice("reading", "a note"),), True)}
    fresh.add(keys, rows, remarks, found)
    fresh.flush()
    assert chunks(tmp_path / "fresh")[0].read_bytes() == chunks(store)[0].read_bytes()
    shutil.copy(SAMPLES / "v1.remarks", chunks(store)[0].with_suffix(".remarks"))
    for folder in store, tmp_path / "fresh":
        assert Store(folder, bytes(16), 3).find(keys)[2] == {0: Remark(), **remarks}
