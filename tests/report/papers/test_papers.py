"""The audit of the source papers: each verdict must follow from its claim and its inputs."""

import json
import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tbcore
from tbchapters import misprints
from tbchapters.practice import art_effect, option_effects
from tbcore.cli import main
from tbcore.files import bundled
from tbcore.inputs.who.rounds import described
from tbcore.report.papers.recipes import RECIPES
from tbcore.report.papers.register import read_figure, read_register

FEW_DRAWS = {"infection_model": {"draws": 500}}


def by_name(audit, paper="WHO 2021", kind="figure"):
    return {x.name: x for x in audit.findings if (x.paper, x.kind) == (paper, kind)}


def with_parameters(run, changes):
    parameters = run.parameters.overridden(changes, "changes").as_dict()
    return replace(run, info={**run.info, "parameters": parameters})


@pytest.fixture(scope="module")
def quick(example_run):
    return with_parameters(example_run("replica"), FEW_DRAWS)


@pytest.fixture(scope="module")
def real(who_run):
    return with_parameters(who_run("replica"), FEW_DRAWS)


@pytest.fixture(scope="module")
def audit(real, who):
    return tbcore.audit_papers(real, who)


@pytest.fixture
def edited(tmp_path):
    def edit(file, old, new):
        folder = shutil.copytree(bundled("data", "claims"), tmp_path / "claims", dirs_exist_ok=True)
        text = (folder / file).read_text(encoding="utf-8")
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
        return folder

    return edit


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("29", [29], [30]),
        ("66%", [0.6551], [0.6651]),
        ("13.0%", [0.1304], [0.131]),
        ("10.4 million", [10_440_000], [10_460_000]),
        ("about 60%", [0.56], [0.54]),
        (">94%", [0.941], [0.94]),
        ("0.07–0.5", [0.074, 0.54], [0.076, 0.54]),
        ("4 (2.5–5.8)", [4.04], [4.06]),
        ("100 000", [100_000], [100_001]),
        ("1/66", [0.0151515], [0.0152]),
    ],
)
def test_a_figure_admits_what_rounds_to_it(text, inside, outside):
    assert read_figure(text).admits(inside)
    assert not read_figure(text).admits(outside)


@given(st.floats(0, 1000), st.integers(0, 4))
def test_a_number_is_admitted_by_its_own_rounding_only(value, decimals):
    figure = read_figure(f"{value:.{decimals}f}")
    assert figure.admits([value])
    assert not figure.admits([value + 1.1 * 10**-decimals])


def test_the_register_and_the_recipes_match(quick):
    claims = [claim for paper in read_register() for claim in paper.claims.values()]
    checks = {claim.check for claim in claims if claim.check}
    assert {name for name, *_ in checks} == {*RECIPES, "parameter", "used"}
    assert {check[1] for check in checks if check[0] == "parameter"} <= set(quick.parameters)


@pytest.mark.slow
def test_every_difference_has_a_cause_and_every_gap_a_note(audit):
    # This run's number of draws is the one thing changed.
    assert [x.name for x in audit.findings if x.cause == "unknown"] == ["draws"]
    assert all(x.ours and x.note for x in audit.figures if x.verdict == "differs")
    assert all(x.note for x in audit.figures if x.verdict == "not checkable")


@pytest.mark.slow
def test_a_figure_counts_once(audit):
    found = [(x.paper, x.name) for x in audit.figures]
    assert len(found) == len(set(found)) == sum(len(x.claims) for x in read_register())
    (duration,) = (x for x in audit.figures if x.name == "mmr2009_duration")
    assert (duration.printed, duration.location) == ("1.8 (1.1–1.6)", "Table 2 (also WHO 2016)")
    assert (duration.verdict, duration.cause) == ("differs", "misprint")


@pytest.mark.slow
def test_figures_of_the_2019_round_are_checked_against_it(real, who, all_rounds):
    audit = tbcore.audit_papers(real, replace(who, path=all_rounds))
    dodd, appendix = by_name(audit, "Dodd 2021"), by_name(audit)
    counts = {"countries": 216, "notified_countries": 125, "factor_countries": 28}
    assert {name: dodd[name].values[0] for name in counts} == counts
    assert [dodd[x].printed for x in ("factor_share", "notified_share_again")] == ["4.1%", "13.0%"]
    assert {name: x.values for name, x in dodd.items() if x.verdict == "differs"} == {
        "sampled_countries": (216 - 125 - 4,)
    }
    assert [appendix[f"{x}_points"].values for x in ("registration", "removed")] == [
        (1586,),
        (120,),
    ]


