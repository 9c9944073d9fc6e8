"""The report and the demo."""

import base64
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import fastsil as fs
from tate.study.report import pictures, wording

ESTIMATE = (
    "estimate study/t.csv --outcome scan --treatment drug --covariates age,severity --out out"
)


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path("out/report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_demo_beats_the_naive_difference_and_its_report_stands_alone(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("demo --out out")
    truth, naive, estimate = (
        float(re.search(rf"  {name} +(-?[\d.]+)", done.out)[1])
        for name in ("truth", "naive difference", "AIPW estimate")
    )
    assert abs(estimate - truth) < abs(naive - truth) / 3
    page = Page()
    assert done.result["finding"] in page.text
    embedded = [
        link.removeprefix("data:image/svg+xml;base64,") for link in page.links if link[0] != "#"
    ]
    assert len(embedded) == 4 + 4
    for picture in embedded:
        assert ElementTree.fromstring(base64.b64decode(picture, validate=True)).tag.endswith("svg")
    vectors = {name: Path("out", name) for name in done.result["files"] if name.endswith(".svg")}
    assert set(vectors) == {"effect.svg", "arms.svg", "overlap.svg", "units.svg", "examples.svg"}
    assert all("".join(ElementTree.parse(file).getroot().itertext()) for file in vectors.values())
    assert "'Arial', 'Liberation Sans', 'DejaVu Sans'" in page.text
    assert "'Arial', 'Liberation Sans', 'DejaVu Sans'" in vectors["effect.svg"].read_text("utf-8")
    Image.open("out/effect.png").verify()


def test_users_text_stays_text(run, study):
    hostile = r'<script>"{{ 1 }}$\oops^$'
    values = np.random.default_rng(0).normal(size=(len(study), 1, 5))
    fs.Curves(values, range(5), ["=" + hostile]).save("c.npz")
    arms = np.resize(["<b>", "@" + hostile, "_a\x01--$x$"], len(study))
    renamed = study.assign(drug=arms, site=hostile + study.site)
    renamed.rename(columns={"drug": "<i>", "site": "<u>"}).to_csv("study/t.csv")
    with matplotlib.rc_context({"text.usetex": True}):
        done = run(
            "estimate study/t.csv --curves c.npz --treatment <i> --control <b> --covariates <u> "
            "--units $<s>$ --out out"
        )
    page = Page()
    assert not page.tags & {"script", "b", "i", "u", "s"}
    assert f"<u> = {hostile}south" in page.text
    written = pd.read_csv("out/effect.csv")
    assert set(written.channel) == {"'=" + hostile}
    assert "'@" + hostile in set(written.contrast)
    assert "\x01" not in done.out + done.err
    figure = ElementTree.parse("out/arms.svg").getroot()
    assert not any(element.tag.endswith("script") for element in figure.iter())
    assert {"@" + hostile, "_a\\x01--$x$", "filtration value t ($<s>$)"} <= set(figure.itertext())


def test_clouds_and_trees_are_drawn_on_one_scale(monkeypatch):
    monkeypatch.setattr(pictures, "svg", lambda figure: figure.axes[0])
    slanted = np.outer([0, 1, 2, 4], [1, 2, 2])  # 12 long
    tree = fs.Graph([0, 3, 6, 12], [(0, 1), (1, 2), (2, 3)], coordinates=slanted)
    (panel, _), _ = pictures.of_graphs([tree, tree], [(4, 5)], "µm")
    plain, marked = (np.array(lines.get_segments()) for lines in panel.collections)
    assert (len(plain), np.ptp(marked[..., 0])) == (2, pytest.approx(3))
    panels = [panel for panel, _ in pictures.of_clouds([slanted, 5 * slanted, slanted[:0]], 1, "")]
    assert len({panel.get_xlim() for panel in panels}) == 1
    assert np.ptp(panels[0].collections[0].get_offsets()[:, 0]) == pytest.approx(12)


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("shape", [(30,), (12, 14), (12, 5, 14)])
def test_the_marks_are_the_features_that_changed(run, study, monkeypatch, shape):
    rng, spot = np.random.default_rng(0), (7, 3, 9)[: len(shape)]
    for unit, treated in enumerate(study.drug):
        image = np.full(shape, 100.0)
        image.flat[0] = 0  # the feature that never dies
        image[spot] = rng.uniform(20, 30) + 40 * treated
        np.save(f"study/{unit}.npy", image)
    study.assign(scan=[f"{unit}.npy" for unit in study.index]).to_csv("study/t.csv")
    drawn, draw = [], pictures.marked
    monkeypatch.setattr(pictures, "marked", lambda *given: drawn.append(given) or draw(*given))
    run(ESTIMATE)
    assert [20 <= image[tuple(marks[0])] < 30 for image, marks, *_ in drawn] == [1, 1, 0, 0]
    assert all(len(marks) == 1 and 0 < image[tuple(marks[0])] < 100 for image, marks, *_ in drawn)
    run(f"{ESTIMATE} --no-examples")
    assert len(drawn) == 4


@pytest.mark.usefixtures("undrawn")
def test_identical_units_and_no_covariates(run, study):
    study.assign(scan="scans/0.png").to_csv("study/t.csv")
    result = run(ESTIMATE.replace("--covariates age,severity", "")).result
    assert "no clear effect" in result["finding"]
    assert "No covariates" in result["warnings"][-1]
    assert "named again" in result["notices"][0]
    assert "no feature is marked" in Page().text


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    "levels", [np.array([False, True]), np.int16([-30000, 30000]), np.array([0, np.inf])]
)
def test_images_of_two_values(run, study, monkeypatch, levels):
    rng = np.random.default_rng(0)
    for unit, treated in enumerate(study.drug):
        bright = rng.random((16, 16)) < 0.5 + 0.3 * treated
        np.save(f"study/{unit}.npy", levels[bright.astype(int)])
    study.assign(scan=[f"{unit}.npy" for unit in study.index]).to_csv("study/t.csv")
    limits = []
    monkeypatch.setattr(pictures, "marked", lambda *given: limits.append(given[2]) or b"")
    assert "Every unit has the same curves" in run(ESTIMATE).err
    finite = levels[np.isfinite(levels)]
    assert limits[0] == [finite.min(), finite.max()]
    counted = run(f"{ESTIMATE} --summary betti")
    assert "data show an effect" in counted.out
    assert "same curves" not in counted.err


@pytest.mark.usefixtures("undrawn")
def test_a_missing_outcome_that_is_allowed_for_is_not_left_out(run, study):
    study.assign(scan=study.scan.mask(study.index < 3)).to_csv("study/t.csv")
    methods = run(f"{ESTIMATE} --missing-outcomes").result["methods"]["text"]
    assert "It allows for 3 with no outcome" in Page().text
    assert "missing at random" in methods
    assert "left out" not in methods


def test_ranges_keep_the_digits_that_the_grid_needs():
    signs = np.repeat([0, 1, 0, -1, 0], [5, 6, 4, 1, 5])
    assert wording.changes(fs.Channel("a"), np.linspace(1000, 1001, 21), signs) == (
        "a higher curve of a at t = 1000.25 to 1000.50, and a lower curve of a at t = 1000.75"
    )
    assert float(wording.point(np.linspace(0, 1e-12, 21), 4)) == 2e-13
