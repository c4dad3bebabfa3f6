"""Regions, sources, stars and seams: on the picture, and in their tables."""

import re

import numpy as np
import pytest
from astropy.io import fits

from .browsers import NUMBER

pytestmark = pytest.mark.filterwarnings("ignore::mlwg.ModelWarning")
CHOSEN = (0x32, 0xD2, 0xFF)


def column(page, table, index):
    script = "return [...document.querySelectorAll(arguments[0])].map((cell) => cell.textContent)"
    return page.run(script, f"[data-table={table}] tbody td:nth-child({index + 1})")


def chosen_box(page, table):
    """The left, top, right and bottom of the chosen mark, as shares of its picture."""
    shown = page.picture(f"[data-table={table}]")
    rows, columns = np.nonzero((np.abs(shown - CHOSEN) < 10).all(axis=-1))
    return np.array([columns.min(), rows.min(), columns.max(), rows.max()]) / np.tile(
        shown.shape[1::-1], 2
    )


def test_regions_are_drawn_linked_both_ways_and_sorted(show, run, data):
    # Each of the upper pixels is a region, so the table has several pages. The last is hollow.
    labels = np.zeros(data.shape)
    labels[:12] = 1 + np.arange(12 * 37).reshape(12, 37)
    labels[15:27, 10:30] = 9000
    labels[17:25, 12:28] = 0
    result, folder = run("regions", data, regions=labels)
    table, page = result.regions, show(folder)

    page.move("[data-table=regions]", (10.5 / 37, 20.5 / 30), press=True)
    assert page.text("#regions [aria-selected=true] td") == "9000"
    figures = [table[name][-1] for name in ("region", "sum", "sum_std", "sum_lower", "sum_upper")]
    shown = [float(number) for number in re.findall(NUMBER, page.text("#chosen"))]
    assert shown == pytest.approx(figures, abs=0.01 * table["sum_std"][-1])
    assert chosen_box(page, "regions") == pytest.approx(
        [10 / 37, 15 / 30, 30 / 37, 27 / 30], abs=0.01
    )
    page.move("[data-table=regions]", (0.5, 0.7), press=True)
    assert page.text("#chosen") == ""

    for sign in (1, -1):
        page.click("#regions th:nth-child(3) button")
        sums = np.array(column(page, "regions", 2), float)
        assert sums == pytest.approx(
            sign * np.sort(sign * table["sum"])[:200], abs=0.01 * table["sum_std"].max()
        )
    page.click("#regions .later")
    page.click("#regions tbody tr:nth-child(8) td")
    assert labels[tuple(map(int, page.readout()[:2]))] == int(column(page, "regions", 0)[7])


@pytest.fixture
def field(run, tmp_path):
    """Stars in a FITS file, whose row 0 is at the bottom. The run crops it, and has four tiles."""
    random, (rows, columns) = np.random.default_rng(1), np.indices((90, 100))
    places = np.mgrid[22:90:24, 17:80:26].reshape(2, -1).T + random.uniform(-2, 2, (9, 2))
    image = random.normal(100, 3, rows.shape)
    for number, (x, y) in enumerate(places):
        image += (300 + 100 * number) * (1 + ((columns - x) ** 2 + (rows - y) ** 2) / 7) ** -3
    fits.writeto(tmp_path / "field.fits", image)
    options = {"psf": "stars:degree=0", "sources": places, "crop": np.s_[4:84, 8:88], "tile": 40}
    return places, *run(
        "field",
        tmp_path / "field.fits",
        defaults=True,
        chains=1,
        warmup=10,
        draws=10,
        thin=1,
        **options,
    )


def test_sources_are_drawn_where_they_lie_in_a_cropped_fits_image(show, field):
    places, result, folder = field
    page, (x, y) = show(folder), places[5] - (8, 4)
    page.move("wipe", ((x + 0.5) / 80, 1 - (y + 0.5) / 80), press=True)
    assert page.text("#sources [aria-selected=true] td") == "6"
    flux = float(re.findall(NUMBER, page.text("#chosen"))[1])
    assert flux == pytest.approx(
        result.sources["flux"][5], abs=0.01 * result.sources["flux_std"][5]
    )
    page.click("#sources tbody tr:nth-child(3) td")
    assert page.readout()[:2] == pytest.approx(places[2, ::-1] - (4, 8), abs=1)


def test_a_found_psf_shows_its_stars_and_what_is_left_of_them(show, field):
    _, result, folder = field
    page, stars = show(folder), result.summary["psf_of_stars"]["stars"]
    assert len(page.all("#cutouts button")) == len(column(page, "stars", 0)) == len(stars) >= 5
    page.click("#cutouts button:nth-child(2)")
    assert page.readout()[:2] == pytest.approx(np.subtract(stars[1][::-1], (4, 8)), abs=0.5)
    # The star is brightest in the middle. What is left is noise, whose colours are pale.
    script = """const images = document.querySelectorAll("#cutouts button:nth-child(2) img");
    return [...images].map((image) => {
      const side = image.naturalWidth;
      const pen = new OffscreenCanvas(side, side).getContext("2d");
      pen.drawImage(image, 0, 0);
      return [...pen.getImageData(0, 0, side, side).data].filter((_, at) => at % 4 === 1);
    })"""
    light, left = map(np.array, page.run(script))
    assert light.argmax() == len(light) // 2
    assert 180 < np.median(left) < 240


def test_each_seam_is_listed_and_drawn(show, field):
    _, result, folder = field
    page, seams = show(folder), result.summary["tiles"]["seams"]
    steps = np.array(column(page, "seams", 3), float)
    assert len(steps) == 4 and steps.max() == pytest.approx(seams["worst_step"], abs=0.005)
    assert ("failed" in column(page, "seams", 5)) == (seams["failed"] + seams["failed_locally"] > 0)
    page.move("[data-table=seams]", (0.5, 0.9), press=True)
    assert [cell.text for cell in page.all("#seams [aria-selected=true] td")[1:3]] == [
        "4 to 43",
        "48",
    ]
    assert chosen_box(page, "seams")[[0, 3]] == pytest.approx([0.5, 1], abs=0.01)