@pytest.mark.slow
def test_without_the_2019_round_its_figures_say_how_to_fetch_it(real, who, monkeypatch, tmp_path):
    for file in described().remote():
        (tmp_path / file.local).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(who.path / file.local, tmp_path / file.local)
    monkeypatch.delenv("TBCORE_DATA", raising=False)
    monkeypatch.setattr("tbcore.inputs.published.cache_dir", lambda _: tmp_path / "no-cache")
    found = tbcore.audit_papers(real, replace(who, path=tmp_path))
    assert by_name(found, "Dodd 2021")["factor_share"].verdict == "not checkable"
    assert by_name(found)["survey_share"].verdict == "reproduced"
    assert "tbcore fetch --round 2019" in " ".join(found.to_text().split("\n\n")[0].split())


@pytest.mark.slow
def test_later_data_neither_confirm_nor_refute_a_figure(audit):
    cases, share = (by_name(audit, "Pandey 2017")[x] for x in ("world_cases", "india_share"))
    assert (cases.ours[:4], share.ours) == ("10.4", "27.2%")  # printed: 10.4 million and 25%
    assert cases.verdict == share.verdict == "not checkable"
    assert "2016 round" in share.note
    assert "differs" not in {x.verdict for x in audit.figures if x.paper == "WHO 2006"}


@pytest.mark.slow
def test_a_run_of_another_round_checks_nothing_about_countries(real, who):
    other = replace(real, info={**real.info, "round": 2024})
    finding = by_name(tbcore.audit_papers(other, who))["statistical_countries"]
    assert finding.verdict == "not checkable" and "2021 round" in finding.note


@pytest.mark.slow
def test_the_report_opens_with_its_summary_and_lists_the_rest_on_request(audit):
    short, full = audit.to_text(), audit.to_text(full=True)
    assert short.startswith(f"{len(audit.figures)} figures: ")
    assert short.split("\n\n")[1].startswith("Figures that differ")
    line = "The survey countries' share of cases in 2019: 66%; we have 65.7%"
    assert line in full and line not in short
    assert all(x.description in full for x in audit.findings if x.kind != "interval")


@pytest.mark.slow
def test_the_appendix_overview_is_reproduced(audit):
    found = by_name(audit)
    methods = ("survey", "factor", "inventory", "expert")
    assert [found[f"{m}_countries"].values for m in methods] == [(29,), (139,), (8,), (39,)]
    names = [f"{m}_share" for m in methods] + ["pooled_ratio", "statistical_countries"]
    assert {found[name].verdict for name in names} == {"reproduced"}
    assert "without --core" in found["confirmable_share"].note


@pytest.mark.slow
def test_altering_a_claim_turns_its_verdict_and_not_our_value(real, who, audit, edited):
    register = edited("who2021.csv", ",66%,", ",67%,")
    before, after = by_name(audit), by_name(tbcore.audit_papers(real, who, register=register))
    assert [name for name in before if before[name] != after[name]] == ["survey_share"]
    assert after["survey_share"].verdict == "differs"
    assert after["survey_share"].values == before["survey_share"].values


@pytest.mark.slow
def test_altering_an_input_turns_the_verdicts_that_rest_on_it(real, who, audit):
    surveys = who["prevalence_surveys"]
    changed = {"prevalence_surveys": surveys[surveys["area"] != "PHL"]}
    after = by_name(tbcore.audit_papers(real, replace(who, tables={**who.tables, **changed})))
    before = by_name(audit)
    assert [name for name in before if before[name] != after[name]] == ["national_surveys"]
    assert [x["national_surveys"].verdict for x in (before, after)] == ["reproduced", "differs"]


def test_altering_a_parameter_turns_inputs_and_results(quick):
    changes = {"duration": {"treatment": 0.75, "untreated_hiv_neg": {"lo": 1, "hi": 5}}}
    before = by_name(tbcore.audit_papers(quick))
    after = by_name(tbcore.audit_papers(with_parameters(quick, changes)))
    for name, verdict in (("untreated_hiv_neg", "input"), ("tha2012_duration", "reproduced")):
        assert (before[name].verdict, after[name].verdict) == (verdict, "differs")
    assert after["untreated_hiv_neg"].ours == "1–5"


def test_each_edition_is_checked_with_its_own_parameters(quick):
    found = tbcore.audit_papers(quick)
    for paper, weight in (("WHO 2021", 1), ("WHO 2016", 5)):
        finding = by_name(found, paper)["weight_survey"]
        assert (finding.verdict, finding.values) == ("input", (weight,))


def test_other_data_recompute_only_the_worked_examples(quick, example):
    found = tbcore.audit_papers(quick, example)
    recomputed = {x.location.partition(" (")[0] for x in found.findings if x.difference is not None}
    assert recomputed <= {
        *("Table 2", "Tables 2 and 3", "Abstract; Table 2", "Appendix", "Introduction"),
        "Section 3, age and sex",
    }
    assert "WHO's data" in by_name(found)["survey_share"].note


