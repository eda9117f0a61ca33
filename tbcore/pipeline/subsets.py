"""Running a few areas on their own, with the estimates that they have among all."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tbcore.inputs.countries import area_code
from tbcore.inputs.dataset import Dataset, ancestors
from tbcore.inputs.tables import schemas
from tbcore.pipeline.context import Context, Execution
from tbcore.pipeline.incidence.methods_2006 import notification_trends
from tbcore.pipeline.notifications import clean_notifications
from tbcore.pipeline.plan import available_plans, resolve_plan
from tbcore.pipeline.run import Run
from tbcore.pipeline.stages import estimate, run_stages
from tbcore.progress import Progress, silent
from tbcore.stats.estimate import divide

_COMPARED = ("estimates", "indicators")
_OF_THE_MODELS = (
    "transmission",
    "lockdowns",
    *(
        f"disruption.{name}"
        for name in ("year", "missed_share", "longest_years", "mortality_ratio_hi")
    ),
)


def context_of(data: Dataset, run: Run) -> Context:
    """Return a fresh context with a run's plan, options, parameters and seed, to repeat a stage."""
    plan = resolve_plan(data, run.plan, run.info["options"])
    constants = run.parameters_in(plan.options["edition"])
    return Context(data, plan, constants, run.info["seed"], Execution())


def starter_tables(
    data: Dataset,
    areas: Iterable[str] | None = None,
    *,
    progress: Progress = silent,
) -> dict[str, pd.DataFrame]:
    """Return the rows of `areas` in every table, with what each plan pools across all areas.

    With no `areas` the tables are returned whole, and pooled quantities go on being fitted.
    """
    if areas is None:
        return dict(data.tables)
    asked, plans, pooled = list(areas), available_plans(data), []
    for done, plan in enumerate(plans):
        progress(f"Fitting across all areas under the {plan} plan", done, len(plans))
        run = estimate(data, plan, areas=asked)
        # No area may need the regions' trends yet, but one will if it is given a reference year.
        ctx = context_of(data, run)
        notification_trends(ctx, clean_notifications(ctx).filled, np.zeros(len(ctx.panel), bool))
        fitted = pd.concat([run.details["pooled"], ctx.pooled_table()])
        pooled.append(fitted.drop_duplicates(["quantity", "key"]).assign(plan=plan))
    directory = run.details["areas"]
    kept = set(directory.loc[directory["kind"] == "area", "area"])
    above = {
        code for area, line in ancestors(data["areas"]).items() if area in kept for code in line
    }

    tables = {
        name: table[table["area"].isin(kept)] if "area" in table else table
        for name, table in data.tables.items()
    }
    # A parent or a group that lost members would no longer be the total that its name promises.
    lost = {
        code
        for area, line in ancestors(data["areas"]).items()
        if area not in kept | above
        for code in line
    }
    whole = kept | (above - lost)
    places, groups = data["areas"], data["groups"]
    tables["areas"] = places[places["area"].isin(whole)].assign(
        parent=places["parent"].mask(places["parent"].isin(lost))
    )
    tables["groups"] = groups[groups["area"].isin(whole).groupby(groups["group"]).transform("all")]
    return tables | {"pooled": pd.concat(pooled, ignore_index=True)}


@dataclass(frozen=True, eq=False, repr=False)
class Rerun:
    """An area's estimates, before and after a change.

    Attributes
    ----------
    area : str
        The code of the area or group.
    before, after : DataFrame
        Its rows of ``estimates.csv``, and of ``indicators.csv`` if all stages were run.
    run : Run
        The new run of the area, to `explain` or to save.
    held : tuple of str
        Sentences that say what was kept from the first run.
    """

    area: str
    before: pd.DataFrame
    after: pd.DataFrame
    run: Run
    held: tuple[str, ...]

    def table(self, measure: str | None = None) -> pd.DataFrame:
        """Return the best estimates ``before`` and ``after``, and the relative ``change``."""
        key = ["area", "year", "measure"]
        before = self.before[key].assign(before=self.before["best"])
        both = before.merge(self.after[key].assign(after=self.after["best"]))
        both["change"] = divide(both["after"] - both["before"], both["before"], otherwise=0)
        return both if measure is None else both[both["measure"] == measure].reset_index(drop=True)

    def __repr__(self) -> str:
        rows = self.table()
        last = rows[rows["year"] == self.run.disrupted.last_ordinary(rows["year"])]
        formats = {"before": "{:.4g}".format, "after": "{:.4g}".format, "change": "{:+.1%}".format}
        return "\n".join([last.to_string(index=False, formatters=formats), *self.held])


