"""Adding newer years to a user's tables from WHO's public downloads."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from tbcore.errors import InputError
from tbcore.files import replacing_file
from tbcore.inputs.dataset import Dataset
from tbcore.inputs.editing import Edits, edit_text, edit_workbook
from tbcore.inputs.reading import draft_of, examine
from tbcore.inputs.reading.files import WORKBOOKS, Place, Workbook, find_tables
from tbcore.inputs.reading.layout import SEARCHED_ROWS, Sheet, as_text
from tbcore.inputs.schema import Problem, Table, in_runs, refuse, some
from tbcore.inputs.sources import existing
from tbcore.inputs.tables import schemas
from tbcore.inputs.text import UnreadableError, fold
from tbcore.progress import Progress, silent

_MONTHLY = "monthly_notifications"
_SIGNS = {"population": {"epopnum"}, _MONTHLY: {"m01", "q1"}, "notifications": {"cnewinc"}}
"""The headings that tell each download, in an order of writing that keeps the tables usable."""
_CELL = ["area", "year", "month", "column"]
_STEP = 0.01
_INCOMPLETE = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """What `update` did. Printed, it is the command's report.

    Attributes
    ----------
    added, disagreements : DataFrame
        One row for each cell: its ``table``, ``area``, ``year``, ``month`` and ``column``, and
        its value in ``yours`` and in the ``download``. ``new_row`` tells an added row from an
        empty cell that was filled.
    revised : bool
        Whether the disagreements took the download's values.
    warnings : tuple of str
        What was left out, and why.
    """

    added: pd.DataFrame
    disagreements: pd.DataFrame
    revised: bool
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        for (table, area), cells in self.added.groupby(["table", "area"]):
            rows = cells[cells["new_row"]].drop_duplicates(["year", "month"])
            if len(rows):
                count = f"{len(rows)} row{'s' * (len(rows) > 1)}"
                yield f"Added to {table}: {area} {in_runs(rows['year'])} ({count})."
            if len(gaps := cells[~cells["new_row"]]):
                columns = some(gaps["column"].unique(), most=3)
                yield f"Filled empty cells of {table}: {area} {in_runs(gaps['year'])} ({columns})."
        if self.added.empty:
            yield "There was nothing to add."
        for x in self.disagreements.to_dict("records"):
            month = "" if pd.isna(x["month"]) else f"-{x['month']:02.0f}"
            yield (
                f"Differs in {x['table']}: {x['area']} {x['year']:.0f}{month}, {x['column']}: "
                f"yours {x['yours']:.15g}, the download's {x['download']:.15g}."
            )
        if differing := len(self.disagreements):
            values = f"{differing} value{'s' * (differing > 1)}"
            kept = f"Kept your {values}. To take the download's, add --revise."
            yield f"Revised {values} to the download's." if self.revised else kept
        yield from (f"Warning: {warning}" for warning in self.warnings)


def update(
    path: str | os.PathLike[str],
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    revise: bool = False,
    progress: Progress = silent,
) -> Update:
    """Add what WHO's public downloads have, and your tables lack, for your areas.

    No area is added, nor any year before an area's first. Either every table is changed or none
    is, and the same call a second time changes nothing.

    Parameters
    ----------
    path : path-like
        A folder of tables or a workbook, such as ``tbcore init`` writes. It is edited in place.
    files : path-like, or several
        Downloads under any name: notifications, provisional notifications by month or quarter,
        and the burden estimates, of which only the population is read. Where two of one kind
        disagree, the newer counts.
    revise : bool, optional
        Take the download's value where it disagrees with yours. By default yours is kept.
    progress : callable, optional
        Called before each step with its label, the steps done and the steps in all.

    Returns
    -------
    Update

    Raises
    ------
    InputError
        If the tables or a download cannot be used. Nothing has then been changed.
    """
    folder = existing(Path(path))
    progress("Reading your tables", 0, 3)
    data, problems = examine(folder)
    # A population that is lacking may be about to come.
    refuse(problem for problem in problems if not problem.cause.startswith("has no population"))
    names = [files] if isinstance(files, str | os.PathLike) else files
    progress("Reading the downloads", 1, 3)
    offered, warnings = _downloads(map(Path, names), data)
    warnings += _within_population(offered, data)
    if _MONTHLY in offered:
        warnings += _without_overlaps(offered, data[_MONTHLY])
    if not offered:
        raise InputError("Name at least one of WHO's downloads.")

    cells = pd.concat(
        [_compared(data, name, frame, revise) for name, frame in offered.items()], ignore_index=True
    )
    differs = cells["yours"].notna()
    warnings += [] if revise else [*_steps(cells), *_stale(cells)]
    progress("Writing what is new", 2, 3)
    _write(folder, data, cells[revise | ~differs])
    shown = cells[["table", *_CELL, "yours", "download"]].assign(new_row=cells["row"].isna())
    added, disagreements = (shown[x].reset_index(drop=True) for x in (~differs, differs))
    return Update(added, disagreements.drop(columns="new_row"), revise, tuple(warnings))


def _key(table: Table) -> list[str]:
    return [name for name in table.key if name in _CELL]


def _downloads(files: Iterable[Path], data: Dataset) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return each table's rows for the user's areas and years, indexed by their key."""
    first = data["notifications"].groupby("area")["year"].min()
    found: dict[str, list[tuple[tuple, pd.DataFrame]]] = {name: [] for name in _SIGNS}
    warnings = []
    for file in files:
        sheet, table = _recognised(file)
        draft = draft_of(sheet, table)
        if (whole := draft.frame) is None:
            refuse(draft.problems)
            continue
        codes = whole["area"].str.upper().map({area.upper(): area for area in first.index})
        frame = whole.assign(area=codes)
        frame = frame[codes.notna() & ~(frame["year"] < codes.map(first))]
        others = set(whole.index.difference(frame.index))
        refuse(problem for problem in draft.validated(frame, table) if problem.row not in others)
        if absent := sorted(set(first.index) - set(codes)):
            if len(absent) == len(first) and table.required:
                raise InputError(
                    f"{file} has none of your areas ({some(absent)}). It goes by ISO3 codes."
                )
            warnings.append(f"{file.name} has no rows for {some(absent)}.")
        # WHO's downloads carry their date in their names.
        age = re.findall(r"\d{4}-\d\d-\d\d", file.name), whole["year"].max(), file.name
        numbers = table.conform(frame).set_index(_key(table)).select_dtypes("number")
        found[table.name].append((age, numbers))
    merged = {}
    for name, frames in ((name, frames) for name, frames in found.items() if frames):
        newest_first = [x for _, x in sorted(frames, key=lambda x: x[0], reverse=True)]
        merged[name] = reduce(_with_other_years, newest_first).sort_index()
    return merged, warnings


