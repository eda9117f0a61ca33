"""The counterfactual and the statistical model."""

import numpy as np
import pytest

import tbcore
from tbchapters.statistical_model import limits_applied
from tbcore.report.papers.worked import supplied_ratios

FIRST_YEAR = {"options": {"disruption": "first_year", "transmission": "supplied"}}


def pooled(run, quantity):
    return run.details["pooled"].query("quantity == @quantity").set_index("key")["value"]


def test_the_mortality_regression_has_whos_terms_and_coefficients(who_run):
    fit = pooled(who_run("replica"), "mortality_ratio")
    expected = {
        "coefficient 1": 0.23931,
        "coefficient detection": 2.93061,
        "coefficient shortfall": -0.80442,
        "coefficient fatality": 14.27289,
        "coefficient detection * fatality": -26.12365,
    }
    assert dict(fit.filter(like="coefficient")) == pytest.approx(expected, rel=1e-5, abs=1e-5)
    assert list(fit[["r_squared", "residual_sd"]].round(3)) == [0.535, 0.159]


def test_the_pooled_incidence_ratio_comes_from_whos_formula(who, who_run):
    run = who_run("replica")
    fit = pooled(run, "incidence_ratio")
    assert list(fit.filter(like="coefficient").round(2)) == [1.02]  # as the appendix prints it
    assert round(fit["residual_sd"], 3) == 0.026
    ratios = supplied_ratios(who, run).query("measure == 'incidence'")
    assert ratios["inflated"].mean() == pytest.approx(fit["coefficient 1"])
    assert round(ratios["plain"].mean(), 3) == 0.993


@pytest.mark.parametrize(
    ("ours", "theirs", "share"),
    [
        ("incidence", "counterfactual_incidence", 0.99),
        ("mortality", "counterfactual_mortality", 1),
        ("mortality_ratio", "mortality_ratio_who", 1),
        ("mortality_ratio_sd", "mortality_ratio_sd_who", 1),
    ],
)
def test_the_replica_reproduces_whos_steps(who_run, published, ours, theirs, share):
    areas = who_run("replica").details["counterfactual"]
    both = areas.query("disruption_method == 'statistical'").merge(
        published["steps"], on=["area", "year"], suffixes=("", "_who")
    )
    both = both.dropna(subset=theirs)
    assert len(both) > 120
    assert np.isclose(both[ours], both[theirs], rtol=1e-4).mean() >= share


def test_the_limits_act_as_often_as_in_whos_round(who_run):
    counts = limits_applied({"replica": who_run("replica")}).iloc[0]
    assert list(counts[["Below", "Above"]]) == [11, 16]


@pytest.mark.slow
def test_predictions_as_written_stay_within_their_limits(who):
    run = tbcore.estimate(who, core=True, parameters=FIRST_YEAR)
    areas = run.details["counterfactual"].query("disruption_method == 'statistical'")
    modelled = run.details["incidence_ratio_fit"]["ratio"]
    assert areas["incidence_ratio"].dropna().between(modelled.min(), modelled.max()).all()
    assert areas["mortality_ratio"].between(1, 1.5).all()
    assert areas["mortality_ratio_sd"].max() <= 0.2


def test_incidence_is_scaled_only_where_notifications_fell(example):
    run = tbcore.estimate(example, core=True, parameters=FIRST_YEAR)
    areas = run.details["counterfactual"].query("disruption_method == 'statistical'")
    both = areas.merge(run.measure("incidence"))
    fell = both["shortfall"] < 1
    assert 0 < fell.sum() < len(both)
    expected = both["incidence"] * both["incidence_ratio"].where(fell, 1)
    np.testing.assert_allclose(both["best"], expected)


@pytest.mark.slow
def test_the_ranking_finds_the_appendixs_countries_and_shares(who_run):
    ranking = who_run("replica", core=False).details["shortfall_ranking"]
    shares = ranking[ranking["dynamic"]].groupby("basis")["share"].sum()
    assert round(shares["year_before"], 2) == 0.93
    assert list(ranking.query("rank <= 3 and basis == 'year_before'")["area"]) == [
        "IND",
        "IDN",
        "PHL",
    ]
