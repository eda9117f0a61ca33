"""What a notebook uses to put numbers, tables and figures in the book.

Each is a cell output that reads well in Jupyter and carries, under `MIME`, what the book needs.
"""

import os
import re
from base64 import b64encode
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tbcore.errors import BuildError
from tbcore.inputs.countries import area_code
from tbcore.inputs.parameters import Parameters
from tbcore.pipeline import Rerun, rerun
from tbcore.pipeline.measures import ALL_MEASURES
from tbcore.report import select
from tbcore.report.edition import Edition
from tbcore.report.figures import png
from tbcore.report.jupyter import Conditions, plain_markdown
from tbcore.report.text import Markup, escape, pipe_table, write
from tbcore.stats.estimate import Estimate, divide

MIME = "application/vnd.tbcore+json"
_NUMBERS = re.compile(r"[\d–−+<][^,]{0,40}")  # text that is set like a number: an interval, say


class Page(Edition):
    """An edition, as one chapter sees it.

    Prose shows a ledger entry with the role ``{n}`key```, or ``{n}`chapter:key``` from another
    chapter, and a parameter with ``{param}`name```.

    Parameters
    ----------
    edition : path-like, optional
        The folder of ``tbcore build``; see `Edition`.
    group, area : str, optional
        The code or name of the group whose results are shown, and of the area that is worked
        through. By default they are the widest group, and the area that `focus` picks.

    Attributes
    ----------
    group, members : str, list of str
        The group's code, and its areas.
    changes : dict
        The parameters that `constant` has changed, ready for `rerun`.
    """

    def __init__(
        self,
        edition: str | os.PathLike[str] | None = None,
        *,
        group: str | None = None,
        area: str | None = None,
    ) -> None:
        super().__init__(edition)
        self._conditions = Conditions(set(self.facts))
        self._conditions.install()
        self._entered: dict[str, str] = {}
        self._labels: dict[str, str] = {}
        self._changed = False
        self.changes: dict[str, Any] = {}
        names, groups = self.run.names, self.run.groups
        self._asked = None if area is None else area_code(names, area)
        self.group = select.widest_group(self.run) if group is None else area_code(names, group)
        everywhere = [code for code in names if code not in groups]
        self.members = everywhere if group is None else groups.get(self.group, [self.group])

    def has(self, fact: str) -> bool:
        """Whether the edition has one of `Edition.facts`, or the chapter has stated it."""
        return fact in self._conditions.facts

    def fact(self, name: str, holds: object) -> None:
        """State a fact that later cells, of prose or of code, can need or lack."""
        (self._conditions.facts.add if holds else self._conditions.facts.discard)(name)
        _show({"kind": "fact", "name": name, "holds": bool(holds)}, "")

    def stop_unless(self, fact: str, sentence: str = "") -> None:
        """End the chapter after this cell, with `sentence`, if the edition lacks `fact`."""
        if not self.has(fact):
            self._conditions.stopped = True
            _show({"kind": "stop", "text": sentence}, sentence, self._markdown(sentence))

    def focus(self, using: Iterable[str], method: str) -> str:
        """Return the area to work through, among those `using` the chapter's `method`.

        It is the one that was asked for, or else the group's with most cases. A sentence says so
        if that area, or the whole group, does not use the method. Its name is entered as ``area``.
        """
        names, able = self.run.names, sorted(set(using))
        if not able:
            raise BuildError(f"No area uses {method}: the chapter should have stopped.")
        inside = [code for code in able if code in self.members]
        area = (select.largest(self.run, inside or able, 1) or able)[0]
        lacking = "" if inside else f"No area of {escape(names[self.group])} uses"
        if self._asked in able:
            area, lacking = str(self._asked), ""
        elif self._asked is not None:
            lacking = f"{escape(names[self._asked])} does not use"
        if lacking:
            self.markup(Markup(f"{lacking} {method}, so {escape(names[area])} is shown instead."))
        self.words("area", names[area], "The area that is worked through")
        return area

    def in_group(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of the group's areas."""
        return rows[rows["area"].isin(self.members)]

    def constant(self, given: Any, otherwise: Any) -> Any:
        """Return a constant of the method: `given` in the parameters cell, or else the run's.

        `otherwise` is the run's value, or the name of one of its parameters. That is returned as
        an `Estimate` if it is uncertain; `given` may then be as for `tbcore.rerun`.
        """
        if not (isinstance(otherwise, str) and otherwise in self.run.parameters):
            self._changed |= given is not None and not np.array_equal(given, otherwise)
            return otherwise if given is None else given
        self.changes.pop(otherwise, None)
        if given is not None:
            self.changes[otherwise] = given
        found = self.parameters[otherwise].estimate
        return found if found.sd else float(found.best)

    @property
    def parameters(self) -> Parameters:
        """The run's parameters, with the chapter's `changes`."""
        return self.run.parameters.moved(self.changes) if self.changes else self.run.parameters

    def rerun(
        self,
        area: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        plan: str | None = None,
        **more: Any,
    ) -> Rerun:
        """Estimate an area again, as `tbcore.rerun` does, and say what was held fixed.

        `parameters` come on top of the chapter's own `changes`.
        """
        run = self.runs[plan] if plan else self.run
        found = rerun(self.data, run, area, self.changes | dict(parameters or {}), **more)
        self.markup(Markup(" ".join(map(escape, found.held))))
        return found

    def check(
        self,
        what: str,
        found: ArrayLike | Estimate,
        in_run: ArrayLike,
        *,
        within: float = 1e-9,
        whose: str = "the run's",
    ) -> None:
        """Compare a result of the chapter's own calls with the run's, and say how they stand.

        `what` names it inside a sentence, and `within` is a relative tolerance. Only the values
        that the run has are compared. `whose` names another source for them, such as a paper.

        Raises
        ------
        BuildError
            If they differ although no constant was changed, or there is nothing to compare.
        """
        ours, theirs = np.broadcast_arrays(Estimate.of(found).best, Estimate.of(in_run).best)
        ours, theirs = ours[~np.isnan(theirs)], theirs[~np.isnan(theirs)]
        if not theirs.size:
            raise BuildError(f"The run has no {what} to check against.")
        gaps = divide(ours - theirs, np.abs(theirs), otherwise=0)
        worst = gaps[np.argmax(np.nan_to_num(np.abs(gaps), nan=np.inf))]
        if np.allclose(ours, theirs, rtol=within, atol=1e-12):
            how = "" if within < 1e-5 else f", to within {write(100 * within, '.2g')}%"
            text = f"These calls give {whose} {what}{how}."
        elif self._changed or self.changes:
            by = f"by up to {write(worst, '+.1%')}" if np.isfinite(worst) and worst else "in part"
            text = f"With the changed constants, these calls differ from {whose} {what} {by}."
        else:
            raise BuildError(f"The chapter's {what} differs from {whose}, by {worst:+.3g} of it.")
        text = f"**Check.** {text}"
        _show({"kind": "markup", "text": text, "check": what}, text, self._markdown(text))

    def show(
        self, columns: Mapping[str, Any], styles: Mapping[str, str] | None = None, *, most: int = 5
    ) -> None:
        """Show inputs or results as a small table with no number, under MyST headings.

        A column is a number, an array or an `Estimate`, which is shown with its SD. Of a long
        table, `most` evenly spread rows are shown. `styles` is as for `table`.
        """
        size = max(np.size(x.best if isinstance(x, Estimate) else x) for x in columns.values())
        rows = np.unique(np.linspace(0, size - 1, min(most, size)).round().astype(int))
        shown = {}
        for heading, x in columns.items():
            parts = (x.best, x.sd) if isinstance(x, Estimate) else (x,)
            values, *spread = (np.broadcast_to(np.ravel(part), size)[rows] for part in parts)
            style = (styles or {}).get(heading, "")
            shown[heading] = values
            if spread and np.any(spread[0] > 0):
                pairs = zip(values, spread[0], strict=True)
                shown[heading] = np.array([_with_sd(*pair, style) for pair in pairs])
            elif values.dtype.kind == "f":
                shown[heading] = np.array([_figures(value, style) for value in values])
        item, plain = _cells(pd.DataFrame(shown), styles)
        text = pipe_table(**item)
        _show({"kind": "markup", "text": text}, plain, self._markdown(text))

    def number(self, key: str, value: float, about: str, style: str = "count") -> None:
        """Enter a computed number in the ledger. `about` says how it was found.

        `style` is one of those of `tbcore.report.text.write`.
        """
        plain = None if pd.isna(value) else float(f"{value:.12g}")
        self._enter(key, write(value, style), about, value=plain)

    def words(self, key: str, text: str, about: str) -> None:
        """Enter computed words, such as a list of countries, in the ledger."""
        self._enter(key, text, about)

    def estimate(
        self,
        key: str,
        area: str,
        year: int,
        measure: str,
        *,
        count: bool = False,
        plan: str | None = None,
    ) -> None:
        """Enter an estimate as `key`, and its bounds as ``key.lo`` and ``key.hi``."""
        run = self.runs[plan] if plan else self.run
        rows = run.measure(measure, groups=area in run.groups).set_index(["area", "year"])
        row = rows.reindex([(area, year)]).iloc[0]
        label, counted = ALL_MEASURES[measure].label, ALL_MEASURES[measure].counted
        style = "large" if count else "who" if counted else "percent"
        about = (
            f"{label}{', as a count' if count else ''}: {run.names[area]}, {year}, {run.plan} plan"
        )
        origin = {"plan": run.plan, "area": area, "year": int(year), "measure": measure}
        for end, what in (("", ""), ("lo", " (lower bound)"), ("hi", " (upper bound)")):
            column = f"count_{end}".rstrip("_") if count else end or "best"
            value = float(row[column])
            self._enter(
                f"{key}.{end}".rstrip("."),
                write(value, style),
                about + what,
                value=None if pd.isna(value) else value,
                estimate=origin | {"column": column},
            )

    def figure(self, figure: Figure, name: str, caption: str, alt: str) -> None:
        """Show a numbered figure. `caption` is MyST, and `alt` says what it shows to the eye."""
        item = {"kind": "figure", "name": name, "caption": caption, "alt": alt}
        _show(item, alt, {"image/png": b64encode(png(figure)).decode()})
        display(self._markdown(self._captioned("Figure", name, caption)), raw=True)

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str,
        styles: Mapping[str, str] | None = None,
        *,
        folded: bool = False,
    ) -> None:
        """Show a numbered table, without its index.

        Headings and `caption` are MyST; cells are plain text unless they are `Markup`. Floats
        take WHO's rounding and integers all their digits, unless `styles` names another style
        for the column. A long table can be `folded` away.
        """
        cells, plain = _cells(frame, styles)
        text = f"{self._captioned('Table', name, caption)}\n\n{pipe_table(**cells)}"
        item = {"kind": "table", "name": name, "caption": caption, "folded": folded}
        _show(item | cells, plain, self._markdown(text))

    def markup(self, text: Markup) -> None:
        """Show generated MyST, such as equations derived from a model."""
        _show({"kind": "markup", "text": str(text)}, str(text), self._markdown(text))

    def _enter(self, key: str, text: str, about: str, **more: Any) -> None:
        self._entered[key] = text
        _show(
            {"kind": "number", "key": key, "text": text, "about": about, **more}, f"{about}: {text}"
        )

    def _captioned(self, kind: str, name: str, caption: str) -> str:
        before = sum(label.startswith(kind) for label in self._labels.values())
        return f"**{self._labels.setdefault(name, f'{kind} {before + 1}')}.** {caption}"

    def _markdown(self, myst: str) -> dict[str, str]:
        def number(key: str) -> str:
            return self._entered.get(key, "…")

        return {"text/markdown": plain_markdown(myst, self.run.parameters, number, self._labels)}


