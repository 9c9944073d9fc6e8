"""What a column means, and what is said where that is in doubt."""

import datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tate.study.findings import Findings, StudyError
from tate.study.tables import cells
from tate.study.tables.covariates import read_covariate
from tate.study.tables.levels import read_clusters
from tate.study.tables.numbers import read_numbers
from tate.study.tables.treatments import read_arms


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_are_read_exactly_with_either_mark(value):
    assert cells.number(repr(value)).point == value
    assert cells.number(repr(value).replace(".", ",")).comma == value


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1 234,5", "−2"], [1234.5, -2]),
        (["1.234", "2"], [1.234, 2]),
        (["12%", "7.5 %"], [0.12, 0.075]),
        (["-$5", "$1,200.00"], [-5, 1200]),
        (["１２", "n/a", "None"], [12, np.nan, np.nan]),
        (["yes", "N", "", "Y"], [1, 0, np.nan, 1]),
        (["yes", "0", "TRUE"], [1, 0, 1]),
    ],
)
def test_spellings_of_numbers(covariate, texts, expected):
    np.testing.assert_array_equal(covariate(texts).values, expected)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["34", "fifty", "61"], "'fifty' in row 3"),
        (["34", "<5", "inf", "1e999", "10²"], "'<5' in row 3, 'inf'.*'1e999'.*'10²'"),
        (["1,234", "2"], "1234 or 1.234"),
        (["1.5", "2,5", "3.5"], "'2,5' in row 3"),
        (["5%", "0.05"], "mixes units"),
        (["2/1/2024", "1/3/2024"], "day or the month first"),
        (["13/1/2024", "1/13/2024", "1/14/2024"], "'13/1/2024' in row 2"),
        (["2024-01-02", "2024-02-30", "soon"], "'2024-02-30' in row 3, 'soon' in row 4"),
        (["23-12-30", "23-12-31", "24-01-01"], "year first or last"),
        (["23/12/30", "24/01/01"], "year first or last"),
        (["20231220", "20240112", "99999999"], "'99999999' in row 4"),
        (["1-Mar", "2-Mar"], "whole dates"),
        (["70 kg", "81 kg", "65 kg"] * 5, "numbers with text"),
        ([f"P{n}" for n in range(20)], "identifier"),
    ],
)
def test_what_is_not_plainly_a_category_needs_the_flag(covariate, texts, message):
    with pytest.raises(StudyError, match=message):
        covariate(texts)
    assert covariate(texts, categorical=True).values.tolist() == texts


def test_an_ambiguous_mark_is_settled_by_the_flag_or_other_columns(read, covariate):
    assert covariate(["1,234"], decimal=",").values.tolist() == [1.234]
    assert covariate(["1,234"], decimal=".").values.tolist() == [1234]
    assert read_numbers(read("x;y\n1.234;0,5"), "x").tolist() == [1234]
    with pytest.raises(StudyError, match="--decimal"):
        read_numbers(read("x;y\n1.234;5"), "x")


@pytest.mark.parametrize(
    ("texts", "notice"),
    [
        (["Male", "male", "Male", "Female"], "'male' as 'Male'"),
        ([1, 2, 3, 4, 5, 6] * 3, "only the values 1, 2, 3, 4, 5, 6"),
        (["30", "", "50"], "missing in row 3"),
        (range(101, 121), "identifier"),
        (["30/01/24", "15/02/24"], "year was taken to be last"),
        (["007", "012"], "identifier"),
    ],
)
def test_what_was_assumed_is_said(covariate, texts, notice):
    findings = Findings()
    covariate(texts, findings)
    assert notice in str(findings.notices[0])


def test_treatment_levels(read):
    table = read("x,y,z,w\ndrug,1,1,1\nPlacebo,2,,0\nDrug,2.0,0,maybe")
    arms = read_arms(table, "x", "DRUG")
    assert (arms.index.tolist(), arms.names) == ([True, False, True], ("Placebo", "drug or Drug"))
    assert read_arms(table, "y", "2").index.tolist() == [False, True, True]
    for name, level, message in [
        ("x", None, "but has 3"),
        ("y", None, "--treated LEVEL"),
        ("x", "pill", "not among"),
        ("z", None, "no value in row 3"),
        ("w", None, "'maybe' in row 4"),
    ]:
        with pytest.raises(StudyError, match=message):
            read_arms(table, name, level)


@pytest.mark.parametrize("letters", ["NTF", "YTN", "01N"])
def test_letters_that_are_no_pair_stay_distinct(read, letters):
    table = read("x\n" + "\n".join(letters * 3))
    with pytest.raises(StudyError, match="but has 3"):
        read_arms(table, "x", None)
    if letters.isalpha():
        assert len(set(read_covariate(table, "x", Findings(), categorical=False).values)) == 3


