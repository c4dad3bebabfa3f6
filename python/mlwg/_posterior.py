"""The posterior that `deblur` would sample, for anyone's sampler."""

from __future__ import annotations

import json
import operator
import sys
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Arguments, Process
from ._arrays import real
from ._commands import call
from ._errors import Error
from ._options import DeblurOptions, Image

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

_Array = NDArray[np.float64]


class Posterior:
    """A density and its gradient in float64, with the model that `deblur` would choose.

    It takes the arguments of `deblur` for one grey image or one volume. The options that only
    concern the chains have no effect. A scene `x` is in the units of `deblur`'s results, except
    that it stays linear in the light under `transfer="srgb"`.

    Each method lets other threads run, and a posterior can be pickled.

    Attributes:
        shape: That of a scene. Under the boundary "unknown" it is larger than the data's.
        frame: The slices of a scene that the data cover.
        prior, delta, epsilon, nu, boundary: As the options of those names.
        second_share, knee: The further numbers of a volume's prior, or None.
        gain, read_noise: Those of counts, or None if the noise is Gaussian.
        offset: The scene's value where it has no light. The data and the prior see `x - offset`.
        positive: Whether the density is zero wherever a pixel is below `offset`.
    """

    shape: tuple[int, ...]
    frame: tuple[slice, ...]
    prior: str
    delta: float
    epsilon: float
    nu: float | None
    boundary: str
    second_share: float | None
    knee: float | None
    gain: float | None
    read_noise: float | None
    offset: float
    positive: bool

    def __init__(
        self,
        image: Image,
        psf: Image,
        *,
        channel_axis: int | None = None,
        **options: Unpack[DeblurOptions],
    ) -> None:
        given = Arguments("deblur", image, psf, channel_axis, options)
        self._take(call(_native.resolve, "deblur", given, None, stacklevel=3))

    @classmethod
    def _of(cls, native: _native.Posterior) -> Posterior:
        posterior = cls.__new__(cls)
        posterior._take(native)
        return posterior

    def _take(self, native: _native.Posterior) -> None:
        self._native = native
        self.shape = tuple(native.shape())
        self.frame = tuple(slice(*ends) for ends in native.frame())
        vars(self).update(json.loads(native.parameters()))

    def __getstate__(self) -> bytes:
        return self._native.to_bytes()

    def __setstate__(self, stored: bytes) -> None:
        self._take(_native.Posterior(stored))

    def __repr__(self) -> str:
        noise = "Gaussian noise" if self.gain is None else "counts"
        return (
            f"<mlwg.Posterior of the shape {self.shape}, with {noise} and the prior {self.prior}>"
        )

    def log_density(self, x: ArrayLike) -> float:
        """The logarithm of the density, up to a constant."""
        return self._native.log_density(_floats(x, "x"))

    def gradient(self, x: ArrayLike) -> _Array:
        """The gradient of `log_density`, which means something only where that is finite."""
        return self.log_density_and_gradient(x)[1]

    def log_density_and_gradient(self, x: ArrayLike) -> tuple[float, _Array]:
        """Both, at the cost of the gradient alone."""
        return self._native.log_density_and_gradient(_floats(x, "x"))

    def blur(self, x: ArrayLike) -> _Array:
        """A scene blurred by the PSF, in the shape of the data."""
        return self._native.blur(_floats(x, "x"))

    def adjoint(self, y: ArrayLike) -> _Array:
        """The adjoint of `blur`: from the shape of the data to that of a scene."""
        return self._native.adjoint(_floats(y, "y"))

    def crop(self, x: ArrayLike) -> NDArray[Any]:
        """The part of a scene that the data cover. Axes before the scene's, as of draws, stay."""
        scenes = real(x, "x")
        if scenes.shape[-len(self.shape) :] != self.shape:
            raise Error(f"x must end in the shape {self.shape}, but has {scenes.shape}")
        index: Any = (..., *self.frame)
        return cast(NDArray[Any], scenes[index])

    def sample(
        self,
        sampler: Literal["hmc", "mlwg", "mala"] = "hmc",
        *,
        chains: int = 4,
        draws: int = 500,
        warmup: int | None = None,
        thin: int | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> _Array:
        """Draws of one of our samplers, shaped (chain, draw, ...), with `deblur`'s options."""
        counts = {"chains": chains, "draws": draws, "warmup": warmup, "thin": thin, "seed": seed}
        for name, count in counts.items():
            if count is not None and not 0 <= operator.index(count) < 1 << 64:
                raise Error(f"{name} must be a whole number from 0, but is {count}")
        process = Process(None, {} if threads is None else {"threads": threads})
        return self._native.sample({"sampler": sampler, **counts}, process.threads, lambda *_: None)

    @cached_property
    def map(self) -> _Array:
        """The most probable scene. As in `deblur`'s results, it leaves out `rates`."""
        return cast(_Array, self._array("map"))

    @cached_property
    def data(self) -> _Array:
        """The data as the model sees them, with NaN where missing.

        Their mean is `blur(x - offset) + background`.
        """
        return cast(_Array, self._array("data"))

    @cached_property
    def background(self) -> _Array:
        """The known light under counts. Under Gaussian noise it is 0, and `data` lack it."""
        return cast(_Array, self._array("background"))

    @cached_property
    def noise_std(self) -> _Array:
        """The standard deviation of each pixel of the data. For counts it is that under `map`."""
        return cast(_Array, self._array("noise_std"))

    @cached_property
    def clipped(self) -> _Array:
        """1 where a datum says only that the light was at least its value, -1 for at most, or 0."""
        return cast(_Array, self._array("clipped"))

    @cached_property
    def psf(self) -> _Array:
        """The PSF, or that in the middle of the data if it varies."""
        return cast(_Array, self._array("psf"))

    @cached_property
    def weights(self) -> _Array | None:
        """The prior's maps of weights along the first axis, if it has any.

        Those of an image weigh dv², dh², dvv² and dhh². Those of a volume weigh the differences
        through the planes, down and across.
        """
        return self._array("weights")

    @cached_property
    def rates(self) -> _Array | None:
        """The rate map, if there is one. The log density loses `sum(rates * (x - offset))`."""
        return self._array("rates")

    def _array(self, name: str) -> _Array | None:
        array = self._native.array(name)
        # A change would not reach the density.
        if array is not None:
            array.flags.writeable = False
        return array


def _floats(values: ArrayLike, name: str) -> _Array:
    return np.require(real(values, name), np.float64, ["C", "A"])