def _show(item: Mapping[str, Any], text: str, more: Mapping[str, str] | None = None) -> None:
    display({MIME: dict(item), "text/plain": text, **(more or {})}, raw=True)


def _cells(frame: pd.DataFrame, styles: Mapping[str, str] | None) -> tuple[dict[str, Any], str]:
    """Return the arguments of `pipe_table`, and the same table as plain text."""
    cells, right = {}, []
    for heading, values in frame.items():
        numeric = pd.api.types.is_numeric_dtype(values) and values.dtype != bool
        whole = "year" if "year" in str(heading).lower().split() else "count"
        style = (styles or {}).get(str(heading), whole if values.dtype.kind in "iu" else "who")
        cells[str(heading)] = [
            "–" if pd.isna(x) else write(x, style) if numeric else x for x in values.tolist()
        ]
        right.append(numeric or all(_NUMBERS.fullmatch(str(x)) for x in values.dropna()))
    rows = [[escape(cell) for cell in row] for row in zip(*cells.values(), strict=True)]
    plain = pd.DataFrame(cells).to_string(index=False)
    return {"headings": list(cells), "rows": rows, "right": right}, plain


def _figures(value: float, style: str) -> str:
    """Write enough figures for a reader to follow the arithmetic."""
    if style or not np.isfinite(value) or abs(value) >= 1000:
        return write(value, style or "count")
    return np.format_float_positional(value, 4, fractional=False, trim="-").replace("-", "−")


def _with_sd(best: float, sd: float, style: str) -> str:
    spread = f" (SD {_figures(float(f'{sd:.3g}'), style)})" if sd > 0 else ""
    return _figures(best, style) + spread if np.isfinite(best) else "–"
