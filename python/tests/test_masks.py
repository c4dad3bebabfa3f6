"""The masks and uncertainties of other libraries' arrays."""

import dask.array
import numpy as np
import pytest
from astropy import nddata, units
from astropy.utils.masked import Masked

import mlwg

MODEL = {"psf": "disk:radius=2", "delta": 0.05}


@pytest.fixture
def bad(data):
    return np.indices(data.shape).sum(0) == 20


@pytest.mark.parametrize(
    "form",
    [
        lambda image, bad: list(np.ma.array(image, mask=bad)),
        lambda image, bad: dask.array.ma.masked_array(dask.array.from_array(image, 16), bad),
        lambda image, bad: Masked(image, mask=bad),
        lambda image, bad: Masked(image * units.adu, mask=bad),
        lambda image, bad: np.ma.array(image * units.adu, mask=bad),
        lambda image, bad: nddata.NDData(image, mask=bad),
        lambda image, bad: nddata.CCDData(image, mask=bad, unit="adu"),
    ],
)
def test_every_kind_of_mask_is_kept(data, bad, form):
    expected = mlwg.map(data, mask=bad, noise_std=3, **MODEL).map
    assert np.array_equal(mlwg.map(form(data, bad), noise_std=3, **MODEL).map, expected)
    stack = mlwg.map([form(data, ~bad), form(data, bad)], plane=1, noise_std=3, **MODEL)
    assert np.array_equal(stack.map, expected)


def test_masked_bytes_are_still_eight_bits(data, bad):
    image, options = (
        data.clip(0, 255).astype(np.uint8),
        {"psf": "disk:radius=2", "unit_range": True},
    )
    expected = mlwg.map(image, mask=bad, **options).map
    assert expected.max() < 1.5
    for masked in (np.ma.array(image, mask=bad), list(np.ma.array(image, mask=bad))):
        assert np.array_equal(mlwg.map(masked, **options).map, expected)


@pytest.mark.parametrize(
    "uncertainty",
    [
        lambda std: nddata.StdDevUncertainty(std),
        lambda std: nddata.StdDevUncertainty(1000 * std, unit="mJy"),
        lambda std: nddata.VarianceUncertainty(std**2),
        lambda std: nddata.InverseVariance(std**-2),
    ],
)
def test_an_uncertainty_is_the_noise_map_unless_the_noise_is_given(data, uncertainty):
    std = 2.0 + np.indices(data.shape)[1] / 16
    image = nddata.NDData(data, uncertainty(std), unit="Jy")
    assert mlwg.map(image, **MODEL).noise_std == pytest.approx(std)
    assert mlwg.map([image, image], plane="all", **MODEL).noise_std[1] == pytest.approx(std)
    assert np.all(mlwg.map(image, noise_std=3, **MODEL).noise_std == 3)


def test_an_uncertainty_of_no_known_kind_is_refused(data):
    with pytest.raises(mlwg.Error, match="unknown kind"):
        mlwg.map(nddata.NDData(data, nddata.UnknownUncertainty(data)), **MODEL)


@pytest.mark.parametrize("bits", [4, [4, 1], ~32, "~32"])
def test_mask_bits_choose_among_flags(data, bad, bits):
    result = mlwg.map(data, mask=32 + 4 * bad, mask_bits=bits, noise_std=3, **MODEL)
    assert np.array_equal(np.isnan(result.noise_std), bad)
