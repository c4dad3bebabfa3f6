"""BlackJAX's HMC on an image of your own, beside `mlwg.deblur`. JAX calls back for the gradient."""

from typing import Any

import blackjax
import jax
import numpy as np

import mlwg

PSF, WARMUP, DRAWS = "gaussian:sigma=1,radius=2", 200, 600

rows, columns = np.indices((12, 12))
image = mlwg.simulate(20 + 30.0 * (rows > columns), PSF, noise_std=2)
posterior = mlwg.Posterior(image, PSF, noise_std=2, prior="tv", delta=0.2, epsilon=4)

jax.config.update("jax_enable_x64", True)
SHAPES = (jax.ShapeDtypeStruct((), float), jax.ShapeDtypeStruct(posterior.shape, float))


def with_gradient(x: Any) -> Any:
    return jax.pure_callback(posterior.log_density_and_gradient, SHAPES, x)


log_density = jax.custom_vjp(lambda x: with_gradient(x)[0])
log_density.defvjp(with_gradient, lambda gradient, weight: (weight * gradient,))

warmup_key, key = jax.random.split(jax.random.key(0))
warmup = blackjax.window_adaptation(blackjax.hmc, log_density, num_integration_steps=20)
(state, tuning), _ = warmup.run(warmup_key, posterior.map, WARMUP)
step, chain = jax.jit(blackjax.hmc(log_density, **tuning).step), []
for own_key in jax.random.split(key, DRAWS):
    state, _ = step(own_key, state)
    chain.append(posterior.crop(state.position))

theirs = mlwg.diagnostics.summarize([chain])
ours = mlwg.deblur(image, PSF, noise_std=2, prior="tv", delta=0.2, epsilon=4, quiet=True)
errors = (theirs.mean - ours.mean) / ours.std / np.sqrt(1 / theirs.ess_bulk + 1 / ours.ess_bulk)
print(f"the means differ by {np.sqrt(np.mean(errors**2)):.2f} Monte Carlo errors")
