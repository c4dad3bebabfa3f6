"""Keywords and arrays."""

import tracemalloc
import typing

import numpy as np
import pytest

import mlwg
from mlwg import _arguments, _options


@pytest.mark.parametrize("name", ["deblur", "map", "simulate"])
def test_the_type_hints_have_every_setting_of_a_job(name):
    typed = getattr(_options, f"{name.title()}Options").__annotations__
    assert set(typed) == _arguments.keywords(name)


def test_keywords_give_the_commands_bits(data, command, tmp_path):
    np.save(tmp_path / "data.npy", data)
    line = "deblur data.npy --psf disk:radius=2 --seed 5 --crop 2:,:30 --target-ess 100 --positive"
    assert command(f"{line} --psf-error 0.1 --out out").returncode == 0
    options = {"seed": 5, "crop": np.s_[2:, :30], "target_ess": 100, "positive": True}
    result = mlwg.deblur(data, psf="disk:radius=2", psf_error=np.float64(0.1), **options)
    assert result.converged
    for name in ("mean", "lower", "upper", "std", "map", "rhat", "noise_std"):
        assert np.array_equal(getattr(result, name), np.load(tmp_path / "out" / f"{name}.npy"))


@pytest.mark.parametrize(
    "form",
    [
        lambda image: image.astype(np.uint8),
        lambda image: image.astype(">i4"),
        lambda image: image.astype(np.float16),
        lambda image: image.astype(np.longdouble),
        lambda image: image.tolist(),
        lambda image: np.repeat(image[::-1], 2, axis=1)[::-1, ::2],
        np.asfortranarray,
        np.ma.masked_invalid,
    ],
)
def test_any_form_of_an_array_gives_one_result(data, form):
    options = {"psf": mlwg.psf("disk:radius=2"), "noise_std": 3, "delta": 0.05}
    assert np.array_equal(mlwg.map(form(data), **options).map, mlwg.map(data, **options).map)


def test_a_masked_array_and_a_mask_are_the_same(data, short):
    bad = np.indices(data.shape).sum(0) == 20
    masked = np.ma.array(data.astype(np.uint8), mask=bad)
    result = mlwg.deblur(masked, **short)
    assert np.array_equal(result.mean, mlwg.deblur(data, mask=bad, **short).mean)
    assert np.array_equal(np.isnan(result.noise_std), bad)
    assert np.array_equal(masked.data, data)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_channels_come_back_where_they_were(data, count, axis):
    image = np.stack([data + 8 * channel for channel in range(count)], axis)
    levels = np.stack([np.full(data.shape, 2.0 + channel) for channel in range(count)], axis)
    options = {"psf": "disk:radius=2", "delta": 0.05}
    found = mlwg.map(image, channel_axis=axis, noise_map=levels, **options).map
    alone = mlwg.map(image.take(-1, axis), noise_map=levels.take(-1, axis), **options).map
    assert found.shape == image.shape
    assert np.array_equal(found.take(-1, axis), alone)


def test_backgrounds_and_regions_are_arrays(data, short):
    labels, ramp = np.zeros(data.shape, int), np.indices(data.shape)[0]
    labels[:4, :5] = 9
    result = mlwg.deblur(data + ramp, background=ramp, regions=labels, **short)
    assert np.array_equal(result.mean, mlwg.deblur(data, **short).mean)
    assert (result.regions["region"], result.regions["pixels"]) == ([9], [20])
    assert result.regions["sum"] == pytest.approx(result.mean[:4, :5].sum())


