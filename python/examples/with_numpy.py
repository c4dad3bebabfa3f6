"""MALA in a few lines of NumPy, scored on the first benchmark problem."""

import numpy as np

import mlwg

STEP, WARMUP, DRAWS, THIN = 4e-5, 2000, 3000, 40

problem = mlwg.benchmarks.load("small")
posterior, random = problem.posterior, np.random.default_rng(0)

x = posterior.map + 0.02 * random.normal(size=posterior.shape)
log_density, gradient = posterior.log_density_and_gradient(x)
draws = []
for step in range(-WARMUP, DRAWS * THIN):
    noise = random.normal(size=posterior.shape)
    proposal = x + STEP * gradient + np.sqrt(2 * STEP) * noise
    new_log_density, new_gradient = posterior.log_density_and_gradient(proposal)
    noise_back = (x - proposal - STEP * new_gradient) / np.sqrt(2 * STEP)
    log_ratio = new_log_density - log_density + (np.sum(noise**2) - np.sum(noise_back**2)) / 2
    if np.log(random.uniform()) < log_ratio:
        x, log_density, gradient = proposal, new_log_density, new_gradient
    if step >= 0 and step % THIN == 0:
        draws.append(x)

score = problem.score([draws], gradients=DRAWS * THIN)
print(score)
