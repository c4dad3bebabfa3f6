"""The functions that stand for the command's subcommands."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import Error, ModelWarning
from ._line import Line, from_npy, text
from ._options import DeblurOptions, Image, MapOptions, Path, Plane, SimulateOptions
from ._progress import Listener
from ._results import MapResult, Result, load

if TYPE_CHECKING:
    from typing_extensions import Unpack


def deblur(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    **options: Unpack[DeblurOptions],
) -> Result:
    """Samples the posterior: the sharp image, with an interval for every pixel.

    Args:
        image: An array, a file, or a list of files. NaN and masked pixels count as missing.
        psf: An array, a file, or a description such as "gaussian:sigma=2".
        out: A folder that keeps the run, so that `resume=True` can carry it on.
        channel_axis: The axis of an array that holds its channels, as in scikit-image.
        options: Those of `mlwg deblur`, with underscores. `mask`, `noise_map`, `background` and
            `regions` take arrays too.

    Raises:
        Error: If the input or an option is refused.
    """
    return cast(Result, _infer("deblur", image, out, channel_axis, {"psf": psf, **options}))


def map(
    image: Image | Sequence[Path],
    psf: Image,
    *,
    out: Path | None = None,
    channel_axis: int | None = None,
    **options: Unpack[MapOptions],
) -> MapResult:
    """Finds the most probable image alone. It takes `deblur`'s arguments, less the chains'."""
    if out is not None and os.path.splitext(out)[1] and not os.path.isdir(out):
        raise Error(f"{out} is a file's name, where out takes a folder")
    return _infer("map", image, out, channel_axis, {"psf": psf, **options})


def simulate(
    image: Image, psf: Image, *, channel_axis: int | None = None, **options: Unpack[SimulateOptions]
) -> NDArray[np.float64]:
    """Blurs a sharp image and adds noise: of `noise_std`, or of counts with `noise="poisson"`."""
    line = Line("simulate", image, channel_axis, {"psf": psf, **options})
    with _folder(None) as folder:
        _run(line, os.path.join(folder, "data.npy"), stacklevel=3)
        data: NDArray[np.float64] = np.load(os.path.join(folder, "data.npy"))
    return data if line.channels_at is None else np.moveaxis(data, -1, channel_axis or 0)


def psf(description: str) -> NDArray[np.float64]:
    """The PSF of a description such as "motion:length=17,angle=45", with a sum of 1."""
    return from_npy(_native.psf(description))


def read(
    path: Path, *, plane: Plane | None = None, channel: int | None = None
) -> NDArray[np.float64]:
    """One picture of a file as the command reads it: with NaN where missing, and colours last."""
    file, doubts = _native.read(path, "" if plane is None else text(plane), channel)
    for doubt in doubts:
        warnings.warn(doubt, ModelWarning, stacklevel=2)
    return from_npy(file)


def _infer(
    command: str, image: Any, out: Path | None, channel_axis: int | None, options: Mapping[str, Any]
) -> MapResult:
    if options.get("resume") and out is None:
        raise Error("resume needs the folder of the run: pass it as out")
    line = Line(command, image, channel_axis, options)
    with _folder(out) as folder:
        _run(line, folder, stacklevel=4)
        result = load(folder)
    if line.channels_at is not None and channel_axis is not None:
        # A stack of one plane has lost that axis.
        if result.map.ndim == 2:
            result._arrays = {name: array[None] for name, array in result._arrays.items()}
        result._channel_axes = (line.channels_at, channel_axis)
    return result


def _run(line: Line, out: str, stacklevel: int) -> None:
    listener = Listener(quiet=bool(line.options.get("quiet")))
    try:
        _native.run(line.words(out), line.files, listener)
    finally:
        listener.close()
    # They wait until the end, so that a warning turned into an error costs no work in `out`.
    for warning in listener.warnings:
        warnings.warn(warning, ModelWarning, stacklevel=stacklevel)


@contextmanager
def _folder(out: Path | None) -> Iterator[str]:
    if out is not None:
        yield os.fspath(out)
        return
    with tempfile.TemporaryDirectory(prefix="mlwg-", ignore_cleanup_errors=True) as folder:
        yield folder
