"""What a photograph's results keep of its file, as Pillow reads them."""

import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms, ImageOps
from PIL.TiffImagePlugin import IFDRational

import mlwg

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
TAG, DIRECTORY = ExifTags.Base, ExifTags.IFD
OPTIONS = "--psf gaussian:sigma=0.6 --transfer linear --quiet"


def photograph(path, order):
    exif = Image.Exif()
    exif.endian = order
    exif[TAG.Make], exif[TAG.Orientation] = "A camera", 6
    exif[DIRECTORY.Exif] = {TAG.ExposureTime: IFDRational(1, 8), TAG.ISOSpeedRatings: 400}
    exif[DIRECTORY.Exif][TAG.UserComment] = bytes(30_000)
    exif[DIRECTORY.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    ramp = np.add.outer(3 * np.arange(32), np.arange(48))[..., None] + [20, 60, 90]
    pixels = ramp + np.random.default_rng(0).normal(0, 2, ramp.shape)
    Image.fromarray(pixels.astype(np.uint8)).save(path, exif=exif.tobytes(), icc_profile=PROFILE)
    return np.asarray(ImageOps.exif_transpose(Image.open(path)), float)


def run(folder, line):
    subprocess.run([sys.executable, "-m", "mlwg", *line.split()], cwd=folder, check=True)


def assert_kept(path, upright):
    image = Image.open(path)
    exif = image.getexif()
    assert image.info["icc_profile"] == PROFILE
    assert exif[TAG.Make] == "A camera"
    assert exif.get_ifd(DIRECTORY.Exif)[TAG.ExposureTime] == 1 / 8
    assert exif.get_ifd(DIRECTORY.Exif)[TAG.ISOSpeedRatings] == 400
    assert exif.get_ifd(DIRECTORY.GPSInfo)[ExifTags.GPS.GPSLatitudeRef] == "N"
    assert np.std(np.asarray(ImageOps.exif_transpose(image)) - upright) < 4


@pytest.mark.parametrize(("source", "order"), [("in.jpg", ">"), ("in.png", "<"), ("in.tif", "<")])
def test_results_keep_the_profile_and_the_tags_and_stay_upright(tmp_path, source, order):
    upright = photograph(tmp_path / source, order)
    for out in ("out.jpg", "out.png", "out.tif"):
        run(tmp_path, f"map {source} {OPTIONS} --out {out}")
    run(tmp_path, f"deblur {source} {OPTIONS} --chains 2 --warmup 10 --draws 10 --out folder")
    for out in ("out.jpg", "out.png", "folder/mean.png"):
        assert_kept(tmp_path / out, upright)
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        tags = file.pages[0].tags
        assert tags["InterColorProfile"].value == PROFILE
        assert tags["ExifTag"].value["ExposureTime"] == (1, 8)
        assert tags["Orientation"].value == 1
    assert np.std(mlwg.read(tmp_path / "out.tif") - upright) < 4
