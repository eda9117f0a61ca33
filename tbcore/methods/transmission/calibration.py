"""The posterior distribution of a model's parameters, given an area's estimates.

::

    ln posterior = ln prior - sum(((ln modelled - ln target) / log_sd) ** 2) / 2

References
----------
WHO (2021), *Methods used to estimate the global burden of TB disease*, section 6.1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tbcore.methods.transmission.simulation import Simulator, Timeline
from tbcore.stats.estimate import Floats

_FORCE = 0.02  # a typical force of infection, a year, which is at coordinate zero
_SEARCHES = 4


@dataclass(frozen=True)
class Target:
    """A value that the model should reproduce, with a log-normal error.

    Attributes
    ----------
    value, log_sd : float
        Its median, and the SD of its logarithm.
    tally, per : str
        The model's value is the first tally over the second, or over the population.
    less : str
        A tally to take from the first.
    per_lag : int
        `tally` is that of the last year of history, and `per` that of so many years earlier.
    """

    name: str
    value: float
    log_sd: float
    tally: str
    per: str = ""
    less: str = ""
    per_lag: int = 0


class Posterior:
    """Uniform priors times the targets' likelihood, in coordinates that suit a sampler.

    Each free parameter is the probit of its place in its range, so its prior is standard normal.
    Each beta is replaced by the logarithm of its force of infection at equilibrium: that makes
    the equilibrium a linear problem, and straightens the ridge along which beta trades against
    every other parameter. The Jacobian keeps the prior of beta uniform.

    Parameters
    ----------
    priors : mapping of str to (float, float)
        The range of each parameter. One whose ends are equal is fixed; a beta cannot be.
    history : Timeline
        The years from equilibrium to the end of the targets' year.
    """

    def __init__(
        self,
        simulator: Simulator,
        priors: Mapping[str, Sequence[float]],
        history: Timeline,
        targets: Sequence[Target],
    ) -> None:
        self.simulator, self.history = simulator, history
        names, tallies = simulator.model.parameters, simulator.model.tallies
        self._lo, hi = np.array([priors[name] for name in names], dtype=float).T
        betas = list(simulator.model.forces.values())
        self._betas = len(betas)
        self._free = np.flatnonzero(hi > self._lo)
        self._spans = (hi - self._lo)[self._free]
        self._stretch = np.diag(hi - self._lo)[self._free]
        self.free = [names[i] for i in self._free]
        if self.free[: len(betas)] != betas:
            raise ValueError(f"priors must give a range to {' and '.join(betas)}")

        self._centres = np.log([target.value for target in targets])
        self._sds = np.array([target.log_sd for target in targets])
        # Each target is a ratio of two weighted sums of tallies, or one such sum.
        self._years = 1 + max((target.per_lag for target in targets), default=0)
        sums = np.zeros((2, self._years, len(tallies), len(targets)))
        for i, t in enumerate(targets):
            sums[0, -1, :, i] = [(name == t.tally) - (name == t.less) for name in tallies]
            if t.per:
                sums[1, -1 - t.per_lag, tallies.index(t.per), i] = 1
        self._sums = sums.reshape(2, self._years * len(tallies), len(targets))
        self._per_person = 1 - self._sums[1].sum(axis=0)

    def simulate(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the parameters, the states at the end of history, and each year's tallies."""
        parameters, states, _ = self._start(points)
        return parameters, *self.simulator.run(states, parameters, self.history)

    def target_values(self, tallies: Floats) -> Floats:
        """Return the model's value of each target, with shape (draws, targets)."""
        recent = tallies[:, -self._years :].reshape(len(tallies), self._sums.shape[1])
        return recent.dot(self._sums[0]) / (recent.dot(self._sums[1]) + self._per_person)

    def log_density(self, points: Floats) -> Floats:
        """Return the log posterior, up to a constant, of points of shape (n, free parameters)."""
        with np.errstate(all="ignore"):  # a point with no valid equilibrium has no density
            parameters, states, jacobians = self._start(points)
            valid = (jacobians > 0) & (np.abs(self._off_centre(parameters)).max(axis=1) <= 0.5)
            rows, others = valid.nonzero()[0], points[:, self._betas :]
            misfit = self._misfit(states.take(rows, 0), parameters.take(rows, 0))
            squares = np.full(len(points), np.inf)
            squares[rows] = np.vecdot(misfit, misfit)
            density = np.log(jacobians) - (squares + np.vecdot(others, others)) / 2
        density[~np.isfinite(density)] = -np.inf
        return density

    def laplace(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the mean and covariance of a normal approximation, to start a sampler from."""
        from scipy.optimize import least_squares

        size, nudge = len(self.free), 1e-4

        def jacobian(point: Floats) -> Floats:
            values = self._residuals(np.vstack([point, point + nudge * np.eye(size)]))
            return (values[1:] - values[0]).T / nudge

        candidates = rng.standard_normal((50 * size, size))
        costs = np.square(self._residuals(candidates)).sum(axis=1)
        fits = [
            least_squares(lambda z: self._residuals(z[None])[0], start, jacobian, max_nfev=60)
            for start in candidates[np.argsort(costs, kind="stable")[:_SEARCHES]]
        ]
        best = min(fits, key=lambda fit: fit.cost)
        return best.x, np.linalg.inv(best.jac.T @ best.jac)

    def _start(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        parameters = self._lo + ndtr(points).dot(self._stretch)
        forces = _FORCE * np.exp(points[:, : self._betas])
        return parameters, *self.simulator.equilibrium(forces, parameters, self.history)

    def _off_centre(self, parameters: Floats) -> Floats:
        """Return each beta's distance from the middle of its range, as a share of the range."""
        n = self._betas
        return (parameters[:, :n] - self._lo[:n]) / self._spans[:n] - 0.5

    def _misfit(self, states: Floats, parameters: Floats) -> Floats:
        _, tallies = self.simulator.run(states, parameters, self.history)
        return (np.log(self.target_values(tallies)) - self._centres) / self._sds

    def _residuals(self, points: Floats) -> Floats:
        """Return residuals whose squares stand in for the density, which has hard limits on beta.

        Soft limits take their place, and a normal prior on each force that of the Jacobian.
        """
        with np.errstate(all="ignore"):
            parameters, states, _ = self._start(points)
            limits = 40 * self._off_centre(parameters) ** 5
            residuals = np.hstack([points, limits, self._misfit(states, parameters)])
        return np.nan_to_num(residuals, nan=1e3, posinf=1e3, neginf=-1e3)
