import multiprocessing
import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from conftest import PSF
from numpy.testing import assert_allclose, assert_array_equal

import mlwg

RANDOM = np.random.default_rng(0)
VOLUME = {"volume": True, "voxel": 0.1, "psf": "gaussian:sigma=1,sigma_z=1"}


@pytest.fixture(scope="module", params=["defaults", "paper", "counts", "clipped", "volume"])
def case(request, sharp, data):
    """An image, its keywords, and its posterior."""
    if request.param == "volume":
        spot = np.full((5, 10, 12), 50.0)
        spot[2, 4:6, 5:8] = 400
        image, options = mlwg.simulate(spot, noise_std=3, **VOLUME), {"noise_std": 3, **VOLUME}
    elif request.param == "counts":
        options = {
            "psf": PSF,
            "noise": "poisson",
            "gain": 20,
            "offset": 100,
            "read_noise": 5,
            "background": 4,
        }
        image = mlwg.simulate(sharp - 40, **options)
    elif request.param == "clipped":
        image, options = (
            np.minimum(data, 205),
            {"psf": PSF, "saturation": 205, "noise_map": 2 + sharp / 100},
        )
        image[3, 4] = np.nan
    elif request.param == "paper":
        image = mlwg.simulate(sharp, PSF, noise_std=3, boundary="zero")
        options = {"psf": PSF, "noise_std": 3, "delta": 0.05, "epsilon": 1.0, "boundary": "zero"}
    else:
        image, options = data, {"psf": PSF}
    return image, options, mlwg.Posterior(image, **options)


def scene_of(posterior):
    return posterior.map + 1 + RANDOM.uniform(size=posterior.shape)


def test_the_model_is_that_of_a_run(case):
    image, options, posterior = case
    result = mlwg.map(image, **options)
    assert_allclose(posterior.crop(posterior.map), result.map, rtol=1e-5)
    assert posterior.data.shape == posterior.noise_std.shape == image.shape
    is_measured = posterior.clipped == 0
    assert_allclose(posterior.noise_std[is_measured], result.noise_std[is_measured], rtol=0.05)


def test_the_gradient_is_that_of_the_density(case):
    posterior = case[2]
    x, direction = scene_of(posterior), 1e-4 * RANDOM.normal(size=posterior.shape)
    log_density, gradient = posterior.log_density_and_gradient(x)
    change = posterior.log_density(x + direction) - posterior.log_density(x - direction)
    assert change / 2 == pytest.approx(np.sum(gradient * direction), rel=1e-5)
    assert log_density == posterior.log_density(x)
    assert_array_equal(gradient, posterior.gradient(np.asfortranarray(x)))


def test_the_adjoint_is_that_of_the_blur(case):
    posterior = case[2]
    x, y = RANDOM.normal(size=posterior.shape), RANDOM.normal(size=posterior.data.shape)
    assert np.sum(posterior.blur(x) * y) == pytest.approx(np.sum(x * posterior.adjoint(y)))


def test_only_a_positive_scene_has_a_wall(case):
    posterior = case[2]
    x = scene_of(posterior)
    x.flat[7] = posterior.offset - 1e-9
    assert (posterior.log_density(x) == -np.inf) == posterior.positive


def test_a_pickle_has_the_same_bits(case):
    posterior = case[2]
    copy, x = pickle.loads(pickle.dumps(posterior)), scene_of(posterior)
    assert copy.log_density(x) == posterior.log_density(x) and copy.delta == posterior.delta
    assert_array_equal(copy.map, posterior.map)


def test_the_arrays_give_the_density_of_steered_counts(sharp):
    camera = {
        "psf": PSF,
        "noise": "poisson",
        "gain": 20,
        "offset": 100,
        "background": 4,
        "boundary": "zero",
    }
    posterior = mlwg.Posterior(mlwg.simulate(sharp - 40, **camera), **camera)
    assert posterior.offset == 100 and posterior.rates.any()

    def log_density(x):
        light = x - posterior.offset
        means = (posterior.blur(light) + posterior.background) / posterior.gain
        differences = [np.diff(light, 1, axis, append=0) for axis in (0, 1)]
        differences += [np.diff(light, 2, axis, prepend=0, append=0) for axis in (0, 1)]
        squares = np.sum(posterior.weights * np.square(differences), axis=0)
        of_prior = np.sqrt(1 + posterior.delta**2 * squares) + posterior.rates * light
        return np.sum(posterior.data / posterior.gain * np.log(means) - means - of_prior)

    a, b = scene_of(posterior), scene_of(posterior) + 3
    expected = log_density(a) - log_density(b)
    assert posterior.log_density(a) - posterior.log_density(b) == pytest.approx(expected, rel=1e-9)


def test_its_samples_are_those_of_deblur(data):
    options = {"psf": PSF, "noise_std": 3, "delta": 0.05}
    lengths = {"chains": 2, "warmup": 20, "draws": 10, "thin": 2, "seed": 3}
    posterior = mlwg.Posterior(data, **options)
    expected = mlwg.deblur(data, keep_draws=True, **options, **lengths).draws
    assert_allclose(posterior.crop(posterior.sample(**lengths)), expected, rtol=1e-5, atol=1e-4)


def test_the_first_stored_posterior_opens():
    stored = (Path(__file__).parent / "stored/posterior-v1.pickle").read_bytes()
    posterior, x, log_density = pickle.loads(stored)
    assert posterior.log_density(x) == pytest.approx(log_density, rel=1e-12)
    assert posterior.weights.shape == (4, *posterior.shape) and posterior.clipped.any()
    with pytest.raises(mlwg.Error, match="damaged"):
        pickle.loads(stored.replace(b"epsilon", b"ypsilon"))


def test_other_threads_run_while_it_works():
    posterior = mlwg.benchmarks.load("paper-256").posterior
    x, has_begun, ticks = np.zeros(posterior.shape), threading.Event(), []
    thread = threading.Thread(target=lambda: has_begun.wait() and ticks.append(1))
    interval = sys.getswitchinterval()
    # The other thread then gets the lock only if the call gives it up.
    sys.setswitchinterval(100)
    try:
        thread.start()
        has_begun.set()
        assert any(posterior.log_density(x) and ticks for _ in range(100))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_it_works_after_a_fork(data):
    posterior = mlwg.Posterior(data, PSF)
    expected = posterior.log_density(posterior.map)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(posterior.log_density, [posterior.map]).get(60) == expected


def test_what_is_refused_names_its_cause(data):
    posterior, colour = mlwg.Posterior(data, PSF), np.dstack([data, data + 1, 2 * data])
    for call, cause in [
        (lambda: posterior.gradient(data), r"must have the shape \[36, 43\]"),
        (lambda: posterior.adjoint(posterior.map), r"must have the shape \[30, 37\]"),
        (lambda: posterior.crop(data), "must end in the shape"),
        (lambda: posterior.sample("nuts"), "hmc, mlwg or mala"),
        (lambda: posterior.sample(draws=-1), "draws must be"),
        (lambda: mlwg.Posterior(colour, PSF), "choose one with channel"),
        (lambda: mlwg.Posterior(np.stack([data] * 2), PSF, plane="all"), "one image"),
        (lambda: mlwg.Posterior(data, PSF, tile=24), "leave out tile"),
    ]:
        with pytest.raises(mlwg.Error, match=cause):
            call()
    assert mlwg.Posterior(colour, PSF, channel=1).shape == posterior.shape
