"""Every array that has channels has them where the image does."""

import numpy as np
import pytest

import mlwg

MODEL = {"psf": "disk:radius=2", "noise_std": 3, "delta": 0.05}


@pytest.mark.parametrize("axis", [None, 0, 1, -1])
def test_three_equal_channels_come_back_as_three(data, short, axis):
    at = -1 if axis is None else axis
    image, grey = np.stack([data] * 3, at), mlwg.deblur(data, keep_draws=True, **short)
    result = mlwg.deblur(image, channel_axis=axis, keep_draws=True, **short)
    assert np.array_equal(result.mean, np.stack([grey.mean] * 3, at))
    assert np.array_equal(result.draws, np.stack([grey.draws] * 3, at if at < 0 else at + 2))
    assert (
        mlwg.simulate(image, "disk:radius=2", channel_axis=axis, noise_std=1).shape == image.shape
    )


def test_draws_have_their_channels_where_the_image_does(data, short):
    image = np.stack([data, data + 8, data + 16])
    result = mlwg.deblur(image, channel_axis=0, keep_draws=True, **short)
    assert result.draws.mean((0, 1)) == pytest.approx(result.mean, abs=1e-3)
    assert result.to_arviz().posterior["scene"].dims[2:] == ("channel", "row", "column")


def test_a_stack_keeps_its_shape_though_a_frame_is_grey(data):
    stack = np.array([[data, data, data], [data, data + 8, data + 16]])
    result = mlwg.map(stack, channel_axis=1, plane="all", **MODEL)
    assert result.map.shape == stack.shape
    for index, frame in enumerate(result.frames):
        assert np.array_equal(frame.map, result.map[index])
        assert np.array_equal(frame.map, mlwg.map(stack, channel_axis=1, plane=index, **MODEL).map)
    assert mlwg.map(stack[[0, 0]], channel_axis=1, plane="all", **MODEL).map.shape == stack.shape


@pytest.mark.parametrize(("count", "channel"), [(2, None), (3, None), (2, 1), (3, 2)])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_companions_have_channels_too(data, count, channel, axis):
    def stacked(of_channel):
        return np.stack([of_channel(index) for index in range(count)], axis)

    columns = np.indices(data.shape)[1]
    arrays = {
        "image": stacked(lambda index: data + 8 * index),
        "mask": stacked(lambda index: columns == index),
        "background": stacked(lambda index: columns / (1 + index)),
    }
    # The colours of one picture share their PSF.
    if count != 3 or channel is not None:
        arrays["psf"] = stacked(lambda index: mlwg.psf(f"gaussian:sigma=1.{index},radius=4"))
    found = mlwg.map(**{**MODEL, **arrays}, channel_axis=axis, channel=channel).map
    alone = mlwg.map(**{**MODEL, **{name: array.take(-1, axis) for name, array in arrays.items()}})
    assert np.array_equal(found.take(-1, axis) if channel is None else found, alone.map)
