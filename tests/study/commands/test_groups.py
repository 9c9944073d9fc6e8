"""Sites, subjects, visits and missing outcomes, named by their flags or left unnamed."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastsil as fs
import tate
from tate.study.commands.arguments import parse
from tate.study.commands.flags import request_of
from tate.study.commands.independence import unnamed_groups
from tate.study.findings import Findings, StudyError
from tate.study.tables.study import read_study

pytestmark = [pytest.mark.usefixtures("undrawn"), pytest.mark.filterwarnings("ignore::UserWarning")]
N = 72
ROW = np.arange(N)
SAVED = "estimate t.csv --curves c.npz --out out"
DRUG = ROW // 3 % 2
AGE = np.random.default_rng(0).normal(50, 9, N).round(1)
VALUES = np.random.default_rng(1).normal(size=(N, 1, 4)) + DRUG[:, None, None]
CURVES = fs.Curves(VALUES, range(4), ["H0"])


@pytest.fixture(autouse=True)
def _curves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CURVES.save("c.npz")


def write(**columns):
    (table := pd.DataFrame({"drug": DRUG} | columns)).to_csv("t.csv", index=False)
    return table


def read(flags=""):
    options, findings = parse(f"{SAVED} --treatment drug {flags}".split()), Findings()
    study = read_study(request_of(options), findings)
    findings.raise_problems()
    return study.table, study.design, options


def test_strata_need_no_randomisation(run, assert_written):
    table = write(site=ROW // 12)
    run(f"{SAVED} --treatment drug --strata site")
    assert_written(tate.estimate(CURVES, DRUG, strata=table.site, random_state=0).to_frame())


def test_the_band_of_a_randomised_study_inverts_its_test(run, assert_written):
    table = write(animal=ROW // 3, pair=ROW // 6)
    result = run(f"{SAVED} --treatment drug --randomized --strata pair --cluster animal").result
    groups = {"clusters": table.animal, "strata": table.pair}
    effect = tate.estimate(CURVES, DRUG, randomized=True, random_state=0, **groups)
    assert_written(effect.to_frame())
    exact = effect.test().joint_p_value
    assert result["p_value"] == result["randomization_test"]["joint_p_value"] == exact


def test_visits(run, assert_written):
    table = write(id=ROW // 3, week=ROW % 3 * 4)
    assert "--subject 'id' --visit 'week'" in run(f"{SAVED} --treatment drug").err
    assert run(f"{SAVED} --treatment drug --subject id").result["n_clusters"] == N // 3
    run(f"{SAVED} --treatment drug --subject id --visit week")
    effect = tate.over_time(CURVES, DRUG, subjects=table.id, visits=table.week, random_state=0)
    assert_written(effect.to_frame())
    write(id=ROW // 3, week=np.where(ROW == 4, 0, table.week))
    assert "rows 5, 6" in run(f"{SAVED} --treatment drug --subject id --visit week", 1).err


@pytest.mark.parametrize(
    "names",
    [
        ["day 2", "day 10", "day 100"],
        ["day -7", "day -1", "day 3"],
        ["0.25 h", "0.5 h", "2 h"],
        ["V9", "V10", "V11"],
        ["30/01/2024", "02/02/2024", "01/03/2024"],
    ],
)
def test_visits_come_in_the_order_of_time(names):
    write(id=ROW // 3, visit=np.array(names)[(2 * ROW + ROW // 3) % 3])
    assert list(read("--subject id --visit visit")[1].visits.categories) == names


def test_named_visits_come_as_the_rows_do():
    names = np.array(["pre", "post", "follow-up"])
    write(id=ROW // 3, visit=names[ROW % 3]).drop(0).to_csv("t.csv", index=False)
    assert list(read("--subject id --visit visit")[1].visits.categories) == list(names)
    write(id=ROW // 3, visit=np.resize(["baseline", "week 12", "week 4"], N))
    assert read("--subject id --visit visit")[1].visits.categories[-1] == "week 12"
    write(id=ROW // 3, visit=names[(ROW + ROW // 3) % 3])
    with pytest.raises(StudyError, match="number the visits"):
        read("--subject id --visit visit")


def test_a_subject_lies_in_one_cluster():
    write(id=ROW % 6, cage=ROW // 6)
    with pytest.raises(StudyError, match="rows 2, 8 have the same 'id'"):
        read("--subject id --cluster cage")


@pytest.mark.parametrize(
    ("columns", "flags", "asked"),
    [
        ({"Animal ID": ROW // 3}, "", ["pass --cluster 'Animal ID'"]),
        ({"Tier": ROW // 3, "weight": ROW // 3 * 1.5}, "", ["pass --cluster 'Tier'"]),
        ({"site": ROW % 2}, "", ["pass --strata 'site'"]),
        ({"animal": ROW // 3}, "--covariates animal", ["pass --cluster 'animal'"]),
        ({"animal": ROW // 3, "cage": ROW // 3 % 8}, "--cluster animal", ["pass --cluster 'cage'"]),
        ({"animal": ROW // 3, "cage": ROW // 3 % 8}, "--cluster cage", []),
        ({"site": ROW % 2}, "--categorical site", []),
        ({"site": ROW % 2}, "--strata site", []),
        ({"id": ROW, "sex": ROW % 2, "age": AGE.round(), "label": DRUG, "mg": DRUG * ROW}, "", []),
        ({"animal": np.where(ROW < 3, ROW, np.nan)}, "", []),
    ],
)
def test_a_column_that_may_be_a_cluster_is_asked_about(columns, flags, asked):
    write(**columns)
    remedies = [notice.remedy.partition(" to ")[0] for notice in unnamed_groups(*read(flags))]
    assert remedies == asked


def test_missing_outcomes(run, assert_written):
    table, lost = write(age=AGE), (DRUG == 1) & (AGE > 51)
    values = np.where(lost[:, None, None], np.nan, VALUES)
    curves = replace(CURVES, values=values, failures=dict.fromkeys(ROW[lost], "there is no file"))
    curves.save("c.npz")
    command = f"{SAVED} --treatment drug --covariates age"
    assert "--missing-outcomes" in run(f"{command} --skip-unreadable").err
    done = run(f"{command} --missing-outcomes")
    effect = tate.estimate(curves, DRUG, table[["age"]], observed=~lost, random_state=0)
    assert_written(effect.to_frame())
    assert "Left out" not in done.out
    assert "units have no outcome" in done.result["methods"]["text"]
    assert "--randomized" not in done.out + done.err
    assert "leave --randomized out" in run(f"{command} --missing-outcomes --randomized").err
    assert "is exact" not in Path("out/report.html").read_text("utf-8")


def test_a_changing_treatment_is_not_sent_to_a_test_that_refuses_it(run):
    write(id=ROW // 2, week=ROW % 2, given=np.resize([0, 0, 0, 1, 1, 0, 1, 1], N))
    done = run(f"{SAVED} --treatment given --subject id --visit week")
    assert "at random" in done.err
    assert "--randomized" not in done.err + done.out


def test_outcomes_that_a_code_marks_as_missing(run):
    smiles = np.array(["C" * (1 + row % 7) + "O" for row in ROW])
    write(smiles=np.where((DRUG == 1) & (AGE > 51), "-9", smiles), age=AGE)
    flags = "t.csv --outcome smiles --missing -9"
    command = f"estimate {flags} --treatment drug --covariates age --out out"
    assert "keep all units and pass --missing-outcomes." in run(command).err
    run(f"curves {flags} --missing-outcomes --out c.npz")
    for source in "", "--curves c.npz":
        (group,) = run(f"{command} {source} --missing-outcomes").result["left_out"]
        assert (group["arm"], len(group["rows"])) == ("1", 15)
        assert "allowed for" in group["reason"]


def test_along(run, assert_written):
    table = write(age=AGE)
    done = run(f"{SAVED} --treatment drug --covariates age --along age")
    assert "spline in “age”" in done.result["methods"]["text"]
    effect = tate.estimate(CURVES, DRUG, table[["age"]], random_state=0)
    assert_written(effect.along(AGE).to_frame(), "along.csv")


def test_a_dilution_series_has_every_dose(run):
    table = write(um=np.resize([0, 0.01, 0.1, 1, 10, 100], N))
    run(f"{SAVED} --dose um --log-dose")
    written = pd.read_csv("out/effect.csv")
    assert list(dict.fromkeys(written.contrast)) == ["slope", "0.01", "0.1", "1.0", "10.0", "100.0"]
    slope = tate.dose_response(CURVES, table.um, scale="log", random_state=0).slope
    np.testing.assert_allclose(written.estimate[:4], slope.estimate[0])


def test_more_than_twenty_arms(run):
    write(arm=ROW % 24)
    assert len(run(f"{SAVED} --treatment arm --control 0 --folds 3").result["contrasts"]) == 23


def test_power(run):
    write(animal=ROW // 3)
    command = "power t.csv --curves c.npz --treatment drug --sizes 40,5"
    done = run(f"{command} --cluster animal")
    written = pd.read_csv("tate-power/power.csv")
    for column, effect in ("power", 1), ("power_at_half", 0.5):
        given = {"sizes": [5, 40], "effect": effect, "clusters": ROW // 3, "random_state": 0}
        np.testing.assert_allclose(written[column], tate.power(CURVES, DRUG, **given)["power"])
    assert "For half the pilot's difference, 40 clusters" in done.out
    assert done.err.count("flatters") == 1
    assert Path("tate-power/power.png").exists()
    assert "--cluster 'animal'" in run(command).err
    write(drug=ROW % 3)
    assert "two arms" in run(f"{command} --control 0", 1).err