def rerun(
    data: Dataset,
    run: Run,
    area: str,
    parameters: Mapping[str, Any] | None = None,
    *,
    options: Mapping[str, str] | None = None,
    core: bool = True,
    calibrate: bool | None = None,
) -> Rerun:
    """Estimate one area again with changed parameters, holding the fits across areas fixed.

    Parameters
    ----------
    data : Dataset
        The tables that `run` was made from, or an edited copy of them.
    run : Run
        Supplies the plan, the other parameters, the seed and the fits.
    area : str
        The code or name of an area or a group.
    parameters : mapping, optional
        By dotted name: a new mean, whose relative uncertainty stays; a pair of bounds; or a
        mapping of fields, as in a parameter file.
    options : mapping of str to str, optional
        Changes to the plan's options.
    core : bool, optional
        Stop at incidence and mortality.
    calibrate : bool, optional
        Calibrate the area's transmission model again, if it has one, which takes some seconds.
        By default that is done only if a change is to the models themselves.

    Returns
    -------
    Rerun

    Examples
    --------
    >>> import tbcore
    >>> data = tbcore.load_example()
    >>> run = tbcore.estimate(data, "replica", core=True)
    >>> changed = tbcore.rerun(data, run, "XAL", {"case_fatality.no_art_treated": 0.3})
    >>> print(changed.table("incidence")["change"].abs().max())
    0.0
    """
    changes, chosen = dict(parameters or {}), dict(options or {})
    code = area_code(run.names, area)
    members = run.groups.get(code, [code])
    tables = {
        name: table[table["area"].isin(members)].reset_index(drop=True)
        if "area" in table and name != "areas"
        else table
        for name, table in data.tables.items()
    }
    tables["groups"] = data["groups"].query("group == @code")
    tables["pooled"] = schemas()["pooled"].tidy(run.details["pooled"])
    own = replace(data, tables=tables)
    plan = resolve_plan(own, run.plan, run.info["options"] | chosen)
    constants = run.parameters_in(plan.options["edition"]).moved(changes)
    ctx = Context(own, plan, constants, run.info["seed"], Execution(workers=1))

    if calibrate is None:
        calibrate = any(name.startswith(_OF_THE_MODELS) for name in (*changes, *chosen))
    models = run.details.get("model_years")
    if not calibrate and models is not None and models["area"].isin(members).any():
        ctx.calibrated = {"model_years": models[models["area"].isin(members)]}
    new = run_stages(ctx, [code], core=core)
    before, after = (
        pd.concat(t[t["area"] == code] for name, t in x.tables.items() if name in _COMPARED)
        for x in (run, new)
    )
    before = before[before["measure"].isin(after["measure"])]
    return Rerun(code, before, after, new, tuple(_held(ctx, run)))


def _held(ctx: Context, run: Run) -> Iterator[str]:
    used = {name for name, numbers in ctx.pooled_values.items() if numbers}
    fitted = set(run.details["pooled"]["quantity"])
    yield "Whatever is fitted across areas is held at its value in the run of all of them."
    if used - fitted:
        yield f"That run had no fit of {', '.join(sorted(used - fitted))}: it is this area's own."
    if ctx.calibrated:
        yield (
            "The transmission model is not calibrated again: its ratio of disrupted to baseline "
            "rates is held."
        )
