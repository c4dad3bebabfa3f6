"""`mlwg map --psf shake` against the known kernel, on a folder of your own pictures.

    python experiments/shake_folder.py target/release/mlwg table.csv FILE...

A `.npz` file holds a real shake as the arrays `blurred`, `psf` and `truth`, from 0 to 255. Any
other file is a sharp photograph. Those get random shakes of 9 to 45 pixels in turn, and noise of
1%. Each PSNR is taken at the best shift, without the border. It needs SciPy and Pillow.
"""

import argparse
import csv
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, signal

Array = NDArray[np.float64]

WHITE = 255
WIDTHS = (9, 15, 21, 27, 35, 45)
LEAST_BORDER = 15
SHIFT_STEPS = (4, 2, 2, 1, 1, 0.5, 0.25, 0.125)
STEPS = 2000


def random_shake(width: int, random: np.random.Generator) -> Array:
    """A track whose velocity is smooth noise with a drift."""
    noise = random.normal(size=(2, STEPS))
    velocity = ndimage.gaussian_filter1d(noise, STEPS * random.uniform(0.04, 0.15), axis=1)
    track = np.cumsum(velocity / velocity.std() + 0.6 * random.normal(size=(2, 1)), axis=1)
    track = (track - track.mean(1, keepdims=True)) * (width - 2) / np.ptp(track, axis=1).max()
    radius = int(np.abs(track).max()) + 1
    shares = np.maximum(1 - np.abs(track[..., None] - np.arange(-radius, radius + 1)), 0)
    return np.asarray(shares[0].T @ shares[1] / STEPS)


def load(path: Path, index: int) -> tuple[Array, Array, Array]:
    """The data, the kernel and the truth."""
    if path.suffix == ".npz":
        arrays = np.load(path)
        return arrays["blurred"], arrays["psf"], arrays["truth"]
    random, truth = np.random.default_rng(index), np.asarray(Image.open(path).convert("L"), float)
    psf = random_shake(WIDTHS[index % len(WIDTHS)], random)
    blurred = signal.fftconvolve(np.pad(truth, len(psf) // 2, "reflect"), psf, "valid")
    return np.round(blurred + random.normal(0, 0.01 * WHITE, truth.shape)), psf, truth


def psnr(estimate: Array, truth: Array, border: int) -> float:
    spectrum, inside = np.fft.fft2(estimate), (slice(border, -border),) * 2

    def squared_error(shift: Array) -> float:
        moved = np.fft.ifft2(ndimage.fourier_shift(spectrum, shift)).real
        return float(np.mean((moved - truth)[inside] ** 2))

    best = np.zeros(2)
    for step in SHIFT_STEPS:
        best = min(best + step * (np.indices((3, 3)).reshape(2, -1).T - 1), key=squared_error)
    return float(10 * np.log10(WHITE**2 / squared_error(best)))


def measure(command: Path, path: Path, index: int) -> dict[str, str | float]:
    data, psf, truth = load(path, index)
    border = max(LEAST_BORDER, len(psf) // 2)
    row: dict[str, str | float] = {"file": path.stem, "data": round(psnr(data, truth, border), 2)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "data.npy", data)
        np.save(folder / "psf.npy", psf)
        for out, given in (("known", "psf.npy"), ("found", "shake")):
            line = f"map data.npy --psf {given} --out {out}"
            subprocess.run([command, *line.split()], cwd=folder, check=True, capture_output=True)
            row[out] = round(psnr(np.load(folder / out / "map.npy"), truth, border), 2)
        summary = json.loads((folder / "found/summary.json").read_text())
    return row | {"doubt": summary["psf_of_shake"]["doubt"] or ""}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path, help="the program mlwg")
    parser.add_argument("out", type=Path, help="the table to write")
    parser.add_argument("files", type=Path, nargs="+")
    given = parser.parse_args()
    rows = [measure(given.command.resolve(), path, n) for n, path in enumerate(given.files)]
    with given.out.open("w", newline="") as file:
        table = csv.DictWriter(file, rows[0], lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    print(given.out.read_text())


if __name__ == "__main__":
    main()
