"""What users stored with release 0.2.0 opens whole."""

import json
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import released_0_2 as release

import fastsil as fs
from tate.study.commands.cli import main

SAMPLES = Path(__file__).parent / "0.2.0"
BATCHES = list(enumerate(release.batches()))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def in_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))


@pytest.fixture(scope="module")
def held():
    return pickle.loads((SAMPLES / "objects.pickle").read_bytes())


def warned(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        curves = fs.compute_curves(*arguments, **options)
    return curves, [str(each.message) for each in caught]


def keys_of(value, path=()):
    if isinstance(value, dict):
        return {path}.union(*(keys_of(each, (*path, key)) for key, each in value.items()))
    if isinstance(value, list):
        return {path}.union(*(keys_of(each, path) for each in value))
    return {path}


@pytest.mark.usefixtures("in_samples")
@pytest.mark.parametrize(("number", "batch"), BATCHES)
def test_saved_curves_and_the_store_equal_fresh_ones(number, batch):
    arguments, options = batch
    saved = fs.Curves.load(f"curves-{number}.npz")
    fresh, said = warned(*arguments, **options)
    stored, repeated = warned(*arguments, **options, store="store")
    for curves in fresh, stored:
        np.testing.assert_allclose(curves.values, saved.values, rtol=1e-12)
        assert (curves.labels, curves.failures.keys()) == (saved.labels, saved.failures.keys())
    assert repeated == said
    assert len(fs.Curves.concatenate([fresh, saved])) == 2 * len(saved)


@pytest.mark.usefixtures("in_samples")
@pytest.mark.parametrize("number", [0, 4, 6])  # a copied file is a new unit, so these are arrays
def test_the_store_answers_with_nothing_added(number):
    arguments, options = BATCHES[number][1]
    before = set(Path("store").rglob("*.chunk"))
    fs.compute_curves(*arguments, **options, store="store")
    assert set(Path("store").rglob("*.chunk")) == before


@pytest.mark.parametrize("again", [False, True], ids=["as stored", "pickled again"])
def test_pickles_hold_their_numbers(held, again):
    objects = pickle.loads(pickle.dumps(held)) if again else held
    expected = json.loads((SAMPLES / "contents.json").read_text())
    np.testing.assert_allclose(release.contents(objects), expected, rtol=1e-5, atol=1e-9)
    steps = [fs.Resample(2), fs.Smooth(1), fs.Normalize((1, 99)), fs.SignedDistance(1)]
    assert objects["steps"] == steps
    assert objects["scan"] == fs.Scan("files/0.nii", "files/m0.nii", label=1)
    assert (objects["image info"].shape, objects["image info"].spacing) == ((4, 5, 6), (1, 1, 1))
    assert any(getattr(each, "column", None) == "age" for each in objects["warnings"])
    assert any("9999" in text for text in objects["warned"].diagnostics.warnings)


@pytest.mark.usefixtures("in_samples")
@pytest.mark.parametrize("name", release.COMMANDS)
def test_a_command_still_writes_every_key_and_column(name):
    old = Path("results", name.replace(" ", "-"))
    assert main([*release.COMMANDS[name].split(), "--out", "new", "--no-examples", "--quiet"]) == 0
    stored, written = (
        json.loads((each / "result.json").read_text()) for each in (old, Path("new"))
    )
    assert keys_of(stored | {"versions": {}}) <= keys_of(written)
    assert set(pd.read_csv(old / "effect.csv")) <= set(pd.read_csv("new/effect.csv"))
