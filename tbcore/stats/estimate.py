"""A best estimate with its standard deviation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

PER = 100_000.0
"""Rates are given per this many people."""

Z95 = 1.96
"""Half the width of a 95% interval in standard deviations, as WHO rounds it."""


def floats(values: ArrayLike) -> Floats:
    """Return `values` as an array of floats."""
    return np.asarray(values, dtype=np.float64)


def divide(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Divide, giving `otherwise` where the denominator is zero.

    >>> divide([1, 1], [4, 0], otherwise=0)
    array([0.25, 0.  ])
    """
    top, bottom = np.broadcast_arrays(floats(numerator), floats(denominator))
    return np.divide(top, bottom, out=np.full(top.shape, otherwise, float), where=bottom != 0)


@dataclass(frozen=True, eq=False, init=False)
class Estimate:
    """Best estimate and standard deviation, in one unit and one shape.

    Parameters
    ----------
    best : array_like
        Expected values. NaN means missing.
    sd : array_like, optional
        Standard deviations. The default, zero, marks values taken as exact.

    Examples
    --------
    >>> Estimate([40, 80], 4)[1]
    Estimate(best=array(80.), sd=array(4.))
    """

    best: Floats
    sd: Floats

    def __init__(self, best: ArrayLike, sd: ArrayLike = 0.0) -> None:
        mean, spread = floats(best), floats(sd)
        if mean.shape != spread.shape:
            mean, spread = np.broadcast_arrays(mean, spread)
        if (spread < 0).any():
            raise ValueError(f"sd must not be negative, got {np.nanmin(spread)}")
        object.__setattr__(self, "best", mean)
        object.__setattr__(self, "sd", spread)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.best[index], self.sd[index])

    @staticmethod
    def of(value: "Uncertain") -> "Estimate":
        """Return an estimate unchanged, and plain numbers as an exact one."""
        return value if isinstance(value, Estimate) else Estimate(value)

    @staticmethod
    def from_interval(best: ArrayLike, lo: ArrayLike, hi: ArrayLike) -> "Estimate":
        """Take the standard deviation as the width of a 95% interval over 3.92."""
        return Estimate(best, (floats(hi) - floats(lo)) / (2 * Z95))

    @staticmethod
    def from_uniform(lo: ArrayLike, hi: ArrayLike) -> "Estimate":
        """Return the mean and standard deviation of a uniform distribution."""
        return Estimate((floats(lo) + floats(hi)) / 2, (floats(hi) - floats(lo)) / np.sqrt(12))

    @property
    def known(self) -> Mask:
        """Where the best estimate is not missing."""
        return ~np.isnan(self.best)

    def scaled(self, factor: ArrayLike) -> "Estimate":
        """Multiply by an exact factor."""
        return Estimate(self.best * floats(factor), self.sd * np.abs(floats(factor)))


Uncertain = Estimate | ArrayLike
"""An estimate, or plain numbers taken as exact."""


@dataclass(frozen=True, eq=False, init=False)
class Derived(Estimate):
    """An estimate that can say how it follows from its inputs.

    Attributes
    ----------
    equation : str
        The calculation, in terms of the inputs' names.
    slopes : mapping of str to ndarray
        First derivative of the best estimate with respect to each input.
    """

    equation: str
    slopes: Mapping[str, Floats]

    def __init__(
        self, best: ArrayLike, sd: ArrayLike, equation: str, slopes: Mapping[str, ArrayLike]
    ) -> None:
        Estimate.__init__(self, best, sd)
        object.__setattr__(self, "equation", equation)
        object.__setattr__(self, "slopes", {name: floats(x) for name, x in slopes.items()})
