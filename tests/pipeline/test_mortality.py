"""Mortality under the primary plan, on WHO's data."""

import pytest

from tbchapters.compare import against


def test_primary_carries_no_hiv_share_or_mortality(who_primary):
    for measure in ("hiv_in_tb", "mortality_hiv_neg", "mortality_hiv_pos"):
        rows = who_primary.measure(measure).query("year < 2020")
        assert len(rows) == 4272
        assert "carried" not in set(rows["provenance"])


@pytest.mark.slow
def test_primary_hiv_negative_mortality_is_close_to_whos(who_run, published):
    run, theirs = who_run("primary"), published["estimates"]
    countries = against(run, theirs, "mortality_hiv_neg").query("year < 2020")
    assert countries["inside"].mean() >= 0.82
    groups = against(run, theirs, "mortality_hiv_neg", groups=True)
    assert groups.query("area == 'global'")["difference"].abs().max() <= 0.1


@pytest.mark.slow
def test_no_interval_spans_twentyfold_where_there_are_cases_and_deaths(who_run):
    run = who_run("primary")
    cases = run.measure("incidence").query("count >= 100")[["area", "year"]]
    rows = run.measure("mortality_hiv_neg").query("count >= 10").merge(cases)
    assert len(rows) > 3000
    assert (rows["hi"] / rows["lo"]).max() <= 20


@pytest.mark.slow
def test_south_africas_deaths_with_hiv_peak_before_art_reached_most_patients(who_run):
    deaths = who_run("primary").measure("mortality_hiv_pos").query("area == 'ZAF'")
    deaths = deaths.set_index("year")["count"]
    assert deaths.idxmax() < 2012
    assert deaths[2019] < deaths.max() / 2
