import pytest

import mlwg

from .browsers import Page, start


@pytest.fixture(scope="session", params=["chromium", "firefox"])
def browser_name(request):
    return request.param


@pytest.fixture(scope="session")
def browser(browser_name):
    with start(browser_name) as driver:
        yield driver


@pytest.fixture
def show(browser):
    """Opens the report of a folder. Its script may raise no error."""
    errors = []
    handler = browser.script.add_javascript_error_handler(lambda error: errors.append(error.text))
    yield lambda folder, **size: Page(browser, folder / "report.html", **size)
    browser.script.remove_javascript_error_handler(handler)
    assert not errors


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Gives the result and the folder of a short run. One of the same name is made only once."""
    done = {}
    quick = {"psf": "disk:radius=1", "noise_std": 3, "delta": 0.05}
    chains = {"chains": 1, "warmup": 8, "draws": 8}

    def run(name, image, command=mlwg.deblur, defaults=False, **options):
        if name not in done:
            out = tmp_path_factory.mktemp(name) / "out"
            usual = {} if defaults else quick | (chains if command is mlwg.deblur else {})
            done[name] = command(image, out=out, quiet=True, **usual | options), out
        return done[name]

    return run
