"""PSNR of scikit-image's and BM3D's deconvolutions on the problems of the study `priors`.

    python benches/peers/deconvolution.py results/paper

It remakes each problem's data with `mlwg simulate`, writes `priors-peers.csv` into the folder,
and prints the means. It needs `pip install bm3d scikit-image`. BM3D's licence is not a free one, so
it is only measured here. The peers assume a periodic image, so they are also given
the data around each section, which we are not.
"""

import argparse
import csv
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from bm3d import bm3d_deblurring
from numpy.typing import NDArray
from skimage.io import imread
from skimage.restoration import richardson_lucy, unsupervised_wiener

Image = NDArray[np.float64]

ROOT = Path(__file__).resolve().parents[2]
MLWG = ["cargo", "run", "--release", "--quiet", "--package", "mlwg-cli", "--", "--quiet"]
# Richardson-Lucy gets the best of these for each problem, by the truth that a user would lack.
ITERATIONS = (2, 5, 10, 20, 40, 80, 160)
# They get this many pixels of the data around a section, and as many more that fade out.
MARGIN = 32
METHODS = ("psnr_data", "richardson_lucy", "unsupervised_wiener", "bm3d", "psnr_mean")

# BM3D calls this function by a name that NumPy 2.4 has dropped.
vars(np).setdefault("trapz", np.trapezoid)


def simulate(sharp: Image, psf: str, noise_std: str, seed: int) -> Image:
    with tempfile.TemporaryDirectory() as folder:
        source, target = f"{folder}/sharp.npy", f"{folder}/data.npy"
        np.save(source, sharp)
        options = ["--psf", psf, "--noise-std", noise_std, "--seed", str(seed), "--out", target]
        subprocess.run([*MLWG, "simulate", source, *options], check=True, cwd=ROOT)
        return np.asarray(np.load(target))


def centre(image: Image, side: int) -> Image:
    top, left = ((length - side) // 2 for length in image.shape)
    return image[top : top + side, left : left + side]


def kernel(psf: str) -> Image:
    point = np.zeros((4 * MARGIN + 1,) * 2)
    point[2 * MARGIN, 2 * MARGIN] = 1
    spread = simulate(point, psf, "0", 0)
    reach = np.abs(np.argwhere(spread > 1e-12) - 2 * MARGIN).max()
    return centre(spread, 2 * reach + 1)


def padded(data: Image) -> Image:
    """Mirrored, and fading to the mean, so that it is smooth where an FFT wraps it around."""
    fade = np.pad(np.ones(len(data)), MARGIN, mode="linear_ramp")
    fade = np.sin(np.pi / 2 * fade) ** 2
    mirrored = np.pad(data - data.mean(), MARGIN, mode="symmetric")
    return np.asarray(data.mean() + np.outer(fade, fade) * mirrored)


def peers(row: dict[str, str], seed: int) -> dict[str, float]:
    side, sharp = int(row["side"]), imread(ROOT / f"experiments/images/{row['image']}.png") / 255
    data = centre(simulate(sharp, row["psf"], row["true_noise_std"], seed), side + 2 * MARGIN)

    def psnr(estimate: Image) -> float:
        return float(-10 * np.log10(np.mean((centre(estimate, side) - centre(sharp, side)) ** 2)))

    if abs(psnr(data) - float(row["psnr_data"])) > 1e-3:
        raise SystemExit(f"the data of {row['image']} differ from the study's: run it again")
    psf, data = kernel(row["psf"]), padded(data)
    lucy = (richardson_lucy(data.clip(0), psf, count) for count in ITERATIONS)
    wiener, _ = unsupervised_wiener(data, psf, rng=seed)
    # BM3D takes a flat array for one with many channels.
    bm3d = np.squeeze(bm3d_deblurring(data[..., None], float(row["true_noise_std"]), psf))
    found = {"unsupervised_wiener": psnr(wiener), "bm3d": psnr(bm3d)}
    return {"richardson_lucy": max(map(psnr, lucy)), **found}


def main() -> None:
    parser = argparse.ArgumentParser(description="PSNR beside other deconvolutions")
    parser.add_argument("results", type=Path, help="a folder of `cargo xtask reproduce`")
    parser.add_argument("--prior", default="steered", help="the prior to set beside them")
    arguments = parser.parse_args()
    try:
        record = json.loads((arguments.results / "record.json").read_text())
        lines = (arguments.results / "priors.csv").read_text().splitlines()
        seed = record["studies"]["priors"]["seed"]
    except (OSError, KeyError) as error:
        parser.error(f"run the study `priors` first ({error})")
    rows = [row for row in csv.DictReader(lines) if row["prior"] == arguments.prior]
    if not rows:
        parser.error(f"the study has no prior {arguments.prior}")
    for row in rows:
        row.update({name: f"{value:.4f}" for name, value in peers(row, seed).items()})

    with (arguments.results / "priors-peers.csv").open("w", newline="") as file:
        names = ["image", "psf", "true_noise_std", *METHODS]
        writer = csv.DictWriter(file, names, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    for method in METHODS:
        print(f"{method}: mean {np.mean([float(row[method]) for row in rows]):.2f} dB")


if __name__ == "__main__":
    main()