def _with_other_years(newer: pd.DataFrame, older: pd.DataFrame) -> pd.DataFrame:
    has, offers = (pd.MultiIndex.from_frame(x.index.to_frame().iloc[:, :2]) for x in (newer, older))
    return pd.concat([newer, older[~offers.isin(has)]])


def _recognised(file: Path) -> tuple[Sheet, Table]:
    """Tell by its headings which table a download is for."""
    try:
        book = Workbook(file) if file.suffix.lower() in WORKBOOKS else None
        place = Place(file, file.stem, book, book.titles[0] if book else "")
        sheet = place.read(schemas()["notifications"])
    except UnreadableError as error:
        cause = str(error) if file.exists() else "no such file"
        raise InputError(str(Problem(str(file), cause))) from None
    words = {fold(str(cell)) for row in sheet.rows[:SEARCHED_ROWS] for cell in row}
    for name in ("notifications", _MONTHLY, "population"):
        if words & _SIGNS[name]:
            return sheet, schemas()[name]
    raise InputError(
        f"{file} is none of WHO's downloads of notifications, provisional notifications or burden "
        "estimates: it has no column c_newinc, m_01, q_1 or e_pop_num."
    )


def _within_population(offered: dict[str, pd.DataFrame], data: Dataset) -> list[str]:
    """Keep the new years of notifications up to each area's first that has no population."""
    if (cases := offered.get("notifications")) is None:
        return []
    people = [data["population"].set_index(["area", "year"]), offered.get("population")]
    lacking = pd.Series(~cases.index.isin(pd.concat(people).index), cases.index)
    late = lacking.groupby(level="area").cummax()
    if not late.any():
        return []
    rows = cases.index[late].to_frame()
    cause = f"There is no population for {some(rows['area'].unique())} in {in_runs(rows['year'])}"
    if "population" not in offered:
        raise InputError(
            f"{cause}. Name WHO's burden file (TB_burden_countries) as well, or add those years "
            f"to {data.files['population']}. Nothing was changed."
        )
    offered["notifications"] = cases[~late]
    return [f"{cause}, so those notifications are left out. Add it, and update again."]


