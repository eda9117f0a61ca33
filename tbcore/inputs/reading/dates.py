"""Dates, and the years, quarters and months that rows and headings are labelled with."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from tbcore.inputs.countries import LANGUAGES
from tbcore.inputs.text import fold, words

_DATE = re.compile(r"(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})(?:[ T]0?0:00(?::00)?)?")
_CENTURY = 2000


def possible_dates(cell: str) -> dict[str, str]:
    """Return what a cell means, as an ISO date, in each order that it could be written in.

    >>> possible_dates("25/03/2020"), possible_dates("4/3/20")
    ({'day first': '2020-03-25'}, {'day first': '2020-03-04', 'month first': '2020-04-03'})
    """
    if not (found := _DATE.fullmatch(cell)):
        return {}
    a, b, c = map(int, found.groups())
    year = c + _CENTURY * (c < 100)
    orders = {"day first": (year, b, a), "month first": (year, a, b)}
    dates = {}
    for order, parts in ({"year first": (a, b, c)} if len(found[1]) == 4 else orders).items():
        with suppress(ValueError):
            dates[order] = datetime.date(*parts).isoformat()
    return dates


def read_dates(cells: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the date of each cell that has one, and the cause for each that has none.

    The order of day and month is that of the cells which allow only one.
    """
    possible = {cell: possible_dates(cell) for cell in cells}
    proven = {order for found in possible.values() if len(found) == 1 for order in found}
    proven.discard("year first")
    dates, causes = {}, {}
    for cell, found in possible.items():
        if len(set(found.values())) == 1:
            dates[cell] = next(iter(found.values()))
        elif found and len(proven) == 1:
            dates[cell] = found[next(iter(proven))]
        elif found:
            causes[cell] = f"could be {' or '.join(found.values())}. Write the one that is meant"
        else:
            causes[cell] = "is not a date. Write it as year-month-day, such as 2020-03-25"
    return dates, causes


class Period(NamedTuple):
    """Whole months of one year: the first of them, and how many."""

    year: int | None
    month: int = 1
    months: int = 12


WHOLE_YEAR = ("", "total", "all", "annual")
"""What a column of months or quarters may say of a row that is for the year."""

_UNITS = {
    word: months
    for months, names in {
        1: "m month mois mes",
        3: "q qtr quarter t trim trimestre",
        6: "h half s semester semestre",
    }.items()
    for word in names.split()
}
_FILLERS = {"y", "yr", "year", "x", "pop", "population", "cases", "to", "of", "de"}
_FILLERS |= {"st", "nd", "rd", "th", "er", "e", "eme", "o"}
_ORDINALS = {
    word: str(number)
    for number, names in {
        1: "i first premier primer primero primeiro",
        2: "ii second deuxieme segundo",
        3: "iii third troisieme tercer tercero terceiro",
        4: "iv fourth quatrieme cuarto quarto",
    }.items()
    for word in names.split()
}


@cache
def month_numbers() -> dict[str, int]:
    """Return the number of each month by its folded names."""
    from babel.dates import get_month_names

    return {"sept": 9} | {
        fold(name): month
        for language in LANGUAGES
        for width in ("abbreviated", "wide")
        for month, name in get_month_names(width, "stand-alone", language).items()
    }


def period(label: str, heading: str = "") -> Period | None:
    """Return the period that a label names, if any. A bare number takes its unit from `heading`.

    >>> [tuple(period(x)) for x in ("2020 [YR2020]", "2023Q2", "Feb-23", "m_07", "Jan - Jun 2023")]
    [(2020, 1, 12), (2023, 4, 3), (2023, 2, 1), (None, 7, 1), (2023, 1, 6)]
    >>> period("3", "Quarter").month, period("3"), period("2019/2020"), period("2019-20")
    (7, None, None, None)
    """
    label = label.removesuffix(".0")
    found = re.findall(r"(?:19|20)\d\d(?=(?:\d\d)?(?!\d))|\d+|[^\W\d]+", fold(label, " "))
    parts = [_ORDINALS.get(x, x) for x in found if x not in _FILLERS]
    years = {int(x) for x in parts if x.isdecimal() and len(x) == 4}
    numbers = [int(x) for x in parts if x.isdecimal() and len(x) != 4]
    unit = _unit(parts) or _unit(words(heading))
    named = [month_numbers().get(x, 0) for x in parts if not x.isdecimal() and x not in _UNITS]
    if named and not years and len(numbers) == 1 and re.search(r"\D\d\d$", label):
        years = {_CENTURY + numbers.pop()}
    if len(years) > 1 or 0 in named or len(numbers) > (not named) or re.search(r"\d\.\d", label):
        return None
    year = min(years, default=None)
    if named:
        length = named[-1] - named[0] + 1
        return Period(year, named[0], length) if length > 0 else None
    if not numbers:
        return Period(year) if year else None
    length = unit or 1
    is_known = (unit or year) and 1 <= numbers[0] * length <= 12
    return Period(year, (numbers[0] - 1) * length + 1, length) if is_known else None


def _unit(named: Iterable[str]) -> int:
    """Return the months in the unit that is among the words, or zero."""
    return max((_UNITS.get(word, 0) for word in named), default=0)


def periods(labels: Iterable[str], heading: str = "") -> dict[str, Period | None]:
    """Read a column of labels.

    A date stands for the unit that `heading` names, or else for its month, unless all dates are
    quarters or years apart.

    >>> [tuple(x) for x in periods(["2023-03-31", "2023-06-30"]).values()]
    [(2023, 1, 3), (2023, 4, 3)]
    """
    found = {label: period(label, heading) for label in labels}
    days = {x: datetime.date.fromisoformat(day) for x, day in read_dates(found)[0].items()}
    steps = {12 * day.year + day.month for day in days.values()}
    spaced = (n for n in (12, 3) if len(steps) > 1 == len({x % n for x in steps}))
    length = _unit(x for x in words(heading) if len(x) > 1) or next(spaced, 1)
    return found | {
        label: Period(day.year, (day.month - 1) // length * length + 1, length)
        for label, day in days.items()
    }
