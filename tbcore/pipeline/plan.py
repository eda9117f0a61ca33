"""Plans: each area's methods, and a few named options."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from tbcore.errors import InputError, suggest
from tbcore.files import bundled
from tbcore.inputs.dataset import Dataset
from tbcore.inputs.parameters import read_toml
from tbcore.inputs.tables import schemas


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan, resolved against a dataset.

    Attributes
    ----------
    options : mapping of str to str
        The value of every option in ``data/plans.toml``.
    methods : DataFrame
        One row an area. Empty cells are left to the pipeline.
    adjustments : DataFrame
        The plan's exceptions.
    """

    name: str
    options: Mapping[str, str]
    methods: pd.DataFrame
    adjustments: pd.DataFrame


@cache
def catalogue() -> dict[str, Any]:
    """Return the plans and options that ship with tbcore."""
    return read_toml(bundled("data", "plans.toml"))


def available_plans(data: Dataset) -> list[str]:
    """Return the plans that `data` can run, the default first."""
    plans = catalogue()["plans"]
    usable = [n for n, plan in plans.items() if all(t in data for t in plan.get("needs", ()))]
    return sorted(usable, key=lambda name: name != catalogue()["default"])


def resolve_plan(data: Dataset, name: str | None, options: Mapping[str, Any]) -> Plan:
    """Return the plan called `name`, or the default one, with `options` overriding its own."""
    plans = catalogue()["plans"]
    name = name or available_plans(data)[0]
    if name not in plans:
        raise InputError(f"There is no plan {name!r}; choose {' or '.join(plans)}.")
    if name not in available_plans(data):
        if data.round:
            raise InputError(f"There is no {name} of WHO's {data.round} round.")
        needs = " and ".join(plans[name]["needs"])
        raise InputError(f"The plan {name} needs the table {needs}, which these data lack.")
    adjustments = rows_of_plan(data, "adjustments", name)
    # A row of this plan comes after a row of every plan, and its filled cells win.
    methods = rows_of_plan(data, "methods", name).groupby("area").last()
    for row in adjustments[adjustments["action"] == "use"].to_dict("records"):
        choices = {c.name: c.choices for c in schemas()["methods"].columns if c.choices}
        if row["value"] not in choices.get(row["target"], ()):
            raise InputError(
                f"{data.source('adjustments')}: {row['area']} cannot use {row['value']!r} "
                f"for {row['target']!r}."
            )
        methods.loc[row["area"], row["target"]] = row["value"]
    return Plan(
        name,
        _options(plans[name].get("options", {}) | dict(options)),
        schemas()["methods"].conform(methods.reset_index()),
        adjustments,
    )


def rows_of_plan(data: Dataset, table: str, plan: str) -> pd.DataFrame:
    """Return a table's rows for every plan, followed by those for `plan`."""
    rows, plans = data[table], catalogue()["plans"]
    if rows.empty:
        return rows
    for unknown in sorted(set(rows["plan"].dropna()) - set(plans)):
        raise InputError(
            f"{data.source(table)}: there is no plan {unknown!r}.{suggest(unknown, plans)}"
        )
    return pd.concat([rows[rows["plan"].isna()], rows[rows["plan"] == plan]], ignore_index=True)


def _options(chosen: Mapping[str, Any]) -> dict[str, str]:
    known = catalogue()["options"]
    options = {name: option["choices"][0] for name, option in sorted(known.items())}
    for name, value in chosen.items():
        if name not in known:
            raise InputError(f"There is no option {name!r}.{suggest(name, known)}")
        if str(value) not in known[name]["choices"]:
            choices = " or ".join(known[name]["choices"])
            raise InputError(f"The option {name} must be {choices}, not {value!r}.")
        options[name] = str(value)
    return options
