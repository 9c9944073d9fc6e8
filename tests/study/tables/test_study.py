"""Which rows count, and the columns of each design."""

import numpy as np
import pytest

from tate.study.findings import Findings, StudyError
from tate.study.tables.design import check_arms
from tate.study.tables.numbers import read_numbers
from tate.study.tables.rows import tally

TABLE = """id,group,dose,age,site,z,p
99,drug,10 mg,34,"Lyon, Sud",offer,0.2
2,sham,0,-9999.0,Bern,none,0.3
3,,5 mg,17,Bern,offer,0.4
4,diet,2.5 mg,99,bern,none,0.5
no_file,drug,10 mg,51,,offer,0.2
6,sham,,62,Bern,none,0.3
"""


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        (["group=drug,sham"], [2, 3, 6, 7]),
        (["Group == DRUG"], [2, 6]),
        (["group!=diet", "group!="], [2, 3, 6, 7]),
        (["site=Lyon, Sud,bern"], [2, 5]),
        (["site="], [6]),
        (["age=-9999,34.0"], [2, 3]),
        (["age>=34", "age<99"], [2, 6, 7]),
    ],
)
def test_where(ask, where, rows):
    study = ask(TABLE, where=where)
    assert study.table.rows == rows
    assert sorted([*rows, *(each.row for each in study.left_out)]) == list(range(2, 8))


def test_every_row_left_out_has_one_reason_and_its_arm(ask):
    study = ask(
        TABLE + "Total,,,263,,,",
        outcome="sub-{id}.png",
        treatment="group",
        treated="drug",
        control="sham",
        where=["age!=62"],
        missing=["no_file"],
    )
    assert tally(study.left_out) == {
        "no value in 'group'": {None: [4]},
        "neither --treated nor --control": {"diet": [5]},
        "a --missing code in 'sub-{id}.png'": {"drug": [6]},
        "not chosen by --where age!=62": {"sham": [7]},
        "a total or another summary": {None: [8]},
    }
    assert (study.n_rows, study.design.labels.tolist()) == (7, ["drug", "sham"])


def test_missing_codes_match_by_value_and_spare_identifiers(ask):
    flags = {"outcome": "{id}.png", "dose": "p", "covariates": ["age"]}
    study = ask(TABLE, missing=["-9999,99"], **flags)
    ages = study.design.covariates["age"].values
    np.testing.assert_array_equal(ages, [34, np.nan, 17, np.nan, 51, 62])
    assert "2 cells of 'age'" in study.notices
    study = ask(TABLE, missing=["id=99"], **flags)
    assert (study.table.rows[0], study.design.covariates["age"].values[2]) == (3, 99)


def test_a_spelling_that_where_misses_is_reported(ask):
    assert "does not match 'bern'" in ask(TABLE, where=["site=Bern"]).notices


def test_several_arms(ask):
    design = ask(TABLE, treatment="group", control="sham", propensity="0.33").design
    assert (design.kind, design.arms) == ("several arms", ("sham", "diet", "drug"))
    assert design.labels.tolist() == ["drug", "sham", "diet", "drug", "sham"]
    np.testing.assert_allclose(design.propensity["diet"], 1 / 3)
    with pytest.raises(StudyError, match="'diet' has 1 usable unit"):
        check_arms(design, 2)
    text = "g,p,q\n10,.5,.25\n2,.25,.5\n0,.5,.25"
    design = ask(text, treatment="g", control="0", propensity="0=.25,2=p,10=q").design
    assert design.arms == ("0", "2", "10")
    assert design.propensity["2"].tolist() == [0.5, 0.25, 0.5]


def test_a_dose(ask):
    study = ask(TABLE, dose="dose")
    assert (study.design.kind, study.design.dose.tolist()) == ("dose", [10, 0, 5, 2.5, 10])
    assert study.left_out == ((7, "no value in 'dose'", None),)
    with pytest.raises(StudyError, match="'1 g' in row 3"):
        ask("d\n5 mg\n1 g", dose="d")


@pytest.mark.parametrize("doses", ["0 1e-2 5e-2", "1E2 3E2", "2e+2 4e+2", "1e-6 1e-2"])
def test_an_exponent_is_no_unit(ask, doses):
    read = ask("\n".join(["d", *doses.split()]), dose="d").design.dose
    assert read.tolist() == list(map(float, doses.split()))


def test_a_dose_of_zero_needs_no_unit(ask):
    assert ask("d\n0\n1%\n5%", dose="d").design.dose.tolist() == [0, 0.01, 0.05]


def test_a_notice_names_no_cluster(ask):
    notices = ask("g,who\n0,Smith\n1,Smith\n0,SMITH\n1,Lee", treatment="g", cluster="who").notices
    assert "count as one" in notices
    assert "row 4" in notices
    assert "smith" not in notices.lower()


