"""Learners of the beam model's parameters, from readings whose expected ranges are known.

After De Laet, De Schutter and Bruyninckx (JAIR 33, 2008), who fit one expected range at a time.
Here ranges are mixed, so hits are fitted by their residuals, and occlusions by the one parameter
that all ranges share. With its odds k, and lengths as shares of the maximum range, a beam of
length u is clear with probability 1 / (1 + k u), and is blocked at v with density k / (1 + k v)^2.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, expit

from tracking_core.common.arrays import Floats
from tracking_core.errors import InputError

MAX_ITERATIONS = 200
TOLERANCE = 1e-5
"""Iteration ends once no parameter changes by more than this share of itself."""
NEGLIGIBLE = 1e-3
"""Smaller parameters are held to the tolerance of this one, since they may be heading for 0."""
MAX_LOG_ODDS = 20.0
LEAST_SIGMA = 1e-5


@dataclass(frozen=True)
class BeamFit:
    """The first three are those of a BeamModel."""

    sigma: float
    occlusion: float
    random: float
    failure: float
    """Share of readings with no return."""
    bias: float = 0.0
    """Mean residual of a hit, in metres. Only the variational learner fits it."""


@dataclass(frozen=True)
class BeamPrior:
    """Dirichlet on the causes, Gauss-Wishart on a hit's residual, and uniform on `occlusion`."""

    count: float = 1.0
    """Readings that each cause is granted."""
    bias_count: float = 5.0
    """Readings' worth of belief that the bias is 0."""
    sigma: float = 0.02
    sigma_count: float = 2.0


WEAK_PRIOR = BeamPrior()


class _Returns:
    """The readings that returned, and what each says under given parameters."""

    def __init__(self, readings: Floats, expected: Floats, range_max: float) -> None:
        returned = readings < range_max
        if not returned.any():
            raise InputError("No beam returned. Record the scanner facing walls within its range.")
        self.failures = float(np.count_nonzero(~returned))
        self.range_max = range_max
        self.residuals = readings[returned] - expected[returned]
        self._clear = expected[returned] / range_max
        self._blocked = readings[returned] / range_max

    def start(self) -> BeamFit:
        spread = 1.4826 * float(np.median(np.abs(self.residuals)))
        return BeamFit(min(max(spread, 0.01), 0.5), 0.4, 0.1, 0.1)

    def causes(self, hit: Floats, occlusion: float, real: float, spurious: float) -> Floats:
        """Shares (3, J) of hit, occlusion and spurious return, given a clear beam's density."""
        odds = occlusion / (1.0 - occlusion)
        shares = np.empty((3, len(hit)))
        shares[0] = real * hit / (1.0 + odds * self._clear)
        shares[1] = (self.residuals <= 0.0) * (real * odds / self.range_max)
        shares[1] /= (1.0 + odds * self._blocked) ** 2
        shares[2] = max(spurious, 1e-300) / self.range_max
        return np.asarray(shares / shares.sum(axis=0))

    def occlusion(self, shares: Floats, granted: float) -> float:
        """The likeliest value, with `granted` clear and blocked beams of full range added."""
        hits, blocks = shares[0], shares[1]
        total = float(blocks.sum())

        def slope(log_odds: float) -> float:  # Of the expected log-likelihood, which is concave.
            inverse = np.exp(-log_odds)
            clear = hits @ (self._clear / (inverse + self._clear))
            blocked = blocks @ (self._blocked / (inverse + self._blocked))
            return float(total - clear - 2.0 * blocked + granted * (1.0 - 2.0 * expit(log_odds)))

        if slope(-MAX_LOG_ODDS) <= 0.0:
            return float(expit(-MAX_LOG_ODDS))
        if slope(MAX_LOG_ODDS) >= 0.0:
            return float(expit(MAX_LOG_ODDS))
        return float(expit(brentq(slope, -MAX_LOG_ODDS, MAX_LOG_ODDS, xtol=1e-7)))


def maximum_likelihood(readings: Floats, expected: Floats, range_max: float) -> BeamFit:
    """Fit by expectation-maximisation. `readings` and `expected`, (J,), are in metres.

    A reading that is NaN or not below `range_max` is a failure.
    """
    returns = _Returns(readings, expected, range_max)
    squares = returns.residuals**2

    def step(fit: BeamFit) -> BeamFit:
        hit = np.exp(-0.5 * squares / fit.sigma**2) / (np.sqrt(2.0 * np.pi) * fit.sigma)
        shares = returns.causes(hit, fit.occlusion, 1.0 - fit.random, fit.random)
        variance = shares[0] @ squares / max(shares[0].sum(), 1e-300)
        return BeamFit(
            max(float(np.sqrt(variance)), LEAST_SIGMA),
            returns.occlusion(shares, 0.0),
            float(shares[2].mean()),
            returns.failures / len(readings),
        )

    return _settle(step, returns.start())


def variational(
    readings: Floats, expected: Floats, range_max: float, prior: BeamPrior = WEAK_PRIOR
) -> BeamFit:
    """Fit by variational Bayes, from the same input as `maximum_likelihood`.

    `sigma` is the scale of the predictive Student t. `occlusion` has no conjugate prior when ranges
    are mixed, so it is held at the posterior mode of its log-odds.
    """
    returns = _Returns(readings, expected, range_max)
    residuals, start = returns.residuals, returns.start()
    hit = np.exp(-0.5 * (residuals / start.sigma) ** 2) / (np.sqrt(2.0 * np.pi) * start.sigma)
    shares = returns.causes(hit, start.occlusion, 1.0 - start.random, start.random)

    def step(_: BeamFit) -> BeamFit:
        nonlocal shares
        hits, blocks, strays = shares.sum(axis=1)
        real, spurious = 2.0 * prior.count + hits + blocks, prior.count + strays
        failed = prior.count + returns.failures
        beta, nu = prior.bias_count + hits, prior.sigma_count + hits
        bias = shares[0] @ residuals / beta
        squares = (residuals - bias) ** 2
        scatter = prior.sigma_count * prior.sigma**2 + shares[0] @ squares
        scatter += prior.bias_count * bias**2
        occlusion = returns.occlusion(shares, 1.0)

        log_precision = digamma(nu / 2.0) + np.log(2.0 / scatter)
        hit = np.exp(0.5 * (log_precision - 1.0 / beta - nu * squares / scatter))
        weights = np.exp(digamma([real, spurious]) - digamma(real + spurious))
        shares = returns.causes(hit / np.sqrt(2.0 * np.pi), occlusion, *weights)
        return BeamFit(
            float(np.sqrt(scatter * (1.0 + beta) / (nu * beta))),
            occlusion,
            float(spurious / (real + spurious)),
            float(failed / (real + spurious + failed)),
            float(bias),
        )

    return _settle(step, start)


def _settle(step: Callable[[BeamFit], BeamFit], fit: BeamFit) -> BeamFit:
    for _ in range(MAX_ITERATIONS):
        before, fit = fit, step(fit)
        old, new = (np.array([each.sigma, each.occlusion, each.random]) for each in (before, fit))
        if (np.abs(new - old) <= TOLERANCE * np.maximum(new, NEGLIGIBLE)).all():
            break
    return fit
