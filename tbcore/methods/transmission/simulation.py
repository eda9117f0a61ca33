"""Running a model for many parameter sets at once.

::

    d compartment / dt = sum(flows in) - sum(flows out)

References
----------
WHO (2021), *Methods used to estimate the global burden of TB disease*, section 6.1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tbcore.methods.transmission.solver import Kernel
from tbcore.methods.transmission.structure import Model
from tbcore.stats.estimate import Floats, floats

MONTHS = 12

# The longest step, over the shortest mean stay in a compartment. A short stay is soon forgotten,
# with its error, so the distant past needs only to be stable. The last years are the ones that
# are read, and a disruption jumps each month.
_DISTANT, _RECENT, _MONTHLY = 1.8, (0.7, 0.7, 0.7, 0.6, 0.5, 0.3), 0.15


@dataclass(frozen=True, eq=False)
class Timeline:
    """Consecutive intervals, and the drivers in each.

    Attributes
    ----------
    widths : ndarray
        Years, shape (intervals,).
    drivers : ndarray
        At the start and the end of each interval, shape (intervals, 2, drivers).
    reaches : ndarray
        The longest step in each, as a multiple of the shortest mean stay in any compartment.
    """

    widths: Floats
    drivers: Floats
    reaches: Floats

    @classmethod
    def yearly(cls, model: Model, paths: Mapping[str, Sequence[float]]) -> "Timeline":
        """Join drivers' values on successive New Year's Days. A driver with no path is one."""
        points = _columns(model, paths)
        years = len(points) - 1
        reaches = np.array([*[_DISTANT] * years, *_RECENT])[-years:]
        return cls(np.ones(years), np.stack([points[:-1], points[1:]], axis=1), reaches)

    @classmethod
    def monthly(cls, model: Model, levels: Mapping[str, ArrayLike]) -> "Timeline":
        """Hold drivers level in each of successive months. A driver with no levels is one."""
        points = _columns(model, levels)
        ones = np.ones(len(points))
        return cls(ones / MONTHS, np.stack([points, points], axis=1), ones * _MONTHLY)


@dataclass(frozen=True, eq=False)
class Simulator:
    """A model, with the loops of `tbcore.methods.transmission.solver` compiled for it."""

    model: Model
    advance: Kernel
    settle: Kernel

    def equilibrium(
        self, forces: Floats, parameters: Floats, timeline: Timeline
    ) -> tuple[Floats, Floats]:
        """Return the endemic states that have `forces` of infection, shape (draws, forces).

        The drivers are those at the start of `timeline`. The betas, which are the first columns
        of `parameters`, are overwritten with the values that sustain each state.

        Returns
        -------
        states : ndarray
            Shape (draws, compartments).
        jacobians : ndarray
            The determinant of the derivatives of the betas by the logarithms of the forces.
            An equilibrium at which it is negative is unstable.
        """
        states = np.zeros((len(forces), len(self.model.names)))
        slopes = np.empty((*forces.shape, forces.shape[1]))
        forces = np.ascontiguousarray(forces)  # another layout would be compiled afresh
        self.settle(forces, parameters, timeline.drivers[0, 0], states, slopes)
        return states, slopes[:, 0, 0] if forces.shape[1] == 1 else np.linalg.det(slopes)

    def run(self, states: Floats, parameters: Floats, timeline: Timeline) -> tuple[Floats, Floats]:
        """Return the states at the end of `timeline`, and the tallies of each interval.

        Tallies are per person, with shape (draws, intervals, tallies).
        """
        ends = states.copy()
        tallies = np.empty((len(states), len(timeline.widths), len(self.model.tallies)))
        self.advance(ends, parameters, timeline.widths, timeline.drivers, timeline.reaches, tallies)
        return ends, tallies


def _columns(model: Model, series: Mapping[str, ArrayLike]) -> Floats:
    if unknown := series.keys() - set(model.drivers):
        raise ValueError(f"the {model.title} model has no driver {sorted(unknown)}")
    columns = np.broadcast_arrays(*(floats(series.get(name, 1)) for name in model.drivers))
    return np.stack(columns, axis=-1)
