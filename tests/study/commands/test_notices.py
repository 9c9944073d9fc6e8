"""The command says what Python says: each notice once, with its remedy as flags."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastsil as fs
import tate
from tate.study.commands.notices import remedy_of

pytestmark = [pytest.mark.usefixtures("undrawn"), pytest.mark.filterwarnings("ignore::UserWarning")]
N = 40
ESTIMATE = "estimate t.csv --treatment drug --out out"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    age = np.random.default_rng(0).normal(50, 9, N).round(1)
    return pd.DataFrame({"id": range(N), "drug": np.arange(N) % 2, "age": age})


def save_noise():
    fs.Curves(np.random.default_rng(1).normal(size=(N, 1, 5)), range(5), ["H0"]).save("c.npz")


@pytest.mark.parametrize("source", ["--outcome {id}.npy", "--curves c.npz"])
def test_two_valued_images_and_an_age_of_9999(run, table, source):
    images = np.random.default_rng(0).random((N, 16, 16)) < 0.5
    for unit, image in enumerate(images):
        np.save(f"{unit}.npy", image)
    table.loc[7, "age"] = 9999
    table.to_csv("t.csv", index=False)
    run("curves t.csv --outcome {id}.npy --out c.npz")
    done = run(f"{ESTIMATE} {source} --covariates age")
    curves = fs.compute_curves([f"{unit}.npy" for unit in range(N)], fs.Cubical(), fs.Silhouette())
    notices = tate.estimate(curves, table.drug, table[["age"]], random_state=0).notices
    records = done.result["notice_records"]
    assert [(r["code"], r["reason"], tuple(r["units"])) for r in records] == [
        (each.code, each.reason, each.units) for each in notices
    ]
    remedies = " ".join(record["remedy"] for record in records)
    assert "--signed-distance" in remedies
    assert "--missing 'age=9999'" in remedies
    assert not re.search(r"fs\.|tate\.", remedies)
    page = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    texts = done.result["warnings"] + done.result["notices"]
    assert len(texts) == len(records)
    for text in texts:
        assert (done.out + done.err).count(text[1:40]) == page.count(text) == 1


def test_covariates_that_part_the_arms_are_named(run, table):
    save_noise()
    table.assign(ward=np.where(table.drug, "east", "west")).to_csv("t.csv", index=False)
    said = run(f"{ESTIMATE} --curves c.npz --covariates age,ward").err
    assert re.search(r"(?i)no overlap.*'ward'|'ward'.*no overlap", said)


def test_a_dose_has_one_p_value(run, table):
    save_noise()
    table.assign(mg=np.arange(N) % 4).to_csv("t.csv", index=False)
    done = run("estimate t.csv --curves c.npz --dose mg --out out")
    printed = re.findall(r"\bp = ([\d.]+\d)", done.out)
    assert len(printed) == 2
    np.testing.assert_allclose(np.float64(printed), done.result["p_value"], atol=0.005)


@pytest.mark.parametrize(
    ("remedy", "about", "flags"),
    [
        ('use method="aipw"', {"argument": "method", "value": "aipw"}, "use --method aipw"),
        ("pass them as clusters=", {}, "pass them as --cluster"),
        ("pass folds=3", {"argument": "folds", "value": 3}, "Try --folds 3"),
        ("as by prepare=[fs.Resample(2.5)]", {}, "as by --resample 2.5"),
        ("use fs.Segment(one_object=True)", {}, "use --one-object"),
        ("with min_persistence=0.5, or", {}, "with --min-persistence 0.5, or"),
        ("look at x=1", {"argument": "unknown"}, "look at x=1"),
        (
            "pass --where dose=3",
            {},
            "pass --where dose=3",
        ),
    ],
)
def test_no_remedy_is_lost(remedy, about, flags):
    assert remedy_of(fs.Notice("code", "reason", remedy=remedy, **about)) == flags
