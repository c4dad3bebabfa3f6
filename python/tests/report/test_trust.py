"""The first screen, and the pages of a MAP and of many frames."""

import numpy as np
import pytest

import mlwg

from .browsers import Page, start

pytestmark = pytest.mark.filterwarnings("ignore::mlwg.ModelWarning")
PSF = "gaussian:sigma=1.2,radius=3"
CASES = {
    "good": ({"defaults": True, "psf": PSF}, "You can use this result.", "regions"),
    "short": ({"psf": PSF}, "Do not use the error bars yet.", "draws="),
    "misfit": ({"psf": PSF, "noise_std": 0.3, "delta": 1}, "Do not use this result.", "again"),
    "map": (
        {"command": mlwg.map, "defaults": True, "psf": PSF},
        "You can use this picture.",
        "run deblur",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_first_screen_has_the_verdict_the_findings_and_the_next_step(show, run, data, case):
    options, verdict, step = CASES[case]
    image = data.copy()
    image[4, 5] += 400 * (case in ("good", "map"))
    result, folder = run(f"trust-{case}", image, **options)
    page = show(folder)
    assert page.text("#verdict h2") == verdict
    assert step in page.text("#next")
    assert ("Masked 1 pixel" in page.text("#found")) == (case in ("good", "map"))
    first_screen = page.text("#trust")
    assert all(sentence[1:] in first_screen for sentence in result.warnings)
    assert "R-hat" not in first_screen and "ESS" not in first_screen
    assert page.run("return document.querySelector('#trust').getBoundingClientRect().bottom") < 800


def test_a_doubt_is_no_good_verdict_in_a_map_a_posterior_or_an_overview(show, run):
    sharp = np.random.default_rng(0).normal(100, 3, (30, 37))
    sharp[10:20, 10:20] += 50
    options = {"defaults": True, "psf": "disk:radius=1"}
    result, folder = run("doubtful", sharp, **options)
    assert result.summary["doubtful"]
    assert show(folder).text("#verdict h2") == "Use this result with care."
    page = show(run("doubtful-map", sharp, mlwg.map, **options)[1])
    assert "with care" in page.text("#verdict h2") and "too wide" in page.text("#verdict")
    for command in (mlwg.deblur, mlwg.map):
        stack = np.stack([sharp] * 2)
        page = show(run(f"doubts-{command.__name__}", stack, command, plane="all", **options)[1])
        assert "2 of them doubtful" in page.text("#verdict.doubt")
        assert page.text("td.doubt") == "doubtful"


@pytest.mark.parametrize("command", [mlwg.deblur, mlwg.map])
def test_frames_lead_to_each_other_and_a_failed_one_to_its_row(show, run, data, command):
    stack = np.stack([data, np.full_like(data, np.nan), data[::-1], data[:, ::-1]])
    page = show(run(f"frames-{command.__name__}", stack, command, plane="all")[1])
    thumbnails = [page.scroll_to(image) for image in page.all("img.thumbnail")]
    page.wait_until(lambda: all(image.get_property("complete") for image in thumbnails))
    assert [image.get_property("naturalWidth") for image in thumbnails] == [37] * 3

    def follow(selector, address):
        page.scroll_to(page.find(selector)).click()
        page.wait_until(lambda: page.driver.current_url.endswith(address) and page.all("h1"))

    follow("#frame-3 img", "3/report.html")
    assert page.text("h1").endswith("plane 3") and not page.all("a[rel=next]")
    follow("a[rel=prev]", "2/report.html")
    assert page.text("h1").endswith("plane 2") and "Frame 2 (3 of 4)" in page.text("nav")
    follow("a[rel=prev]", "out/report.html#frame-1")
    assert "failed" in page.text("tr:target")
    follow("#frame-0 img", "0/report.html")
    follow("nav a", "out/report.html")


def test_it_fits_a_phone_and_names_stay_text(show, run, data, tmp_path, browser_name):
    name = "<img src=x onerror=alert(1)><script>{{ 7 * 7 }}" + 20 * "long" + ".npy"
    source = "</script><b>star"
    np.save(tmp_path / name, data)
    (tmp_path / "stars.csv").write_text(f"name,x,y\n{source},10,10\n")
    measures = {"regions": np.ones(data.shape), "sources": tmp_path / "stars.csv"}
    _, folder = run("names", tmp_path / name, **measures)
    page = show(folder, width=360)
    assert name in page.text("h1") and page.text("#sources td") == source
    assert page.run("return document.documentElement.scrollWidth") <= 360

    with start(browser_name, scripts=False) as plain:
        page = Page(plain, folder / "report.html", width=360)
        assert not page.all("canvas")
        assert sum(picture.is_displayed() for picture in page.all(".picture")) == 8
        assert page.all("#regions td")[1].text == "1110"
