"""Tiles, and the executors that spread them."""

import multiprocessing
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client

import mlwg

PSF = "gaussian:sigma=1,radius=3"
SHORT = {"tile": 32, "chains": 2, "warmup": 20, "draws": 20, "thin": 1}

pytestmark = pytest.mark.filterwarnings("ignore::mlwg.ModelWarning")


@pytest.fixture(scope="module")
def frame():
    rows, columns = np.indices((64, 90))
    return mlwg.simulate(40.0 + 150 * ((rows // 13 + columns // 17) % 2), PSF, noise_std=3)


@pytest.fixture(scope="module")
def given(frame):
    rows, columns = np.indices(frame.shape)
    noise_map = np.where((rows == 31) & (columns == 32), np.nan, 3.0)
    return {**SHORT, "regions": (rows > 20).astype(int), "noise_map": noise_map}


@pytest.fixture(scope="module")
def local(frame, given):
    return mlwg.deblur(frame, PSF, **given)


def threads():
    return ThreadPoolExecutor(3)


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


def dask():
    return Client(n_workers=2, threads_per_worker=1, dashboard_address=None)


@pytest.mark.parametrize("start", [threads, processes, dask])
def test_an_executor_does_every_tile_and_changes_no_bit(start, frame, given, local):
    submitted = []

    class Counting:
        def submit(self, *arguments):
            submitted.append(arguments)
            return executor.submit(*arguments)

    with start() as executor:
        spread = mlwg.deblur(frame, PSF, executor=Counting(), **given)
        most_probable = mlwg.map(frame, PSF, tile=32, executor=executor)
    assert len(submitted) == spread.summary["tiles"]["count"] == 6
    for name in ("mean", "lower", "upper", "map", "ess_bulk", "noise_std"):
        np.testing.assert_array_equal(getattr(spread, name), getattr(local, name))
    np.testing.assert_array_equal(spread.regions["sum_std"], local.regions["sum_std"])
    np.testing.assert_array_equal(most_probable.map, mlwg.map(frame, PSF, tile=32).map)


def test_an_executor_s_failure_is_raised_and_the_finished_tiles_are_kept(
    frame, given, local, tmp_path
):
    class Breaking(ThreadPoolExecutor):
        """It fails its last tile once the others are saved."""

        count = 0

        def submit(self, function, *arguments):
            return super().submit(self.do, function, *arguments)

        def do(self, function, *arguments):
            self.count += 1
            while self.count == 6 and len(list(tmp_path.rglob("tile-*.checkpoint"))) < 5:
                time.sleep(0.01)
            if self.count == 6:
                raise OSError("a worker was lost")
            return function(*arguments)

    with Breaking(1) as executor, pytest.raises(OSError, match="a worker was lost"):
        mlwg.deblur(frame, PSF, out=tmp_path, executor=executor, **given)
    with Breaking(1) as executor:
        resumed = mlwg.deblur(frame, PSF, out=tmp_path, resume=True, executor=executor, **given)
    assert executor.count == 1
    np.testing.assert_array_equal(resumed.mean, local.mean)


def test_an_answer_from_another_release_is_refused(frame):
    class Foreign:
        def submit(self, *arguments):
            future = Future()
            future.set_result(b"mlwg 99.0.0\n")
            return future

    with pytest.raises(mlwg.Error, match="did not come from this release"):
        mlwg.map(frame, PSF, tile=32, executor=Foreign())


def test_an_executor_without_tiles_gets_a_warning_and_a_wrong_one_an_error(frame):
    with threads() as executor, pytest.warns(mlwg.ModelWarning, match="executor is not used"):
        mlwg.map(frame, PSF, executor=executor)
    with pytest.raises(mlwg.Error, match="executor must be"):
        mlwg.map(frame, PSF, executor="slurm")


def test_a_dry_run_gives_the_plan_and_writes_nothing(frame, tmp_path):
    plan = mlwg.deblur(frame, PSF, out=tmp_path / "out", dry_run=True, **SHORT)
    assert (plan.frames, plan.tiles, plan.tile_side) == (1, 6, 32)
    assert plan.disk > 10 * frame.nbytes and str(plan).startswith("6 tiles")
    assert mlwg.map(frame, PSF, dry_run=True).tiles == 0
    assert not (tmp_path / "out").exists()
