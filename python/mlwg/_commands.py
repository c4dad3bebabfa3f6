"""The functions that stand for the command's subcommands."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Arguments, Process, text
from ._errors import Error, ModelWarning
from ._options import DeblurOptions, Image, MapOptions, Path, Plane, SimulateOptions
from ._plan import Plan
from ._progress import Listener
from ._results import Files, MapResult, Result, as_array, as_colour, load, opened

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

_Found = TypeVar("_Found")


@overload
def deblur(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    dry_run: Literal[False] = False,
    **options: Unpack[DeblurOptions],
) -> Result: ...
@overload
def deblur(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    dry_run: Literal[True],
    **options: Unpack[DeblurOptions],
) -> Plan: ...
def deblur(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    dry_run: bool = False,
    **options: Unpack[DeblurOptions],
) -> Result | Plan:
    """Samples the posterior: the sharp image, with an interval for every pixel.

    Args:
        image: An array, a file, or a list of files. NaN and masked pixels count as missing, and
            the uncertainty of astropy's NDData is the noise map.
        psf: An array, a file, or a description such as "gaussian:sigma=2".
        out: A folder that keeps the run, so that `resume=True` can carry it on.
        channel_axis: The axis of an array that holds its channels, as in scikit-image.
        dry_run: Whether to give only a `Plan` of the time, memory and disk to expect.
        options: Those of `mlwg deblur`, with underscores. `mask`, `noise_map`, `background` and
            `regions` take arrays too, and `sources` an (n, 2) array of x and y. `executor`, one of
            `concurrent.futures` or a Dask client, spreads the tiles of a large image. With
            `volume=True` an array goes by plane, row and column, `voxel` has their distances in
            µm, and `sources` a third column for z.

    Raises:
        Error: If the input or an option is refused.
    """
    if dry_run:
        return _plan("deblur", image, psf, channel_axis, options)
    return cast(Result, _infer("deblur", image, psf, out, channel_axis, options))


@overload
def map(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    dry_run: Literal[False] = False,
    **options: Unpack[MapOptions],
) -> MapResult: ...
@overload
def map(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    dry_run: Literal[True],
    **options: Unpack[MapOptions],
) -> Plan: ...
def map(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    dry_run: bool = False,
    **options: Unpack[MapOptions],
) -> MapResult | Plan:
    """Finds the most probable image alone. It takes `deblur`'s arguments, less the chains'."""
    if dry_run:
        return _plan("map", image, psf, channel_axis, options)
    if out is not None and os.path.splitext(out)[1] and not os.path.isdir(out):
        raise Error(f"{out} is a file's name, where out takes a folder")
    return _infer("map", image, psf, out, channel_axis, options)


def simulate(
    image: Image, psf: Image, *, channel_axis: int | None = None, **options: Unpack[SimulateOptions]
) -> NDArray[np.float64]:
    """Blurs a sharp image and adds noise: of `noise_std`, or of counts with `noise="poisson"`."""
    given = Arguments("simulate", image, psf, channel_axis, options)
    data = as_array(_run("simulate", given, None, stacklevel=3)["data.npy"])
    if given.channels_at is None:
        return data
    if given.channels_at == -1 and data.ndim == 2:
        data = as_colour(data)
    return np.moveaxis(data, -1, max(given.channel_axis, -data.ndim))


def psf(description: str) -> NDArray[np.float64]:
    """The PSF of a description such as "motion:length=17,angle=45", with a sum of 1."""
    return _native.psf(description)


def read(
    path: Path, *, plane: Plane | None = None, channel: int | None = None
) -> NDArray[np.float64]:
    """One picture of a file as the command reads it: with NaN where missing, and colours last."""
    image, doubts = _native.read(path, None if plane is None else text(plane), channel)
    for doubt in doubts:
        warnings.warn(doubt, ModelWarning, stacklevel=2)
    return image


def _infer(
    command: str,
    image: Any,
    psf: Image,
    out: Path | None,
    channel_axis: int | None,
    options: Mapping[str, Any],
) -> MapResult:
    given = Arguments(command, image, psf, channel_axis, options)
    files = _run(command, given, out, stacklevel=4)
    result = opened(lambda name: files.pop(name.as_posix(), None)) if out is None else load(out)
    if given.channels_at is not None:
        result._show_channels(given.channels_at, given.channel_axis)
    return result


def _plan(
    command: str, image: Any, psf: Image, channel_axis: int | None, options: Mapping[str, Any]
) -> Plan:
    given = Arguments(command, image, psf, channel_axis, {**options, "resume": None})
    return Plan(*call(_native.plan, command, given, None, stacklevel=4))


def _run(command: str, given: Arguments, out: Path | None, stacklevel: int) -> Files:
    files = call(_native.run, command, given, out, stacklevel + 1)
    return {name.replace(os.sep, "/"): content for name, content in files}


def call(
    native: Callable[..., _Found], command: str, given: Arguments, out: Path | None, stacklevel: int
) -> _Found:
    process = Process(out, given.options)
    listener = Listener(process.quiet)
    try:
        found = native(command, given.inputs, given.psf, given.settings, process, listener)
    finally:
        listener.close()
    # They wait until the end, so that a warning turned into an error costs no work in `out`.
    for warning in listener.warnings:
        warnings.warn(warning, ModelWarning, stacklevel=stacklevel)
    return found
