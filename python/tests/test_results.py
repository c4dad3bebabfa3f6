"""What a result can do."""

import pickle
from pathlib import Path

import arviz
import numpy as np
import pytest

import mlwg

RELEASED = Path(__file__).parents[2] / "crates/cli/tests/stored/v1-auto/finished"


def test_a_short_run_warns_at_the_callers_line(data, short):
    with pytest.warns(mlwg.ModelWarning, match="Not converged") as caught:
        result = mlwg.deblur(data, **short)
    assert caught[0].filename == __file__
    assert not result.converged and "Not converged" in repr(result)


def test_it_survives_pickling_and_saving(data, short, tmp_path):
    result = mlwg.deblur(np.stack([data, data + 1]), plane="all", keep_draws=True, **short)
    pickle.loads(pickle.dumps(result)).save(tmp_path / "saved")
    again = mlwg.load(tmp_path / "saved")
    assert np.array_equal(again.upper, result.upper) and again.summary == result.summary
    assert np.array_equal(again.frames[1].draws, result.frames[1].draws)
    with pytest.raises(mlwg.Error, match="already holds"):
        result.save(tmp_path / "saved")
    with pytest.raises(mlwg.Error, match="no finished run"):
        mlwg.load(tmp_path)


def test_a_folder_of_the_first_release_opens():
    result = mlwg.load(RELEASED)
    assert np.array_equal(result.mean, np.load(RELEASED / "mean.npy"))
    assert result.converged == result.summary["converged"] and result.regions is None


def test_a_run_with_a_folder_is_resumed(data, short, tmp_path):
    mlwg.deblur(data, out=tmp_path / "out", **short)
    longer = {**short, "draws": 25}
    with pytest.raises(mlwg.Error, match="already holds a run"):
        mlwg.deblur(data, out=tmp_path / "out", **longer)
    resumed = mlwg.deblur(data, out=tmp_path / "out", resume=True, **longer)
    assert np.array_equal(resumed.lower, mlwg.deblur(data, **longer).lower)


def test_a_bad_frame_is_a_warning_and_costs_no_other(data, short):
    with pytest.warns(mlwg.ModelWarning, match="frame 0 has failed"):
        result = mlwg.deblur(np.stack([data * np.nan, data]), plane="all", **short)
    assert result.frames[0] is None and np.isnan(result.mean[0]).all()
    assert np.array_equal(result.mean[1], mlwg.deblur(data, **short).mean)


def test_arviz_finds_the_same_diagnostics(data, short):
    result = mlwg.deblur(data, crop="0:5,0:6", keep_draws=True, **{**short, "draws": 100})
    # A draw is rounded to float32 once more on its way out, which may swap two ranks.
    assert np.allclose(arviz.rhat(result.to_arviz())["scene"], result.rhat, rtol=1e-3)
    with pytest.raises(mlwg.Error, match="keep_draws"):
        mlwg.deblur(data, **short).to_arviz()


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1e9, 1e-2), (0, 1e-60)])
def test_diagnostics_of_anyones_draws_are_those_of_arviz(offset, unit):
    noise = np.random.default_rng(1).normal(size=(3, 204, 2, 3))
    walks = noise[:, 3:] + noise[:, 2:-1] + noise[:, 1:-2]
    draws = offset + unit * walks
    found, plain = mlwg.diagnostics.summarize(draws, 0.8), (draws - offset) / unit
    for at in np.ndindex(2, 3):
        one = plain[(..., *at)]
        exact = [arviz.rhat(one), arviz.ess(one, method="bulk"), arviz.ess(one, method="tail")]
        assert [found.rhat[at], found.ess_bulk[at], found.ess_tail[at]] == pytest.approx(exact)
        assert (found.upper[at] - offset) / unit == pytest.approx(np.quantile(one, 0.9), abs=1e-4)
    assert mlwg.diagnostics.rhat(draws[..., 0, 0]) == found.rhat[0, 0]


def test_sources_are_taken_from_an_array(data, short):
    with pytest.warns(mlwg.ModelWarning, match="outside the image"):
        result = mlwg.deblur(data, sources=[[5.0, 6.0], [-40.0, 3.0]], **short)
    assert list(result.sources["source"]) == ["1", "2"]
    assert list(np.isnan(result.sources["flux"])) == [False, True]
