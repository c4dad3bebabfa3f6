"""A PSF that varies over the image."""

import numpy as np
import pytest

import mlwg


def stack(count):
    return np.array([mlwg.psf(f"gaussian:sigma={1 + k / 4},radius=4") for k in range(count)])


@pytest.mark.parametrize("grid", [(1, 3), (2, 2)])
def test_a_stack_gives_the_commands_bits(sharp, command, tmp_path, grid):
    psfs, text = stack(grid[0] * grid[1]), f"{grid[0]}x{grid[1]}"
    data = mlwg.simulate(sharp, psfs, psf_grid=grid, noise_std=3)
    np.save(tmp_path / "data.npy", data)
    np.save(tmp_path / "psfs.npy", psfs)
    line = f"map data.npy --psf psfs.npy --psf-grid {text} --crop 2:,5: --out map.npy"
    assert command(line).returncode == 0
    for psf, given in [(psfs, text), (psfs.reshape(*grid, 9, 9), grid)]:
        result = mlwg.map(data, psf, psf_grid=given, crop=np.s_[2:, 5:])
        assert np.array_equal(result.map, np.load(tmp_path / "map.npy"))
        assert result.summary["settings"]["psf_varies"]


def test_a_stack_of_the_wrong_length_is_refused(data):
    with pytest.raises(mlwg.Error, match="needs 6 PSFs, but the stack has 4"):
        mlwg.map(data, stack(4), psf_grid=(2, 3))
