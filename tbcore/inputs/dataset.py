"""A complete, validated set of input tables, and the areas that are parts of others."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from numpy.typing import NDArray

from tbcore.inputs.countries import country_code
from tbcore.inputs.schema import Problem
from tbcore.inputs.tables import schemas

_NEARLY_ALL_COUNTRIES = 190


@dataclass(frozen=True, eq=False)
class Dataset:
    """The tables that a run is estimated from.

    Attributes
    ----------
    tables : mapping of str to DataFrame
        The tables that were supplied, tidy and valid.
    sources : mapping of str to str
        For each table, the file or files that it came from.
    checksums : mapping of str to str
        SHA-256 of each file that was read.
    origin : {"who", "example", "user"}
        What kind of data these are. Only the wording of reports depends on it.
    path : Path or None
        Where the data were read from.
    warnings : tuple of str
        What was passed over or assumed in reading them.
    files, rows : mapping
        For each table that was read from a user's file, that file as messages name it, and the
        number that each row has in it.
    round : int or None
        The round of WHO's estimates, if the tables were imported from its files.
    """

    tables: Mapping[str, pd.DataFrame]
    sources: Mapping[str, str] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)
    origin: str = "user"
    path: Path | None = None
    warnings: tuple[str, ...] = ()
    files: Mapping[str, str] = field(default_factory=dict)
    rows: Mapping[str, NDArray] = field(default_factory=dict)
    round: int | None = None

    def __getitem__(self, name: str) -> pd.DataFrame:
        """Return a table with all its columns; one that was not supplied is empty."""
        table = self.tables[name] if name in self.tables else schemas()[name].empty
        return table.copy(deep=False)

    def __contains__(self, name: str) -> bool:
        """Whether the table was supplied and has rows."""
        return not self[name].empty

    def __repr__(self) -> str:
        return f"Dataset({self.origin}: {', '.join(self.tables)})"

    def source(self, name: str) -> str:
        """Return the file that a table came from."""
        return self.sources.get(name, f"table {name}")

    def problem(
        self, table: str, position: int, column: str, cause: str, *, warning: bool = False
    ) -> Problem:
        """Describe a fault in one cell, placed in the user's file if it came from one."""
        frame, rows = self[table], self.rows.get(table, ())
        row = int(rows[position]) if len(rows) == len(frame) else None
        value = frame[column].iloc[position]
        file = self.files.get(table, self.source(table))
        return Problem(file, cause, row, column, None if pd.isna(value) else value, warning)


def ancestors(areas: pd.DataFrame) -> dict[str, list[str]]:
    """Return each district's parent, that parent's own, and so on. A circle ends at its start.

    >>> ancestors(pd.DataFrame({"area": ["Kisumu", "Nyanza"], "parent": ["Nyanza", "KEN"]}))
    {'Kisumu': ['Nyanza', 'KEN'], 'Nyanza': ['KEN']}
    """
    parents = dict(areas.reindex(columns=["area", "parent"]).dropna().to_numpy())
    lines = {}
    for area in parents:
        line: dict[str, None] = {}
        step = area
        while step in parents and parents[step] not in line:
            step = parents[step]
            line[step] = None
        lines[area] = list(line)
    return lines


def inherit(areas: pd.DataFrame) -> pd.DataFrame:
    """Fill each district's empty classes, such as region and income, from its nearest ancestor."""
    classes = areas.columns.difference(["area", "name", "parent"])
    own, filled = areas.set_index("area")[classes], areas.copy()
    lines = ancestors(areas)
    for level in range(max(map(len, lines.values()), default=0)):
        above = {area: line[level] for area, line in lines.items() if level < len(line)}
        found = own.reindex(areas["area"].map(above)).set_axis(areas.index)
        filled[classes] = filled[classes].fillna(found)
    return filled


def names_of(groups: pd.DataFrame) -> pd.Series:
    """Return the ``name`` of each row's group. ``global`` is the world only if it holds the world.

    >>> names_of(pd.DataFrame({"group": "global", "area": ["KEN", "UGA"], "name": "World"}))[0]
    'Total of 2 areas'
    """
    total = groups[groups["group"] == "global"]
    names = total["name"].dropna()
    is_few = len(total) < _NEARLY_ALL_COUNTRIES and total["area"].map(country_code).notna().all()
    if names.empty or (is_few and names.iloc[0].casefold() in ("world", "the world", "global")):
        name = f"Total of {len(total)} area{'s' * (len(total) != 1)}"
        return groups["name"].mask(groups["group"] == "global", name)
    return groups["name"]


def is_world(name: str) -> bool:
    """Whether ``global``, under this name, is more than the total of the areas at hand."""
    return not re.fullmatch(r"Total of \d+ areas?|All areas", name)
