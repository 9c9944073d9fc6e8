import importlib
import multiprocessing
import os
import platform
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import fastsil as fs
from fastsil.batch import disk
from fastsil.batch.running.heap import reusing_memory


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    folder = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(n_workers=2, local_directory=folder, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def test_an_executor_gives_the_same_curves(run, images, files, executor, tmp_path):
    options = {"filtration": fs.Cubical((0, 1)), "summary": [fs.Silhouette(0.3), fs.Euler()]}
    expected = run(images, grid=None, n_jobs=1, **options)
    for outcomes, store in (images, None), (iter(files), tmp_path / "store"):
        curves = run(outcomes, grid=None, executor=executor, store=store, **options)
        np.testing.assert_array_equal(curves.values, expected.values)
        np.testing.assert_array_equal(curves.grid, expected.grid)


def test_masks_reach_the_workers(run, assert_right, images, executor):
    masked = np.ma.masked_less(images, 40)
    assert_right(run(masked, executor=executor), masked)


def test_a_worker_names_the_bad_unit(run, files, executor):
    files[7].unlink()
    with pytest.raises(FileNotFoundError, match="unit 7"):
        run(files, executor=executor)
    assert list(run(files, executor=executor, on_error="skip").failures) == [7]


def test_workers_read_the_files_afresh_from_our_folder(
    run, assert_right, images, files, client, monkeypatch
):
    monkeypatch.chdir(files[0].parent)
    monkeypatch.setitem(disk.READERS, "images", None)  # in this process alone
    for image in images[:2]:
        np.save("0.npy", image)
        assert_right(run(["0.npy"], executor=client), [image])


def test_a_worker_killed_in_the_middle_of_a_task_changes_nothing(
    run, assert_right, images, files, client, tmp_path
):
    ours, marker = set(client.run(os.getpid).values()), tmp_path / "pid"

    class HangsOnce:
        paths = ()

        def load(self):
            if not marker.exists():
                marker.with_suffix(".new").write_text(str(os.getpid()))
                marker.with_suffix(".new").rename(marker)
                time.sleep(60)
            return images[30]

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, [*files[:30], HangsOnce(), *files[31:]], executor=client)
        while not (marker.exists() or running.done()):
            time.sleep(0.01)
        victim = int(marker.read_text())
        assert victim in ours
        psutil.Process(victim).kill()
        assert_right(running.result(), images)
    assert victim not in client.run(os.getpid).values()


def test_a_worker_that_lacks_a_module_or_our_version_says_so(run, images, client, monkeypatch):
    class Foreign:
        def __reduce__(self):
            return importlib.import_module, ("only_on_the_client",)

    with pytest.raises(ImportError, match="only_on_the_client"):
        run([Foreign()], executor=client)
    monkeypatch.setattr("fastsil.batch.running.workers.VERSION", "99")
    with pytest.raises(ImportError, match="install 99"):
        run(images, executor=client)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the limits are glibc's")
def test_a_worker_reuses_memory_during_a_task_only(client):
    def faults_in_and_after_a_task():
        import resource

        def faults():
            before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
            for _ in range(20):
                np.ones(3 << 20, dtype=np.uint8)
            return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

        with reusing_memory():
            during = faults()
        return during, faults()

    during, after = client.submit(faults_in_and_after_a_task).result()
    assert 5 * during < after


def test_tasks_in_flight_are_bounded(run, assert_right, images):
    class Slow:
        def submit(self, function, task):
            futures.append(future := Future())
            waiting.append(sum(not each.done() for each in futures))
            result = function(task)
            result.seconds = 10  # so that each unit is a task
            threading.Timer(0.01, future.set_result, [result]).start()
            return future

    futures, waiting = [], []
    assert_right(run(iter(images), executor=Slow(), n_jobs=2), images)
    assert len(futures) == len(images)
    assert max(waiting) <= 4


def test_a_broken_executor_is_not_mistaken_for_bad_units(run, images):
    class Broken:
        def submit(self, function, task):
            future = Future()
            future.set_exception(ConnectionError("gone"))
            return future

    with pytest.raises(ConnectionError, match="executor failed while it had units 0"):
        run(images, executor=Broken(), on_error="skip")
