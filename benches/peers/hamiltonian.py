"""A warm-up against the clock for BlackJAX's HMC and NUTS."""

from collections.abc import Callable
from typing import Any

import blackjax
import jax
import numpy as np
from entry import Chain, Progress
from jax import Array
from target import Target

import mlwg

TARGET_ACCEPTANCE = 0.75
# The mass matrix is renewed at these shares of the warm-up. The rest tunes only the step size.
WINDOW_ENDS = (0.15, 0.4, 0.8)
LEAST_WINDOW = 10
# Each mass is drawn towards the median one, which counts as this many draws.
PRIOR_DRAWS = 50
# A trajectory lasts this many times the widest pixels' spread, in the mass matrix's units.
DURATION = 4.0
MOST_STEPS = 512
# A chain starts at the MAP with too little energy, which each short trajectory raises.
FIRST_STEPS = 8

Transition = Callable[[Array, Any, Callable[[Array], Array], Array, Array, Array], tuple[Any, Any]]
"""From a key, a state, a log density, a step size, an inverse mass and a number of steps."""


def adapted(posterior: mlwg.Posterior, progress: Progress, seed: int, move: Transition) -> Chain:
    target = Target(posterior)

    @jax.jit  # type: ignore[untyped-decorator]
    def step(key: Array, state: Any, *tuning: Array) -> tuple[Any, ...]:
        key, own = jax.random.split(key)
        state, about = move(own, state, target.log_density, *tuning)
        scene = target.scene(state.position)
        return key, state, scene, about.acceptance_rate, about.num_integration_steps

    key, state = jax.random.key(seed), blackjax.hmc.init(target.start, target.log_density)
    step_size, duration, inverse_mass = 0.01, 0.0, np.ones(target.start.size, np.float32)
    window_ends, window = list(WINDOW_ENDS), []
    while True:
        steps = int(np.clip(duration / step_size, FIRST_STEPS, MOST_STEPS))
        key, state, scene, acceptance, gradients = step(key, state, step_size, inverse_mass, steps)
        yield np.asarray(scene), float(gradients)
        if progress() >= 1:
            continue
        window.append((state.position, state.logdensity_grad))
        gain = (1 + len(window)) ** -0.6
        step_size *= float(np.exp(gain * (np.nan_to_num(acceptance) - TARGET_ACCEPTANCE)))
        if window_ends and progress() >= window_ends[0] and len(window) >= LEAST_WINDOW:
            spread, slope = np.std(window[len(window) // 3 :], axis=0).reshape(2, -1)
            if spread.all() and slope.all():
                # The geometric mean of the variance and the inverse of the squared gradient.
                found, trust = spread / slope, len(window) / (len(window) + PRIOR_DRAWS)
                step_size *= float(np.median(np.sqrt(inverse_mass / found)))
                inverse_mass = found**trust * np.median(found) ** (1 - trust)
                duration = DURATION * float(np.quantile(np.sqrt(spread * slope), 0.99))
            window_ends, window = window_ends[1:], []
