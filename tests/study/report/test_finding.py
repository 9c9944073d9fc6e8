"""The first lines answer the question, and call nothing else a change of shape."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fastsil as fs
import tate
from tate.study.report import files, wording
from tate.study.report.context import Context

pytestmark = [pytest.mark.usefixtures("undrawn"), pytest.mark.filterwarnings("ignore::UserWarning")]
N = 40
TREATED = np.arange(N) % 2


def stars(growth=0.0, more_arms=0):
    rng, (y, x) = np.random.default_rng(0), np.mgrid[-32:32, -32:32]
    for treated in TREATED:
        angle = (3 + more_arms * treated) * np.arctan2(y, x) + rng.uniform(0, 6)
        radius = rng.uniform(13, 15) * (1 + growth * treated)
        yield np.hypot(x, y) < radius * (1 + rng.uniform(0.2, 0.4) * np.cos(angle))


def text_of(result, folder, **options):
    page = tate.report(result, folder, **options).read_text("utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page.partition("</h1>")[2])).split())


def estimate(curves, **options):
    return tate.estimate(curves, TREATED, random_state=0, **options)


def test_larger_objects_are_a_change_of_size(tmp_path):
    masks = list(stars(growth=0.5))
    areas = pd.Series([mask.sum() for mask in masks]).groupby(TREATED).mean()
    size = f"an effect of the treatment on size: the mean area is {areas[1]:,.0f} against "
    size += f"{areas[0]:,.0f} pixels"
    curves = fs.compute_curves(masks, fs.Cubical(), fs.Betti(), prepare=fs.SignedDistance())
    text = text_of(estimate(curves), tmp_path)
    assert size in text.partition(". ")[0]
    assert "does not show that the shape changed" in text
    assert "on the shape" not in text

    text = text_of(estimate(fs.compute_curves(masks, fs.Shape(), fs.Betti())), tmp_path)
    assert text.startswith("The data show no clear effect of the treatment on the shape")
    assert size in text


def test_a_change_of_shape_comes_with_its_amount_and_its_interval(tmp_path):
    curves = fs.compute_curves(list(stars(more_arms=2)), fs.Shape(), fs.Betti(), [0.3, 0.95, 1.05])
    effect = estimate(curves)
    text = text_of(effect, tmp_path)
    assert text.startswith("The data show an effect of the treatment on the shape of the objects")
    at, *numbers = re.findall(
        r"widest at (\S+) radii from the centre, where the mean number of tips is (\S+) against "
        r"(\S+) \(a difference of (\S+), 95% interval (\S+) to (\S+)\)",
        text,
    )[0]
    peak = np.abs(curves.grid - float(at)).argmin()
    means = effect.treated_mean.estimate, effect.control_mean.estimate
    expected = [each[0, peak] for each in (*means, effect.estimate, *effect.band(joint=True))]
    assert list(map(float, numbers)) == pytest.approx(expected, abs=0.051)
    assert "no clear effect of the treatment on size" in text


@pytest.mark.parametrize(
    ("code", "words"),
    [
        *((f"unlike_{fact}", fact) for fact in ("size", "count", "background", "scanner", "units")),
        ("unlike_voxel_size", "voxel size"),
        ("uneven_object_at_edge", "how often the image's edge cuts the object"),
        ("uneven_anything", "how often a fault occurs"),
    ],
)
@pytest.mark.parametrize("filtration", ["Cubical()", "Shape()"])
def test_no_known_artefact_is_called_shape(code, words, filtration):
    values = np.random.default_rng(0).normal(size=(N, 1, 3)) + 3 * TREATED[:, None, None]
    view = estimate(fs.Curves(values, range(3), ["H0"]))._view(0.95)
    view = replace(view, curves=replace(view.curves, metadata={"filtration": filtration}))
    notices = [fs.Notice(each, each) for each in (code, code.removeprefix("uneven_"))]
    first, second, *_ = files.make(view, Context(notices=notices))[0]["finding"].split(". ")
    assert "shape" not in first
    assert second.startswith(f"But the arms differ in {words}, which")


def test_a_second_arm_gets_its_own_words_and_the_confounder_names_the_first():
    arm = np.resize(["sham", "high", "low"], 90)
    curves = np.random.default_rng(0).normal(size=(90, 3))
    curves += np.outer(arm == "high", [9, 0, 0]) - np.outer(arm == "low", [0, 0, 3])
    result = tate.compare(curves, arm, control="sham", random_state=0)
    record = files.make(result._view(0.95), Context())[0]
    assert "also shows for low: a lower curve of channel 0 at t = 2." in record["finding"]
    assert "in the curves for high," in record["sensitivity"]["finding"]


def test_uneven_weights_are_no_fault_of_the_curves():
    view = estimate(np.random.default_rng(0).normal(size=(N, 3)) + 3 * TREATED[:, None])._view(0.95)
    context = Context(notices=[fs.Notice("uneven_weights", "a few units weigh most")])
    assert "But" not in files.make(view, context)[0]["finding"]


def test_objects_cut_in_one_arm_put_the_size_in_doubt_too(tmp_path):
    masks = [mask[26 * cut :] for mask, cut in zip(stars(), TREATED, strict=True)]
    text = text_of(estimate(fs.compute_curves(masks, fs.Shape(), fs.Betti())), tmp_path)
    assert re.search(r"on size: .*? That could also come from [^.]*the image's edge cuts", text)


@pytest.mark.parametrize("spread", [0, 1])
def test_data_that_cannot_answer_give_no_verdict(spread):
    rng = np.random.default_rng(0)
    values = spread * (rng.normal(size=(N, 3)) + 9 * TREATED[:, None])
    effect = estimate(values, covariates=9 * spread * TREATED + rng.random(N))
    record = files.make(effect._view(0.95), Context())[0]
    assert re.match("The data show no clear effect .* and rule none out", record["finding"])
    assert ("do not vary", "do not overlap")[spread] in record["finding"]
    assert record["sensitivity"]["to_undo_finding"] is None


def test_more_points_are_a_change_of_count(tmp_path):
    rng = np.random.default_rng(0)
    clouds = [rng.random((30 + 30 * treated + rng.integers(5), 2)) for treated in TREATED]
    text = text_of(estimate(fs.compute_curves(clouds, fs.Alpha(), fs.Betti())), tmp_path)
    assert text.startswith("The data show an effect of the treatment on count: the mean number")
    assert "on the shape" not in text


def test_the_methods_say_what_was_run(tmp_path):
    rng = np.random.default_rng(0)
    images = [200 - 100 * mask + rng.normal(0, 5, mask.shape) for mask in stars()]
    curves = fs.compute_curves(images, fs.Shape(), fs.Silhouette(), prepare=fs.Segment(True))
    exact = text_of(estimate(curves, strata=np.arange(N) // 2, randomized=True), tmp_path)
    adjusted = text_of(estimate(curves, covariates=rng.normal(size=N)), tmp_path)
    for words in "rests on 20 independent pairs", "band inverts that test", "No covariates were":
        assert (words in exact, words in adjusted) == (True, False)
    for words in "rests on 40 independent units", "Robins JM", "bootstrap over 40":
        assert (words in exact, words in adjusted) == (False, True)
    assert all(words in exact for words in ("Otsu N", "Chazal F", f"tate {fs.__version__}"))
    assert "Bubenik" not in exact


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1, 1e6])
def test_rounding_keeps_an_interval_from_zero(scale):
    texts = wording._alike(-1.26 * scale, -2.5 * scale, -0.02 * scale, 1.8 * scale)
    numbers = [float(text.replace("−", "-").replace(",", "")) / scale for text in texts]
    assert numbers == pytest.approx([-1.26, -2.5, -0.02, 0.54, 1.8], rel=0.03)
