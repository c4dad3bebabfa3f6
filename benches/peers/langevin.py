"""deepinv's Langevin iterators on a posterior, with its gradient compiled by JAX."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import deepinv
import jax
import numpy as np
import torch
from entry import Chain
from target import Target
from torch import Tensor

import mlwg

VERSION = f"deepinv {deepinv.__version__} on PyTorch {torch.__version__}"
POWER_ITERATIONS = 30


def largest_curvature(target: Target) -> float:
    """That at the MAP, where the prior is stiffest. It stands for the Lipschitz constant."""
    gradient = jax.grad(target.log_density)
    curved = jax.jit(lambda vector: jax.vjp(gradient, target.start)[1](vector)[0])
    vector = jax.random.normal(jax.random.key(0), target.start.shape)
    for _ in range(POWER_ITERATIONS):
        vector = curved(vector / np.linalg.norm(vector))
    return float(np.linalg.norm(vector))


def iterated(
    posterior: mlwg.Posterior, seed: int, iterator: Callable[[float], Any], gradients: int
) -> Chain:
    """`iterator` makes one from the Lipschitz constant. A step takes so many `gradients`."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    target = Target(posterior)
    step, scene = iterator(largest_curvature(target)), jax.jit(target.scene)
    slope = jax.jit(jax.grad(lambda position: -target.log_density(position)))

    def of_potential(position: Tensor, *_: object) -> Tensor:
        return torch.from_numpy(np.array(slope(position.numpy())))

    # The data term has the whole potential.
    fidelity, prior = SimpleNamespace(grad=of_potential), SimpleNamespace(grad=lambda *_: 0.0)
    state = {"x": torch.from_numpy(np.array(target.start))}
    while True:
        state = step(state, None, None, fidelity, prior, 0)
        yield np.asarray(scene(state["x"].numpy())), gradients