def test_cluster_labels_are_not_merged_by_value(read):
    table = read("x,y\n007,1.2E+15\n7,1.2E+15\n1.1,3\n1.10,4")
    assert len(set(read_clusters(table, "x", Findings()))) == 4
    with pytest.raises(StudyError, match="rounded"):
        read_clusters(table, "y", Findings())


@pytest.mark.parametrize("values", [range(18, 100, 3), [0, 1] * 9, np.arange(-20, 20) / 2])
def test_ordinary_numbers_get_no_notice(covariate, values):
    findings = Findings()
    covariate(values, findings)
    assert not findings.notices


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%y-%m-%d",
        "%Y%m%d",
        "%Y%m%d.0",
        "%Y%m%dT000000",
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%m/%d/%y",
        "%d-%b-%y",
        "%d%b%Y",
        "%B %d, %Y",
        "%a, %d %B %Y",
        "%Y-%m-%dT00:00:00Z",
        "%Y-%m-%d 02:30:00+02:30",
        "%m/%d/%Y 12:00 AM",
        "%d%b%Y:00:00:00",
    ],
)
@given(st.lists(st.dates(datetime.date(1961, 1, 1), datetime.date(2005, 1, 1)), max_size=5))
@settings(max_examples=5, derandomize=True, suppress_health_check=list(HealthCheck))
def test_dates_become_days(covariate, form, dates):
    dates = [datetime.date(1960, 2, 29), *dates]
    values = covariate([*(date.strftime(form) for date in dates), "NA"]).values
    np.testing.assert_array_equal(values, [*((date - dates[0]).days for date in dates), np.nan])


@pytest.mark.parametrize("word", ["Decile", "Mayo", "Marker", "Sepsis", "Junction"])
def test_a_word_that_starts_like_a_month_is_no_date(covariate, word):
    values = [f"{word} {number}" for number in (1, 2, 2020)] * 2
    assert covariate(values).values.tolist() == values


def test_every_month_by_its_name(covariate):
    dates = [datetime.date(2024, month, 1) for month in range(1, 13)]
    values = covariate([*(date.strftime("%d %B %Y") for date in dates), "1 Sept. 2024"]).values
    assert values.tolist() == [(date - dates[0]).days for date in [*dates, dates[8]]]


def test_only_numbers_that_spell_dates_are_dates(covariate):
    assert covariate([202312, 202401]).values.tolist() == [0, 31]
    for values in [2023, 2024], [19500000, 20231220, 20991340], [195000, 200000, 200010]:
        assert covariate(values).values.tolist() == values


def test_times_of_day_become_hours(covariate):
    assert covariate(["9:30", "1:15 pm", "00:00:36"]).values.tolist() == [9.5, 13.25, 0.01]


def test_case_tells_categories_and_arms_apart(covariate, ask):
    assert covariate(["AA", "Aa", "aa"], categorical=True).values.tolist() == ["AA", "Aa", "aa"]
    text = "g\nCre\ncre\nWT\nCre"
    assert ask(text, treatment="g", control="WT").design.arms == ("WT", "Cre", "cre")
    for treated in ("Cre", "WT"):
        with pytest.raises(StudyError, match=r"(?s)but has 3.*'Cre,cre' in --treated"):
            ask(text, treatment="g", treated=treated)
    assert ask(text, treatment="g", treated="Cre,cre").design.arm.tolist() == [1, 1, 0, 1]


def test_a_dash_is_a_level_beside_a_plus_or_when_named(covariate, ask):
    for treated, arms in [(None, ("-", "+")), ("+", ("-", "+")), ("-", ("+", "-"))]:
        assert ask("g\n+\n-\n+", treatment="g", treated=treated).design.arms == arms
    assert covariate(["+", "-", "++"]).values.tolist() == ["+", "-", "++"]
    np.testing.assert_array_equal(covariate(["yes", "-", "no"]).values, [1, np.nan, 0])
    for level in ("-", "NA", ""):
        design = ask(f"g,x\npill,1\n{level},2", treatment="g", control=level).design
        assert design.arm.tolist() == [1, 0]


@pytest.mark.parametrize("form", ["%y%m%d", "%d%m%y", "%d%m%Y", "%m%d%Y", "%j%m0"])
def test_digits_that_may_be_dates_are_pointed_out(covariate, form):
    days = [datetime.date(2023, 12, 20) + datetime.timedelta(n) for n in range(24)]
    covariate([int(day.strftime(form)) for day in days], findings := Findings())
    assert [n.code for n in findings.notices] == ["date_as_number"] * ("%d" in form)
