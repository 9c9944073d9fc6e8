"""The figures show the numbers that they claim to, in any script, however many arms there are."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import fastsil as fs
import tate
from fastsil import drawing
from tate.study.report import canvas, dots, examples, figures, files, maps, objects
from tate.study.report.context import Context, Units
from tate.study.report.pictures import Image

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")


@pytest.fixture
def fonts(monkeypatch, tmp_path):
    """Leave matplotlib its own fonts alone, and give a folder as the system's."""

    def forget():
        drawing.typeface.cache_clear()
        drawing._add_new_fonts.cache_clear()

    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: map(str, tmp_path.glob("*.ttf")))
    forget()
    yield tmp_path
    forget()


def write_font(path, letters):
    font, names = FontBuilder(1000), [".notdef", *(f"uni{ord(each):X}" for each in letters)]
    font.setupGlyphOrder(names)
    font.setupCharacterMap(dict(zip(map(ord, letters), names[1:], strict=True)))
    font.setupGlyf({name: TTGlyphPen(None).glyph() for name in names})
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Few Letters", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("letters", ["", "对照薬"])
def test_names_are_drawn_in_a_font_that_has_them_or_as_numbers_with_a_key(fonts, letters):
    write_font(fonts / "few.ttf", letters)
    (fonts / "broken.ttf").write_bytes(b"no font")
    arms = np.resize(["对照", "薬", "Ωμέγα"], 60)
    result = tate.compare(
        np.random.default_rng(0).normal(size=(60, 3)), arms, control="对照", random_state=0
    )
    record, made = files.make(result._view(0.95), Context())
    names = set(ElementTree.fromstring(made["arms.svg"]).itertext())
    key = re.findall(r"(\[\d\]) is “(\w+)”", made["report.html"].decode())
    assert sorted(word for _, word in key) == ([] if letters else ["对照", "薬"])
    assert {"Ωμέγα", *(dict(key) or ["对照", "薬"])} <= names
    assert [each["code"] for each in record["notice_records"]] == ["missing_font"] * (not letters)
    assert drawing.typefaces("a薬") == ["Few Letters"] * bool(letters)


@pytest.mark.usefixtures("undrawn")
def test_a_screen_is_ranked_and_only_its_first_arms_are_drawn(monkeypatch):
    arm, drawn = np.arange(300) % 30, []
    shifts = np.zeros(30)
    shifts[[21, 4, 13]] = 9, -7, 5
    result = tate.compare(
        np.random.default_rng(0).normal(size=(300, 4)) + shifts[arm, None],
        arm,
        control=0,
        random_state=0,
    )
    monkeypatch.setattr(figures, "effects", lambda view, *_: drawn.extend(view.contrasts))
    record, made = files.make(result._view(0.95), Context())
    first = [row["contrast"] for row in record["ranking"][:6]]
    assert set(first[:3]) == {"21", "4", "13"}
    assert [each.name for each in drawn] == first
    assert len(record["ranking"]) == 29
    assert "ranking.svg" in made
    assert made["report.html"].count(b'<tr class="clear">') == 3
    for row in record["ranking"]:
        assert row["estimate"] == result[int(row["contrast"])].estimate[0, int(row["t"])]


def test_visits_are_a_map():
    subject, visit = np.divmod(np.arange(180), 3)
    values = np.random.default_rng(0).normal(size=(180, 4)) + 3 * (subject % 2 * visit)[:, None]
    result = tate.over_time(values, subject % 2, subjects=subject, visits=visit, random_state=0)
    view = result._view(0.95)
    with canvas.drawing():
        panel = maps.rows(view, view.contrasts, 0, "visit").axes[0]
    expected = [result[each].estimate[0] for each in range(3)]
    np.testing.assert_array_equal(panel.collections[0].get_array(), expected)
    assert set(panel.lines[0].get_ydata()[::3]) == {1, 2}


