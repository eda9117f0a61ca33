"""What the papers' figures are recomputed from."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from tbcore.inputs import Dataset
from tbcore.inputs.parameters import Parameters
from tbcore.inputs.published import folder_of_results
from tbcore.inputs.who.rounds import WhoFiles, described, pick
from tbcore.pipeline import Run
from tbcore.stats.estimate import PER

T = TypeVar("T")

NEEDS = "It needs"
"""How a note begins if another run, or another file, would let the figure be checked."""
_ROUND = 2021  # whose inputs the latest of the papers describes


class MissingError(Exception):
    """A figure cannot be recomputed here. The message says what is missing."""


class Evidence:
    """A run and its input data, as one edition of the methods sees them.

    Whatever describes real countries raises `MissingError` unless the run is of WHO's data.
    """

    def __init__(self, run: Run, data: Dataset | None, edition: str) -> None:
        self.run, self._data, self._edition = run, data, edition
        self._kept: dict[Hashable, Any] = {}

    @cached_property
    def parameters(self) -> Parameters:
        """The run's parameters, except those that the paper's edition sets otherwise."""
        return self.run.parameters_in(self._edition)

    @property
    def data(self) -> Dataset:
        """WHO's input tables."""
        self._need_who()
        if self._data is None:
            raise MissingError(
                f"{NEEDS} the files that the run was made from: name them with --data."
            )
        return self._data

    def detail(self, name: str, run_wanted: str = "without --core") -> pd.DataFrame:
        """Return a detail of the run, which must cover every country."""
        self._need_who()
        if "global" not in self.run.groups:
            raise MissingError(f"{NEEDS} a run of every country, without --areas.")
        if name not in self.run.details:
            raise MissingError(f"{NEEDS} a run made {run_wanted}.")
        return self.run.details[name]

    def reports_by_form(self) -> pd.DataFrame:
        """Return new cases by ``form`` of TB, and whether the area gave them ``by_age``."""
        if self.data.path is None:
            raise MissingError(f"{NEEDS} WHO's files themselves, and not only their tables.")
        files = WhoFiles(self.data.path, "input", described(_ROUND))
        return self._imported(files, "notifications", _forms)

    def results(self, round: str, year: int | str | None = None) -> pd.DataFrame:
        """Return the results of WHO's 2019 or 2020 round by area, for a year or for all."""
        wanted = described(int(round))
        if not (folder := self.kept(wanted, lambda: folder_of_results(wanted, self.data.path))):
            raise MissingError(
                f"{NEEDS} the results of WHO's {round} round: `tbcore fetch --round {round}` "
                "downloads them."
            )
        files = WhoFiles(folder, "published", wanted)
        rows = self._imported(files, "estimates", _results).set_index("area")
        return rows if year is None else rows[rows["year"] == int(year)]

    def latest(self, round: str) -> pd.DataFrame:
        """Return a round's `results` for its last year."""
        return self.results(round, described(int(round)).last_year)

    def _imported(
        self, files: WhoFiles, name: str, convert: Callable[[pd.DataFrame], pd.DataFrame]
    ) -> pd.DataFrame:
        return self.kept(files.path(name), lambda: convert(files.rda(name)))

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what `make` returns, calling it only once for each key."""
        if key not in self._kept:
            self._kept[key] = make()
        result: T = self._kept[key]
        return result

    def _need_who(self) -> None:
        info = self.run.info
        if info["origin"] != "who":
            raise MissingError(f"{NEEDS} a run on WHO's data, since it describes real countries.")
        if info.get("round", _ROUND) != _ROUND:  # older runs do not name their round
            raise MissingError(f"{NEEDS} a run on WHO's {_ROUND} round, and this is of another.")


def share(values: pd.Series, where: Any) -> float:
    """Return the share of a sum that some rows hold."""
    return float(values[where].sum() / values.sum())


_FORMS = {"smear_positive": "new.sp", "smear_negative": "new.sn", "extrapulmonary": "new.ep"}
_BY_AGE = r"\.(?:m|f|sexunk)\d"


def _forms(reports: pd.DataFrame) -> pd.DataFrame:
    forms = pd.concat(
        reports[["area", "year"]].assign(
            form=form,
            cases=reports[column],
            by_age=reports.filter(regex=column + _BY_AGE).sum(axis="columns") > 0,
        )
        for form, column in _FORMS.items()
    )
    return forms.dropna().reset_index(drop=True)


_BASES = {
    "adjustment": "standard_factor",
    "survey": "prevalence_survey",
    "study": "inventory",
    "opinion": "expert_opinion",
}


def _results(rows: pd.DataFrame) -> pd.DataFrame:
    """Name what the recipes read. Notifications are those with the round's own gaps filled."""
    columns = {
        "cases": "inc.num",
        "deaths": "mort.nh.num",
        "mortality_source": "source.mort",
        "registration_kept": "vr.keep",
        "envelope_ratio": "env.ratio",
    }
    return pick(rows, columns).assign(
        notified=rows["imp.newinc"] * rows["pop"] / PER,
        basis=rows["source.inc"].str.split().str[-1].map(_BASES),
    )
