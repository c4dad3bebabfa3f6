"""The keywords: a job's settings, for type checkers. Their defaults and checks are the job's."""

from collections.abc import Sequence
from os import PathLike
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from ._executor import Executor

Path = str | PathLike[str]
Image = ArrayLike | Path
"""An array, or the path of a file."""
Plane = int | str | slice | Sequence[int | str | slice]
"""An index, a range, "all" or the name of a FITS extension; or one of those for each axis."""


class _Common(TypedDict, total=False):
    psf_origin: Literal["centre", "center", "corner"]
    psf_plane: Plane | None
    psf_channel: int | None
    psf_oversampling: float | None
    psf_grid: str | tuple[int, int] | None
    volume: bool
    voxel: float | str | Sequence[float] | None
    plane: Plane | None
    channel: int | None
    crop: str | tuple[slice, slice] | None
    unit_range: bool
    gain: float | None
    offset: float | None
    read_noise: float | None
    background: Image | None
    background_plane: Plane | None
    boundary: Literal["unknown", "zero"]
    seed: int
    threads: int | None
    quiet: bool


class SimulateOptions(_Common, total=False):
    noise: Literal["white", "poisson"]
    noise_std: float | None


class MapOptions(_Common, total=False):
    mask: Image | None
    mask_plane: Plane | None
    mask_bits: int | str | Sequence[int] | None
    mosaic: Literal["RGGB", "BGGR", "GRBG", "GBRG", "none"] | None
    saturation: float | None
    noise: Literal["auto", "white", "camera", "poisson"]
    noise_std: float | Literal["auto"] | None
    noise_map: Image | None
    noise_map_plane: Plane | None
    noise_map_kind: Literal["std", "variance", "weight"] | None
    psf_error: float | Literal["auto"] | None
    defects: Literal["mask", "keep"] | None
    transfer: Literal["auto", "linear", "srgb"] | None
    colour: Literal["joint", "separate"] | None
    prior: Literal["steered", "tv", "anisotropic", "gaussian", "student", "hessian"] | None
    nu: float | None
    positive: bool
    delta: float | Literal["auto", "marginal", "adaptive"] | None
    epsilon: float | Literal["auto"] | None
    shared_model: bool
    tile: int | Literal["auto", "off"] | None
    executor: Executor | None
    resume: bool


class DeblurOptions(MapOptions, total=False):
    regions: Image | None
    regions_plane: Plane | None
    sources: ArrayLike | Path | None
    aperture: float | None
    sampler: Literal["hmc", "mlwg", "mala"]
    chains: int | None
    target_ess: float | None
    warmup: int | None
    draws: int | None
    thin: int | None
    block: int | None
    step_size: float | None
    credible: float
    keep_draws: bool
    checkpoint_every: float