@pytest.mark.usefixtures("undrawn")
def test_dots_of_visits_are_those_of_the_finding(monkeypatch):
    subject, visit = np.divmod(np.arange(180), 3)
    values, drawn = (
        np.random.default_rng(0).normal(size=(180, 1, 4))
        + 3 * (subject % 2 * visit)[:, None, None],
        [],
    )
    result = tate.over_time(values, subject % 2, subjects=subject, visits=visit, random_state=0)
    groups = {str(arm): np.flatnonzero(subject % 2 == arm) for arm in (0, 1)}
    units = Units(groups, values, range(180), [], lambda _: [], None, visits=visit.astype(str))
    monkeypatch.setattr(dots, "by_arm", lambda _, groups, *rest: drawn.extend(groups.values()))
    finding = files.make(result._view(0.95), Context(units=units))[0]["finding"]
    assert "at visit 2, a higher" in finding
    assert "first excludes zero at visit 1" in finding
    assert [visit[own].tolist() for own in drawn] == [[2] * 30] * 2


def test_dots_are_the_units_and_large_marks_their_clusters():
    values, clusters = np.random.default_rng(0).integers(4, size=24) * 1.0, np.arange(24) // 4
    groups = {"a": np.arange(12), "b": np.arange(12, 24)}
    with canvas.drawing():
        lines = dots.by_arm(values, groups, clusters, "", "").axes[0].lines
    small, large = (
        np.vstack([each.get_xydata() for each in lines if each.get_zorder() == z]) for z in (2, 3)
    )
    assert sorted(zip(small[:, 0].round(), small[:, 1], strict=True)) == sorted(
        zip(np.arange(24) // 12, values, strict=True)
    )
    assert len(np.unique(small, axis=0)) == 24
    assert sorted(large[:, 1]) == sorted(values.reshape(6, 4).mean(axis=1))


@pytest.mark.parametrize("kind", ["outline", "mask", "stretched mask"])
def test_the_circle_crosses_the_tips_that_the_curve_counts(monkeypatch, kind):
    def reach(angle):
        return 30 + 20 * np.cos(2 * angle) ** 8 * (1 + np.cos(angle) ** 2)

    angle, spacing = np.linspace(0, 2 * np.pi, 200, endpoint=False), (1 + ("str" in kind), 1)
    y, x = np.mgrid[-80 : 80 : spacing[0], -80:80]
    unit = Image(np.hypot(x, y) < reach(np.arctan2(y, x)), spacing)
    if kind == "outline":
        unit = fs.Outline((reach(angle) * [np.cos(angle), np.sin(angle)]).T)
    monkeypatch.setattr(objects, "svg", lambda figure: figure.axes[0])
    for t, count in (1.1, 4), (1.5, 2):
        ((panel, _),) = objects.of_objects([unit], fs.Shape(), t)
        circle, tips = panel.patches[-1], panel.lines[-1].get_xydata()
        assert (np.hypot(*(tips - circle.center).T) > circle.radius).sum() == count


@pytest.mark.parametrize("depth", [(), (3,)])
def test_a_segmentation_is_outlined_where_it_lies(depth):
    outside = np.ones((*depth, 20, 40), bool)
    outside[..., 5:10, 20:30] = False
    ((drawn, _),) = objects.segmented(
        [Image(np.ma.array(np.random.default_rng(0).random(outside.shape), mask=outside))]
    )
    image, line, _ = (each for each in ElementTree.fromstring(drawn).iter() if len(each) == 0)
    points = np.array([pair.split(",") for pair in line.get("points").split()], float)
    pixels = (points - [0, float(image.get("y"))]) * 40 / float(image.get("width"))
    np.testing.assert_allclose([pixels.min(0), pixels.max(0)], [[20, 5], [30, 10]], atol=0.05)


def test_segmentations_span_each_arm_and_include_the_doubted():
    groups = {"a": np.arange(20), "b": np.arange(20, 40)}
    units = Units(groups, None, [], [], list, None, sizes=np.arange(40.0))
    notices = [fs.Notice("common", "", range(25, 35)), fs.Notice("rare", "", [7])]
    chosen = [at for _, at in examples._telling(units, Context(notices=notices))]
    assert len(set(chosen)) == 12
    assert {0, 19, 20, 39, 7, 25} <= set(chosen)