@pytest.mark.parametrize(("control", "told"), [("sham", True), ("sham,diet", False)])
def test_an_instrument_warns_of_units_left_out_for_what_they_took(ask, control, told):
    study = ask(TABLE, treatment="group", treated="drug", control=control, instrument="z")
    assert ("its groups no longer compare" in study.notices) == told


def test_strata_are_not_merged_by_value(ask):
    text = "g,pair\n0,1.1\n1,1.10\n0,1E2\n1,10E1\n0,7\n1,7.0"
    index = ask(text, treatment="g", strata="pair").design.strata.index
    assert len(set(index)) == 5
    assert index[4] == index[5]


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        ({}, True),
        ({"covariates": ["age"]}, True),
        ({"covariates": ["Sex"]}, False),
        ({"categorical": ["sex"]}, False),
        ({"randomized": True}, False),
        ({"propensity": "0.5"}, False),
    ],
)
def test_subgroups_that_nothing_adjusts_for_are_pointed_out(ask, flags, told):
    text = "g,sex,age\n0,F,30\n1,F,41\n0,M,52\n1,M,63"
    notices = ask(text, treatment="g", subgroups="sex", **flags).notices
    assert ("pass --categorical 'sex'" in notices) == told


@pytest.mark.parametrize(
    "flags", [{"where": ["type=T"]}, {"where": ["misspelt=1"]}, {"missing": ["x=-1"]}]
)
def test_the_points_of_saved_curves_cannot_be_chosen_again(ask, tmp_path, flags):
    saved = {"outcome": "id", "points": tmp_path / "points.csv", "curves": tmp_path / "c.npz"}
    assert ask("id,site\n1,A\n2,B", where=["site=A"], **saved).table.rows == [2]
    with pytest.raises(StudyError, match="saved curves already hold their points"):
        ask(None, **saved, **flags)
    assert ask("id,site,type\n1,A,T\n1,A,B\n2,B,T", where=["site=A"], **saved).table.rows == [2]
    with pytest.raises(StudyError, match="saved curves already hold their points"):
        ask(None, where=["type=T"], **saved)


def test_instrument_subgroups_and_strata(ask):
    flags = {"instrument": "z", "subgroups": "site", "strata": "p"}
    study = ask(TABLE, treatment="group", treated="drug", control="sham", **flags)
    assert study.design.instrument.names == ("none", "offer")
    assert study.design.instrument.index.tolist() == [1, 0, 1, 0]
    assert study.design.subgroups.labels.tolist() == ["Lyon, Sud", "Bern", None, "Bern"]
    assert study.design.strata.index.tolist() == [0, 1, 0, 1]
    assert "in no subgroup" in study.notices


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"treatment": "group"}, r"(?s)has 3: 'diet' in row 5.*--control LEVEL.*--where"),
        ({"treatment": "dose"}, "--dose 'dose'"),
        ({"treatment": "p"}, "--dose 'p'"),
        ({"treatment": "group", "control": "nil"}, "--control nil is not among"),
        ({"treatment": "z", "control": "none", "treated": "none"}, "the same level"),
        ({"treatment": "group", "control": "sham", "propensity": "0.5"}, "sham=0.333,diet"),
        ({"treatment": "z", "treated": "offer", "instrument": "p"}, "must have two levels"),
        ({"dose": "group"}, "--treatment and --control"),
        ({"dose": "p", "covariates": ["p"]}, "is the dose"),
        ({"dose": "p", "cluster": "site"}, "no value in row 6.*--where 'site!='"),
        ({"where": ["site"]}, "COLUMN=A,B"),
        ({"where": ["site=Basel"]}, "never 'Basel'; its values are"),
        ({"where": ["sites=Bern"]}, "did you mean 'site'"),
        ({"where": ["age>old"]}, "one number"),
        ({"where": ["age>99"]}, r"(?s)no row.*6 rows: not chosen by --where age>99"),
    ],
)
def test_each_mistake_names_its_remedy(ask, flags, message):
    with pytest.raises(StudyError, match=message):
        ask(TABLE, **flags)


def test_errors_carry_their_place(read, ask):
    with pytest.raises(StudyError) as caught:
        read_numbers(read("scan,X\na,1\nb,two", findings=Findings()), "x")
    assert (caught.value.column, caught.value.rows) == ("X", (3,))
    with pytest.raises(StudyError) as caught:
        ask(TABLE, where=["site=Basel"])
    assert (caught.value.column, caught.value.argument) == ("site", "where")


def test_a_screen_may_have_any_number_of_arms(ask):
    design = ask("g\n" + "\n".join(f"d{n}" for n in range(300)), treatment="g", control="d7").design
    assert (len(design.arms), design.arms[0]) == (300, "d7")
