"""What differs between the arms, shows in the curves, and is not shape."""

import numpy as np
import pytest

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ARM = np.arange(40) % 2
ROWS, COLUMNS = np.indices((48, 48))


def unlike(curves, treatment=ARM, design=tate.estimate, **options):
    notices = design(curves, treatment, random_state=0, **options).notices
    return {each.code.removeprefix("unlike_"): each for each in notices if "unlike" in each.code}


def disc(radius, at=(24, 24)):
    return np.hypot(ROWS - at[0], COLUMNS - at[1]) < radius


def with_facts(sizes=None, **facts):
    n = len(sizes) if sizes is not None else len(facts["shape"])
    values = np.random.default_rng(0).normal(size=(n, 1, 2))
    size = {"size": {"name": "number of points", "unit": "", "in_curves": True}}
    facts, metadata = (facts, {}) if sizes is None else ({"size": sizes}, size)
    return fs.Curves(values, [0, 1], ["H0"], metadata=metadata, facts=facts)


def test_counts_that_differ_are_told_unless_thinned_and_are_an_outcome():
    rng = np.random.default_rng(0)
    clouds = [rng.random((count, 2)) for count in np.where(ARM, 21, 11)]
    curves = fs.compute_curves(clouds, fs.Alpha(), fs.Betti())
    for design in tate.estimate, tate.randomization_test:
        text = str(unlike(curves, design=design)["count"])
        assert all(part in text for part in (": 11; ", 'thin="fewest"'))
    assert "count" in unlike(curves, ARM + rng.random(40), tate.dose_response)
    with pytest.warns(tate.EstimationWarning, match="counts differ") as caught:
        tate.compare(curves, ARM, control=0)
    assert {each.filename for each in caught} == {__file__}
    thinned = fs.compute_curves(clouds, fs.Alpha(), fs.Betti(), curves.grid, thin=11)
    assert not unlike(thinned)
    assert tate.estimate(thinned, ARM).size_effect().estimate.item() == pytest.approx(10)


@pytest.mark.parametrize("thin", [None, 20])
@pytest.mark.parametrize("filtration", [fs.Alpha(), fs.Rips()])
def test_clouds_that_are_only_larger_are_told_and_a_ring_beside_a_disc_is_not(filtration, thin):
    rng = np.random.default_rng(0)
    ring = np.exp(2j * np.pi * rng.random((40, 60)))
    filled, arm = ring * rng.random(ring.shape) ** 0.5, ARM[:, None]
    for points, told in (filled * (1 + arm / 2), {"extent"}), (np.where(arm, ring, filled), set()):
        clouds = np.stack([points.real, points.imag], axis=-1)
        assert set(unlike(fs.compute_curves(clouds, filtration, fs.Betti(), thin=thin))) == told


def test_the_effect_on_size_has_the_same_design():
    rng = np.random.default_rng(0)
    age, arm = rng.normal(size=40), ARM.copy()
    radii = 8 + 4 * ARM + age
    masks = [*map(disc, radii[:-1]), disc(0)]
    options = {"prepare": fs.SignedDistance(), "on_error": "skip"}
    curves = fs.compute_curves(masks, fs.Cubical(), fs.Betti(), **options)
    design = {"weights": 1 + np.arange(40) % 3, "random_state": 0}
    effect = tate.estimate(curves, arm, age, **design)
    assert any("fs.Shape" in each.remedy for each in effect.notices if each.code == "unlike_size")
    arm[:] = 0
    by_hand = fs.Curves(curves.sizes[:, None, None], [0], ["area (pixels)"], curves.failures)
    assert effect.size_effect().summary() == tate.estimate(by_hand, ARM, age, **design).summary()
    assert effect.treated_mean.size_effect() is None


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("noise", [5, 25])
def test_a_background_that_differs_is_told_and_objects_that_differ_are_not(masked, noise):
    rng = np.random.default_rng(0)

    def found(radii, spreads):
        discs = [disc(radius, rng.uniform(14, 34, 2)) for radius in radii]
        images = np.where(discs, 50, rng.normal(200, spreads[:, None, None], np.shape(discs)))
        images = np.ma.array(images, mask=~np.array(discs)) if masked else images
        return unlike(fs.compute_curves(images, fs.Cubical(), fs.Betti()))

    reason = found(np.full(40, 8), noise * (1 + ARM / 4))["background"].reason
    assert "background alone tells the arms apart: it differs in fine texture" in reason
    assert "background" not in found(6 + 6 * ARM, np.full(40, noise))


