"""The primary plan, on WHO's data and on the example."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbcore
from data.example.simulate import true_world
from tbchapters.compare import against
from tbchapters.trend_trials import left_out
from tbcore.inputs.tables import assemble
from tbcore.inputs.who import core, incidence
from tbcore.inputs.who.rounds import WhoFiles
from tbcore.report import select

SUPPLIED = {"options": {"transmission": "supplied"}}


@pytest.fixture(scope="module")
def run(who_primary):
    return who_primary


def test_it_is_the_default(run):
    assert run.plan == "primary"


def test_no_incidence_is_carried_and_half_is_primary(run):
    rows = run.measure("incidence").query("year < 2020")
    assert len(rows) == 4272
    assert set(rows["provenance"]) == {"primary", "elicited"}
    assert select.share_by(run, "incidence", "provenance").loc[2019, "primary"] >= 0.5


@pytest.mark.parametrize(("measure", "least"), [("incidence", 0.93), ("mortality_hiv_neg", 0.82)])
def test_country_years_inside_whos_intervals(run, published, measure, least):
    compared = against(run, published["estimates"], measure).query("year < 2020")
    assert len(compared) == 4272
    assert compared["inside"].mean() >= least


def test_global_series(run, published):
    cases, deaths = (
        against(run, published["estimates"], measure, groups=True).query("area == 'global'")
        for measure in ("incidence", "mortality_hiv_neg")
    )
    assert cases["inside"].sum() == 21
    assert deaths.query("year < 2020")["difference"].abs().max() <= 0.08


@pytest.fixture(scope="module")
def surveyed(run, published):
    """2000-2019 in the countries whose incidence WHO too takes from a national survey."""
    rows = against(run, published["estimates"], "incidence").query("year < 2020")
    rows = rows.query("method == 'prevalence_survey' and area != 'IDN'")
    assert rows["area"].nunique() == 28
    return rows.merge(run.details["incidence_trends"][["area", "year", "notified", "by_papers"]])


def test_trends_in_the_survey_countries(surveyed):
    ours, rules, theirs = (
        np.log(surveyed.pivot(index="area", columns="year", values=column))
        for column in ("best", "by_papers", "best_who")
    )

    def distance(logs):
        return ((logs - theirs)[2019] - (logs - theirs)[2010]).abs().mean()

    assert distance(ours) <= 0.18 < distance(rules)
    assert (surveyed["difference"].abs() <= 0.2).mean() >= 0.68
    assert (surveyed["notified"] / surveyed["best"]).max() <= 0.99


def test_the_target_of_at_most_one_opposite_trend_is_missed(surveyed):
    """Two countries rise by about 5% in twenty years where WHO's series fall."""
    rates = surveyed.set_index(["year", "area"])[["best", "best_who"]]
    change = rates.loc[2019] - rates.loc[2000]
    assert set(change.query("best * best_who < 0").index) == {"LAO", "PHL"}


@pytest.mark.slow
def test_a_survey_left_out_is_predicted_better_than_by_the_rules(who, run):
    rows = left_out(who, run, run.names)
    assert len(rows) == 10
    new, old = (np.log(rows[x] / rows["survey"]).abs() for x in ("incidence", "by_papers"))
    assert new.mean() < 0.8 * old.mean()
    assert (new < old).sum() >= 8


def test_the_measurements_that_exist_are_used(run):
    anchors = run.details["joint_anchors"].groupby("area")["date"].agg(sorted)
    assert anchors[["CHN", "IDN", "PHL"]].tolist() == [
        [1990, 2000, 2010, 2015],
        [2013],
        [1997, 2007, 2016],
    ]
    before, after = select.series(run.details["prevalence_surveys"], "VNM")["prevalence"]
    assert 1 - after / before == pytest.approx(0.37, abs=0.005)  # Nguyen 2021
    methods = run.measure("incidence").query("year == 2019").set_index("area")["method"]
    assert methods["IND"] == "earlier_round"
    assert set(methods.index[methods == "expert_opinion"]) == {"KAZ", "RUS"}


def test_survey_years_agree_with_who(run, published):
    surveys = run.details["prevalence_surveys"].query("date == year")
    surveys = surveys.merge(published["estimates"].query("measure == 'incidence'"))
    assert len(surveys) == 35
    assert surveys["by_durations"].between(surveys["lo"], surveys["hi"]).sum() >= 32
    assert (surveys["by_durations"] / surveys["best"]).median() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_the_2020_rounds_incidence_matters_only_in_reference_years(who, who_folder, run):
    references = who["expert_gaps"].query("source.str.contains('2020 round')")
    assert references.groupby("area").size().max() == 3
    kept = pd.MultiIndex.from_frame(references[["area", "year"]])

    class Altered(WhoFiles):
        """WHO's files, with the round's incidence scrambled in all other years."""

        def rda(self, name):
            table = super().rda(name)
            if name == "previous_round":
                other = ~pd.MultiIndex.from_frame(table[["area", "year"]]).isin(kept)
                factor = np.random.default_rng(0).uniform(0.3, 3, other.sum())
                for column in table.filter(regex=r"^inc(\.|$)"):
                    table.loc[other, column] *= factor
            return table

    files = Altered(who_folder, "input")
    tables = assemble(
        part for each in (incidence.import_gaps, core.import_carried) for part in each(files)
    )
    tables["previous_round"] = who["previous_round"].assign(
        **tables["previous_round"][["incidence", "incidence_sd"]]
    )
    moved = tables["previous_round"]["incidence"] != who["previous_round"]["incidence"]
    assert moved.mean() > 0.9
    altered = tbcore.estimate(
        replace(who, tables={**who.tables, **tables}), core=True, parameters=SUPPLIED
    )
    pd.testing.assert_frame_equal(
        altered.estimates.query("year < 2020"), run.estimates.query("year < 2020"), check_exact=True
    )


def test_the_example_is_estimated_by_its_methods_and_near_its_truth(example_run):
    rows = example_run("primary").measure("incidence").query("year < 2020").merge(true_world())
    rows = rows[rows["incidence_method"].isin(["prevalence_survey", "inventory", "expert_opinion"])]
    assert rows["area"].nunique() >= 6
    assert (rows["method"] == rows["incidence_method"]).all()
    assert rows["incidence"].between(rows["lo"], rows["hi"]).mean() >= 0.9
    assert (rows["best"] / rows["incidence"] - 1).abs().median() < 0.1


@pytest.mark.slow
def test_the_disrupted_year_is_projected_from_the_mortality_that_is_reported(who_run):
    run = who_run("primary")
    held = run.measure("mortality_hiv_pos").query("method == 'share_of_aids_deaths'")
    assert ((held["area"] == "ZAF") & (held["year"] == 2019)).any()
    last = run.measure("mortality").query("area == 'ZAF' and year == 2019")["best"].item()
    projected = run.details["counterfactual"].set_index("area").loc["ZAF", "mortality"]
    assert projected == pytest.approx(last, rel=run.parameters.value("disruption.fastest_change"))
