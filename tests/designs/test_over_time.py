"""`tate.over_time`, against `estimate`, the score written out by hand, and known effects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import comb, expit
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
SUBJECT, VISIT = np.divmod(np.arange(120), 3)
ARM = SUBJECT % 2
CURVES = np.random.default_rng(0).normal(size=(120, 2, 3)) + 3 * (ARM * (VISIT > 0))[:, None, None]


def fit(rows=slice(None), treatment=ARM, visits=VISIT, subjects=SUBJECT, **options):
    given = {"subjects": subjects[rows], "visits": visits[rows], "random_state": 0, "folds": 2}
    return tate.over_time(CURVES[rows], treatment[rows], **given | options)


def codes(result):
    return {notice.code: notice for notice in result.notices}


def long(*tables):
    return [np.stack(each, axis=1).reshape(-1, *each[0].shape[1:]) for each in tables]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"clusters": SUBJECT // 2 * 2 + ARM, "weights": 1 + VISIT},
        {"strata": SUBJECT // 10, "randomized": True},
        {"baseline": CURVES[::-1], "propensity": 0.4 + VISIT / 10},
        {"propensity": LogisticRegression(), "outcome_model": LinearRegression(), "repeats": 2},
    ],
)
def test_one_visit_equals_estimate(options):
    options = options | {"covariates": np.sin(np.arange(120)), "folds": 2, "random_state": 0}
    effect = tate.estimate(CURVES, ARM, **options)
    result = tate.over_time(CURVES, ARM, subjects=np.arange(120)[::-1], visits=[7] * 120, **options)
    assert_allclose(result[7].estimate, effect.estimate)
    assert_allclose(result[7].band(), effect.band())
    assert_allclose(result.band()[7], effect.band(joint=True))
    assert result.test().joint_p_value == effect.test().joint_p_value
    assert result.notices == effect.notices


def test_two_visits_equal_the_score_written_out_by_hand():
    """Linear learners are the same on the first curve as on its one component."""
    rng, n = np.random.default_rng(0), 300
    x1 = rng.normal(size=n)
    a1 = (rng.random(n) < expit(x1)) * 1
    y1 = x1 + a1 + rng.normal(size=n)
    stays = rng.random(n) < expit(2 + 0.5 * y1)
    x2 = x1 - a1 + rng.normal(size=n)
    a2 = (rng.random(n) < expit(0.5 * (x2 + y1) + a1 - 0.5)) * 1
    y2, folds = y1 + x2 + a2 + rng.normal(size=n), np.arange(n) % 3
    logit = LogisticRegression(C=1e12, tol=1e-12, solver="newton-cholesky")

    def held_out(target, columns, learns, is_chance=False):
        table, predicted = np.column_stack(columns), np.zeros(n)
        for fold in range(3):
            train = learns & (folds != fold)
            model = (logit if is_chance else LinearRegression()).fit(table[train], target[train])
            values = model.predict_proba(table)[:, 1] if is_chance else model.predict(table)
            predicted[folds == fold] = values[folds == fold]
        return predicted

    everyone, scores = np.ones(n, bool), []
    p1, p2 = held_out(a1, [x1], everyone, True), held_out(a2, [x1, y1, x2, a1], stays, True)
    r = held_out(stays, [x1, y1, a1], everyone, True)
    for a in 0, 1:
        first, both = a1 == a, (a1 == a) & stays & (a2 == a)
        q = held_out(y2, [x1, y1, x2], both)
        score = q + both / (p2 if a else 1 - p2) * (y2 - q)
        q = held_out(score, [x1, y1], first & stays)
        score = q + stays / r * (score - q)
        q = held_out(score, [x1], first)
        scores.append(q + first / (p1 if a else 1 - p1) * (score - q))

    units, zeros = np.arange(n), np.zeros(n)
    tables = (y1, y2), (a1, a2), (x1, x2), (units, units), (zeros, zeros + 1), (everyone, stays)
    *columns, exists = long(*tables)
    y, a, x, subjects, visits = (column[exists] for column in columns)
    options = {"propensity": logit, "outcome_model": LinearRegression(), "folds": subjects % 3}
    result = tate.over_time(y[:, None], a, x, subjects=subjects, visits=visits, clip=0, **options)
    assert result.is_varying
    assert_allclose(result[1].estimate, np.mean(scores[1] - scores[0]), rtol=1e-6)
    assert_allclose(result[1].std_error, np.std(scores[1] - scores[0]) / n**0.5, rtol=0.01)


@pytest.mark.parametrize("comes_back", [False, True])
def test_visits_that_are_missed_for_the_last_curve_are_made_up_for(comes_back):
    rng, n = np.random.default_rng(0), 1000
    arm, walk = np.arange(n) % 2, rng.normal(size=(n, 3)).cumsum(axis=1)
    seen, last = np.ones((n, 3), bool), walk[:, 0]
    for k in 1, 2:
        seen[:, k] = rng.random(n) < expit(1 + last * (2 * arm - 1))
        seen[:, k] &= seen[:, k - 1] | comes_back
        last = np.where(seen[:, k], walk[:, k], last)
    subjects, visits = seen.nonzero()
    options = {"subjects": subjects, "visits": visits, "folds": 2, "random_state": 0}
    result = tate.over_time(walk[seen][:, None], arm[subjects], **options)
    truth = walk[1::2, 2].mean() - walk[::2, 2].mean()
    assert result.unadjusted[2].item() - truth > 0.6
    assert abs(result[2].estimate.item() - truth) < 0.2
    assert sum(result.counts[2].values()) == seen[:, 2].sum()


@pytest.mark.parametrize("how", ["strata", "clusters"])
def test_many_sites_that_guide_later_treatment_make_no_effect(how):
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(4000), 2)
    site = subject // 10
    level = rng.normal(size=200)[site]
    arm, y = rng.random(4000) < expit(level), 3 * level * visit + rng.normal(size=4000)
    options = {"subjects": subject, "visits": visit, how: site, "folds": 2, "random_state": 0}
    result = tate.over_time(y[:, None], arm, **options)
    assert result.unadjusted[1].item() > 3
    assert abs(result[1].estimate.item()) < 0.2


def test_each_visit_of_a_complete_study_is_its_own_estimate_and_the_band_holds_all():
    result = fit(np.random.default_rng(0).permutation(120))
    for visit, effect in result.items():
        own = tate.estimate(CURVES[visit == VISIT], ARM[visit == VISIT])
        assert_allclose(effect.estimate, own.estimate)
        assert_allclose(effect.std_error, own.std_error)
        assert (result.band()[visit][1] > effect.band()[1]).all()
    assert (result.first_visit(), fit(VISIT == 0).first_visit()) == (1, None)
    assert (result.n_independent, result.independent) == (40, "subjects")
    assert "first excludes zero at visit 1" in str(result)


def test_the_randomisation_test_permutes_whole_subjects():
    result = fit(SUBJECT < 10, randomized=True)
    assert_allclose(result.test().joint_p_value, 2 / comb(10, 5))
    assert result.first_visit() == 1
    assert codes(fit(np.arange(119), randomized=True))["approximate_randomization"].warns


@pytest.mark.parametrize("fault", [None, "switch", "missed visit"])
def test_the_exact_test_is_advised_only_where_there_is_one(fault):
    is_odd = np.arange(120) == 8
    rows = (SUBJECT < 12) & ~(is_odd & (fault == "missed visit"))
    notice = codes(fit(rows, ARM ^ (is_odd & (fault == "switch"))))["few_units"]
    assert ("randomized=True" in notice.remedy) == (fault is None)


def test_failed_unobserved_and_absent_rows_are_all_missed_visits():
    is_seen, values = ~np.isin(np.arange(120), [4, 5, 8, 10]), CURVES.copy()
    values[~is_seen] = np.nan
    torn = fs.Curves(values, range(3), ["a", "b"], {4: "torn", 8: "torn"})
    options = {"subjects": SUBJECT, "visits": VISIT, "folds": 2, "random_state": 0}
    result = tate.over_time(torn, ARM, observed=~np.isin(np.arange(120), [5, 10]), **options)
    assert_array_equal(result.band()[2], fit(is_seen).band()[2])
    assert codes(result)["excluded"].units == (4, 8)


def test_a_gap_or_a_late_start_ends_a_history_only_if_the_treatment_varies():
    rows, varying = np.delete(np.arange(120), [4, 6]), ARM ^ (np.arange(120) > 112) * (VISIT > 1)
    assert not codes(fit(rows)).keys() & {"gap_in_visits", "late_subjects"}
    notices = codes(fit(rows, varying))
    assert (notices["gap_in_visits"].units, notices["late_subjects"].units) == ((4,), (5, 6))


def test_learners_get_the_covariates_by_name_at_every_step():
    table = pd.DataFrame({"age": np.sin(np.arange(120)), "sex": np.where(VISIT % 2, "f", "m")})
    pick = make_column_transformer(("passthrough", ["age"]))
    learners = {"propensity": make_pipeline(pick, LogisticRegression())}
    learners["outcome_model"] = make_pipeline(pick, LinearRegression())
    assert fit(slice(116), covariates=table[:116], **learners).first_visit() == 1


@pytest.mark.parametrize(
    "labels",
    [
        ["week 2", "week 10", "week 11.5"],
        ["day -7", "day -1", "day 3"],
        ["screening", "end", "after"],
        pd.Categorical(["z", "a", "m"], ["z", "a", "m", "unused"], ordered=True),
        pd.to_datetime(["2020-12-31", "2021-01-02", "2021-02-01"]),
    ],
)
def test_visits_come_in_their_order_of_time(labels):
    result = fit(visits=pd.Series(labels)[VISIT].reset_index(drop=True))
    assert list(result) == list(labels)
    assert ("visit_order" in codes(result)) == (labels[0] == "screening")


@pytest.mark.parametrize(
    ("options", "message", "rows"),
    [
        ({"visits": np.where(np.arange(120) == 5, 1, VISIT)}, "1 has 2 rows at visit 1", (4, 5)),
        ({"visits": VISIT + SUBJECT / 100}, "do not match across subjects", range(120)),
        ({"subjects": np.arange(120)}, "no subject has two visits", ()),
        ({"rows": np.arange(120)[(VISIT < 2) | (ARM < 1)]}, "visit 2 has.*0 treated", None),
        ({"treatment": ARM * (VISIT < 2)}, "visit 2, 0 subjects were always", range(2, 120, 3)),
        ({"treatment": ARM * (VISIT > 0)}, "0 subjects were always.*baseline=", range(0, 120, 3)),
        ({"treatment": ARM ^ (np.arange(120) == 8), "randomized": True}, "fixed treatment", (8,)),
        ({"clusters": np.arange(120) // 4}, "clusters must be the same", (3, 4, 5)),
        ({"weights": 1 + VISIT}, "weights must be the same", (0, 1, 2)),
        ({"folds": VISIT}, "folds must be the same", (0, 1, 2)),
        ({"baseline": CURVES[::-1]}, "baseline must be the same", (0, 1, 2)),
        ({"visits": np.array(["a", "b", "c"])[(VISIT + ARM) % 3]}, "different orders", None),
    ],
)
def test_bad_input_names_the_rows(options, message, rows):
    with pytest.raises(ValueError, match=message) as error:
        fit(**options)
    assert rows is None or error.value.units == tuple(rows)


def test_units_on_different_grids_are_refused():
    grids = [fs.Curves(CURVES[i : i + 1], np.arange(3) + i, ["a", "b"]) for i in range(120)]
    for curves in grids, [row[0, : 2 + i % 2] for i, row in enumerate(CURVES)]:
        with pytest.raises(ValueError, match="one common grid"):
            tate.over_time(curves, ARM, subjects=SUBJECT, visits=VISIT)
