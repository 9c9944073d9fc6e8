"""Diagnostics, tables and figures."""

import json
import re
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict

import fastsil as fs
import tate


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_diagnostics_equal_their_formulas(study):
    y, a, x = study.curves, study.treatment == 1, study.covariates
    folds = np.arange(300) % 2
    found = tate.estimate(*study, outcome_model=LinearRegression(), folds=folds).diagnostics
    w = np.where(a, 1 / found.propensity, 1 / (1 - found.propensity))
    assert_allclose(found.effective_sample_size["treated"], w[a].sum() ** 2 / (w[a] ** 2).sum())
    spread = np.sqrt((x[a].var(axis=0) + x[~a].var(axis=0)) / 2)
    for column, mass in (("before", np.ones(300)), ("after", w)):
        gap = np.average(x[a], 0, mass[a]) - np.average(x[~a], 0, mass[~a])
        assert_allclose(found.balance[column], gap / spread)
    assert_allclose(found.propensity_auc, roc_auc_score(a, found.propensity_raw))
    assert_allclose(found.propensity_log_loss, log_loss(a, found.propensity_raw))
    missed = total = 0
    for arm in (a, ~a):
        held_out = cross_val_predict(
            LinearRegression(), x[arm], y[arm], cv=PredefinedSplit(folds[arm])
        )
        missed += ((y[arm] - held_out) ** 2).sum()
        total += ((y[arm] - y[arm].mean(axis=0)) ** 2).sum()
    assert_allclose(found.outcome_r2, 1 - missed / total)
    assert found.warnings == ()


def test_thin_samples_and_poor_overlap_warn(simulate, study):
    with pytest.warns(tate.EstimationWarning, match="units; with so few.*randomization_test"):
        tate.estimate(*simulate(n=14)[:2], folds=2)
    with pytest.warns(tate.EstimationWarning, match="clusters; with so few"):
        tate.estimate(*study[:2], clusters=np.arange(300) % 6)
    curves, treatment, _ = simulate(n=2000)
    with pytest.warns(tate.EstimationWarning, match="overlap is poor.* treated arm") as caught:
        effect = tate.estimate(
            curves, treatment, propensity=np.where(np.arange(2000) < 60, 0.02, 0.5)
        )
    assert caught[0].filename == __file__
    assert str(caught[0].message) in str(effect)


def test_the_frame_and_the_table_hold_the_results(study):
    curves = fs.Curves(np.stack([study.curves, -study.curves], 1), np.arange(12) / 2, ["H0", "H1"])
    effect = tate.estimate(curves, *study[1:], random_state=0)
    frame = effect.to_frame(0.9)
    assert list(frame) == ["channel", "t", "estimate", "std_error", "lower", "upper"]
    row = frame.set_index(["channel", "t"]).loc["H1", 1.5]
    assert_allclose(row, [v[1, 3] for v in (effect.estimate, effect.std_error, *effect.band(0.9))])
    assert f"{effect.n_treated} treated" in str(effect)
    assert "H1: the 95% band is below zero on [0, 5.5]" in str(effect)
    line = effect.plot().axes[1].lines[-1]
    assert_allclose(line.get_data(), [effect.grid, effect.estimate[1]])


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
@pytest.mark.parametrize(("method", "points"), [("aipw", 12), ("ipw", 1), ("plugin", 12)])
def test_every_figure_draws_the_users_text_as_it_is(study, method, points):
    odd = r"_costs $\nosuch$"
    curves = fs.Curves(study.curves[:, None, :points], np.arange(points), [odd])
    covariates = None if method == "ipw" else {odd: study.covariates[:, 0]}
    effect = tate.estimate(curves, study.treatment, covariates, method=method)
    by_group = effect.subgroups(np.where(np.arange(300) % 2, odd, "other"))
    figures = [by_group.plot(), by_group[odd].plot(), effect.plot_arms(), effect.diagnostics.plot()]
    for figure in figures:
        figure.draw_without_rendering()
    assert odd in [text.get_text() for text in figures[0].axes[0].get_legend().get_texts()]
    json.dumps(effect.diagnostics.to_dict(), allow_nan=False)


def test_figures_go_into_given_axes(study):
    effect = tate.estimate(*study[:2])
    figure, axes = plt.subplots(2)
    assert effect.plot(ax=axes[1]) is figure
    assert (len(axes[0].lines), len(axes[1].lines)) == (0, 2)
    with pytest.raises(ValueError, match="1 Axes"):
        effect.plot(ax=axes)


@pytest.mark.parametrize(("count", "advice"), [(1, "too little"), (30, "barely overlap")])
def test_clipping_warns_only_where_it_can_move_the_estimate(study, count, advice):
    known = np.full(300, 0.5)
    known[np.flatnonzero(study.treatment)[:count]] = 0.999
    with warnings.catch_warnings(record=True, action="always") as caught:
        (notice,) = tate.estimate(*study[:2], propensity=known).notices
    assert re.match(f"{count} of 300 .* clipped.*{advice}", notice.reason)
    assert len(caught) == (count > 1)
