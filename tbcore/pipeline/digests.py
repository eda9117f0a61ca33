"""Digests of a run's inputs, from which two runs can tell where their data differ."""

import numpy as np
import pandas as pd
from pandas.util import hash_pandas_object

from tbcore.inputs.dataset import Dataset
from tbcore.inputs.tables import schemas
from tbcore.pipeline.plan import rows_of_plan

COLUMNS = ["table", "code", "column", "digest"]
ROWS = "(rows)"
"""Stands in for a column, with the digest of a table's keys."""

_SAVED_WHOLE = ("methods", "adjustments", "pooled")
_KEPT_BITS = 32  # a workbook can lose the last bits of a number, which is no change of data


def input_digests(data: Dataset, plan: str) -> pd.DataFrame:
    """Return a digest for each table, area (``code``) and column that holds anything.

    They depend on the values alone: not on the files, the order of rows, empty columns or the
    rows of other plans.
    """
    parts = []
    for name in sorted(set(data.tables) - set(_SAVED_WHOLE)):
        table = data[name]
        if "plan" in table:
            table = rows_of_plan(data, name, plan).drop(columns="plan")
        key = [column for column in schemas()[name].key if column in table]
        parts += [(name, *entry) for entry in _digests(table, key)]
    return pd.DataFrame(parts, columns=COLUMNS, dtype="str")


def _digests(table: pd.DataFrame, key: list[str]) -> list[tuple[str, str, str]]:
    codes = table["area"].fillna("all") if "area" in table else pd.Series("all", table.index)
    position, areas = pd.factorize(codes, sort=True)
    keys = hash_pandas_object(table[key], index=False).to_numpy()
    found = []
    for column in (ROWS, *table.columns.drop(key)):
        values = keys if column == ROWS else table[column].values
        if not (filled := pd.notna(values)).any():
            continue
        if values.dtype.kind == "f":
            mantissa, exponent = np.frexp(np.where(filled, values, 0))
            values = np.ldexp(np.ldexp(mantissa, _KEPT_BITS).round(), exponent - _KEPT_BITS) + 0.0
        cells = pd.util.hash_array(values) + keys
        sums = np.zeros(len(areas), dtype=np.uint64)
        np.add.at(sums, position[filled], pd.util.hash_array(cells[filled]))
        found += [
            (area, column, f"{total >> 16:012x}")
            for area, total in zip(areas.tolist(), sums.tolist(), strict=True)
            if total
        ]
    return found
