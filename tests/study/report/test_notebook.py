"""`tate.report` words every kind of result."""

import html
from dataclasses import replace

import numpy as np
import pytest

import fastsil as fs
import tate
from tate.study.report import terms

pytestmark = [
    pytest.mark.usefixtures("undrawn"),
    pytest.mark.filterwarnings("ignore::tate.EstimationWarning"),
]
ARM = np.arange(90) % 3
TREATED = (ARM == 2) * 1
VALUES = np.random.default_rng(0).normal(size=(90, 1, 4)) + 4 * TREATED[:, None, None]
METADATA = {"filtration": "Cubical()", "summaries": ["Betti()"], "scale": "rescaled (HU)"}
CURVES = fs.Curves(VALUES, [0, 10, 20, 30], ["H0"], metadata=METADATA)
MORE = "more dark spots at intensity 0 to 30 HU"


def effect(curves=CURVES, **options):
    return tate.estimate(curves, TREATED, random_state=0, **options)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (effect, f"an effect of the treatment on the shape of the images: {MORE}"),
        (lambda: effect(VALUES), "a higher curve of channel 0 at t = 0 to 3"),
        (lambda: effect(VALUES[..., :1]), "at t = 0 (p"),
        (lambda: effect(method="ipw"), "need the method AIPW"),
        (lambda: effect(instrument=ARM > 0), "first-stage F"),
        (lambda: effect().treated_mean, "mean under treatment differs from zero"),
        (lambda: effect().subgroups(np.arange(90) < 45), "does not clearly differ"),
        (lambda: effect().sensitivity(0.9, 0.9), "the 95% band holds zero"),
        (lambda: tate.compare(CURVES, ARM, control=0, random_state=0), f"2 against 0, {MORE}"),
        (lambda: tate.dose_response(CURVES, ARM, random_state=0), f"the dose rises, {MORE}"),
        (lambda: tate.dose_response(CURVES, TREATED, random_state=0), "the dose rises"),
        (lambda: tate.dose_response(CURVES, ARM, random_state=0).contrasts(), "a dose of 2"),
        (lambda: tate.randomization_test(CURVES, ARM, n_draws=99), "(p = 0.0100)"),
    ],
)
def test_each_result_has_a_report(tmp_path, make, words):
    path = tate.report(make(), tmp_path / "new" / "a.html")
    assert words in " ".join(html.unescape(path.read_text(encoding="utf-8")).split())


def test_a_part_has_the_warnings_of_its_whole(tmp_path):
    arms = tate.compare(CURVES[:18], ARM[:18], control=0, random_state=0)
    for result in arms, arms[1], arms.sensitivity(1):
        assert "effective sample size" in tate.report(result, tmp_path).read_text("utf-8")


def test_names_units_and_warnings(tmp_path):
    few = tate.estimate(CURVES[:15], TREATED[:15], random_state=0)
    text = tate.report(few, tmp_path, treatment="<x>", outcome="lungs", units="mm").read_text(
        "utf-8"
    )
    assert "of “&lt;x&gt;” on the shape of “lungs”" in text
    assert "30 mm" in text
    assert "tate.randomization_test" in text
    assert all(html.escape(each[1:30]) in text for each in few.diagnostics.warnings)


def test_what_has_no_report(tmp_path):
    with pytest.raises(TypeError, match="got Curves"):
        tate.report(CURVES, tmp_path)
    with pytest.raises(ValueError, match="plug-in"):
        tate.report(effect(method="plugin"), tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("filtration", "steps", "summaries", "words"),
    [
        (fs.Cubical((1,)), [], [fs.Betti()], ["fewer enclosed bright spots"]),
        (fs.Cubical(superlevel=True), [], [fs.Silhouette()], ["less prominent bright spots"]),
        (fs.Cubical((1,)), [fs.SignedDistance(1)], [fs.Betti()], ["fewer holes"]),
        (
            fs.Cubical(),
            [],
            [fs.Landscape(), fs.Betti(), fs.Euler()],
            ["less prominent dark spots", "fewer dark spots", "a lower Euler characteristic"],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_terms_follow_what_was_computed(filtration, steps, summaries, words):
    images = np.random.default_rng(0).integers(3, size=(2, 6, 6))
    curves = fs.compute_curves(images, filtration, summaries, prepare=steps)
    curves = replace(curves, metadata=curves.metadata | {"axes": 2})
    assert [terms.change(channel, -1) for channel in curves.channels] == words
