"""From a function's arguments to what the native half takes for a job."""

import os
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from . import _native
from ._arrays import Borrowed
from ._errors import Error
from ._executor import submitter
from ._masks import noise_std

_MOST_THREADS = 1024
# The keywords that say how a job runs, and are not among its settings.
_OF_THE_PROCESS = {
    "deblur": {"threads", "quiet", "resume", "checkpoint_every", "executor"},
    "map": {"threads", "quiet", "resume", "executor"},
    "simulate": {"threads", "quiet"},
}
# Any of these takes the place of the uncertainty that an image carries.
_OF_THE_NOISE = {"noise", "noise_std", "noise_map", "noise_map_kind", "gain", "read_noise"}


def keywords(command: str) -> set[str]:
    return {*_native.settings(command), *_OF_THE_PROCESS[command]}


class Process:
    """Where and how a job runs."""

    def __init__(self, out: Any, options: Mapping[str, Any]) -> None:
        self.out = None if out is None else os.fspath(out)
        for name in ("resume", "quiet"):
            if text(options.get(name, True)) != "true":
                raise Error(f"{name} must be True or False")
        self.resume, self.quiet = "resume" in options, "quiet" in options
        if self.resume and out is None:
            raise Error("resume needs the folder of the run: pass it as out")
        threads = text(options.get("threads", 0))
        if "threads" in options and not (threads.isdecimal() and 0 < int(threads) <= _MOST_THREADS):
            raise Error(f"threads must be from 1 to {_MOST_THREADS}, but is {threads}")
        self.threads = int(threads)
        self.submit = submitter(options["executor"]) if "executor" in options else None
        try:
            seconds = float(options.get("checkpoint_every", 60))
            self.checkpoint_every = timedelta(seconds=seconds if seconds >= 0 else np.nan)
        except (TypeError, ValueError, OverflowError):
            raise Error("checkpoint_every must be a number of seconds, zero or more") from None


