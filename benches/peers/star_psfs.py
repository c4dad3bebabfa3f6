"""The PSF of `mlwg psf --psf stars` beside those of photutils' EPSFBuilder and of PSFEx.

    python benches/peers/star_psfs.py target/release/mlwg results/quick

It needs photutils and GalSim, and Debian's `psfex` and `source-extractor`. All three get the same
made-up fields. photutils also gets the true sky and the places of the good stars, and its error is
that of its best oversampling. An error is the root of the summed squares of the difference from
the true PSF at its best shift, over that of the true PSF.

A second table says how often the intervals of `mlwg deblur --psf stars` hold the true fluxes.
"""

import argparse
import csv
import subprocess
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import galsim
import numpy as np
from astropy.io import fits
from astropy.nddata import NDData
from astropy.table import Table
from numpy.typing import NDArray
from photutils.psf import EPSFBuilder, extract_stars
from scipy.optimize import minimize

Array = NDArray[np.float64]
Row = dict[str, str | int | float]

SKY = 300.0
SATURATION = 60_000.0
# PSFs are compared out to this radius, and stars are drawn out to the second.
RADIUS = 10
DRAWN_RADIUS = 24
SUBPIXELS = 5
SOURCE_COLUMNS = (
    "X_IMAGE Y_IMAGE FLUX_APER(1) FLUXERR_APER(1) FLUX_RADIUS ELONGATION FLAGS SNR_WIN "
    "VIGNET(35,35)"
)


@dataclass(frozen=True)
class Scene:
    name: str
    core: float
    """The core radius of a Moffat profile with a beta of 3, in pixels."""
    lobe: float
    """The light of a second profile beside the first, over that of the first."""
    stars: int
    has_impostors: bool = False
    """Whether it also has galaxies, cosmic rays, saturated stars and a sloping sky."""

    def light(self, rows: Array, columns: Array, wider: float = 1.0) -> Array:
        """The share of a star's light that the pixels at these offsets record."""
        core, steps = self.core * wider, (np.arange(SUBPIXELS) + 0.5) / SUBPIXELS - 0.5
        v, u = rows[..., None, None] + steps[:, None], columns[..., None, None] + steps
        total = np.zeros(np.broadcast_shapes(v.shape, u.shape))
        for share, shift in ((1.0, -self.lobe), (self.lobe, 1.0)):
            down, across = v - 0.5 * shift * core, u - 0.7 * shift * core
            total += share * (1 + (down**2 / 1.1 + 1.1 * across**2) / core**2) ** -3
        return np.asarray(total.mean((-2, -1)) * 2 / (np.pi * core**2 * (1 + self.lobe)))


SCENES = (
    Scene("plain", 3.0, 0.0, 30),
    Scene("coma and impostors", 3.0, 0.25, 30, has_impostors=True),
    Scene("undersampled", 1.4, 0.1, 30),
    Scene("six stars", 3.0, 0.15, 6),
)


def draw(image: Array, scene: Scene, x: float, y: float, flux: float, wider: float = 1.0) -> None:
    rows, columns = (
        np.arange(max(int(at) - DRAWN_RADIUS, 0), min(int(at) + DRAWN_RADIUS + 1, len(image)))
        for at in (y, x)
    )
    light = scene.light(rows[:, None].astype(float) - y, columns.astype(float) - x, wider)
    image[np.ix_(rows, columns)] += flux * light


