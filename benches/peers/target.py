"""A `mlwg.Posterior` written again in JAX from its arrays, so that a peer runs compiled.

It shares no code with our density, and is checked against that.
"""

from collections.abc import Callable
from functools import partial
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from posterior import Map, blurs, fastest

import mlwg

# A chain cannot start on the wall, so it starts at least this many noise levels above it.
LEAST_START = 0.1


class Target:
    """A density over all real arrays. A positive scene is the softplus of such a position."""

    def __init__(self, posterior: mlwg.Posterior) -> None:
        if posterior.prior not in ("tv", "steered") or posterior.clipped.any():
            raise NotImplementedError("the JAX density has only tv and steered, and no bounds")
        self._posterior = posterior
        self._unit = float(np.nanmedian(posterior.noise_std))
        start = (posterior.map - posterior.offset) / self._unit
        if posterior.positive:
            start = np.maximum(start, LEAST_START)
            start += np.log(-np.expm1(-start))
        self.start = jnp.asarray(start, jnp.float32)
        """The position of the MAP. Positions count in noise levels."""
        self._blur = self._fastest(blur_forms(posterior))
        self._check()

    def scene(self, position: Array) -> Array:
        return self._light(position) + self._posterior.offset

    def log_density(self, position: Array) -> Array:
        jacobian = jax.nn.log_sigmoid(position).sum() if self._posterior.positive else 0.0
        return jacobian - self._potential(self._light(position), self._blur)

    def _light(self, position: Array) -> Array:
        return self._unit * (jax.nn.softplus(position) if self._posterior.positive else position)

    def _fastest(self, forms: dict[str, Map]) -> Map:
        def gradient(blur: Map) -> Callable[[], Array]:
            slope = jax.jit(jax.grad(partial(self._potential, blur=blur)))
            return partial(slope, self._light(self.start))

        return forms[fastest({name: gradient(blur) for name, blur in forms.items()})]

    def _potential(self, light: Array, blur: Map) -> Array:
        model = self._posterior
        of_rates = 0.0 if model.rates is None else (model.rates * light).sum()
        expected = blur(light)[model.frame] + model.background
        return misfit(model, expected) + penalty(model, light) + of_rates

    def _check(self) -> None:
        """The rounding of f32 is far smaller than the limits, and any slip in the model larger."""
        noise = jax.random.normal(jax.random.key(0), self.start.shape)
        light = self._light(self.start + noise)
        potential, gradient = jax.value_and_grad(self._potential)(light, self._blur)
        scene = np.asarray(light, float) + self._posterior.offset
        log_density, expected = self._posterior.log_density_and_gradient(scene)
        np.testing.assert_allclose(-potential, log_density, rtol=1e-4)
        np.testing.assert_allclose(-gradient, expected, rtol=1e-3, atol=expected.std() / 1e3)


def blur_forms(model: mlwg.Posterior) -> dict[str, Map]:
    side = max(model.psf.shape) | 1
    sides = [side] * 2 if model.psf.ndim == 2 else [size | 1 for size in model.psf.shape]
    # Zeros make each side odd, with the centre in the middle.
    ends = zip(model.psf.shape, sides, strict=True)
    padding = [(new // 2 - old // 2, new - old - new // 2 + old // 2) for old, new in ends]
    psf = np.pad(model.psf, padding).astype(np.float32)
    if psf.ndim == 3 or model.shape[0] != model.shape[1]:
        ends = zip(psf.shape, model.shape, strict=True)
        same = tuple(slice(size // 2, size // 2 + length) for size, length in ends)
        return {"FFTs": lambda x: jax.scipy.signal.fftconvolve(x, psf, mode="full")[same]}
    forms, adjoints = blurs(psf, model.shape[0]), blurs(psf[::-1, ::-1], model.shape[0])
    return {name: with_adjoint(blur, adjoints[name]) for name, blur in forms.items()}


def with_adjoint(blur: Map, adjoint: Map) -> Map:
    """Automatic differentiation would make a slower adjoint."""
    paired = jax.custom_vjp(blur)
    paired.defvjp(lambda x: (blur(x), None), lambda _, y: (adjoint(y),))
    return cast(Map, paired)


def total(terms: Array) -> Array:
    """Row by row first. One long sum in f32 would spoil the energy of a large image."""
    return terms.sum(axis=-1).sum()


def misfit(model: mlwg.Posterior, expected: Array) -> Array:
    is_observed, data = np.isfinite(model.data), np.nan_to_num(model.data)
    if model.gain is None:
        precision = np.where(is_observed, model.noise_std**-2.0, 0)
        return 0.5 * total(precision * (data - expected) ** 2)
    read_photons = ((model.read_noise or 0) / model.gain) ** 2
    counts = np.maximum(data / model.gain + read_photons, 0)
    means = jnp.maximum(expected / model.gain + read_photons, 1e-30)
    logarithms = jnp.log(means / np.where(counts > 0, counts, 1))
    return total(is_observed * (means - counts - counts * logarithms))


def differences(light: Array, axis: int, boundary: str) -> tuple[Array, Array]:
    """The first and the second. Under the boundary unknown, one that leaves the scene is 0."""
    if boundary == "zero":
        second = jnp.diff(light, 2, axis, prepend=0.0, append=0.0)
        return jnp.diff(light, 1, axis, append=0.0), second
    after, around = (
        [ends if at == axis else (0, 0) for at in range(light.ndim)] for ends in [(0, 1), (1, 1)]
    )
    return jnp.pad(jnp.diff(light, 1, axis), after), jnp.pad(jnp.diff(light, 2, axis), around)


def penalty(model: mlwg.Posterior, light: Array) -> Array:
    along = [differences(light, axis, model.boundary) for axis in range(light.ndim)]
    firsts, seconds = ([each**2 for each in kind] for kind in zip(*along, strict=True))
    if model.knee is None:
        squares = firsts if model.prior == "tv" else firsts + seconds
    else:
        pairs = zip(firsts, seconds, strict=True)
        squares = [(first + model.second_share * second) / model.knee for first, second in pairs]
    weights = np.ones(len(squares)) if model.weights is None else model.weights
    weighted = sum(weight * square for weight, square in zip(weights, squares, strict=True))
    if model.prior == "tv":
        terms = model.delta * jnp.sqrt(weighted + model.epsilon)
    else:
        terms = jnp.sqrt(1 + model.delta**2 * weighted)
    return (model.knee or 1) * total(terms)
