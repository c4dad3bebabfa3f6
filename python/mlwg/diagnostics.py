"""Convergence diagnostics and intervals for the draws of any sampler, as ArviZ defines them.

Draws are shaped (chain, draw, ...), and each result has the shape of the remaining axes. A
diagnostic is NaN if a chain is constant, has a value that is not finite, or has fewer than 4 draws.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import real
from ._errors import Error

__all__ = ["Summary", "ess_bulk", "ess_tail", "rhat", "summarize"]

# The values that are copied at a time. Ctrl-C is heard between two such pieces.
_PIECE = 1 << 22


class Summary(NamedTuple):
    """The estimates and diagnostics of each quantity."""

    mean: NDArray[np.float64]
    std: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    rhat: NDArray[np.float64]
    ess_bulk: NDArray[np.float64]
    ess_tail: NDArray[np.float64]


def summarize(draws: ArrayLike, credible: float = 0.9) -> Summary:
    """All of them at the cost of one, with equal-tailed intervals of the mass `credible`."""
    array = real(draws, "draws")
    if array.ndim < 2 or 0 in array.shape[:2]:
        raise Error(f"draws must be shaped (chain, draw, ...), but are shaped {array.shape}")
    chains, length, *shape = array.shape
    quantities = array.reshape(chains * length, -1)
    found = np.empty((quantities.shape[1], len(Summary._fields)))
    width = max(_PIECE // len(quantities), 1)
    for first in range(0, len(found), width):
        piece = quantities[:, first : first + width].T.astype(np.float64, order="C")
        rows = _native.summarize(piece.tobytes(), (chains, length), credible)
        found[first : first + width] = rows.reshape(len(piece), -1)
    return Summary(*(column.reshape(shape) for column in found.T))


def rhat(draws: ArrayLike) -> NDArray[np.float64]:
    """The rank-normalised split R-hat."""
    return summarize(draws).rhat


def ess_bulk(draws: ArrayLike) -> NDArray[np.float64]:
    """The effective sample size in the bulk of the distribution."""
    return summarize(draws).ess_bulk


def ess_tail(draws: ArrayLike) -> NDArray[np.float64]:
    """The smaller effective sample size of the 5% and the 95% quantile."""
    return summarize(draws).ess_tail