def field(scene: Scene, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """The data, their sky, and the x and y of the good stars."""
    side, spacing = 480, 40
    cells = random.permutation(np.indices((11, 11)).reshape(2, -1).T + 1) * spacing
    places = cells + random.uniform(-6, 6, cells.shape)
    sky = SKY + scene.has_impostors * 0.4 * np.indices((side, side))[0].astype(float)
    light = sky.copy()
    for x, y in places[: scene.stars]:
        draw(light, scene, x, y, scene.core**2 * np.exp(random.uniform(np.log(2e3), np.log(5e4))))
    if scene.has_impostors:
        for x, y in places[-20:-5]:
            draw(light, scene, x, y, random.uniform(5e4, 5e5), random.uniform(1.4, 2.5))
        for x, y in places[-5:]:
            draw(light, scene, x, y, 3e6)
        light[tuple(random.integers(side, size=(2, 40)))] += 5000
    return np.minimum(random.poisson(light), SATURATION), sky, places[: scene.stars]


def error(found: Array, scene: Scene) -> float:
    spare = len(found) // 2 - RADIUS
    found = np.pad(found, -spare) if spare < 0 else found[spare:, spare:]
    found = found[: 2 * RADIUS + 1, : 2 * RADIUS + 1]
    offsets = np.arange(-RADIUS, RADIUS + 1.0)

    def at(shift: Array) -> float:
        truth = scene.light(offsets[:, None] - shift[0], offsets[None, :] - shift[1])
        truth /= truth.sum()
        return float(np.linalg.norm(found / found.sum() - truth) / np.linalg.norm(truth))

    simplex = [[0, 0], [0.2, 0], [0, 0.2]]
    return float(
        minimize(at, [0, 0], method="Nelder-Mead", options={"initial_simplex": simplex}).fun
    )


def of_photutils(data: Array, places: Array, oversampling: int) -> Array:
    table = Table({"x": places[:, 0], "y": places[:, 1]})
    stars = extract_stars(NDData(data), table, size=2 * RADIUS + 5)
    with warnings.catch_warnings(action="ignore"):
        model, _ = EPSFBuilder(oversampling=oversampling, maxiters=6, progress_bar=False)(stars)
    rows, columns = np.indices((2 * RADIUS + 1, 2 * RADIUS + 1)) - RADIUS
    return np.asarray(model.evaluate(columns, rows, 1, 0, 0))


def of_psfex(folder: Path) -> Array:
    (folder / "default.param").write_text("\n".join(SOURCE_COLUMNS.split()))
    for line in (
        "source-extractor field.fits -CATALOG_TYPE FITS_LDAC -CATALOG_NAME field.cat -FILTER N "
        f"-DETECT_THRESH 3 -PHOT_APERTURES {2 * RADIUS} -GAIN 1 -SATUR_LEVEL {SATURATION - 1}",
        "psfex field.cat -PSFVAR_DEGREES 0 -PSF_SIZE 55,55 -SAMPLE_FWHMRANGE 1,10 "
        "-CHECKPLOT_TYPE NONE -CHECKIMAGE_TYPE NONE -WRITE_XML N",
    ):
        subprocess.run(line.split(), cwd=folder, check=True, capture_output=True)
    table, header = fits.getdata(folder / "field.psf", header=True)
    image = galsim.Image(table["PSF_MASK"][0][0].astype(float), scale=header["PSF_SAMP"])
    psf = galsim.InterpolatedImage(image, x_interpolant="lanczos5")
    side = 2 * RADIUS + 1
    return np.asarray(psf.drawImage(nx=side, ny=side, scale=1, method="no_pixel").array, float)


def compare(scene: Scene, command: Path, random: np.random.Generator, folder: Path) -> Row:
    data, sky, places = field(scene, random)
    fits.writeto(folder / "field.fits", data.astype(np.float32))
    line = "psf field.fits --psf stars:degree=0 --out own.npy --quiet"
    subprocess.run([command, *line.split()], cwd=folder, check=True)
    own = error(np.load(folder / "own.npy"), scene)
    peers = {
        "photutils": min(error(of_photutils(data - sky, places, n), scene) for n in (1, 2, 4)),
        "psfex": error(of_psfex(folder), scene),
    }
    row: Row = {"scene": scene.name, "error_percent": round(100 * own, 2)}
    return row | {f"over_{name}": round(own / theirs, 2) for name, theirs in peers.items()}


def flux_coverage(scene: Scene, command: Path, random: np.random.Generator, folder: Path) -> Row:
    cells = (np.indices((5, 5)).reshape(2, -1).T + 0.75) * 24
    places = cells + random.uniform(-2, 2, cells.shape)
    fluxes = np.exp(random.uniform(np.log(3e3), np.log(2e5), len(places)))
    light = np.full((132, 132), SKY)
    for (x, y), flux in zip(places, fluxes, strict=True):
        draw(light, scene, x, y, flux)
    np.save(folder / "field.npy", random.poisson(light) + random.normal(0, 5, light.shape))
    np.savetxt(folder / "given.csv", places.round(), delimiter=",", header="x,y")
    line = "deblur field.npy --psf stars --sources given.csv --out out --quiet"
    lengths = "--chains 2 --warmup 40 --draws 80 --thin 1"
    subprocess.run([command, *line.split(), *lengths.split()], cwd=folder, check=True)
    found = np.genfromtxt(folder / "out/sources.csv", delimiter=",", names=True)
    is_held = (found["flux_lower"] <= fluxes) & (fluxes <= found["flux_upper"])
    return {
        "core": scene.core,
        "lobe": scene.lobe,
        "stars": len(fluxes),
        "coverage": round(float(is_held.mean()), 2),
        "bias_percent": round(100 * float(np.median(found["flux"] / fluxes - 1)), 2),
        "std_percent": round(100 * float(np.median(found["flux_std"] / fluxes)), 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path, help="the program mlwg")
    parser.add_argument("out", type=Path, help="the folder for the two tables")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    for name, measure, repeats in (("psfs-stars", compare, 1), ("psfs-fluxes", flux_coverage, 2)):
        rows = []
        for index, scene in enumerate(repeats * SCENES):
            with tempfile.TemporaryDirectory() as folder:
                random = np.random.default_rng([given.seed, index])
                rows.append(measure(scene, given.command.resolve(), random, Path(folder)))
            print(rows[-1], flush=True)
        with (given.out / f"{name}.csv").open("w", newline="") as file:
            table = csv.DictWriter(file, rows[0], lineterminator="\n")
            table.writeheader()
            table.writerows(rows)


if __name__ == "__main__":
    main()
