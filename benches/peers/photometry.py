"""The errors of `mlwg deblur --sources` beside photutils' PSF photometry with the true PSF.

    python benches/peers/photometry.py target/release/mlwg results/quick/sources-peers.csv

Both get the same made-up stars, and positions that are off by up to half a pixel. photutils also
gets the true noise, fits blends as groups, and takes the sky from a ring. mlwg finds the noise.
"""

import argparse
import csv
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray
from photutils.background import LocalBackground
from photutils.psf import CircularGaussianSigmaPRF, PSFPhotometry, SourceGrouper
from scipy.ndimage import gaussian_filter

Array = NDArray[np.float64]

SIDE = 96
SPACING = 16
SIGMA = 1.5
SKY = 200.0
READ_NOISE = 5.0
FLUXES = (500.0, 50_000.0)
# In widths of the PSF.
SEPARATIONS = (2.0, 4.0)
NEBULA_WIDTH = 5.0
NEBULA_STD = 150.0
SCENES = ("isolated", "blended", "nebulosity")


def star(x: float, y: float, flux: float, side: int) -> Array:
    rows, columns = np.indices((side, side))
    return np.asarray(CircularGaussianSigmaPRF(flux=flux, x_0=x, y_0=y, sigma=SIGMA)(columns, rows))


def field(scene: str, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """The stars as rows of x, y and flux; the data; and their true noise."""
    centres = np.arange(SPACING / 2, SIDE, SPACING)
    places = np.stack(np.meshgrid(centres, centres), -1).reshape(-1, 2)
    places += random.uniform(-1.5, 1.5, places.shape)
    fluxes = np.exp(random.uniform(np.log(FLUXES[0]), np.log(FLUXES[1]), len(places)))
    if scene == "blended":
        angles = random.uniform(0, np.pi, len(places))
        half = SIGMA * random.uniform(*SEPARATIONS, len(places)) / 2
        steps = half[:, None] * np.stack([np.cos(angles), np.sin(angles)], -1)
        places = np.concatenate([places - steps, places + steps])
        fluxes = np.concatenate([fluxes, fluxes * random.uniform(1, 3, len(fluxes))])
    stars = np.column_stack([places, fluxes])
    light = SKY + np.sum([star(x, y, flux, SIDE) for x, y, flux in stars], axis=0)
    if scene == "nebulosity":
        cloud = gaussian_filter(random.normal(size=light.shape), NEBULA_WIDTH, mode="wrap")
        light += NEBULA_STD * (cloud - cloud.min()) / cloud.std()
    data = random.poisson(light) + random.normal(0, READ_NOISE, light.shape)
    return stars, data, np.sqrt(light + READ_NOISE**2)


def ours(command: str, data: Array, given: Array) -> Array:
    """Rows of x, y and flux, and then of their standard deviations."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "data.npy", data)
        np.save(folder / "psf.npy", star(7, 7, 1, 15))
        np.savetxt(folder / "given.csv", given, delimiter=",", header="x,y")
        words = "deblur data.npy --psf psf.npy --sources given.csv --out out --quiet --threads 1"
        lengths = "--chains 2 --warmup 60 --draws 150 --thin 1"
        line = [str(Path(command).resolve()), *words.split(), *lengths.split()]
        # Chains this short may be called unconverged, which has an exit code of its own.
        subprocess.run(line, cwd=folder, check=False)
        table = np.genfromtxt(folder / "out/sources.csv", delimiter=",", names=True)
    return np.column_stack([table[key] for key in ("x", "y", "flux", "x_std", "y_std", "flux_std")])


def theirs(data: Array, noise: Array, given: Array) -> Array:
    fit = PSFPhotometry(
        CircularGaussianSigmaPRF(sigma=SIGMA),
        fit_shape=9,
        grouper=SourceGrouper(6 * SIGMA),
        aperture_radius=2 * SIGMA,
        local_bkg_estimator=LocalBackground(4 * SIGMA, 7 * SIGMA),
    )
    table = fit(data, error=noise, init_params=Table({"x": given[:, 0], "y": given[:, 1]}))
    keys = ("x_fit", "y_fit", "flux_fit", "x_err", "y_err", "flux_err")
    return np.column_stack([table[key] for key in keys])


def compare(scene: str, command: str, repeats: int, seed: int) -> dict[str, str | int | float]:
    random, runs = np.random.default_rng([seed, SCENES.index(scene)]), []
    for _ in range(repeats):
        stars, data, noise = field(scene, random)
        given = stars[:, :2] + random.uniform(-0.5, 0.5, (len(stars), 2))
        runs.append((stars, ours(command, data, given), theirs(data, noise, given)))
    truth, own, peer = map(np.concatenate, zip(*runs, strict=True))
    # photutils gives no errors for a star whose fit has failed, and both then leave it out.
    kept = np.all(peer[:, 3:] > 0, axis=1)
    truth, own, peer = truth[kept], own[kept], peer[kept]
    row: dict[str, str | int | float] = {"scene": scene, "stars": len(truth)}
    for name, columns in (("flux", [2]), ("position", [0, 1])):
        errors = [(found[:, :3] - truth)[:, columns] for found in (own, peer)]
        stds = [found[:, 3:][:, columns] for found in (own, peer)]
        # In units of the peer's stated errors, so that faint and bright stars count alike.
        squares = [np.mean((error / stds[1]) ** 2) for error in errors]
        row[f"{name}_error_over_photutils"] = round(float(np.sqrt(squares[0] / squares[1])), 2)
        for who, error, std in zip(("mlwg", "photutils"), errors, stds, strict=True):
            # The central 90% of a Gaussian.
            row[f"{name}_coverage_{who}"] = round(float(np.mean(np.abs(error) < 1.645 * std)), 2)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="the program mlwg")
    parser.add_argument("out", type=Path, help="the table to write")
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    rows = [compare(scene, given.command, given.repeats, given.seed) for scene in SCENES]
    with given.out.open("w", newline="") as file:
        table = csv.DictWriter(file, rows[0], lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    print(given.out.read_text())


if __name__ == "__main__":
    main()