def _without_overlaps(offered: dict[str, pd.DataFrame], own: pd.DataFrame) -> list[str]:
    """Leave out the periods that cut across the user's, as months do across a quarter."""
    new = offered[_MONTHLY]
    own = own[own["sector"].isna()].fillna({"months": 1})
    pairs = new.reset_index().merge(own, on=["area", "year"], suffixes=("", "_own"))
    pairs = pairs.query(
        "month < month_own + months_own and month_own < month + months and months != months_own"
    )
    offered[_MONTHLY] = new[~new.index.isin(pairs.set_index(new.index.names).index)]
    return [
        f"The download's periods for {area} in {in_runs(rows['year'])} have other lengths than "
        f"yours, and are left out. To take them, remove your rows from {_MONTHLY}."
        for area, rows in pairs.groupby("area")
    ]


def _compared(data: Dataset, name: str, offered: pd.DataFrame, revise: bool) -> pd.DataFrame:
    """Return the cells in which a download has another value than the user, with the user's row."""
    table = schemas()[name]
    own = data[name].assign(row=data.rows.get(name, np.nan))
    if name == _MONTHLY:
        own = own[own["sector"].isna()].fillna({"months": 1})
    own = own.set_index(_key(table)).reindex(offered.index)
    yours, new = own[offered.columns], offered.copy()
    after = new.fillna(yours) if revise else yours.fillna(new)
    for pair in map(list, table.ordered):
        # Half of one report and half of another may not fit together.
        clash = after[pair[0]] > after[pair[1]]
        new.loc[clash, pair] = new.loc[clash, pair].where(yours[pair].notna() & (not revise))
    cells = pd.concat({"yours": yours.stack(), "download": new.stack()}, axis=1)
    cells = cells.rename_axis([*_key(table), "column"]).reset_index("column").join(own["row"])
    cells = cells[cells["download"].notna() & (cells["download"] != cells["yours"])].reset_index()
    # A year that was not reported still gets its row, so that it is estimated like its neighbours.
    silent = own.index[own["row"].isna() & new.isna().all(axis=1)].to_frame(index=False)
    cells = pd.concat([cells, silent.assign(column=offered.columns[0])], ignore_index=True)
    cells = cells.reindex(columns=[*_CELL, "yours", "download", "row"]).assign(table=name)
    return cells.sort_values(_CELL[:3], kind="stable")


def _steps(cells: pd.DataFrame) -> list[str]:
    """Warn where the population that is added comes from another revision than the one kept."""
    people = cells[cells["column"] == "population"]
    joins = people[people["yours"].isna()].assign(year=lambda rows: rows["year"] - 1)
    last = people.dropna(subset="yours").merge(joins[["area", "year"]])
    last["step"] = last["download"] / last["yours"] - 1
    return [
        f"The download's population of {x['area']} in {x['year']} differs from yours by "
        f"{x['step']:+.1%}, so its rates step in the next year. --revise takes the whole series."
        for x in last[last["step"].abs() > _STEP].to_dict("records")
    ]


def _stale(cells: pd.DataFrame) -> list[str]:
    """Warn of periods that were still being reported when the user's copy was made."""
    short = cells[(cells["table"] == _MONTHLY) & (cells["yours"] < _INCOMPLETE * cells["download"])]
    return [
        f"Your reports for {area} in {some(f'{y:.0f}-{m:02.0f}' for y, m in rows.to_numpy())} are "
        "far below the download's. If they were incomplete, use --revise: a transmission model "
        "takes them for a disruption."
        for area, rows in short.groupby("area")[["year", "month"]]
    ]


