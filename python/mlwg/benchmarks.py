"""Frozen posteriors with their right answers, and a score for any sampler's draws.

problem = mlwg.benchmarks.load("small")
draws = my_sampler(problem.posterior)
problem.score(draws).agrees
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import real
from ._errors import Error
from ._posterior import Posterior

__all__ = ["Problem", "Reference", "Score", "load", "names"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Reference:
    """Each pixel's marginal, from long chains of local HMC. The arrays have the data's shape.

    Attributes:
        quantiles: An array for each of the probabilities 0.05, 0.5 and 0.95.
        mean_mcse: The Monte Carlo standard error of the mean.
        quantile_mcse: That of the outer quantiles over `std`, as a root mean square.
        ess: The bulk or tail ESS of the worst pixel, whichever is less.
        draws, seed, version: The number of draws, their seed, and the mlwg that made them.
        confirmation: An independent sampler's name, and the figures of its score.
    """

    mean: NDArray[np.float64] = field(repr=False)
    std: NDArray[np.float64] = field(repr=False)
    quantiles: dict[float, NDArray[np.float64]] = field(repr=False)
    mean_mcse: NDArray[np.float64] = field(repr=False)
    quantile_mcse: float
    ess: float
    draws: int
    seed: int
    version: str
    confirmation: dict[str, Any]

    @property
    def lower(self) -> NDArray[np.float64]:
        """The lower end of the 90% interval."""
        return self.quantiles[0.05]

    @property
    def upper(self) -> NDArray[np.float64]:
        """Its upper end."""
        return self.quantiles[0.95]


@dataclass(frozen=True, kw_only=True)
class Score:
    """How draws stand to the reference. Errors are root mean squares over the pixels.

    A Monte Carlo error is that of the draws and of the reference together, so an exact sampler's
    errors are about 1 of those. A figure is NaN if the draws cannot give it.

    Attributes:
        agrees: Whether the draws are enough to judge, and chance explains every error.
        failures: Why they do not agree, in sentences.
        mean_error, mean_error_mc: In posterior standard deviations, and in Monte Carlo errors.
        worst_mean_error_mc: The latter for the worst pixel.
        interval_error, interval_error_mc: The same two for the ends of the 90% interval.
        worst_interval_error_mc: The latter for the worst pixel.
        std_ratio: The draws' standard deviation over the reference's, as a mean over the pixels.
        spread_error_mc: The error of the spread, pooled over all pixels. Too narrow is negative.
        ess: The bulk or tail ESS of the worst pixel, whichever is less.
        ess_per_gradient, ess_per_second: That over the cost, or None if no cost was given.
    """

    agrees: bool
    failures: list[str]
    mean_error: float
    mean_error_mc: float
    worst_mean_error_mc: float
    interval_error: float
    interval_error_mc: float
    worst_interval_error_mc: float
    std_ratio: float
    spread_error_mc: float
    ess: float
    ess_per_gradient: float | None
    ess_per_second: float | None


class Problem:
    """A posterior and its right answers. Under one name and version, it never changes."""

    def __init__(self, name: str) -> None:
        self._native = _native.Problem(name)
        self.name = name
        self.description, self.version = self._native.description_and_version()
        self.posterior = Posterior._of(self._native.posterior())
        (mean, std, mean_mcse), quantiles, others = self._native.reference()
        self.reference = Reference(
            mean=mean, std=std, mean_mcse=mean_mcse, quantiles=dict(quantiles), **json.loads(others)
        )

    def __reduce__(self) -> tuple[Callable[[str], Problem], tuple[str]]:
        return load, (self.name,)

    def __repr__(self) -> str:
        return f"<mlwg problem {self.name}, version {self.version}: {self.description}>"

    def score(
        self, draws: ArrayLike, gradients: float | None = None, seconds: float | None = None
    ) -> Score:
        """Holds draws against the reference.

        Args:
            draws: Shaped (chain, draw, ...), without warm-up. Each is a whole scene or its crop.
            gradients: The evaluations of the gradient that all chains took for them.
            seconds: The time that they took.
        """
        for name, cost in {"gradients": gradients, "seconds": seconds}.items():
            if cost is not None and not 0 < cost < math.inf:
                raise Error(f"{name} must be a number above 0, but is {cost}")
        array = real(draws, "draws")
        array = np.require(array, np.float32 if array.dtype == np.float32 else np.float64, "A")
        found = json.loads(self._native.score(array))
        found.update({name: math.nan for name, value in found.items() if value is None})
        return Score(
            **found,
            ess_per_gradient=None if gradients is None else found["ess"] / gradients,
            ess_per_second=None if seconds is None else found["ess"] / seconds,
        )


def names() -> list[str]:
    """The names of the problems. The first takes seconds, and later releases may add more."""
    return _native.problem_names()


def load(name: str) -> Problem:
    """The problem of this name."""
    return Problem(name)
