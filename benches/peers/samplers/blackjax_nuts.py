"""BlackJAX's NUTS, which finds the length of each trajectory itself."""

from typing import Any

import blackjax
from entry import Chain, Progress
from hamiltonian import adapted
from jax import Array
from posterior import VERSION as LIBRARY

import mlwg

VERSION = f"NUTS of {LIBRARY}"


def move(key: Array, state: Any, density: Any, step_size: Array, scales: Array, _: Array) -> Any:
    return blackjax.nuts(density, step_size, scales).step(key, state)


def chain(posterior: mlwg.Posterior, progress: Progress, seed: int) -> Chain:
    return adapted(posterior, progress, seed, move)
