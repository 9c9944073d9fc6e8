import threading
import tracemalloc
from dataclasses import dataclass
from pathlib import Path

import dask.array
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import zarr
from PIL import Image

import fastsil as fs
from fastsil.batch.running import dispatch, sources


@dataclass
class Lazy:
    path: Path

    @property
    def paths(self):
        return (self.path,)

    def load(self):
        return np.load(self.path)


def one_buffer(images):
    buffer = np.empty_like(images[0])
    for image in images:
        buffer[:] = image
        yield buffer


def mapped(images, folder, mode):
    np.save(folder / "stack.npy", images)
    return np.load(folder / "stack.npy", mmap_mode=mode)


def hdf5(images, folder):
    return h5py.File(folder / "a.h5", "w").create_dataset("x", data=images, chunks=(7, 5, 12))


def pngs(images, folder):
    for index, image in enumerate(images):
        Image.fromarray(image).save(folder / f"{index}.png")
        yield str(folder / f"{index}.png")


FORMS = {
    "stack": lambda images, folder, files: images,
    "strided": lambda images, folder, files: np.asfortranarray(images[::-1])[::-1],
    "tuple": lambda images, folder, files: tuple(images),
    "nested lists": lambda images, folder, files: images.tolist(),
    "dict values": lambda images, folder, files: dict(enumerate(images)).values(),
    "generator": lambda images, folder, files: (image for image in images),
    "reused buffer": lambda images, folder, files: one_buffer(images),
    "memory map": lambda images, folder, files: mapped(images, folder, "r"),
    "hdf5": lambda images, folder, files: hdf5(images, folder),
    "hdf5 datasets": lambda images, folder, files: iter(hdf5_group(images, folder)),
    "zarr": lambda images, folder, files: zarr.array(images, chunks=(16, 10, 12)),
    "dask": lambda images, folder, files: dask.array.from_array(images, chunks=(25, 10, 12)),
    "paths": lambda images, folder, files: files,
    "pngs": lambda images, folder, files: pngs(images, folder),
    "array of names": lambda images, folder, files: np.array(list(map(str, files))),
    "series": lambda images, folder, files: pd.Series(map(str, files), index=range(99, 39, -1)),
    "mixed": lambda images, folder, files: [*images[:9], *files[9:30], *map(Lazy, files[30:])],
}


def hdf5_group(images, folder):
    file = h5py.File(folder / "a.h5", "w")
    return [file.create_dataset(str(index), data=image) for index, image in enumerate(images)]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("both_passes_and_store", [False, True])
def test_every_form_of_batch_gives_the_same_curves(
    run, assert_right, images, files, tmp_path, form, both_passes_and_store
):
    options = {"grid": None, "store": tmp_path / "store"} if both_passes_and_store else {}
    if form == "nested lists":  # the order of the bars, and so the rounding, may follow the type
        images = images.astype(int)
    assert_right(run(FORMS[form](images, tmp_path, files), **options), images)


def test_a_masked_stack_keeps_its_masks(run, assert_right, images):
    masked = np.ma.masked_less(images, 40)
    for outcomes in masked, list(masked), iter(masked):
        assert_right(run(outcomes, grid=None), masked)


@pytest.mark.parametrize("mode", ["r+", "c"])
def test_unsaved_edits_of_a_memory_map_survive(run, assert_right, images, tmp_path, mode):
    stack = mapped(images, tmp_path, mode)
    stack[:] = 255 - images
    assert_right(run(stack), 255 - images)
    np.testing.assert_array_equal(stack, 255 - images)


def test_compressed_storage_is_read_once_in_whole_chunks(run, images):
    class Chunked:
        shape, dtype, chunks = images.shape, images.dtype, (25, 10, 12)

        def __getitem__(self, rows):
            reads.append(rows.start)
            return images[rows]

    reads = []
    run(Chunked(), n_jobs=2)
    assert reads in ([0, 25], [0, 25, 50])


@pytest.mark.parametrize("options", [{}, {"grid": None}])
def test_memory_does_not_follow_the_number_of_units(run, monkeypatch, options):
    monkeypatch.setattr(dispatch, "TASK_BYTES", 1 << 18)
    monkeypatch.setattr("fastsil.batch.running.kept.KEPT_BYTES", 1 << 18)
    monkeypatch.setattr(sources, "SPOOL_BYTES", 1 << 18)
    image = np.add.outer(np.arange(64.0), np.arange(64) % 9 * 20 + np.arange(64) / 9)
    tracemalloc.start()
    curves = run((image + 1 for _ in range(1500)), n_jobs=2, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(curves) == 1500
    assert peak < 1500 * image.nbytes / 5


def test_slow_units_after_quick_ones_are_handed_back_and_finished(run, assert_right, images, files):
    class Slow(Lazy):
        def load(self):
            threading.Event().wait(0.25)
            return super().load()

    units = [*files[:3], *map(Slow, files[3:7]), *files[7:]]
    assert_right(run(units, n_jobs=1), images)


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        ("scan.png", "one path"),
        (Path("scans"), "one path"),
        ({"a.png", "b.png"}, "order"),
        ({0: [[0, 1]]}, "dict"),
        (pd.DataFrame({"path": ["a.png"]}), "one column"),
        (fs.Graph([0, 1], [(0, 1)]), "one Graph"),
        (scipy.sparse.eye_array(3).tocsr(), "from_sparse"),
        (None, "one NoneType"),
        (np.array(3), "batch"),
        (np.zeros(5), "one signal"),
        ([], "empty"),
        (iter([]), "spent generator"),
        (np.zeros((0, 5, 5)), "empty"),
        (np.zeros((2, 0, 5)), "unit 0"),
    ],
)
def test_what_is_no_batch_is_refused(run, outcomes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(outcomes)


@pytest.mark.parametrize("convert", [np.array, np.ndarray.tolist])
def test_one_image_in_place_of_a_batch_warns(run, images, convert):
    with pytest.warns(UserWarning, match="one image") as caught:
        run(convert(images[0]))
    assert caught[0].filename.endswith("conftest.py")
