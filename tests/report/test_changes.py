"""Two runs that differ in one known way."""

import json
from dataclasses import replace

import pytest

import tbcore
from tbcore.inputs.storage import write_csv
from tbcore.pipeline.digests import input_digests


def with_table(data, name, table):
    return replace(data, tables={**data.tables, name: table})


def changed_tables(changes):
    return {name for name, rows in changes.to_dict().items() if rows} - {"totals"}


def test_a_saved_run_equals_itself(example_run, tmp_path):
    run = example_run("primary")
    changes = tbcore.diff(run, tbcore.open_run(run.save(tmp_path / "run")))
    assert not changed_tables(changes)
    assert changes.to_text().startswith("The runs have the same")


@pytest.mark.slow
def test_whos_files_and_the_same_data_as_tables_have_the_same_digests(who, tmp_path):
    for name, table in who.tables.items():
        write_csv(table.iloc[::-1].dropna(axis="columns", how="all"), tmp_path / f"{name}.csv")
    assert input_digests(tbcore.load(tmp_path), "primary").equals(input_digests(who, "primary"))


def test_one_changed_cell_is_traced_to_its_table_area_and_column(example, example_run):
    table, before = example["notifications"], example_run("primary")
    table.loc[(table["area"] == "XAL") & (table["year"] == 2010), "notified"] *= 2
    after = tbcore.estimate(with_table(example, "notifications", table), "primary", core=True)
    changes = tbcore.diff(before, after, year=2010)
    assert changes.to_dict()["inputs"] == [
        {"table": "notifications", "area": "XAL", "change": "changed", "columns": ["notified"]}
    ]
    mover = changes.movers.iloc[0]
    cases = before.estimates.set_index(["area", "year", "measure"])["count"]
    assert (mover["area"], mover["causes"]) == ("XAL", ["notifications"])
    # Its incidence is its notifications times a factor, so it doubles too.
    assert mover["change"] == pytest.approx(cases["XAL", 2010, "incidence"])
    assert changes.totals["a"][0] == pytest.approx(cases["global", 2010, "incidence"])
    lead, totals, movers, *rest = changes.to_text().split("\n\n")
    added = f"{changes.totals['change'][0]:,.0f}".replace(",", " ")
    assert lead.startswith(f"The second run has {added} (") and "more cases" in lead
    assert totals.startswith("Totals in 2010")
    assert "Aldervale" in movers and "its notifications changed" in movers
    assert "Table notifications: column notified changed for Aldervale" in "".join(rest)


def test_a_parameter(example):
    usual = {"options": {"transmission": "supplied"}}
    override = usual | {"case_fatality": {"hiv_neg_untreated": 0.5}}
    runs = (tbcore.estimate(example, core=True, parameters=x) for x in (usual, override))
    changes = tbcore.diff(*runs, year=2015)
    assert changes.to_dict()["parameters"] == [
        {"name": "case_fatality.hiv_neg_untreated.value", "a": 0.43, "b": 0.5}
    ]
    assert "Case fatality without HIV, untreated: 0.43 → 0.5" in changes.to_text()
    assert "more deaths in 2015" in " ".join(changes.to_text().split("\n\n")[0].split())
    deaths = changes.movers.query("measure == 'mortality'")["change"]
    assert changes.inputs.empty and deaths.iloc[0] > 0 and deaths.abs().is_monotonic_decreasing


def test_another_plan_changes_options_and_methods_but_no_input(example_run):
    changes = tbcore.diff(example_run("replica"), example_run("primary"))
    assert {"plan", "option carried_sd"} <= set(changes.settings["name"])
    assert "carried" in set(changes.methods.loc[changes.methods["name"] == "incidence", "a"])
    assert changes.inputs.empty
    json.dumps(changes.to_dict(), allow_nan=False)
    assert "Areas that moved cases most in 2020" in changes.to_text()


def test_a_run_of_one_area_differs_only_in_coverage(example, example_run):
    alone = tbcore.estimate(example, "replica", core=True, areas=["XAL"])
    changes = tbcore.diff(example_run("replica"), alone)
    assert changed_tables(changes) == {"coverage"}
    with pytest.raises(tbcore.InputError, match="1990"):
        tbcore.diff(alone, alone, year=1990)


def test_swapped_values_and_lost_rows_change_the_digests(example):
    table = example["population"]
    swapped = table.copy()
    swapped.loc[[0, 1], "population"] = table.loc[[1, 0], "population"].to_numpy()
    original = input_digests(example, "primary")
    for edited, count in ((swapped, 1), (table.drop(index=0), 2)):
        digests = input_digests(with_table(example, "population", edited), "primary")
        assert list(digests.loc[digests["digest"] != original["digest"], "code"]) == ["XAL"] * count