def test_self_checks_find_the_known_slips_and_forgive_rounding(quick, edited):
    def failing(**register):
        checks = by_name(tbcore.audit_papers(quick, **register), "Dodd 2021", "self-check")
        return {name.split()[0]: x.values for name, x in checks.items() if x.verdict == "differs"}

    assert failing() == {
        "notified_countries": (218,),
        "notified_share_again": pytest.approx((0.173,)),
        "wpr_young": (),
    }
    # 13.0 + 0.1 + 0.2 is 13.3, which rounds to the printed 13.
    assert "notified_share_again" not in failing(
        register=edited("dodd2021.csv", ",4.1%,", ",0.1%,")
    )
    checks = by_name(tbcore.audit_papers(quick), kind="self-check")
    assert checks["mmr2009_duration"].verdict == "differs"
    # The rates that Pandey and others derive lie within the ranges of their Table 1.
    checks = by_name(tbcore.audit_papers(quick), "Pandey 2017", "self-check")
    assert {x.verdict for x in checks.values()} == {"reproduced"}
    moved = edited("pandey2017.csv", "0.24 (0.23–0.25)", "0.25 (0.24–0.26)")
    checks = by_name(tbcore.audit_papers(quick, register=moved), "Pandey 2017", "self-check")
    assert checks["derived_positive_death = positive_death.bounds"].verdict == "differs"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",66%,", ",most,", "row 19: 'most' is not a figure"),
        ("closest_draws,closest", "closest_draw,closest", "Did you mean 'closest_draws'"),
        (",,cited", ",,", "row 4: give a check"),
        (",,cited", ",,quoted", "row 4: there is no 'quoted'"),
    ],
)
def test_a_fault_in_the_register_is_placed(quick, edited, old, new, message):
    with pytest.raises(tbcore.InputError, match=message):
        tbcore.audit_papers(quick, register=edited("who2021.csv", old, new))


@pytest.mark.slow
def test_the_command_finds_the_runs_data_by_checksum(
    real, who_folder, tmp_path, monkeypatch, capsys
):
    run = str(replace(real, record=None).save(tmp_path / "run"))
    monkeypatch.setattr("tbcore.files.cache_dir", lambda _: tmp_path / "no-cache")

    def survey_share():
        assert main(["audit", "--run", run, "--format", "json"]) == 1
        return next(x for x in json.loads(capsys.readouterr().out) if x["name"] == "survey_share")

    assert "--data" in survey_share()["note"]
    monkeypatch.setenv("TBCORE_DATA", str(who_folder))
    assert survey_share()["verdict"] == "reproduced"
    assert main(["audit", "--run", run, "--data", str(tmp_path)]) == 2
    assert "was not made from" in capsys.readouterr().err


def test_the_command_prints_text(quick, tmp_path, capsys):
    run = str(quick.save(tmp_path / "run"))
    assert main(["audit", "--run", run]) == 1
    assert "years untreated: 1.8 (1.1–1.6); we have 1.80" in capsys.readouterr().out
    assert main(["audit", "--run", run, "--format", "html"]) == 2


def test_the_errata_corrections_are_all_that_the_printed_models_need():
    relapses = " + rho_lo * R_lo + rho_hi * R_hi + rho_LT * R_LT"
    for printed, added in (
        (misprints.TB_HIV, {"I": relapses}),
        (misprints.DS_DR, {"I": relapses, "L_f": " + c * lamda * L_s + a * T"}),
        (misprints.PUBLIC_PRIVATE, {}),
    ):
        assert misprints.imbalance(printed) != 0
        added = added | {"R_hi": " + sigma * I"}
        mended = {name: rate + added.get(name, "") for name, rate in printed.items()}
        for sector in {"T_pu", "T_pr"} & set(mended):
            x = sector[-2:]
            mended[sector] = f"d_{x} * k_{x} * I - (tau + g_{x} + mu) * {sector}"
        assert misprints.imbalance(mended) == 0


def test_an_option_moves_only_what_it_touches(example, example_run):
    changes = {"nothing": {}, "ART": {"art": "allowed_for"}}
    effects = option_effects(example, example_run("replica"), changes)
    assert (effects.loc["nothing"] == 0).all()
    assert effects.loc["ART", "mortality_hiv_pos"] < 0
    assert effects.loc["ART", "incidence"] == 0


def test_the_effect_of_the_slip_on_art_is_that_of_running_it(example):
    def run(share):
        fatality = {"long_art_share": share}
        changes = {"case_fatality": fatality, "options": {"transmission": "supplied"}}
        return tbcore.estimate(example, "primary", core=True, parameters=changes)

    slipped, meant = run(0), run(0.5)
    rows = meant.measure("incidence").query("year == 2019").set_index("area")
    first, average = (
        x.details["case_fatality"].query("year == 2019").set_index("area")["hiv_pos"]
        for x in (slipped, meant)
    )
    added = ((first - average) * rows["count"] / rows["best"]).sum()
    assert added > 0
    assert art_effect(meant, 2019)[0] == pytest.approx(added, rel=0.02)
