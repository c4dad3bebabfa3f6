"""Missing values and noise, in the ways that NumPy, Dask and astropy carry them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

# The power of the standard deviation that each of astropy's kinds of uncertainty holds.
_POWERS = {"std": 1, "var": 2, "ivar": -2}


def is_nddata(value: Any) -> bool:
    return all(hasattr(value, member) for member in ("data", "mask", "uncertainty"))


def with_mask(value: Any) -> NDArray[Any]:
    """An array of the value's own type, which is a masked one if the value has any mask."""
    if isinstance(value, list | tuple) and value and not isinstance(value[0], int | float):
        parts = [with_mask(part) for part in value]
        return np.ma.stack(parts) if any(map(np.ma.is_masked, parts)) else np.stack(parts)
    if is_nddata(value):
        data = with_mask(value.data)
        return data if value.mask is None else _masked(data, value.mask)
    if hasattr(value, "unmasked"):
        return _masked(np.asarray(value.unmasked), value.mask)
    if hasattr(value, "__dask_graph__"):
        value = value.compute()
    if isinstance(value, np.ma.MaskedArray):
        return _masked(np.asarray(value.data), np.ma.getmask(value))
    return np.asarray(value)


def _masked(data: NDArray[Any], mask: Any) -> NDArray[Any]:
    return np.ma.array(data, mask=np.broadcast_to(np.asarray(mask, bool), data.shape))


def noise_std(value: Any) -> NDArray[np.float64] | None:
    """The standard deviations of an NDData or of a list of them, in the data's unit."""
    if isinstance(value, list | tuple) and value and is_nddata(value[0]):
        parts = [part for part in map(noise_std, value) if part is not None]
        if 0 < len(parts) < len(value):
            raise Error("only some of the images have an uncertainty: give all or none one")
        return np.stack(parts) if parts else None
    if not is_nddata(value) or value.uncertainty is None:
        return None
    uncertainty = value.uncertainty
    if (power := _POWERS.get(uncertainty.uncertainty_type)) is None:
        raise Error("the image's uncertainty is of an unknown kind: give noise_map or noise")
    levels = np.broadcast_to(np.asarray(uncertainty.array, float), np.shape(value.data))
    if uncertainty.unit is not None and value.unit is not None:
        levels = levels * uncertainty.unit.to(value.unit**power)
    # A negative level stays negative, for the job to refuse with its place.
    with np.errstate(divide="ignore"):
        return np.asarray(np.copysign(np.abs(levels) ** (1 / power), levels + 0.0))
