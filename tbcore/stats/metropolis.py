"""Adaptive Metropolis sampling, with all chains stepping together."""

from collections.abc import Callable

import numpy as np

from tbcore.stats.estimate import Floats

_TAILS = 12  # degrees of freedom of the reference distribution
_ACCEPTANCE = 0.25
_BLOCK = 25  # steps between changes of the step size
_WINDOWS = (1, 1, 2, 4, 8)  # relative lengths; the reference is refitted after each


class AdaptiveMetropolis:
    """Markov chains whose proposal learns the target's mean and covariance.

    A proposal shrinks a point towards the mean and adds noise, in such a way that it would
    leave a multivariate t distribution unchanged. Only the target's departure from that
    reference can then cause a rejection. Short steps are an adaptive random walk; where the
    reference fits, steps grow into independent draws.

    Parameters
    ----------
    log_density : callable
        Maps points of shape (n, d) to n values, which may be minus infinity.
    mean, covariance : ndarray
        A first guess at the target's. Chains start at separate draws from it.
    chains : int
        How many.
    rng : numpy.random.Generator
        The only source of chance.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> normal = lambda x: -0.5 * np.sum((x - 3) ** 2, axis=1)
    >>> sampler = AdaptiveMetropolis(normal, np.zeros(2), np.eye(2), chains=4, rng=rng)
    >>> sampler.adapt(800)
    >>> sampler.sample(500).mean(axis=(0, 1)).round()
    array([3., 3.])
    """

    def __init__(
        self,
        log_density: Callable[[Floats], Floats],
        mean: Floats,
        covariance: Floats,
        *,
        chains: int,
        rng: np.random.Generator,
    ) -> None:
        self._log_density, self._rng = log_density, rng
        self._mean, self._root = mean, np.linalg.cholesky(covariance)
        self._step = 0.3
        candidates = mean + rng.standard_normal((25 * chains, len(mean))) @ self._root.T
        densities = log_density(candidates)
        best = np.argsort(-densities, kind="stable")[:chains]
        if not np.isfinite(densities[best]).all():
            raise ValueError("log_density is not finite near mean")
        self._points, self._densities = candidates[best], densities[best]

    def adapt(self, steps: int) -> None:
        """Tune the proposal for about `steps` steps of each chain, and discard them."""
        for window in _WINDOWS:
            visited = []
            for block in range(max(steps * window // sum(_WINDOWS) // _BLOCK, 1)):
                points, accepted = self._walk(_BLOCK, 1)
                gain = 2 / np.sqrt(block + 1)
                self._step = min(self._step * np.exp(gain * (accepted - _ACCEPTANCE)), 1)
                visited.append(points.reshape(-1, len(self._mean)))
            self.refit(np.concatenate(visited))

    def sample(self, draws: int, thin: int = 1) -> Floats:
        """Continue with the proposal fixed, and return draws of shape (chains, draws, d)."""
        return self._walk(draws, thin)[0]

    def refit(self, points: Floats) -> None:
        """Move the proposal towards the moments of `points`, the further the more there are."""
        size = len(self._mean)
        weight = len(points) / (len(points) + 5 * size / self._step**2)
        centred = points - points.mean(axis=0)
        # einsum adds in one order, however many threads the linear algebra library has.
        scatter = np.einsum("ni,nj->ij", centred, centred) / len(points)
        self._mean = weight * points.mean(axis=0) + (1 - weight) * self._mean
        self._root = np.linalg.cholesky(weight * scatter + (1 - weight) * self._root @ self._root.T)

    def _walk(self, draws: int, thin: int) -> tuple[Floats, float]:
        """Return every `thin`-th point, and the share of proposals accepted."""
        (chains, size), rng = self._points.shape, self._rng
        power, shrink = (size + _TAILS) / 2, np.sqrt(1 - self._step**2)
        white = np.linalg.solve(self._root, (self._points - self._mean).T).T
        spread = _TAILS + np.square(white).sum(axis=1)
        kept, accepted = np.empty((chains, draws, size)), 0
        for draw in range(draws):
            noise = self._step * rng.standard_normal((thin, chains, size))
            noise /= np.sqrt(rng.chisquare(2 * power, (thin, chains, 1)))
            for kick, slack in zip(noise, rng.standard_exponential((thin, chains)), strict=True):
                new_white = shrink * white + np.sqrt(spread)[:, None] * kick
                new_spread = _TAILS + np.vecdot(new_white, new_white)
                points = self._mean + new_white.dot(self._root.T)
                densities = self._log_density(points)
                move = densities - self._densities + power * np.log(new_spread / spread) > -slack
                for chain in move.nonzero()[0].tolist():  # few move, and masks are slow
                    white[chain], spread[chain] = new_white[chain], new_spread[chain]
                    self._points[chain], self._densities[chain] = points[chain], densities[chain]
                    accepted += 1
            kept[:, draw] = self._points
        return kept, accepted / (chains * draws * thin)
