"""Arms are compared within strata, whether those are named or implied."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
SITE = np.repeat(np.arange(12), np.arange(6, 30, 2))
ROWS, PAIR = np.arange(len(SITE)), np.arange(40) // 2


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def drug(rng):
    """It follows the site, and every site has two units in each arm at least."""
    place = ROWS - np.searchsorted(SITE, SITE)
    return np.where(place < 4, place % 2, rng.random(len(SITE)) < SITE / 11)


def codes(result):
    return {notice.code: notice for notice in result.notices}


@pytest.mark.parametrize("estimand", ["ate", "att", "overlap"])
def test_the_effect_is_an_average_of_the_stratas_differences(rng, drug, estimand):
    y, weights = rng.normal(size=len(SITE)) + drug * SITE, rng.uniform(1, 3, len(SITE))
    mass, total = (np.bincount(2 * SITE + drug, w).reshape(-1, 2).T for w in (weights, weights * y))
    shares = {"ate": mass.sum(0), "att": mass[1], "overlap": mass.prod(0) / mass.sum(0)}[estimand]
    effect = tate.estimate(y[:, None], drug, strata=SITE, weights=weights, estimand=estimand)
    means = effect.control_mean.estimate, effect.treated_mean.estimate
    assert_allclose(np.ravel(means), np.average(total / mass, axis=1, weights=shares))


@pytest.mark.parametrize("how", ["strata", "clusters"])
def test_pairs_give_the_paired_t_test(rng, how):
    y = rng.normal(size=(40, 60)).cumsum(axis=1)[:, -1:] + 9 * PAIR[:, None]
    effect = tate.estimate(y, np.arange(40) % 2, **{how: PAIR})
    paired = stats.ttest_rel(y[1::2, 0], y[::2, 0])
    assert_allclose(effect.estimate / effect.std_error, paired.statistic)
    assert_allclose(effect._inference.degrees_of_freedom, 19)
    assert (effect.n_independent, effect.independent) == (20, {"strata": "pairs"}.get(how, how))


def test_with_few_units_it_is_least_squares_with_hc2_errors(rng):
    litter, arm, x = np.arange(24) // 6, np.arange(24) % 3, rng.normal(size=24)
    y = rng.normal(size=24) + x + litter
    arms = tate.compare(y[:, None], arm, x, control=0, strata=litter)
    columns = np.column_stack([np.eye(3)[arm][:, 1:], x, np.eye(4)[litter]])
    fits = [sm.OLS(y, columns).fit(cov_type=kind) for kind in ("HC2", "HC3")]
    assert_allclose([arms[a].estimate.item() for a in (1, 2)], fits[0].params[:2])
    assert fits[0].bse[0] <= arms[1].std_error.item() < fits[1].bse[0]


CALLS = {
    "two arms": lambda y, a, **o: tate.estimate(y, a, **o),
    "arms": lambda y, a, **o: tate.compare(y, a + a * (ROWS % 2), control=0, **o),
    "dose": lambda y, a, **o: tate.dose_response(y, a + ROWS % 3, **o),
    "instrument": lambda y, a, **o: tate.estimate(y, a * (ROWS % 9 > 0), instrument=a, **o),
    "subgroups": lambda y, a, **o: tate.estimate(y, a, **o).subgroups(ROWS // 2 % 2),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(
    "options",
    [
        {"strata": SITE},
        {"clusters": SITE, "covariates": SITE.astype(str)},
        {"strata": SITE, "covariates": np.sin(ROWS), "baseline": np.cos(ROWS)[:, None], "folds": 2},
    ],
    ids=["strata", "covariate and cluster", "with models"],
)
def test_the_sites_levels_change_nothing(rng, drug, call, options):
    y, levels = rng.normal(size=(len(SITE), 1)), 100 * rng.normal(size=(12, 1))[SITE]
    plain, moved = (call(v, drug, **options, random_state=0).to_frame() for v in (y, y + levels))
    columns = ["estimate", "lower", "upper"]
    assert_allclose(moved[columns], plain[columns], atol=1e-6)


def test_a_curved_confounder_is_removed_within_strata(rng):
    site, x = np.arange(1200) // 6, rng.normal(size=(1200, 2))
    level = rng.normal(size=200)[site]
    drug = x.prod(axis=1) + level + rng.logistic(size=1200) > 0
    y = 2 * x.prod(axis=1) + 5 * level + drug + rng.normal(size=1200)
    plain, adjusted = (
        tate.estimate(y[:, None], drug, c, strata=site, random_state=0) for c in (None, x)
    )
    assert plain.estimate > 2
    assert abs(adjusted.estimate - 1) < 0.25


def test_a_subgroup_takes_no_effect_from_its_littermates(rng):
    litter, drug, male = np.arange(80) // 4, np.arange(80) % 2, np.arange(80) // 2 % 2
    y = rng.normal(size=(80, 1)) + 50 * (drug * male)[:, None]
    groups = tate.estimate(y, drug, strata=litter).subgroups(male)
    alone = tate.estimate(y[male == 0], drug[male == 0], strata=litter[male == 0])
    assert_allclose(groups[0].estimate, alone.estimate)
    assert_allclose(groups[0].std_error, alone.std_error)


def one_hot(codes):
    return pd.get_dummies(codes, drop_first=True).assign(sex=np.arange(len(codes)) % 2)


@pytest.mark.parametrize(
    ("kind", "name"), [(lambda codes: pd.Series(codes, dtype="category"), "0"), (one_hot, "1 … 39")]
)
def test_a_covariate_that_names_groups_of_clusters_becomes_their_strata(rng, kind, name):
    animal = np.arange(360) // 3
    litter, y = animal // 3, rng.normal(size=(360, 2))
    drug = animal % 3 <= litter % 2
    implied = tate.estimate(y, drug, kind(litter), clusters=animal, random_state=0)
    named = tate.estimate(y, drug, kind(litter), clusters=animal, strata=litter, random_state=0)
    assert_allclose(implied.estimate, named.estimate)
    assert codes(implied)["within_covariate"].column == name


@pytest.mark.parametrize("kind", [lambda site: site.astype(str), np.asarray, one_hot])
def test_many_sites_as_a_covariate_point_to_strata(rng, kind):
    site = np.arange(480) // 8
    drug = rng.normal(size=60)[site] + rng.normal(size=480) > 0
    effect = tate.estimate(rng.normal(size=(480, 1)), drug, kind(site), folds=2)
    assert "strata=" in codes(effect)["unadjusted_groups"].remedy


@pytest.mark.parametrize("is_code", [True, False])
def test_a_number_that_hints_at_sites_is_named_if_the_curves_jump_with_it(rng, is_code):
    number = np.arange(120) // 4
    drug = np.arange(120) % 4 < np.array([0, 4, 1, 3, 2, 2])[number % 6]
    y = rng.normal(size=120) + (2 * rng.normal(size=30)[number] if is_code else number**2 / 100)
    effect = tate.estimate(y[:, None], drug, number, random_state=0)
    assert ("unadjusted_groups" in codes(effect)) == is_code


def test_clusters_that_mostly_hold_one_arm_are_compared_across(rng):
    drug = np.where(SITE < 2, ROWS % 2, SITE % 2)
    effect = tate.estimate(rng.normal(size=(len(SITE), 1)), drug, clusters=SITE)
    assert effect.n_treated + effect.n_control == len(SITE)
    assert codes(effect)["across_clusters"].warns


def test_arms_that_no_cluster_links_are_compared_across(rng):
    arms = tate.compare(rng.normal(size=(40, 1)), np.arange(40) % 4, control=0, clusters=PAIR)
    assert "across_clusters" in codes(arms)


def test_a_stratum_with_one_arm_is_left_out_by_name(rng):
    drug, y = np.append(np.arange(38) % 2, [1, 1]), rng.normal(size=(40, 3))
    effect = tate.estimate(y, drug, strata=PAIR, propensity=np.full(40, 0.5))
    assert codes(effect)["one_arm_strata"].units == (38, 39)
    assert_allclose(effect.estimate[0], (y[1:38:2] - y[:38:2]).mean(axis=0))
    assert (effect.n_treated, effect.n_independent) == (19, 19)


def test_strata_may_cut_across_clusters(rng):
    animal, plate = np.arange(96) // 8, np.arange(96) % 4
    y = rng.normal(size=(96, 2))
    crossed = tate.estimate(y + 9 * plate[:, None], animal % 2, clusters=animal, strata=plate)
    plain = tate.estimate(y, animal % 2, clusters=animal)
    assert_allclose(crossed.std_error, plain.std_error)
    assert (crossed.n_independent, crossed.independent) == (12, "clusters")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": np.arange(40) % 2}, "same throughout each stratum.*clusters="),
        ({"strata": np.maximum(np.arange(40), 1)}, "too few independent units"),
        ({"strata": PAIR[:-1]}, "strata has 39 rows"),
        ({"strata": PAIR, "method": "ipw"}, "by AIPW"),
        ({"strata": PAIR, "covariates": np.arange(40) % 2 + PAIR}, "no overlap"),
        (
            {"strata": np.arange(40) % 3, "clusters": np.arange(40) % 10, "randomized": True},
            "stratum",
        ),
    ],
)
def test_bad_input_is_named(rng, options, message):
    with pytest.raises(ValueError, match=message):
        tate.estimate(rng.normal(size=(40, 1)), np.arange(40) % 2, **options)
