"""Results that a release has pickled open, whole, in every later one.

The samples in `stored` are never rewritten. Each folder has the name of its release, and its
`attributes.json` holds what `attributes` gave under that release.
"""

import gzip
import hashlib
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import mlwg

STORED = Path(__file__).parent / "stored/77a9744"
# `result` has regions and draws, and `channels` was made with `channel_axis=0`.
NAMES = ["result", "map", "frames", "channels"]
OF_EVERY_RESULT = ["map", "noise_std", "defects", "converged", "fits", "warnings", "summary"]
OF_A_POSTERIOR = ["mean", "std", "lower", "upper", "rhat", "ess_bulk", "ess_tail"]
OF_A_POSTERIOR += ["verdict", "draws", "regions"]


def unpickled(name):
    return pickle.loads(gzip.decompress((STORED / f"{name}.pickle.gz").read_bytes()))


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def described(value):
    """A value as JSON can hold it, with a line of text for each array."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {digest(value.tobytes())}"
    if isinstance(value, dict):
        return {key: described(item) for key, item in value.items()}
    return value


def attributes(result):
    """All that a user can read of a result. An array that it does not have is left out."""
    if result is None:
        return None
    names = OF_EVERY_RESULT + (OF_A_POSTERIOR if isinstance(result, mlwg.Result) else [])
    values = {name: described(getattr(result, name)) for name in names if hasattr(result, name)}
    values["summary"] = digest(json.dumps(values["summary"], sort_keys=True).encode())
    values["type"] = type(result).__name__
    values["frames"] = [attributes(frame) for frame in result.frames]
    return values


def released(name):
    return json.loads((STORED / "attributes.json").read_text())[name]


@pytest.mark.parametrize("name", NAMES)
def test_every_attribute_is_as_it_was(name):
    result = unpickled(name)
    assert attributes(result) == released(name)
    assert attributes(pickle.loads(pickle.dumps(result))) == released(name)
    assert str(result.map.shape) in repr(result)


@pytest.mark.parametrize("name", ["result", "map", "frames"])
def test_it_is_saved_as_a_folder_that_loads(name, tmp_path):
    unpickled(name).save(tmp_path)
    assert attributes(mlwg.load(tmp_path)) == released(name)


def test_channels_come_first_as_they_were_given_and_last_in_a_folder(tmp_path):
    result = unpickled("channels")
    result.save(tmp_path)
    assert result.mean.shape == (3, 8, 9)
    assert np.array_equal(mlwg.load(tmp_path).mean, np.moveaxis(result.mean, 0, -1))


def test_it_keeps_its_pictures_its_report_and_its_regions(tmp_path):
    result = unpickled("result")
    result.save(tmp_path)
    assert result._repr_png_() == (tmp_path / "mean.png").read_bytes()
    assert "<iframe" in result._repr_html_()
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len((tmp_path / "regions.csv").read_text().splitlines()) == 3


def test_version_1_opens_and_a_later_one_is_refused():
    """The sample is the MAP of an even level of 50, with that level found as its background."""
    result = pickle.loads(gzip.decompress((STORED.with_name("v1") / "map.pickle.gz").read_bytes()))
    assert result.converged and result.map.shape == (8, 9)
    # The mean of 72 pixels with a noise of 2 errs by a quarter.
    assert (result.background + result.map).mean() == pytest.approx(50, abs=1)
    with pytest.raises(mlwg.Error, match="newer format"):
        result.__setstate__({**result.__getstate__(), "format_version": 2})
