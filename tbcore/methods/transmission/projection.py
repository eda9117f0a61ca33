"""A calibrated model's future, with and without a disruption.

::

    k in each period is such that median modelled notifications = those reported

References
----------
WHO (2021), *Methods used to estimate the global burden of TB disease*, section 6.1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tbcore.methods.transmission.simulation import Simulator, Timeline
from tbcore.stats.estimate import Floats, divide, floats

_TOLERANCE, _ITERATIONS = 1e-4, 60
_ELASTICITIES = (0.2, 1)  # limits to that of a period's notifications by k, in the search for k


@dataclass(frozen=True)
class Period:
    """Months for which notifications were reported.

    Attributes
    ----------
    first, months : int
        Its first month, counted from zero at the end of history, and its length.
    starts : mapping of str to float
        Treatment starts per person to reproduce, by sector. The first sector must be there;
        one that is not is disrupted as the first is.
    least, most : mapping of str to float
        The limits of k in any sector that has them. More or fewer cases than were reported may
        then be treated.
    most_cases, treated : float
        The new cases per person at which a usual k would hold untreated TB at its limit, and the
        share of cases that are usually treated. k is no lower than would hold it there.
    """

    first: int
    months: int
    starts: Mapping[str, float]
    least: Mapping[str, float] = field(default_factory=dict)
    most: Mapping[str, float] = field(default_factory=dict)
    most_cases: float = np.inf
    treated: float = 1

    def least_k(self, sector: str, cases: float) -> float:
        """Return the lower limit of k in a sector, if the period has these new `cases` a person."""
        holding = 1 - (1 - cases / self.most_cases) / self.treated
        return max(self.least.get(sector, 0), min(holding, 1))


def diagnosis_limits(
    share: ArrayLike, *, least: float, rebound: float, missed: float
) -> tuple[Floats, Floats]:
    """Return the limits of k in a period that kept a `share` of its expected diagnoses.

    ::

        min(least * share / rebound, 1) <= k <= max(share, 1) * (1 + missed * (1 - least))

    Parameters
    ----------
    least : float
        How far k may fall below the share, as a factor.
    rebound : float
        The highest share of that year or a later one, or else one.
    missed : float
        The part of lost notifications that are missed diagnoses.

    Returns
    -------
    lower, upper : ndarray

    References
    ----------
    The limits are tbcore's, on the k(t) of WHO (2021), section 6.1.

    Examples
    --------
    >>> np.round(diagnosis_limits(0.8, least=0.75, rebound=1.2, missed=1), 2)
    array([0.5 , 1.25])
    """
    kept = floats(share)
    return np.minimum(least * kept / rebound, 1), np.maximum(kept, 1) * (1 + missed * (1 - least))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Draws from a calibrated model at the end of its history.

    Every scenario uses the same draws, so results can be compared draw by draw.
    """

    simulator: Simulator
    parameters: Floats
    states: Floats

    def project(self, levels: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return each tally, per person and with shape (draws, months), under monthly drivers."""
        _, tallies = self._run(self.states, levels, slice(None))
        return dict(zip(self.simulator.model.tallies, np.moveaxis(tallies, 2, 0), strict=True))

    def match_notifications(
        self, levels: Mapping[str, Floats], periods: Sequence[Period], *, most: ArrayLike
    ) -> dict[str, Floats]:
        """Return `levels` with the k(t) at which median treatment starts match each period.

        Periods must be in order. k is one outside them, and at most `most` inside, so a report
        of more cases than the model has cannot be matched (equation :eq:`disruption-factor`).
        `most` is one number, or one for each month.
        """
        model, months = self.simulator.model, len(next(iter(levels.values())))
        found = dict(levels) | {driver: np.ones(months) for driver in model.sectors.values()}
        lead, states, reached = next(iter(model.sectors)), self.states, 0
        for period in periods:
            if period.first > reached:
                states, _ = self._run(states, found, slice(reached, period.first))
            reached = period.first + period.months
            span = slice(period.first, reached)
            columns = [model.tallies.index(sector) for sector in period.starts]
            wanted, k = np.array(list(period.starts.values())), np.ones(len(columns))
            highest = np.broadcast_to(floats(most), months)[period.first]
            top = [min(period.most.get(sector, highest), highest) for sector in period.starts]
            tried, gave = k, wanted
            for _ in range(_ITERATIONS):  # the secant method, on logarithms
                by_sector = dict(zip(period.starts, k, strict=True))
                for sector, driver in model.sectors.items():
                    found[driver][span] = by_sector.get(sector, by_sector[lead])
                ends, tallies = self._run(states, found, span)
                modelled = np.median(tallies[:, :, columns].sum(axis=1), axis=0)
                with np.errstate(all="ignore"):
                    slope = np.log(modelled / gave) / np.log(k / tried)
                slope = np.clip(np.where(np.isfinite(slope), slope, 1), *_ELASTICITIES)
                tried, gave = k, modelled
                cases = np.median(tallies[:, :, model.tallies.index("cases")].sum(axis=1))
                k = k * divide(wanted, modelled, otherwise=0) ** (1 / slope)
                k = np.clip(k, [period.least_k(sector, cases) for sector in period.starts], top)
                if np.allclose(k, tried, rtol=_TOLERANCE, atol=0):
                    break
            states = ends
        return found

    def _run(
        self, states: Floats, levels: Mapping[str, Floats], span: slice
    ) -> tuple[Floats, Floats]:
        part = {name: values[span] for name, values in levels.items()}
        return self.simulator.run(
            states, self.parameters, Timeline.monthly(self.simulator.model, part)
        )
