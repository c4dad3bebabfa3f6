"""Write a small PSF model of each kind into a folder, for the fuzzer to start from."""

import sys
from pathlib import Path

import numpy as np
from astropy.io import fits

folder, psfs = Path(sys.argv[1]), np.ones((4, 5, 5), "f4")

column = fits.Column("PSF_MASK", "75E", dim="(5,5,3)", array=[psfs[:3]])
table = fits.BinTableHDU.from_columns([column], name="PSF_DATA")
table.header.update(POLNAXIS=2, POLNGRP=1, POLDEG1=1, PSF_SAMP=0.7, PSFNAXIS=3)
table.header.update(PSFAXIS1=5, PSFAXIS2=5, PSFAXIS3=3, POLNAME1="X_IMAGE", POLNAME2="Y_IMAGE")
table.header.update(
    POLGRP1=1, POLGRP2=1, POLZERO1=50.0, POLZERO2=50.0, POLSCAL1=99.0, POLSCAL2=99.0
)
table.writeto(folder / "psfex", overwrite=True)

nodes = {"NXPSFS": 2, "NYPSFS": 2, "IPSFX01": 0, "IPSFX02": 99, "JPSFY01": 0, "JPSFY02": 99}
fits.writeto(folder / "stdpsf", psfs, fits.Header(nodes), overwrite=True)

places = {f"DET_YX{plane}": f"({99 * (plane // 2)}, {99 * (plane % 2)})" for plane in range(4)}
fits.writeto(folder / "webbpsf", psfs, fits.Header({**places, "OVERSAMP": 2}), overwrite=True)
