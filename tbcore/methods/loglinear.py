"""Log-linear models of overlapping lists of cases.

With S lists there are 2**S - 1 cells that can be observed. They are always given in descending
binary order, which for three lists is 111, 110, 101, 100, 011, 010, 001. Lists are numbered
from zero.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, gammaln, kl_div, xlogy

from tbcore.stats.estimate import Floats, floats

Interaction = tuple[int, ...]

_EMPTY = 1e-6  # a fitted count below this is on its way to zero
_FAR = 1e4  # a bound beyond this many times the cases seen is no bound


@dataclass(frozen=True, eq=False)
class ListModel:
    """A Poisson log-linear model, fitted to the observed cells.

    Attributes
    ----------
    interactions : tuple of tuple of int
        Every set of lists that may depend on each other, subsets included.
    cells, fitted : ndarray
        Observed and expected counts.
    total, sd : float
        Cases on any list or none, and its standard error. Both are NaN if empty cells leave
        the model without a finite estimate. If they leave no case unseen, `sd` is zero, and only
        the `interval` shows the uncertainty.
    deviance, df : float, int
        Lack of fit, and its degrees of freedom.
    """

    interactions: tuple[Interaction, ...]
    cells: Floats
    fitted: Floats
    total: float
    sd: float
    deviance: float
    df: int

    @property
    def aic(self) -> float:
        """Akaike's criterion, less that of a model with a parameter for each cell."""
        return self.deviance - 2 * self.df

    @property
    def bic(self) -> float:
        """Schwarz's criterion on the same scale, with the cases seen as the sample size."""
        return self.deviance - float(np.log(self.cells.sum())) * self.df

    def label(self, names: Sequence[str] | None = None) -> str:
        """Name the model by its widest interactions, with the lists' `names` or from 1."""
        terms = [t for t in self.interactions if not any({*t} < {*u} for u in self.interactions)]
        words = (" × ".join(names[i] if names else str(i + 1) for i in t) for t in terms)
        return ", ".join(words) or "independent"

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return the multinomial profile-likelihood interval of the total.

        Equation :eq:`recapture-profile`. The lower bound is never below the cases seen, and the
        upper one is infinite if the data set no limit.
        """
        from scipy.optimize import brentq, minimize_scalar

        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, got {level}")
        if np.isnan(self.total):
            return np.nan, np.nan
        seen = float(self.cells.sum())
        design = _design(histories(self.cells), self.interactions)
        design = np.vstack([design, np.eye(design.shape[1])[0]])

        def support(unseen: float) -> float:
            table = np.append(self.cells, unseen)
            shares = _poisson_fit(design, table) / table.sum()
            ways = gammaln(table.sum() + 1) - gammaln(unseen + 1)
            return float(ways + xlogy(table, shares).sum())

        reach = 2 * (self.total - seen) + 1
        peak = minimize_scalar(lambda u: -support(u), bounds=(0, reach), method="bounded")
        floor = -peak.fun - chdtri(1, 1 - level) / 2

        def crossing(end: float) -> float:
            return seen + brentq(lambda u: support(u) - floor, peak.x, end, xtol=1e-4)

        while (unbounded := support(reach) > floor) and reach < _FAR * seen:
            reach *= 4
        return seen if support(0) >= floor else crossing(0), np.inf if unbounded else crossing(
            reach
        )


def count_cells(on_list: ArrayLike, cases: ArrayLike = 1) -> Floats:
    """Count the cases in each cell, from a linked line list or a table in any order.

    ::

        cell = sum(cases that are on exactly those lists)

    Parameters
    ----------
    on_list : array_like
        Shape (rows, lists): 1 where the row is on the list, and 0 where it is not.
    cases : array_like, optional
        The cases that each row stands for.

    Returns
    -------
    ndarray
        The 2**S - 1 counts.

    References
    ----------
    WHO (2021), *Methods used to estimate the global burden of TB disease*, section 3, method 4.

    Examples
    --------
    >>> count_cells([[1, 1, 1], [1, 0, 0], [1, 0, 0], [0, 0, 1]])
    array([1., 0., 0., 2., 0., 0., 1.])
    """
    marks = floats(on_list)
    if marks.ndim != 2 or not np.isin(marks, (0, 1)).all():
        raise ValueError("on_list must be a table of 0 and 1, with a column for each list")
    if not marks.any(axis=1).all():
        raise ValueError("every row of on_list must be on at least one list")
    codes = (marks @ 2 ** np.arange(marks.shape[1])[::-1]).astype(int)
    weights = np.broadcast_to(floats(cases), codes.shape)
    return floats(np.bincount(codes, weights, minlength=2 ** marks.shape[1])[:0:-1])


def histories(cells: ArrayLike) -> Floats:
    """Return which lists each of `cells` is on, as 0 and 1 of shape (cells, lists).

    ::

        row = the binary digits of the cell, from 11...1 down to 00...1

    Returns
    -------
    ndarray
        One row for each cell.

    References
    ----------
    WHO (2021), *Methods used to estimate the global burden of TB disease*, section 3, method 4.

    Examples
    --------
    >>> histories([72, 155, 7, 71, 13, 53, 43])[1]
    array([1., 1., 0.])
    """
    size = _checked(cells).size
    return floats(np.arange(size, 0, -1)[:, None] >> np.arange(size.bit_length())[::-1] & 1)


def _checked(cells: ArrayLike) -> Floats:
    counts = floats(cells)
    lists = counts.size.bit_length()
    if counts.shape != (2**lists - 1,) or lists < 3:
        raise ValueError(f"cells must be 7, 15, 31, ... counts, got shape {counts.shape}")
    if not (counts.min() >= 0 and 0 < counts.max() < np.inf):
        raise ValueError("cells must be counts, none missing or negative and not all zero")
    return counts


def fit_lists(
    cells: ArrayLike, interactions: Iterable[Iterable[int]] = (), *, heterogeneity: bool = False
) -> ListModel:
    """Fit one log-linear model, and estimate the cases that no list has.

    ::

        ln(expected count) = intercept + effects of its lists + their interactions
        total = seen + exp(intercept)

    Parameters
    ----------
    cells : array_like
        Counts in descending binary order; see `count_cells`.
    interactions : iterable of iterable of int, optional
        Sets of lists that depend on each other. Their subsets are added.
    heterogeneity : bool, optional
        Add Darroch's term, half the square of the number of lists that a case is on, which
        allows some cases to be easier for every list to find.

    Returns
    -------
    ListModel
        The fit, its total and that total's SD.

    Notes
    -----
    Equations :eq:`recapture-model` and :eq:`recapture-total`.

    References
    ----------
    WHO (2021), *Methods used to estimate the global burden of TB disease*, section 3, method 4.

    Examples
    --------
    >>> model = fit_lists([72, 155, 7, 71, 13, 53, 43], [(0, 1), (1, 2)])
    >>> round(model.total), round(model.sd), model.label()
    (850, 186, '1 × 2, 2 × 3')
    """
    counts, asked = _checked(cells), tuple(tuple(sorted(set(term))) for term in interactions)
    terms, design, rank = _layout(counts.size, asked, heterogeneity)
    fitted = _poisson_fit(design, counts)
    unseen, variance = _unseen(design, fitted)
    return ListModel(
        terms,
        counts,
        fitted,
        total=float(counts.sum() + unseen),
        sd=float(np.sqrt(variance)),
        deviance=max(float(2 * kl_div(counts, fitted).sum()), 0),
        df=counts.size - rank,
    )


@lru_cache(1024)
def _layout(
    cells: int, asked: tuple[Interaction, ...], heterogeneity: bool
) -> tuple[tuple[Interaction, ...], Floats, int]:
    """Return a model's interactions with their subsets, its design matrix, and that one's rank."""
    marks = histories(np.ones(cells))
    lists = range(marks.shape[1])
    for term in asked:
        if len(term) < 2 or not set(term) < set(lists):
            raise ValueError(
                f"interactions need two or more of the lists 0 to {lists[-1]}, and never all of "
                f"them; got {list(term)}"
            )
    terms = tuple(
        sorted({s for term in asked for n in lists[2:] for s in combinations(term, n)}, key=_order)
    )
    design = _design(marks, terms)
    if heterogeneity:
        design = np.column_stack([design, marks.sum(axis=1) ** 2 / 2])
    return terms, design, int(np.linalg.matrix_rank(design))


def _unseen(design: Floats, fitted: Floats) -> tuple[float, float]:
    """Return exp(intercept) and its variance, or their limits if some cells are fitted as zero.

    The intercept is a weighted sum of the cells' logarithms. It is finite if the positive cells
    are enough, and minus infinity if the empty ones are needed with no negative weight.
    """
    kept = fitted > _EMPTY
    root, target = np.sqrt(fitted[kept]), np.eye(design.shape[1])[0]
    scaled = design[kept].T * root
    weights = np.linalg.lstsq(scaled, target, rcond=1e-10)[0]
    if (np.abs(scaled @ weights - target) <= 1e-6 + 1e-5 * target).all():
        unseen = np.exp(weights * root @ np.log(fitted[kept]))
        return unseen, unseen + unseen**2 * (weights @ weights)

    from scipy.optimize import nnls

    misfit = nnls(np.vstack([design, -design[kept]]).T, target)[1]
    return (0, 0) if misfit < 1e-6 else (np.nan, np.nan)


def _order(term: Interaction) -> tuple[int, Interaction]:
    return len(term), term


def _design(marks: Floats, interactions: Sequence[Interaction]) -> Floats:
    products = (marks[:, term].prod(axis=1) for term in interactions)
    return np.column_stack([np.ones(len(marks)), marks, *products])


def _poisson_fit(design: Floats, counts: Floats) -> Floats:
    """Return expected counts by Newton's method, which here may rightly drive some to zero."""
    fitted, most = counts + 0.5, np.log(counts.sum()) + 1
    for _ in range(100):
        root, previous = np.sqrt(fitted), fitted
        working = np.log(fitted) + counts / fitted - 1
        coefficients = np.linalg.lstsq(design * root[:, None], working * root)[0]
        fitted = np.exp(np.minimum(np.maximum(design @ coefficients, -40), most))
        if (np.abs(fitted - previous) <= 1e-9 * (1 + fitted)).all():
            break
    return fitted
