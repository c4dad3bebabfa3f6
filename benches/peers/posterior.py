"""The posterior with a zero boundary in JAX, in every form that may be the fastest."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray
from scipy.fft import next_fast_len

Map = Callable[[Array], Array]
Matrix = NDArray[np.float32]

VERSION = f"BlackJAX {blackjax.__version__} on JAX {jax.__version__}"
# More shifted copies than this are far slower than an FFT, and take minutes to compile.
MOST_TAPS = 64


def by_taps(psf: Matrix) -> Map:
    rows, columns = psf.shape

    def blur(x: Array) -> Array:
        padded = jnp.pad(x, ((rows // 2,) * 2, (columns // 2,) * 2))
        terms = (
            weight * padded[i : i + x.shape[0], j : j + x.shape[1]]
            for (i, j), weight in np.ndenumerate(psf[::-1, ::-1])
            if weight
        )
        return sum(terms, jnp.zeros_like(x))

    return blur


def by_fft(psf: Matrix, side: int) -> Map:
    reach = len(psf) // 2
    shape = (next_fast_len(side + reach, real=True),) * 2
    spectrum = jnp.fft.rfft2(psf, shape)
    frame = slice(reach, reach + side)
    return lambda x: jnp.fft.irfft2(jnp.fft.rfft2(x, shape) * spectrum, shape)[frame, frame]


def by_convolution(psf: Matrix) -> Map:
    return lambda x: jax.scipy.signal.convolve2d(x, psf, mode="same")


def in_turn(first: Map, second: Map) -> Map:
    return lambda x: second(first(x))


def blurs(psf: Matrix, side: int) -> dict[str, Map]:
    """The ways to convolve a square image with a square PSF of odd side."""
    found = {"FFTs": by_fft(psf, side)}
    down, across = psf.sum(axis=1, keepdims=True), psf.sum(axis=0, keepdims=True)
    if np.allclose(down * across, psf, rtol=1e-5, atol=0):
        identity = jnp.eye(side, dtype=jnp.float32)
        left, right = by_taps(down)(identity), by_taps(across)(identity)
        found["two sums of shifted copies"] = in_turn(by_taps(down), by_taps(across))
        found["two 1-D convolutions"] = in_turn(by_convolution(down), by_convolution(across))
        found["two matrix products"] = lambda x: left @ x @ right
    elif np.count_nonzero(psf) <= MOST_TAPS:
        found["a sum of shifted copies"] = by_taps(psf)
    return found


class Posterior:
    """What `cargo xtask compare` has written into a folder."""

    def __init__(self, folder: Path) -> None:
        self.data, self.psf, self.draw, self.gradient = (
            np.load(folder / f"{name}.npy").astype(np.float32)
            for name in ("data", "psf", "draw", "gradient")
        )
        self.model: dict[str, float] = json.loads((folder / "model.json").read_text())

    def forms(self) -> Iterator[tuple[str, Map]]:
        """Each log density with its description, checked against ours."""
        adjoints = blurs(self.psf[::-1, ::-1], len(self.data))
        for name, blur in blurs(self.psf, len(self.data)).items():
            for how, density in self._densities(blur, adjoints[name]):
                value, gradient = jax.jit(jax.value_and_grad(density))(self.draw)
                # The rounding of f32 is a hundred times smaller, and any slip in the model larger.
                np.testing.assert_allclose(-value, self.model["potential"], rtol=1e-4)
                np.testing.assert_allclose(-gradient, self.gradient, atol=self.gradient.std() / 1e3)
                yield f"{name} and {how}", density

    def _densities(self, blur: Map, adjoint: Map) -> list[tuple[str, Map]]:
        precision = self.model["noise_std"] ** -2
        delta, epsilon = self.model["delta"], self.model["epsilon"]

        def with_gradient(x: Array) -> tuple[Array, Array]:
            residual = self.data - blur(x)
            down, right = jnp.diff(x, axis=0, append=0.0), jnp.diff(x, axis=1, append=0.0)
            norm = jnp.sqrt(down**2 + right**2 + epsilon)
            flux = jnp.diff(down / norm, axis=0, prepend=0.0)
            flux += jnp.diff(right / norm, axis=1, prepend=0.0)
            value = -0.5 * precision * jnp.sum(residual**2) - delta * jnp.sum(norm)
            return value, precision * adjoint(residual) + delta * flux

        def density(x: Array) -> Array:
            return with_gradient(x)[0]

        by_hand = jax.custom_vjp(density)
        by_hand.defvjp(with_gradient, lambda gradient, weight: (weight * gradient,))
        return [("automatic differentiation", density), ("a written-out gradient", by_hand)]


def seconds_each(work: Callable[[], Any], seconds: float) -> float:
    """The time of one call of compiled work, from calls for about that many seconds."""
    started, calls = time.perf_counter(), 0
    while time.perf_counter() - started < seconds:
        jax.block_until_ready(work())
        calls += 1
    return (time.perf_counter() - started) / calls


def fastest(candidates: dict[str, Callable[[], Any]]) -> str:
    """They take turns, and each counts with its best, since noise only ever slows."""
    for work in candidates.values():
        jax.block_until_ready(work())
    turns = [(seconds_each(work, 0.1), name) for _ in range(3) for name, work in candidates.items()]
    return min(turns)[1]
