import subprocess
import sys

import numpy as np
import pytest

import mlwg

PSF = "gaussian:sigma=1.2,radius=3"


@pytest.fixture(scope="session")
def sharp():
    rows, columns = np.indices((30, 37))
    return 40.0 + 150 * ((rows // 9 + columns // 11) % 2 == 0) + columns


@pytest.fixture(scope="session")
def data(sharp):
    image = mlwg.simulate(sharp, PSF, noise_std=3).round()
    image.flags.writeable = False
    return image


@pytest.fixture
def short():
    """The keywords of a run that is far too short to converge."""
    return {"psf": PSF, "noise_std": 3, "delta": 0.05, "chains": 2, "warmup": 20, "draws": 10}


@pytest.fixture
def command(tmp_path):
    """Runs the `mlwg` command in `tmp_path`."""

    def run(line):
        words = [sys.executable, "-m", "mlwg", *line.split()]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)

    return run
