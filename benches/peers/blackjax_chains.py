"""Draw with BlackJAX's NUTS or HMC for a given time. `cargo xtask compare` runs it."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from posterior import VERSION, Map, Posterior, fastest
from serve import Answer

TARGET_ACCEPTANCE = 0.75
TUNING_ROUNDS = 60


def transition(density: Map, scales: Array, steps: int | None) -> Callable[..., Any]:
    """One step of NUTS, or of HMC with a length drawn around `steps`."""

    def step(key: Array, state: Any, step_size: Array) -> tuple[Any, Array]:
        key, other = jax.random.split(key)
        if steps is None:
            sampler = blackjax.nuts(density, step_size, scales)
        else:
            length = jax.random.randint(other, (), steps // 2, 3 * steps // 2)
            sampler = blackjax.hmc(density, step_size, scales, length)
        state, about = sampler.step(key, state)
        return state, about.acceptance_rate

    return step


def prepare(folder: Path) -> tuple[str, Answer]:
    posterior = Posterior(folder)
    forms = dict(posterior.forms())
    gradients = {name: jax.jit(jax.value_and_grad(form)) for name, form in forms.items()}
    start = jnp.asarray(posterior.draw)
    best = fastest({name: partial(gradient, start) for name, gradient in gradients.items()})
    # The geometric mean of the variance and the inverse of the squared gradient.
    pilot = np.load(folder / "pilot.npy").astype(np.float32)
    slopes = np.stack([gradients[best](draw)[1] for draw in pilot])
    scales = jnp.asarray(pilot.std(axis=0) / slopes.std(axis=0)).ravel()

    def answer(question: dict[str, Any]) -> float:
        step = jax.jit(transition(forms[best], scales, question["steps"]))
        keys = iter(jax.random.split(jax.random.key(0), 100_000))
        state, step_size = blackjax.hmc.init(start, forms[best]), 0.03
        for tried in range(TUNING_ROUNDS):
            state, acceptance = step(next(keys), state, step_size)
            step_size *= float(np.exp((acceptance - TARGET_ACCEPTANCE) / (1 + tried / 5)))
        draws, started = [], time.perf_counter()
        while time.perf_counter() - started < question["seconds"]:
            state, _ = step(next(keys), state, step_size)
            draws.append(np.asarray(state.position))
        seconds = time.perf_counter() - started
        np.save(folder / "draws.npy", np.stack(draws)[np.newaxis])
        return seconds

    return f"{VERSION}, with {best}", answer
