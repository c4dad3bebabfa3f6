"""BlackJAX's HMC, with trajectories of random length."""

from typing import Any

import blackjax
import jax
from entry import Chain, Progress
from hamiltonian import adapted
from jax import Array
from posterior import VERSION as LIBRARY

import mlwg

VERSION = f"HMC of {LIBRARY}"


def move(
    key: Array, state: Any, density: Any, step_size: Array, scales: Array, steps: Array
) -> Any:
    key, other = jax.random.split(key)
    length = jax.random.randint(other, (), steps // 2, 3 * steps // 2)
    return blackjax.hmc(density, step_size, scales, length).step(key, state)


def chain(posterior: mlwg.Posterior, progress: Progress, seed: int) -> Chain:
    return adapted(posterior, progress, seed, move)
