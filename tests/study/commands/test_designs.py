"""Each design on the command line gives the numbers of its call in Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastsil as fs
import tate

pytestmark = [
    pytest.mark.usefixtures("undrawn"),
    pytest.mark.filterwarnings("ignore::tate.EstimationWarning"),
]
N = 120
SAVED = "estimate t.csv --curves c.npz --out out"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    offered = np.arange(N) % 2
    table = pd.DataFrame(
        {
            "age": rng.normal(50, 10, N).round(1),
            "offered": offered,
            "drug": offered * (rng.random(N) < 0.85),
            "arm": np.tile(["sham", "low", "high"], N // 3),
            "mg": np.tile([0, 5, 10, 20], N // 4),
            "site": np.repeat(["a", "b", "c"], N // 3),
        }
    )
    table.to_csv("t.csv", index=False)
    return table


def saved(shift):
    """Save counts of rings, of which `shift` are added at radii 2 and 3."""
    values = np.random.default_rng(1).normal(20, 1, (len(shift), 1, 6))
    values[:, 0, 2:4] += np.asarray(shift, dtype=float)[:, None]
    metadata = {
        "filtration": "Alpha(degrees=(1,))",
        "summaries": ["Betti()"],
        "scale": "x, y in µm",
    }
    (curves := fs.Curves(values, range(6), ["H1"], metadata=metadata)).save("c.npz")
    return curves


def test_several_arms(run, table, assert_written):
    curves = saved(-3 * (table.arm == "high"))
    result = run(f"{SAVED} --treatment arm --control sham --covariates age").result
    comparison = tate.compare(curves, table.arm, table[["age"]], control="sham", random_state=0)
    assert_written(comparison.to_frame())
    assert (result["version"], result["p_value"]) == (2, comparison.test().joint_p_value)
    first, *rest = result["finding"].split(". ")
    assert "with high against sham, fewer rings of points at radius 2 to 3 µm" in first
    assert rest[-1] == "No effect is clear for low."
    own = comparison.sensitivity("high").robustness_value
    assert result["sensitivity"]["robustness_value"] == own.tolist()
    assert 0 < result["sensitivity"]["to_undo_finding"] < own[0]


def test_numeric_arms_keep_their_order_and_their_chances(run, table, assert_written):
    curves, chances = saved(table.mg), {0: 0.25, 5: 0.25, 10: 0.125, 20: 0.375}
    given = ",".join(f"{arm}={chance}" for arm, chance in chances.items())
    result = run(f"{SAVED} --treatment mg --control 0 --propensity {given}").result
    options = {"control": 0, "propensity": chances, "random_state": 0}
    assert_written(tate.compare(curves, table.mg, **options).to_frame())
    assert (result["contrasts"], result["sensitivity"]) == (["5", "10", "20"], None)


def test_a_dose_has_a_slope_and_contrasts(run, table):
    curves = saved(0.2 * table.mg)
    result = run(f"{SAVED} --dose mg --covariates age").result
    response = tate.dose_response(curves, table.mg, table[["age"]], random_state=0)
    written = pd.read_csv("out/effect.csv")
    assert list(dict.fromkeys(written.iloc[:, 0])) == ["slope", "5.0", "10.0", "20.0"]
    expected = pd.concat([response.slope.to_frame(), response.to_frame()])
    np.testing.assert_allclose(written[["estimate", "lower"]], expected[["estimate", "lower"]])
    assert "as the dose rises, more rings of points at radius 2 to 3 µm" in result["finding"]


def test_a_rise_and_fall_is_found_though_the_slope_is_flat(run, table):
    table.assign(mg=np.tile([0, 1, 2], N // 3)).to_csv("t.csv", index=False)
    saved(3 * (table.index % 3 == 1))
    result = run(f"{SAVED} --dose mg").result
    assert "with a dose of 1 against 0, more rings" in result["finding"]
    assert result["test"]["joint_p_value"] > 0.05
    assert result["p_value"] == 2 * result["doses_test"]["joint_p_value"]


def test_instrument(run, table, assert_written):
    curves = saved(3 * table.drug)
    result = run(f"{SAVED} --treatment drug --instrument offered --randomized").result
    effect = tate.estimate(curves, table.drug, instrument=table.offered, random_state=0)
    assert_written(effect.to_frame())
    exact = tate.randomization_test(curves, table.offered, random_state=0)
    assert result["randomization_test"]["statistic"] == exact.statistic.tolist()
    assert "take whatever they are assigned" in result["finding"]


def test_subgroups_and_overlap(run, table, assert_written):
    curves = saved(4 * table.drug * (table.site == "a"))
    command = f"{SAVED} --treatment drug --covariates age --estimand overlap"
    result = run(f"{command} --subgroups site").result
    effect = tate.estimate(curves, table.drug, table[["age"]], estimand="overlap", random_state=0)
    assert_written(effect.to_frame())
    assert_written(effect.subgroups(table.site).to_frame(), "subgroups.csv")
    assert "The effect differs between the levels of “site”" in result["subgroups"]["finding"]
    run(command)
    assert not list(Path("out").glob("subgroups.*"))
    Path("out/subgroups.csv").write_text("the user's own")
    run(command)
    assert Path("out/subgroups.csv").exists()


def test_a_measured_confounder_gives_the_scale_for_a_hidden_one(run, table):
    drug = 1 * (table.age + np.random.default_rng(2).normal(0, 10, N) > 50)
    table.assign(drug=drug).to_csv("t.csv", index=False)
    for per_year, effect, verdict in (0.3, 1.5, "“age” could do so"), (0.01, 9, "could not do so"):
        saved(per_year * table.age + effect * drug)
        result = run(f"{SAVED} --treatment drug --covariates site,age").result
        assert verdict in result["sensitivity"]["finding"]


def test_baseline(run, study, images, assert_written):
    study.assign(before=study.scan[::-1].to_numpy()).to_csv("study/t.csv")
    command = "estimate study/t.csv --treatment drug --baseline before --out out"
    assert "Adjusted for the baseline" in run(f"{command} --outcome scan").out
    curves = fs.compute_curves(images.outcomes, fs.Cubical(), fs.Silhouette())
    options = {"baseline": curves[::-1], "random_state": 0}
    assert_written(tate.estimate(curves, study.drug, **options).to_frame())

    run("curves study/t.csv --outcome scan --out c.npz")
    Path("study", study.scan[79]).unlink()
    assert "1 baseline cannot be read" in run(f"{command} --curves c.npz", 1).err
    result = run(f"{command} --curves c.npz --skip-unreadable").result
    assert [unit["row"] for unit in result["excluded"]] == [2]
    assert result["n_treated"] + result["n_control"] == 79


def test_the_finding_rests_on_the_randomisation_test(run, table):
    """With three units in each arm no effect can show, in the test or in the band."""
    table[:6].to_csv("t.csv", index=False)
    saved(50 * table.offered[:6])
    assert "too few for 5 folds" in run(f"{SAVED} --treatment offered", 1).err
    result = run(f"{SAVED} --treatment offered --randomized").result
    assert result["p_value"] == pytest.approx(2 / 20)
    assert result["test"]["joint_p_value"] == result["p_value"]
    assert not result["significant_ranges"]
    assert "no clear effect" in result["finding"]
    assert result["sensitivity"] is None
    assert not any("--randomized" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    "flags", ["--strata site", "--cluster site --strata site", "--propensity chance"]
)
def test_unequal_shares_in_strata_make_no_false_finding(run, table, flags):
    chance = table.site.map({"a": 0.2, "b": 0.5, "c": 0.8})
    drug = (table.index % 10 < 10 * chance).astype(int)
    table.assign(drug=drug, chance=chance).to_csv("t.csv", index=False)
    curves = saved(20 * chance)
    result = run(f"{SAVED} --treatment drug --randomized {flags} --folds 3").result
    exact = tate.randomization_test(curves, drug, strata=table.site, random_state=0)
    assert result["p_value"] == exact.joint_p_value > 0.05
    if "cluster" not in flags:
        assert pd.read_csv("out/effect.csv").estimate.abs().max() < 2  # the naive gap is 4.8


def test_a_stratum_that_lacks_an_arm_is_pointed_out(run, table):
    table.assign(offered=table.offered * (table.site != "c")).to_csv("t.csv", index=False)
    saved(10 * (table.site == "c"))
    command = f"{SAVED} --treatment offered --randomized --strata site"
    said = " ".join(run(command).result["warnings"])
    assert "for 80 of the 120 units" in said
    assert "left out (rows 82 to 121)" in said
    assert not run(f"{command} --where site!=c").result["warnings"]


@pytest.mark.parametrize("level", ["-/-", "-ve"])
def test_a_level_may_start_with_a_dash(run, table, level):
    table.assign(type=table.offered.map({0: "wild", 1: level})).to_csv("t.csv", index=False)
    saved(table.offered)
    assert run(f"{SAVED} --treatment type --treated {level}").result["arms"]["treated"] == level


def test_small_studies_are_sent_to_the_randomisation_test(run, table):
    saved(table.offered)
    command = f"{SAVED} --treatment offered --propensity 0.5"
    assert "--randomized" not in run(command).out
    assert "--randomized" in run(f"{command} --where site=a").out
    assert "--randomized gives" in Path("out/report.html").read_text(encoding="utf-8")


def test_every_row_is_accounted_for(run, table):
    saved(table.offered)
    changed = table.assign(
        offered=table.offered.mask(table.index == 0, -9), w=1 * (table.index != 1)
    )
    changed.to_csv("t.csv", index=False)
    result = run(f"{SAVED} --treatment offered --where site=a,b --missing -9 --weights w").result
    counts = {(each["reason"], each["arm"]): len(each["rows"]) for each in result["left_out"]}
    assert counts == {
        ("no value in 'offered'", None): 1,
        ("its weight is 0", "1"): 1,
        ("not chosen by --where site=a,b", "0"): 20,
        ("not chosen by --where site=a,b", "1"): 20,
    }
    assert sum(counts.values()) + sum(result["counts"].values()) == N


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--treatment arm", "--control"),
        ("--treatment mg", "--dose"),
        ("--treatment arm --control sham --estimand att", "--estimand att needs two arms"),
        ("--dose mg --subgroups site", "--subgroups needs two arms"),
        ("--treatment offered --randomized --cluster site", "cannot tell what was assigned"),
        ("--dose age --randomized", "at least two units"),
        ("--treatment drug --instrument offered --estimand att", "does not go with --instrument"),
        ("--treatment drug --baseline site", "not saved by `tate curves`"),
        ("--treatment offered --subgroups mg", "the subgroup '0' has 0 treated"),
    ],
)
def test_what_a_design_does_not_offer_is_refused(run, table, flags, message):
    saved(table.mg)
    assert message in run(f"{SAVED} {flags}", 1).err
