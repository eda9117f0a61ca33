"""``tbcore init`` writes tables that give the same estimates on their own."""

import pandas as pd
import pytest

import tbcore
from tbcore.cli import main
from tbcore.inputs.writing import write_tables
from tbcore.pipeline import subsets


def rows_of(run, areas):
    return {n: t[t["area"].isin(areas)].reset_index(drop=True) for n, t in run.tables.items()}


def assert_same(folder, runs, areas):
    data = tbcore.load(folder)
    assert not data.warnings
    for plan in ("primary", "replica"):
        alone = rows_of(tbcore.estimate(data, plan), areas)
        for name, table in rows_of(runs(plan, core=False), areas).items():
            found = alone.get(name, table[:0])
            pd.testing.assert_frame_equal(found, table, rtol=1e-9, atol=0, check_dtype=False)
    return data


@pytest.fixture
def extract(monkeypatch, tmp_path):
    """Write an extract from runs that have been made already."""

    def write(data, runs, areas, form):
        def estimate(data, plan, areas):
            run = runs(plan, core=False)
            directory = run.details["areas"]
            details = {**run.details, "areas": directory[directory["area"].isin(areas)]}
            return tbcore.Run(run.tables, details, run.info)

        monkeypatch.setattr(subsets, "estimate", estimate)
        write_tables(subsets.starter_tables(data, areas), tmp_path / "own", form, "")
        return tmp_path / "own"

    return write


@pytest.mark.slow
def test_a_region_of_the_example_in_a_workbook(example, example_run, extract):
    members = ["XES", "XFE", "XGA", "XHE"]
    folder = extract(example, example_run, members, "xlsx")
    data = assert_same(folder, example_run, [*members, "EAST"])
    assert set(data["groups"]["group"]) == {"EAST"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("area", "form"), [("KEN", "csv"), ("IND", "xlsx"), ("DEU", "csv"), ("NAM", "csv")]
)
def test_a_country_of_whos_data(who, who_run, extract, area, form):
    assert_same(extract(who, who_run, [area], form), who_run, [area])


def test_everything_is_copied_and_nothing_overwritten(example, tmp_path, capsys):
    folder = tmp_path / "all"
    assert main(["init", str(folder), "--example"]) == 0
    copy = tbcore.load(folder)
    for name, table in example.tables.items():
        pd.testing.assert_frame_equal(copy[name], table, check_exact=True)
    assert "tbcore check all" in (folder / "README.txt").read_text(encoding="utf-8")

    (folder / "population.csv").write_text("mine")
    assert main(["init", str(folder), "--example"]) == 2
    assert "nothing is overwritten" in capsys.readouterr().err
    assert (folder / "population.csv").read_text() == "mine"


def test_an_unknown_area_leaves_nothing_behind(tmp_path, capsys):
    assert main(["init", str(tmp_path / "own"), "--example", "--areas", "XFEE"]) == 2
    assert "Did you mean 'XFE'?" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
