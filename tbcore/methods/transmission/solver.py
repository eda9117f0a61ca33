"""The loops that integrate a model and find its equilibrium, written for numba to compile.

References
----------
WHO (2021), *Methods used to estimate the global burden of TB disease*, section 6.1.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tbcore.stats.estimate import Floats

_MOST_STEPS = 2000  # in one interval; only absurd rates ask for more
_NUDGE = 1e-6
_LANES = 8  # draws that advance side by side, so that the processor can work on them at once

Kernel = Callable[..., Any]


def integrator(slopes: Kernel, fastest: Kernel) -> Kernel:
    """Return a classical Runge–Kutta integrator for two functions of `kernel_source`."""

    def advance(
        states: Floats,
        parameters: Floats,
        widths: Floats,
        drivers: Floats,
        reaches: Floats,
        tallies: Floats,
    ) -> None:
        """Move each row of `states` through the intervals in place, and fill `tallies`.

        Drivers change linearly from ``drivers[i, 0]`` to ``drivers[i, 1]`` in interval ``i``.
        A step lasts at most ``reaches[i]`` times the shortest mean stay in any compartment.
        """
        size, total = states.shape[1], states.shape[1] + tallies.shape[2]
        # Entry j of lane n is at j * _LANES + n, so that most loops run over one flat array.
        cells, shape = total * _LANES, (total, _LANES)
        trials, rates = np.empty(shape), np.empty(shape)
        y, trial, slope = np.empty(cells), trials.ravel(), rates.ravel()
        move, h, steps, part = np.empty(cells), np.empty(cells), np.empty(_LANES), np.empty(_LANES)
        p, x = np.empty((parameters.shape[1], _LANES)), np.empty((drivers.shape[2], _LANES))
        for first in range(0, len(states), _LANES):
            used = min(len(states) - first, _LANES)
            for n in range(_LANES):  # spare lanes repeat the last draw
                for j in range(len(p)):
                    p[j, n] = parameters[first + min(n, used - 1), j]
                for j in range(size):
                    y[j * _LANES + n] = states[first + min(n, used - 1), j]
            for i in range(len(widths)):
                lanes = int(_LANES + 0 * widths[i])  # a loop known to be short is not vectorised
                for j in range(cells):
                    y[j] = trial[j] = y[j] if j < size * _LANES else 0.0
                    slope[j] = move[j] = 0.0
                most = 0
                for n in range(lanes):
                    rate = 0.0
                    for side in range(2):
                        rate = max(fastest(trials[:, n], p[:, n], drivers[i, side]), rate)
                    wanted = widths[i] * rate / reaches[i]
                    steps[n] = math.ceil(wanted) if 0 < wanted < _MOST_STEPS else _MOST_STEPS
                    most = max(most, int(steps[n]))
                for step in range(most):
                    for n in range(_LANES):  # a draw that needs fewer steps waits for the others
                        if step == 0 or step == steps[n]:
                            for j in range(n, cells, _LANES):
                                h[j] = 0.0 if step else widths[i] / steps[n]
                    for ahead, weight in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
                        for n in range(_LANES):
                            part[n] = (step + ahead) / steps[n]
                        for j in range(len(x)):
                            start, end = drivers[i, 0, j], drivers[i, 1, j]
                            for n in range(_LANES):
                                x[j, n] = start + part[n] * (end - start)
                        for j in range(size * _LANES):
                            trial[j] = y[j] + ahead * h[j] * slope[j]
                        for n in range(lanes):
                            slopes(trials[:, n], p[:, n], x[:, n], rates[:, n])
                        for j in range(cells):
                            move[j] += weight * h[j] * slope[j]
                    for j in range(cells):
                        y[j] += move[j]
                        move[j] = 0.0
                for n in range(used):
                    for j in range(size, total):
                        tallies[first + n, i, j - size] = y[j * _LANES + n]
            for n in range(used):
                for j in range(size):
                    states[first + n, j] = y[j * _LANES + n]

    return advance


def equilibrator(endemic_rates: Kernel, unit_forces: Kernel, size: int) -> Kernel:
    """Return a solver for the equilibrium of the first `size` compartments."""

    def settle(
        forces: Floats, parameters: Floats, x: Floats, states: Floats, slopes: Floats
    ) -> None:
        """Fill `states` with the equilibrium at each row of forces of infection.

        The first columns of `parameters` become the betas that sustain it, and `slopes` the
        derivatives of each beta by the logarithm of each force.

        At fixed forces the model is a Markov chain. Its stationary distribution comes from
        removing one state after another (Grassmann, Taksar and Heyman's method), which never
        subtracts and so gives no negative share.
        """
        count = forces.shape[1]
        rates, held, unit = np.empty((size, size)), np.empty(count), np.empty(count)
        for row in range(len(forces)):
            p, y = parameters[row], states[row]
            for nudged in range(count + 1):  # each force in turn, and at last none
                for f in range(count):
                    held[f] = forces[row, f] * (1 + _NUDGE * (f == nudged))
                for i in range(size):
                    for j in range(size):
                        rates[i, j] = 0.0
                endemic_rates(held, p, x, rates)
                for last in range(size - 1, 0, -1):
                    leaving = 0.0
                    for j in range(last):
                        leaving += rates[last, j]
                    for i in range(last):
                        rates[i, last] /= leaving
                        for j in range(last):
                            rates[i, j] += rates[i, last] * rates[last, j]
                y[0] = people = 1.0
                for j in range(1, size):
                    y[j] = 0.0
                    for i in range(j):
                        y[j] += y[i] * rates[i, j]
                    people += y[j]
                for j in range(size):
                    y[j] /= people
                unit_forces(y, p, x, unit)
                for f in range(count):
                    p[f] = held[f] / unit[f]
                    if nudged < count:
                        slopes[row, f, nudged] = p[f]
            for f in range(count):
                for g in range(count):
                    slopes[row, f, g] = (slopes[row, f, g] - p[f]) / _NUDGE

    return settle
