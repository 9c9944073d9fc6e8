"""What every filtration and every summary must do. A new one joins with a line in a list."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import fastsil as fs
from fastsil.core.fingerprint import fingerprint
from fastsil.filtrations.base import Filtration
from fastsil.summaries.base import Summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GRID = np.linspace(-0.2, 1.8, 41)


def image(rng):
    return rng.random(rng.integers(5, 9, 2)).round(1)


def cloud(rng):
    return rng.random((rng.integers(15, 30), 2))


def typed_cloud(rng):
    return fs.Cloud(rng.random((20, 2)), ["a", "b"] * 10)


def outline(rng):
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    return fs.Outline(np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(1, 2, (9, 1)))


def mask(rng):
    return np.pad(np.arange(30) < rng.integers(5, 30, (12, 1)), 1)


def graph(rng):
    points = rng.random((12, 2))
    return fs.Graph(rng.random(12).round(1), rng.integers(0, 12, (30, 2)), coordinates=points)


def diagrams(rng):
    return list(np.sort(rng.random((2, rng.integers(1, 6), 2))))


# Each filtration, with a function that draws an outcome for it.
FILTRATIONS = [
    (fs.Alpha(), cloud),
    (fs.Cubical((0, 1)), image),
    (fs.Cubical((0, 1), "T", superlevel=True), image),
    (fs.GraphHeight(3), graph),
    (fs.GraphSublevel(), graph),
    (fs.Mixing(["a", "b"]), typed_cloud),
    (fs.Precomputed((0, 1)), diagrams),
    (fs.Rips(), cloud),
    (fs.Shape(), mask),
    (fs.Shape(relative=False), outline),
]
SUMMARIES = [
    fs.Betti(),
    fs.Betti(min_persistence=0.2),
    fs.Euler(),
    fs.Landscape(),
    fs.Landscape(2, essential=1.5, min_persistence=0.1),
    fs.Landscape(10**30),
    fs.Silhouette(),
    fs.Silhouette(0.5, essential=1.5, min_persistence=0.1),
]

SETTINGS = [filtration for filtration, _ in FILTRATIONS] + SUMMARIES
OF_BARS = [summary for summary in SUMMARIES if isinstance(summary, Summary)]
each_summary = pytest.mark.parametrize("summary", OF_BARS, ids=repr)


@pytest.fixture(params=FILTRATIONS, ids=lambda case: repr(case[0]))
def case(request):
    filtration, draw = request.param
    rng = np.random.default_rng(0)
    return filtration, [draw(rng) for _ in range(5)]


def values(outcomes, filtration, **options):
    return fs.compute_curves(outcomes, filtration, OF_BARS, GRID, **options).values


def test_every_public_one_has_joined():
    public = [getattr(fs, name) for name in fs.__all__]
    kinds = {k for k in public if isinstance(k, type) and issubclass(k, Filtration | Summary)}
    assert kinds | {fs.Euler} == set(map(type, SETTINGS))


@pytest.mark.parametrize("setting", SETTINGS, ids=repr)
def test_it_is_a_frozen_value_that_its_repr_and_its_pickle_restore(setting):
    printed = eval(repr(setting), {"inf": np.inf, **vars(fs)})
    for twin in printed, pickle.loads(pickle.dumps(setting)), dataclasses.replace(setting):
        assert (twin, hash(twin)) == (setting, hash(setting))
        assert fingerprint(twin) == fingerprint(setting)
    assert list(map(fingerprint, SETTINGS)).count(fingerprint(setting)) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        setting.degrees = (0,)


def test_bars_are_well_formed_and_leave_the_outcomes_alone(case):
    filtration, outcomes = case
    before = fingerprint(outcomes)
    views = filtration._bars(outcomes)
    assert fingerprint(outcomes) == before
    assert len(views) == len(filtration._views)
    for view in views:
        assert tuple(view) == filtration.degrees
        for pairs, offsets in view.values():
            assert (pairs.dtype, pairs.shape) == (np.float64, (offsets[-1], 2))
            assert pairs.flags.c_contiguous
            assert len(offsets) == len(outcomes) + 1
            assert np.isfinite(pairs[:, 0]).all()
            assert (pairs[:, 0] < pairs[:, 1]).all() or (pairs[:, 0] > pairs[:, 1]).all()


def test_a_unit_does_not_depend_on_its_companions_or_on_threads(case):
    filtration, outcomes = case
    alone = np.concatenate([values([outcome], filtration) for outcome in outcomes])
    assert len(np.unique(alone, axis=0)) == len(outcomes)
    np.testing.assert_array_equal(values(outcomes, filtration, n_jobs=1), alone)
    np.testing.assert_array_equal(values(iter(outcomes[::-1]), filtration, n_jobs=2), alone[::-1])


def test_the_default_grid_gives_the_curves_of_that_grid_in_named_channels(case):
    filtration, outcomes = case
    curves = fs.compute_curves(outcomes, filtration, [fs.Betti(), fs.Silhouette()])
    given = fs.compute_curves(outcomes, filtration, [fs.Betti(), fs.Silhouette()], curves.grid)
    np.testing.assert_array_equal(curves.values, given.values)
    assert len(set(curves.labels)) == curves.values.shape[1]


def test_a_bad_unit_is_named_or_skipped(case):
    filtration, outcomes = case
    spoiled = [outcomes[0], np.full((3, 2), np.nan), outcomes[1]]
    with pytest.raises((TypeError, ValueError), match="unit 1"):
        values(spoiled, filtration)
    kept = values(spoiled, filtration, on_error="skip")
    np.testing.assert_array_equal(kept[::2], values(outcomes[:2], filtration))


def test_a_store_answers_for_equal_outcomes(case, tmp_path, monkeypatch):
    filtration, outcomes = case
    first = values(outcomes, filtration, store=tmp_path)
    monkeypatch.setattr(type(filtration), "_bars", None)
    again = values(copy.deepcopy(outcomes[::-1]), filtration, store=tmp_path)
    np.testing.assert_array_equal(again, first[::-1])


@each_summary
def test_a_summary_of_no_length_is_zero(summary):
    for diagram in [], [[1, 1]]:
        assert summary(diagram, [0, 1, 2]).tolist() == [0, 0, 0]


@each_summary
def test_a_curve_depends_on_its_own_bars_alone_in_any_order(summary):
    rng = np.random.default_rng(0)
    real = [np.sort(rng.random((n, 2))) for n in (300, 0, 1, 7)]
    whole = [np.sort(rng.integers(0, 9, (n, 2))) * 1.0 for n in (100, 200)]
    batch = [*real, *whole, np.array([[0, np.inf], [0.5, 1]]), *real]
    together = fs.compute_curves(batch, fs.Precomputed(), summary, GRID).values[:, 0]
    np.testing.assert_array_equal(together, [summary(each, GRID) for each in batch])
    shuffled = [summary(rng.permutation(each), GRID) for each in batch]
    np.testing.assert_allclose(shuffled, together, atol=1e-12)
    assert not together[:, GRID < 0].any()


@each_summary
def test_a_superlevel_diagram_gives_the_mirrored_curve(summary):
    diagram = np.sort(np.random.default_rng(0).random((20, 2)))
    mirrored = summary(-diagram, -GRID[::-1])[::-1]
    np.testing.assert_allclose(mirrored, summary(diagram, GRID), atol=1e-12)


@each_summary
def test_a_bad_diagram_or_grid_is_named(summary):
    for diagram, grid, words in [
        ([[0, 1]], [1, 0], "grid must increase"),
        ([[0, 1]], [], "grid"),
        ([[0, np.nan]], [0], "row 0"),
        ([0, 1, 2], [0], "shape"),
    ]:
        with pytest.raises(ValueError, match=words):
            summary(diagram, grid)