class Arguments:
    """The inputs, the PSF and the settings of a job."""

    def __init__(
        self, command: str, image: Any, psf: Any, channel_axis: int | None, given: Mapping[str, Any]
    ) -> None:
        if unknown := sorted(set(given) - keywords(command)):
            raise TypeError(f"{command}() got an unexpected keyword argument {unknown[0]!r}")
        self.options = {name: value for name, value in given.items() if _is_given(value)}
        # Where the job's results have the channels, unless they are to stay as they are.
        self.channels_at: int | None = None
        # Where the image has them, counted from its end. By default a last axis of 3 does.
        self.channel_axis = -1
        self._chosen_channel: int | None = None
        self._shape: tuple[int, ...] = ()
        self.inputs: list[str | Borrowed]
        paths = image if isinstance(image, list | tuple) and image else [image]
        if not all(map(_is_path, paths)):
            array = Borrowed(image, "image")
            self.inputs = [self._arranged(array, channel_axis)]
            if command != "simulate" and not _OF_THE_NOISE & set(self.options):
                self._take_uncertainty(image, array.maximum)
        elif channel_axis is None:
            self.inputs = [os.fspath(path) for path in paths]
        else:
            raise Error("channel_axis is for an array: a file says where its channels are")
        self.psf = text(psf) if _is_path(psf) else Borrowed(psf, "psf")
        if isinstance(self.psf, Borrowed) and channel_axis is not None:
            self._arrange_psf(self.psf)
        self.settings: dict[str, str | Borrowed] = {}
        for name, takes_image in _native.settings(command).items():
            if name in self.options:
                self._set(name, self.options[name], takes_image)

    def _take_uncertainty(self, image: Any, maximum: int | None) -> None:
        if (levels := noise_std(image)) is not None:
            is_divided = "unit_range" in self.options and maximum is not None
            self.options["noise_map"] = levels / float(maximum or 1) if is_divided else levels

    def _arranged(self, image: Borrowed, axis: int | None) -> Borrowed:
        """Three channels go last, as colours. Any other number become the planes of a stack."""
        self._shape, axes = image.shape, len(image.shape)
        if axes < 2 + (axis is not None):
            raise Error(f"the image needs rows and columns, but has the shape {image.shape}")
        if axis is None:
            is_colour = image.shape[-1] == 3 and sum(size > 1 for size in image.shape) > 2
            if is_colour and not {"channel", "volume"} & set(self.options):
                self.channels_at = -1
            return image
        if not -axes <= axis < axes:
            raise Error(f"channel_axis is {axis}, but the image has {axes} axes")
        self.channel_axis = axis % axes - axes
        if "channel" in self.options:
            channel = self._chosen_channel = self.options.pop("channel")
            if not 0 <= channel < image.shape[axis]:
                raise Error(f"there is no channel {channel} in the shape {image.shape}")
            image.take(channel, axis)
            return image
        if "volume" in self.options:
            return self._with_channels_of_volume(image, axis)
        if image.shape[axis] == 3:
            self.channels_at = -1
        elif axes == 3 and "plane" not in self.options:
            self.channels_at, self.options["plane"] = 0, "all"
        else:
            raise Error("the planes of a stack must have 3 channels: choose one with channel=")
        image.move_axis(axis, to_end=self.channels_at == -1)
        return image

    def _with_channels_of_volume(self, image: Borrowed, axis: int) -> Borrowed:
        """They go last, and come back after the depth."""
        count, shape = image.shape[axis], np.delete(image.shape, axis)
        if len(shape) < 3:
            raise Error(
                f"a volume needs planes, rows and columns beside its channels: {image.shape}"
            )
        if count < 2 or (count > 4 and (count > 8 or 2 * count >= min(shape[-2:]))):
            raise Error(f"a volume cannot have {count} channels: choose one with channel=")
        self.channels_at = -3
        image.move_axis(axis, to_end=True)
        return image

    def _arrange_psf(self, psf: Borrowed) -> None:
        """One with an axis more than it needs has a PSF for each channel."""
        axes = 4 if "volume" in self.options else 3
        if len(psf.shape) != axes or {"psf_grid", "psf_plane"} & set(self.options):
            return
        # Its axes are the image's last, where times before the channels do not count.
        axis = max(self.channel_axis, -axes)
        if psf.shape[axis] != self._shape[self.channel_axis] and axes == 3:
            return
        if self._chosen_channel is not None and "psf_channel" not in self.options:
            if psf.shape[axis] == self._shape[self.channel_axis]:
                psf.take(self._chosen_channel, axis)
        elif self.channels_at == 0 and "psf_channel" not in self.options:
            psf.move_axis(axis, to_end=False)
            self.options["psf_plane"] = "all"
        else:
            psf.move_axis(axis, to_end=True)

    def _set(self, name: str, value: Any, takes_image: bool) -> None:
        if not takes_image or _is_path(value) or _is_number(value):
            self.settings[name] = text(value)
            return
        array = self.settings[name] = Borrowed(value, name)
        if (axis := self._channels_of(array.shape)) is not None:
            if self._chosen_channel is not None:
                array.take(self._chosen_channel, axis)
            elif self.channels_at is not None:
                array.move_axis(axis, to_end=self.channels_at < 0)
        # It has a plane for each of the image's.
        is_stack = len(array.shape) > 2 and array.shape == self._image_shape()
        if is_stack and "plane" in self.options and f"{name}_plane" not in self.options:
            self.settings[f"{name}_plane"] = "all"

    def _channels_of(self, shape: tuple[int, ...]) -> int | None:
        """Their axis in an array like the image, which may lack the image's first other axes."""
        if not 2 < len(shape) <= len(self._shape):
            return None
        axis, others = max(self.channel_axis, -len(shape)), list(self._shape)
        count = others.pop(self.channel_axis)
        if shape == tuple(others):
            return None
        own = tuple(np.delete(shape, axis))
        return axis if shape[axis] == count and own == tuple(others[-len(own) :]) else None

    def _image_shape(self) -> tuple[int, ...]:
        """As the job gets it, or empty for a file."""
        return self.inputs[0].shape if isinstance(self.inputs[0], Borrowed) else ()


def _is_number(value: Any) -> bool:
    return np.isscalar(value) or getattr(value, "shape", None) == ()


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, bool | np.bool_) and not value)


def text(value: Any) -> str:
    """A value as a setting reads it. A number keeps all its bits."""
    if isinstance(value, range) and value.step == 1:
        return f"{value.start}:{value.stop}"
    if isinstance(value, slice) and value.step in (None, 1):
        return ":".join("" if end is None else str(end) for end in (value.start, value.stop))
    if isinstance(value, list | tuple):
        return ",".join(map(text, value))
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool):
        return str(value).lower()
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