def test_objects_that_fade_are_not_taken_for_their_background():
    study = tate.datasets.make_images(80, effect=4, random_state=0)
    assert not unlike(fs.compute_curves(study.outcomes, fs.Cubical(), fs.Betti()), study.treatment)


def test_images_of_many_sizes_are_told_by_each_arms_typical_size():
    rng = np.random.default_rng(0)
    sides = np.arange(40) // 2 % 5 + 8 + 4 * ARM
    curves = fs.compute_curves([rng.random((s, s + 1)) for s in sides], fs.Cubical(), fs.Betti())
    assert "control: 10 × 11 pixels; treated: 14 × 15 pixels" in unlike(curves)["image_size"].reason


def scan(spacing=(1, 1, 1), shape=(9, 9, 9), scale="HU", scanner="A"):
    return {"spacing": spacing or (np.nan,) * 3, "shape": shape, "scale": scale, "scanner": scanner}


@pytest.mark.parametrize(
    ("first", "second", "facts"),
    [
        ([scan()] * 3, [scan()] * 3, []),
        ([scan(), scan((1, 1, 3))] * 20, [scan((3, 1, 1)), scan()] * 20, []),
        ([scan()] * 30, [scan((1, 1, 1.001))] * 30, []),
        ([scan()] * 2, [scan((1, 1, 3))] * 2, ["voxel_size"]),
        ([scan()] * 30, [scan(), scan((1, 1, 3))] * 15, ["voxel_size"]),
        ([scan()] * 30, [scan(None)] * 30, ["voxel_size"]),
        ([scan(None)] * 9, [scan(None, (9, 9, 18))] * 9, ["image_size"]),
        ([scan()] * 9, [scan(scale="US", scanner="B")] * 9, ["units", "scanner"]),
        ([scan(), scan(scanner="B")] * 9, [scan(scanner="B"), scan()] * 9, []),
    ],
)
def test_only_a_difference_between_the_arms_is_told(first, second, facts):
    columns = {name: np.array([each[name] for each in first + second]) for name in first[0]}
    assert list(unlike(with_facts(**columns), np.repeat([0, 1], len(first)), folds=2)) == facts


def test_the_comparison_follows_the_clusters():
    rng = np.random.default_rng(0)
    pairs, cages = np.arange(40) // 2, np.arange(40) % 8
    paired = with_facts(rng.uniform(100, 900, 20)[pairs] + 9 * ARM + rng.normal(size=40))
    assert (bool(unlike(paired)), bool(unlike(paired, clusters=pairs))) == (False, True)
    caged = with_facts(np.array([1, 2, 3, 5, 4, 7, 6, 8.0])[cages])
    assert (bool(unlike(caged)), bool(unlike(caged, clusters=cages, folds=2))) == (True, False)


def test_a_notice_whose_units_are_mostly_of_one_arm_is_told_by_arm():
    def codes(cut):
        masks = [disc(16, (24, 12 if each else 24)) for each in cut]
        curves = fs.compute_curves(masks, fs.Shape(), fs.Betti())
        return {each.code: each.reason for each in tate.estimate(curves, ARM).notices}

    told = codes(ARM * (np.arange(40) < 30))["uneven_object_at_edge"]
    assert all(part in told for part in ("reaches the image's edge", "0 of 20", "15 of 20"))
    assert "uneven_object_at_edge" not in codes(np.arange(40) < 30)
