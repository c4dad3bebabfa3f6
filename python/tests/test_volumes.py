"""Z-stacks as arrays."""

import pickle

import numpy as np
import pytest

import mlwg

PSF = "gaussian:sigma=1.2,sigma_z=1"
VOLUME = {"volume": True, "voxel": (0.3, 0.1, 0.1), "quiet": True}


@pytest.fixture(scope="module")
def stack():
    scene = np.full((10, 20, 24), 5.0)
    scene[4, 9, 13] = 6000
    return mlwg.simulate(scene, PSF, noise="poisson", **VOLUME)


def test_a_source_has_its_depth_and_the_result_survives_a_round_trip(stack, tmp_path):
    result = mlwg.deblur(stack, PSF, sources=[[13, 9, 4]], **VOLUME)
    assert result.converged and result.mean.shape == stack.shape
    source = {name: column[0] for name, column in result.sources.items()}
    assert abs(source["z"] - 4) < 4 * source["z_std"] < 1
    assert abs(source["flux"] - 5995) < 4 * source["flux_std"] < 3000
    result.save(tmp_path / "out")
    for again in (mlwg.load(tmp_path / "out"), pickle.loads(pickle.dumps(result))):
        assert np.array_equal(again.upper, result.upper)


@pytest.mark.parametrize("count", [3, 4])
def test_channels_that_start_with_a_blank_plane_are_all_kept(stack, count):
    image = np.stack([stack * (1 + channel) for channel in range(count)], -1)
    image[0] = np.nan
    result = mlwg.map(image, "gaussian:sigma=1.2,sigma_z=" + "/".join("1" * count), **VOLUME)
    assert result.map.shape == (10, count, 20, 24) and result.converged


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_each_channel_has_its_own_psf_and_keeps_its_axis(stack, axis):
    steps = np.indices((5, 7, 7)) - np.array([2, 3, 3])[:, None, None, None]
    psfs = [np.exp(-(steps**2).sum(axis=0) / width) for width in (1.0, 1.5)]
    image = np.stack([stack, 2 * stack], axis)
    result = mlwg.map(image, np.stack(psfs, axis), channel_axis=axis, **VOLUME)
    assert result.map.shape == image.shape
    assert np.array_equal(result.map.take(1, axis), mlwg.map(2 * stack, psfs[1], **VOLUME).map)
