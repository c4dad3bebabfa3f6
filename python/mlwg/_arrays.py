"""Arrays as the native half takes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._masks import is_nddata, with_mask


class Borrowed:
    """An array that stays where it is. A job checks its shape, and then copies single pictures."""

    def __init__(self, array: Any, name: str) -> None:
        # One that can be indexed, such as Dask's or Zarr's, need not fit in memory.
        is_lazy = isinstance(getattr(array, "dtype", None), np.dtype) and all(
            hasattr(array, member) for member in ("shape", "__getitem__")
        )
        self._array = array if is_lazy and not is_nddata(array) else with_mask(array)
        self.name = name
        dtype = _check_real(self._array.dtype, name)
        is_whole = dtype.kind in "iu"
        self.maximum = np.iinfo(dtype).max if is_whole else 1 if dtype.kind == "b" else None
        # The array's own axis behind each of ours, and an index for those that are dropped.
        self._axes = list(range(len(self._array.shape)))
        self._fixed: dict[int, int] = {}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._array.shape[axis] for axis in self._axes)

    def move_axis(self, source: int, to_end: bool) -> None:
        axis = self._axes.pop(source)
        self._axes.insert(len(self._axes) if to_end else 0, axis)

    def take(self, index: int, axis: int) -> None:
        self._fixed[self._axes.pop(axis)] = index

    def values(self, at: Sequence[int | None]) -> NDArray[np.float64]:
        """The values along the axes for which `at` has None, row by row."""
        own = {**self._fixed, **dict(zip(self._axes, at, strict=True))}
        key = tuple(slice(None) if own[axis] is None else own[axis] for axis in sorted(own))
        kept = [axis for axis in self._axes if own[axis] is None]
        picture = real(self._array[key], self.name)
        return np.ravel(picture if kept == sorted(kept) else picture.T).astype(float, copy=False)


def real(value: Any, name: str) -> NDArray[Any]:
    """A plain array of real numbers. Masked values become NaN."""
    array = with_mask(value)
    _check_real(array.dtype, name)
    if np.ma.is_masked(array):
        return np.ma.filled(array.astype(np.float64), np.nan)
    return np.asarray(array)


def _check_real(dtype: np.dtype[Any], name: str) -> np.dtype[Any]:
    if dtype.kind not in "biuf":
        raise Error(f"{name} holds {dtype}, and not real numbers")
    return dtype
