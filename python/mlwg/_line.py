"""From arguments to a command line, with arrays as files in memory."""

import io
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import Error

Array = NDArray[Any]

# The options that take an image. All but the PSF have the shape of the input.
IMAGES = ("psf", "mask", "noise_map", "background", "regions")


def keywords(command: str) -> set[str]:
    """The options of a subcommand that are keywords too. A cluster is for the command alone."""
    names = {name for name, heading in _native.options(command) if heading != "Cluster"}
    return {name.replace("-", "_") for name in names - {"help", "out"}}


class Line:
    """The words of a command, and the files in memory that they name."""

    def __init__(
        self, command: str, image: Any, channel_axis: int | None, options: Mapping[str, Any]
    ) -> None:
        if unknown := sorted(set(options) - keywords(command)):
            raise TypeError(f"{command}() got an unexpected keyword argument {unknown[0]!r}")
        self.files: dict[str, bytes] = {}
        self.options = {name: value for name, value in options.items() if value is not None}
        # Where the command's results have the channels, unless they are to stay as they are.
        self.channels_at: int | None = None
        self.shape: tuple[int, ...] = ()
        if is_path(image):
            inputs = [os.fspath(image)]
        elif isinstance(image, list | tuple) and image and all(map(is_path, image)):
            inputs = [os.fspath(path) for path in image]
        else:
            inputs = [self._add("image", self._arranged(image, channel_axis))]
        if channel_axis is not None and not self.files:
            raise Error("channel_axis is for an array: a file says where its channels are")
        self._inputs = inputs
        self._words = ["mlwg", command]
        for name, value in self.options.items():
            self._words += self._option(name, value, channel_axis)

    def words(self, out: str) -> list[str]:
        return [*self._words, f"--out={out}", "--", *self._inputs]

    def _arranged(self, image: Any, channel_axis: int | None) -> Array:
        """Three channels go last, as colours. Any other number become the planes of a stack."""
        array = real(image, "the image")
        self.shape = array.shape
        if array.ndim < 2 + (channel_axis is not None):
            raise Error(f"the image needs rows and columns, but has the shape {array.shape}")
        if channel_axis is None:
            return array
        if not -array.ndim <= channel_axis < array.ndim:
            raise Error(f"channel_axis is {channel_axis}, but the image has {array.ndim} axes")
        if "channel" in self.options:
            channel = self.options.pop("channel")
            if not 0 <= channel < array.shape[channel_axis]:
                raise Error(f"there is no channel {channel} in the shape {array.shape}")
            return np.asarray(array.take(channel, channel_axis))
        if array.shape[channel_axis] == 3:
            self.channels_at = -1
        elif array.ndim == 3 and "plane" not in self.options:
            self.channels_at, self.options["plane"] = 0, "all"
        else:
            raise Error("the planes of a stack must have 3 channels: choose one with channel=")
        return np.moveaxis(array, channel_axis, self.channels_at)

    def _option(self, name: str, value: Any, channel_axis: int | None) -> list[str]:
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool | np.bool_):
            return [flag] if value else []
        if name not in IMAGES or is_path(value) or np.ndim(value) == 0:
            return [f"{flag}={text(value)}"]
        array, more = real(value, name), []
        if name != "psf" and array.shape == self.shape and array.ndim > 2:
            if channel_axis is not None and self.channels_at is not None:
                array = np.moveaxis(array, channel_axis, self.channels_at)
            # It has a plane for each of the image's.
            if "plane" in self.options and f"{name}_plane" not in self.options:
                more = [f"{flag}-plane=all"]
        return [f"{flag}={self._add(name, array)}", *more]

    def _add(self, name: str, array: Array) -> str:
        file = io.BytesIO()
        np.save(file, array, allow_pickle=False)
        self.files[f"<{name}>"] = file.getvalue()
        return f"<{name}>"


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def real(value: Any, name: str) -> Array:
    """An array that the command can read. Masked values become NaN."""
    array = np.asanyarray(value)
    if array.dtype.kind not in "biuf":
        raise Error(f"{name} holds {array.dtype}, and not real numbers")
    if np.ma.is_masked(array):
        return np.ma.filled(array.astype(np.float64), np.nan)
    return np.asarray(array, np.float64 if array.dtype.itemsize > 8 else None)


def text(value: Any) -> str:
    """A value as the command line has it. A number keeps all its bits."""
    if isinstance(value, range) and value.step == 1:
        return f"{value.start}:{value.stop}"
    if isinstance(value, slice) and value.step in (None, 1):
        return ":".join("" if end is None else str(end) for end in (value.start, value.stop))
    if isinstance(value, list | tuple):
        return ",".join(map(text, value))
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def from_npy(file: bytes) -> NDArray[np.float64]:
    return np.asarray(np.load(io.BytesIO(file)))
