"""`prepare=` and `compute_diagrams`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest

import fastsil as fs
from fastsil.summaries import user_weight

STEPS = [fs.Smooth(0.6), fs.Normalize()]


def by_hand(image):
    return STEPS[1](STEPS[0](image))


@pytest.mark.parametrize("source", ["stack", "list", "files", "generator"])
def test_steps_run_in_order_on_every_kind_of_source(images, files, source):
    outcomes = {"stack": images, "list": list(images), "files": files, "generator": iter(images)}
    methods = fs.Cubical((0, 1)), [fs.Silhouette(), fs.Euler()]
    curves = fs.compute_curves(outcomes[source], *methods, prepare=STEPS)
    expected = fs.compute_curves(list(map(by_hand, images)), *methods)
    np.testing.assert_array_equal(curves.values, expected.values)
    assert curves.metadata["prepare"] == list(map(repr, STEPS))


def test_steps_are_part_of_a_stores_key(run, images, computed, tmp_path):
    def halve(image, spacing):
        return image / 2

    def third(image, spacing):
        return image / 3

    choices = [None, fs.Smooth(0.5), fs.Smooth(0.6), [fs.Smooth(0.5), halve], halve, third]
    results = [run(images, prepare=each, store=tmp_path).values.tobytes() for each in choices]
    assert len(set(results)) == len(choices)
    computed.clear()
    assert [run(images, prepare=c, store=tmp_path).values.tobytes() for c in choices] == results
    assert run(images, prepare=[], store=tmp_path).values.tobytes() == results[0]
    assert not computed


def test_a_step_that_fails_names_its_unit(run, images):
    images[7] = 3
    with pytest.raises(ValueError, match="unit 7: every pixel") as caught:
        run(images, prepare=STEPS[1], grid=None)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.unit, f"unit 7: {error.reason}") == (7, str(error))
    assert list(run(images, prepare=STEPS[1], grid=None, on_error="skip").failures) == [7]


def test_what_is_no_step_is_refused(run, images):
    with pytest.raises(TypeError, match="with brackets"):
        run(images, prepare=[fs.Normalize])
    with pytest.raises(ValueError, match="prepares images"):
        run([np.zeros((4, 2))], prepare=STEPS, filtration=fs.Alpha())


def test_the_transformer_prepares(images):
    features = fs.CurveTransformer(fs.Cubical(), prepare=STEPS).fit_transform(images)
    expected = fs.CurveTransformer(fs.Cubical()).fit_transform(list(map(by_hand, images)))
    np.testing.assert_array_equal(features, expected)


@pytest.mark.parametrize("remote", [False, True])
def test_diagrams_equal_each_units_own(images, files, remote):
    filtration = fs.Cubical((0, 1))
    files[31].write_text("not an image")
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="unit 31"):
        found = fs.compute_diagrams(
            files, filtration, prepare=STEPS, on_error="skip", executor=pool if remote else None
        )
    assert found.pop(31) is None
    np.testing.assert_equal(
        found, [filtration.diagrams(by_hand(x)) for x in np.delete(images, 31, 0)]
    )
    np.testing.assert_equal(
        fs.compute_diagrams(iter(images), filtration), list(map(filtration.diagrams, images))
    )
    with pytest.raises(ValueError, match="unit 31"):
        fs.compute_diagrams(files, filtration)
    with pytest.raises(ValueError, match="one at a time"):
        fs.compute_diagrams([], fs.GraphHeight(4))


def test_copies_of_a_weight_share_one_compilation(monkeypatch):
    calls = []
    monkeypatch.setattr(user_weight, "_compiled", {})
    monkeypatch.setattr(user_weight, "_compile", lambda f: calls.append(f) or (lambda p: p[:, 1]))
    for power in 2, 2, 3:
        sent = cloudpickle.dumps(fs.Silhouette(weight=lambda a, b, p=power: (b - a) ** p))
        pickle.loads(sent)([[0, 1]], [0.5])
    assert len(calls) == 2
