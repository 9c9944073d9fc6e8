"""What users stored with a release opens whole. result.json is tested with the commands."""

import json
import pickle
import pickletools
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import released

import fastsil as fs
import tate
from fastsil.batch.running import workers

SAMPLES = Path(__file__).parent / "0.1.0"
PUBLIC_MODULES = {"fastsil", "tate", "tate.datasets"}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def held():
    return pickle.loads((SAMPLES / "objects.pickle").read_bytes())


def modules_named(value):
    """Protocol 3 writes each global as one text, its module and its name."""
    steps = pickletools.genops(pickle.dumps(value, 3))
    named = {argument.split()[0] for step, argument, _ in steps if step.name == "GLOBAL"}
    return {module for module in named if module.split(".")[0] in ("fastsil", "tate")}


@pytest.mark.parametrize(("number", "batch"), list(enumerate(released.batches())))
def test_the_old_store_answers_with_nothing_computed(number, batch, tmp_path, monkeypatch):
    saved, fresh = fs.Curves.load(SAMPLES / f"curves-{number}.npz"), fs.compute_curves(*batch)
    np.testing.assert_allclose(fresh.values, saved.values, rtol=1e-15)  # bars have no fixed order
    assert len(fs.Curves.concatenate([fresh, saved])) == 2 * len(saved)
    shutil.copytree(SAMPLES / "store", tmp_path / "store")
    monkeypatch.setattr(workers, "compute_chunk", None)
    stored = fs.compute_curves(*batch, store=tmp_path / "store")
    np.testing.assert_array_equal(stored.values, saved.values)


def test_old_pickles_hold_their_numbers(held):
    expected = json.loads((SAMPLES / "contents.json").read_text())
    np.testing.assert_allclose(released.contents(held), expected, rtol=1e-9, atol=1e-12)
    assert held["filtrations"] == [filtration for _, filtration, _, _ in released.batches()]
    assert held["summaries"] == [fs.Silhouette(2), fs.Landscape(2, 5), fs.Betti(), fs.Euler()]
    assert (held["curves"].failures, held["curves"].metadata) == ({1: "torn"}, {"by": "me"})
    assert str(held["warning"]) == "few units"


@pytest.mark.parametrize("name", ["effect", "on the treated"])
def test_an_old_effect_does_all_that_it_did(held, name):
    effect = held[name]
    groups = effect.subgroups(np.arange(40) < 20)
    for curve in effect, effect.control_mean, groups[True], held["subgroups"].difference(0, 1):
        for lower, upper in curve.band(), curve.band(n_draws=99), curve.pointwise():
            assert ((lower <= curve.estimate) & (curve.estimate <= upper)).all()
        assert 0 < curve.test().joint_p_value <= 1
        assert len(curve.to_frame()) == 5
        assert len(curve.integrated()) == 1
        assert "H0" in curve.summary()
    assert 0 < held["subgroups"].test().joint_p_value <= 1
    assert json.dumps(effect.diagnostics.to_dict())
    assert str(effect.diagnostics)
    for draw in effect.plot, effect.plot_arms, effect.diagnostics.plot, groups.plot:
        assert draw().axes


def test_pickles_load_with_nothing_imported_first(tmp_path):
    (tmp_path / "new.pickle").write_bytes(pickle.dumps(released.objects()))
    for path in SAMPLES / "objects.pickle", tmp_path / "new.pickle":
        code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
        subprocess.run([sys.executable, "-c", code, path], check=True)


def test_new_pickles_name_public_modules_only(held):
    assert modules_named([held, released.objects()]) == PUBLIC_MODULES
    for package in fs, tate:
        public = [getattr(package, name) for name in package.__all__ if name != "datasets"]
        assert modules_named(public) == {package.__name__}


def test_pickles_of_fastsil_state_their_version(held):
    for value in *held["filtrations"], *held["summaries"], held["curves"], fs.Notice("a", "b"):
        state = value.__getstate__()
        assert state["state version"] == 1
        with pytest.raises(ValueError, match="later fastsil"):
            value.__setstate__(state | {"state version": 2})
    assert [channel.degree for channel in held["curves"].channels] == [0]