def _write(folder: Path, data: Dataset, cells: pd.DataFrame) -> None:
    """Edit copies of the files, and put them in place if they read as they should."""
    if cells.empty:
        return
    places = find_tables(folder)[0]
    contents: dict[Path, bytes] = {}
    for name, changes in cells.groupby("table", sort=False):
        place, table = places.get(str(name)), schemas()[str(name)]
        book = places["notifications"]
        if place is None:
            is_book = book.workbook and book.path == places["population"].path
            file, title = (book.path, table.name) if is_book else (folder / f"{name}.csv", "")
        else:
            file, title = place.path, place.title
        edits, delimiter = _edits(place, table, changes, data)
        before = contents.get(file) or (file.read_bytes() if file.exists() else b"\n")
        contents[file] = (
            edit_workbook(before, {title: edits}) if title else edit_text(before, delimiter, edits)
        )
    with TemporaryDirectory() as scratch:
        for file in {place.path for place in places.values()} | contents.keys():
            Path(scratch, file.name).write_bytes(contents.get(file) or file.read_bytes())
        after, problems = examine(Path(scratch))
    try:
        refuse(problems)
    except InputError as error:
        home = folder if folder.is_dir() else folder.parent
        faults = str(error).replace(scratch, str(home))
        raise InputError(f"Nothing was changed, as the tables would be faulty:\n{faults}") from None
    for name, changes in cells.dropna(subset="download").groupby("table"):
        key = _key(schemas()[str(name)])
        found = changes.merge(after[str(name)].melt(key, var_name="column"), on=[*key, "column"])
        if (found["download"] == found["value"]).sum() < len(changes):
            raise _not_editable(places[str(name)])
    _replace(contents)


def _not_editable(place: Place) -> InputError:
    return InputError(
        f"{place} cannot be edited in place: that takes a table of your own with one row for each "
        "area and year, in whole people. `tbcore init NEW --data FOLDER` copies tables into that "
        "form. Nothing was changed."
    )


def _edits(
    place: Place | None, table: Table, cells: pd.DataFrame, data: Dataset
) -> tuple[Edits, str]:
    """Return where `cells` go in a table's file, and its delimiter. Without a file, all is new."""
    header, end, width, places, spelling, delimiter = 1, 1, 0, {}, {}, ","
    if place:
        sheet = place.read(table)
        draft = draft_of(sheet, table)
        layout = draft.layout
        if not layout or layout.is_wide or layout.scales or draft.frame is None:
            raise _not_editable(place)
        if len(draft.frame) < len(layout.rows):  # a row that is passed over would be added again
            raise _not_editable(place)
        if "isonumeric" in map(fold, layout.headings) or set(draft.frame) != set(layout.places):
            raise _not_editable(place)
        header, places, delimiter = layout.header, dict(layout.places), sheet.delimiter
        used = [(i, row) for i, row in enumerate(sheet.rows, start=1) if set(row) - {""}]
        end = used[-1][0]
        width = 1 + max(i for _, row in used for i, cell in enumerate(row) if cell != "")
        rows = zip(data[table.name]["area"], data.rows[table.name], strict=True)
        spelling = {area: as_text(layout.rows[row][places["area"]]) for area, row in rows}
    edits: dict[int, dict[int, str | float]] = {}
    needed = {*_key(table), *cells["column"]}
    for column in (c.name for c in table.columns if c.name in needed - places.keys()):
        places[column], width = width, width + 1
        edits.setdefault(header, {})[places[column]] = column
    new_rows: dict[tuple[str | float, ...], int] = {}
    for x in cells.to_dict("records"):
        row = x["row"]
        if pd.isna(row):
            key = spelling.get(x["area"], x["area"]), *(float(x[k]) for k in _key(table)[1:])
            if key not in new_rows:
                new_rows[key] = end = end + 1
                edits[end] = dict(zip(map(places.__getitem__, _key(table)), key, strict=True))
            row = new_rows[key]
        if pd.notna(x["download"]):
            edits.setdefault(int(row), {})[places[x["column"]]] = float(x["download"])
    return edits, delimiter


def _replace(contents: Mapping[Path, bytes]) -> None:
    """Put every file in place or, if one fails, put the earlier ones back."""

    def put(file: Path, content: bytes) -> None:
        try:
            with replacing_file(file) as new, new.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
                if file.exists():
                    file.open("r+b").close()  # one that is read-only, or open in Excel, is refused
                    shutil.copymode(file, new)
        except OSError as error:
            raise InputError(
                f"{file} cannot be written ({error.strerror}). Close it in other programs, and "
                "check that you may change it. Nothing was changed."
            ) from None

    with ExitStack() as undo:
        for file, content in ((file.resolve(), x) for file, x in contents.items()):
            before = file.read_bytes() if file.exists() else None
            put(file, content)
            undo.callback(file.unlink) if before is None else undo.callback(put, file, before)
        undo.pop_all()
