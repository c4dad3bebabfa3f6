"""Time one MALA or leapfrog step of BlackJAX. `cargo xtask compare` runs it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
from posterior import VERSION, Map, Posterior, fastest, seconds_each
from serve import Answer

# The steps of one compiled call.
STEPS = 16


def compiled(
    posterior: Posterior, density: Map, kind: str, step_size: float, generator: str
) -> Callable[[], Any]:
    start = jnp.asarray(posterior.draw)
    keys = jax.random.split(jax.random.key(0, impl=generator), STEPS)
    if kind == "mala":
        sampler = blackjax.mala(density, step_size)
    else:
        sampler = blackjax.hmc(density, step_size**0.5, jnp.ones(start.size), STEPS)
        keys = keys[:1]
    run = jax.jit(
        lambda state, keys: jax.lax.scan(lambda s, k: (sampler.step(k, s)[0], None), state, keys)
    )
    state = sampler.init(start)
    return lambda: run(state, keys)


def prepare(folder: Path) -> tuple[str, Answer]:
    posterior = Posterior(folder)
    chosen: list[Callable[[], Any]] = []

    def answer(question: dict[str, Any]) -> float | str:
        if "seconds" in question:
            return seconds_each(chosen[-1], question["seconds"]) / STEPS
        kind, step_size = question["choose"], question["step_size"]
        candidates = {
            f"{form} (generator {rng})": compiled(posterior, density, kind, step_size, rng)
            for form, density in posterior.forms()
            for rng in ("threefry2x32", "rbg")
        }
        best = fastest(candidates)
        chosen.append(candidates[best])
        return best

    return VERSION, answer
