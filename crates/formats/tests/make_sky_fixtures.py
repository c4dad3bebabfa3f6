"""Writes fixtures/wcs: a small image for each form of world coordinates, and astropy's answers."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.wcs import WCS

CD = {"CD1_1": -2e-3, "CD1_2": 7e-4, "CD2_1": 6e-4, "CD2_2": 2.1e-3}
SCALES = {"CDELT1": -2e-3, "CDELT2": 3e-3}
SIP = {"A_ORDER": 3, "B_ORDER": 2, "A_2_0": 2e-5, "A_1_2": -1e-8, "B_1_1": 3e-5, "B_0_2": -1e-5}
TPV = {"PV1_0": 1e-3, "PV1_1": 1.01, "PV1_4": 0.01, "PV1_8": -0.02, "PV2_1": 0.99, "PV2_6": 0.02}
FORMS: dict[str, tuple[str, dict[str, Any]]] = {
    "cd": ("TAN", CD),
    "pc": ("SIN", {**SCALES, "PC1_1": 0.8, "PC1_2": 0.6, "PC2_1": -0.6}),
    "crota": ("ARC", {**SCALES, "CROTA2": 25.0}),
    "pole": ("STG", {**CD, "LONPOLE": 150.0, "CRVAL2": 89.9}),
    "swapped": ("ZEA", {**CD, "CTYPE1": "DEC--ZEA", "CTYPE2": "RA---ZEA", "CRVAL1": 12.0}),
    "sip": ("TAN-SIP", {**CD, **SIP}),
    "tpv": ("TPV", {**CD, **TPV}),
}
PIXELS = np.array([[0.0, 0.0], [700.5, 20.25], [-30.0, 640.0]])

folder = Path(__file__).parent / "fixtures/wcs"
folder.mkdir(exist_ok=True)
for name, (code, cards) in FORMS.items():
    image = fits.PrimaryHDU(np.zeros((2, 2), np.uint8))
    image.header.update(CTYPE1=f"RA---{code}", CTYPE2=f"DEC--{code}", CRPIX1=300.5, CRPIX2=200.0)
    image.header.update({"CRVAL1": 0.3, "CRVAL2": -47.5, **cards})
    image.writeto(folder / f"{name}.fits", overwrite=True)
    wcs = WCS(image.header)
    world = wcs.all_pix2world(PIXELS, 0)[:, [wcs.wcs.lng, wcs.wcs.lat]]
    world[:, 0] %= 360
    np.savetxt(folder / f"{name}.csv", world, "%.12f", ",", header="ra,dec", comments="")