def test_a_refusal_has_the_commands_message(data, command, tmp_path):
    np.save(tmp_path / "data.npy", data)
    said = command("deblur data.npy --psf disk:radius=2 --credible 90 --out out")
    with pytest.raises(mlwg.Error) as refusal:
        mlwg.deblur(data, psf="disk:radius=2", credible=90)
    assert (said.returncode, said.stderr) == (2, f"error: {refusal.value}\n")


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (np.ones(5), {}, "rows and columns"),
        (np.ones((9, 9), complex), {}, "complex128"),
        (np.ones((0, 9)), {}, "cannot read <image>"),
        (np.full((9, 9), np.nan), {}, "missing"),
        (np.ones((9, 9, 9)), {}, "with plane=N"),
        (np.ones((9, 9, 3)), {"channel_axis": 5}, "3 axes"),
        (np.eye(9), {"sampler": "nuts"}, "hmc, mlwg, mala"),
        (np.eye(9), {"mask": np.eye(3)}, "mask"),
        (np.eye(9), {"resume": True}, "out"),
        ("-absent.png", {}, "cannot read -absent.png"),
    ],
)
def test_bad_input_is_an_error_that_names_the_cause(image, options, cause):
    with pytest.raises(mlwg.Error, match=cause):
        mlwg.deblur(image, psf="disk:radius=2", **options)


@pytest.mark.parametrize("name", ["image", "psf", "mask", "noise_map", "background", "regions"])
def test_an_oversized_array_is_refused_before_it_is_copied(data, name):
    huge = np.broadcast_to(np.uint8(1), (30_000, 30_000))
    tracemalloc.start()
    with pytest.raises(mlwg.Error, match="past the limit"):
        mlwg.deblur(**{"image": data, "psf": "disk:radius=2", name: huge})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < huge.size / 100


def test_only_the_chosen_plane_of_a_stack_is_copied(data):
    stack = np.broadcast_to(data, (10**9, *data.shape))
    options = {"psf": "disk:radius=2", "noise_std": 3, "delta": 0.05}
    assert np.array_equal(mlwg.map(stack, plane=7, **options).map, mlwg.map(data, **options).map)


def test_messages_speak_of_keywords_and_of_no_temporary_folder(data, short, tmp_path):
    clipped = np.minimum(2 * data, 255).astype(np.uint8)
    with pytest.warns(mlwg.ModelWarning) as caught:
        mlwg.deblur(np.stack([clipped, clipped]), plane="all", **short)
        passing, kept = mlwg.deblur(data, **short), mlwg.deblur(data, out=tmp_path, **short)
    said = " ".join(str(warning.message) for warning in caught)
    assert "saturation=255" in said and "--" not in said and "mlwg-" not in said and "`" not in said
    assert "resume=True" in kept.verdict and "resume" not in passing.verdict


def test_an_unknown_keyword_is_a_type_error(data):
    with pytest.raises(TypeError, match="chains"):
        mlwg.map(data, psf="disk:radius=2", chains=2)


def test_read_chooses_a_plane(data, tmp_path):
    np.save(tmp_path / "stack.npy", np.stack([data, data + 1]))
    assert np.array_equal(mlwg.read(tmp_path / "stack.npy", plane=1), data + 1)
    with pytest.raises(mlwg.Error, match="several images"):
        mlwg.read(tmp_path / "stack.npy")


def test_every_public_type_hint_resolves():
    public = [getattr(mlwg, name) for name in mlwg.__all__]
    for each in filter(callable, [*public, *vars(mlwg.diagnostics).values()]):
        if each.__module__.startswith("mlwg"):
            typing.get_type_hints(each)
    assert "options" in typing.get_type_hints(mlwg.deblur)


def test_a_negative_crop_counts_from_the_end(data):
    options, crop = {"psf": "disk:radius=2", "noise_std": 3, "delta": 0.05}, np.s_[-20:-2, -99:-3]
    assert np.array_equal(
        mlwg.map(data, crop=crop, **options).map, mlwg.map(data[crop], **options).map
    )


def test_srgb_takes_wide_integers_for_the_bits_that_they_use(data):
    options, image = {"psf": "disk:radius=2", "transfer": "srgb"}, data.clip(0, 255)
    expected = mlwg.map(image.astype(np.uint8), **options).map
    assert np.array_equal(mlwg.map(image.astype(np.int64), **options).map, expected)
    with pytest.raises(mlwg.Error, match="needs to know white"):
        mlwg.map(image.astype(np.int64) << 40, **options)


def test_a_switch_is_no_number(data):
    with pytest.raises(mlwg.Error, match=r"noise_std cannot be .*give a number"):
        mlwg.map(data, psf="disk:radius=2", noise_std=True)
