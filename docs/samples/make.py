"""Makes the guide's sample files again, and prints their true answers.

    python docs/samples/make.py

It needs astropy, Pillow, psfmodels, SciPy and tifffile.
The blurs are made up, and none is mlwg's own.
"""

from pathlib import Path

import numpy as np
import psfmodels
import tifffile
from astropy.io import fits
from PIL import Image
from scipy.signal import fftconvolve

HERE = Path(__file__).parent


def stars() -> None:
    """A FITS frame of stars on a sloping sky, with a gain of 2 electrons for each unit."""
    random, side = np.random.default_rng(1), 128
    rows, columns = np.indices((side, side))
    places = random.uniform(8, side - 8, (20, 2))
    fluxes = np.sort(10 ** random.uniform(3.3, 4.7, 20))[::-1].round(-1)
    light = 400 + 0.3 * columns
    for (x, y), flux in zip(places, fluxes, strict=True):
        # This Moffat profile is 3.1 pixels wide at half its height, and sums to 1.
        light = (
            light + flux * 2 / (9 * np.pi) * (1 + ((columns - x) ** 2 + (rows - y) ** 2) / 9) ** -3
        )
    header = fits.Header({"GAIN": 2.0, "RDNOISE": 4.0, "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"})
    header.update(CRVAL1=150.0, CRVAL2=2.0, CRPIX1=64.5, CRPIX2=64.5, CDELT1=-1e-4, CDELT2=1e-4)
    data = (random.poisson(2 * light) + random.normal(0, 4, light.shape)) / 2
    fits.writeto(HERE / "stars.fits", data.round().astype(np.uint16), header, overwrite=True)
    print("the brightest stars:", fluxes[:3], "at", places[:3].round(2).tolist())


def cells() -> None:
    """A confocal z-stack of three small nuclei that states its optics, and labels around them."""
    random, voxel, shape = np.random.default_rng(2), np.array([0.3, 0.1, 0.1]), (14, 40, 40)
    scene, labels = np.zeros(shape), np.zeros(shape, np.uint8)
    nuclei = [((5, 11, 12), 100), ((8, 27, 14), 150), ((7, 18, 29), 220)]
    for label, (centre, brightness) in enumerate(nuclei, 1):
        offsets = (np.moveaxis(np.indices(shape), 0, -1) - centre) * voxel
        distance = np.linalg.norm(offsets, axis=-1)
        scene[distance < 0.5], labels[distance < 0.85] = brightness, label
    water = {"NA": 1.2, "ni": 1.333, "ni0": 1.333, "ns": 1.333, "dxy": 0.1 / 3}
    depths = 0.3 * np.arange(-13, 14)
    fine = psfmodels.confocal_psf(
        depths, nx=3 * 41, pinhole_au=1, ex_wvl=0.488, em_wvl=0.52, **water
    )
    psf = fine.reshape(27, 41, 3, 41, 3).sum(axis=(2, 4))
    light = fftconvolve(scene, psf / psf.sum(), "same")
    data = 100 + random.poisson(light.clip(0) + 3)
    description = (
        '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">'
        '<Instrument ID="Instrument:0">'
        '<Objective ID="Objective:0" LensNA="1.2" Immersion="Water"/></Instrument>'
        '<Image ID="Image:0"><InstrumentRef ID="Instrument:0"/>'
        '<ObjectiveSettings ID="Objective:0"/>'
        '<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" '
        'SizeX="40" SizeY="40" SizeZ="14" '
        'SizeC="1" SizeT="1" PhysicalSizeX="0.1" PhysicalSizeY="0.1" PhysicalSizeZ="0.3">'
        '<Channel ID="Channel:0:0" SamplesPerPixel="1" '
        'ExcitationWavelength="488" EmissionWavelength="520"/>'
        "<TiffData/></Pixels></Image></OME>"
    )
    options = {"compression": "zlib", "photometric": "minisblack"}
    tifffile.imwrite(
        HERE / "cells.ome.tif",
        data.astype(np.uint16),
        description=description,
        metadata=None,
        **options,
    )
    tifffile.imwrite(HERE / "nuclei.tif", labels, **options)
    print("the nuclei:", [float(scene[labels == label].sum()) for label in (1, 2, 3)])


def coins() -> None:
    """A part of the free photograph of coins, out of focus."""
    sharp = np.asarray(Image.open(HERE.parents[1] / "experiments/images/coins.png"), float)
    # The disk has a radius of 4 pixels, and each pixel is the mean of 9 by 9 samples.
    fine = np.hypot(*(np.indices((81, 81)) - 40)) < 36
    disk = fine.reshape(9, 9, 9, 9).mean(axis=(1, 3))
    blurred = fftconvolve(sharp, disk / disk.sum(), "same")[64:192, 64:192]
    data = blurred + np.random.default_rng(3).normal(0, 2, blurred.shape)
    Image.fromarray(data.round().clip(0, 255).astype(np.uint8)).save(HERE / "coins.png")
    print("the first coin's area:", np.sum(sharp[64:192, 64:192][15:65, :52] > 120))


stars()
cells()
coins()
