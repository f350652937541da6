import os
import shutil

import attrs
import pytest

import rampcap
from tests.plugins.reports.studies import ODD_NAMES, run_of, with_tables

QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def paper():
    study = {"slots": ["01:00", "13:00", "14:00"], "samples": 400, "confidence": [0.95, 0.9]}
    return rampcap.run(rampcap.load_study("paper", study | {"verification.holdout_samples": 50}))


@pytest.fixture(scope="session")
def oddly_named():
    """Sources named as markup, mathematics and formulas; and so the study, a warning and every bus."""
    result = run_of(names=ODD_NAMES, battery=[{"name": "<i>", "bus": 9, "power_mw": 1, "energy_mwh": 2}])
    renamed = {
        name: result.tables[name].replace(r"^bus (\d+)$", r"<b>$\1$", regex=True)
        for name in ("summary", "buses", "limits", "ramp")
    }
    record = {**result.record, "name": "</title><b>", "warnings": ["<b>loud</b>"]}
    return attrs.evolve(with_tables(result, **renamed), record=record)


@pytest.fixture(scope="session")
def backtest():
    return rampcap.backtest(rampcap.load_study("starter", {"slots": ["01:00", "13:00"], "months": [5, 6, 7]}))


@pytest.fixture(scope="session")
def siting():
    site = {"buses": [5, 18, 21], "power_mw": 0.5, "sizes_mw": [0.5, 1.0]}
    return rampcap.site(rampcap.load_study("starter", {"slots": ["13:00"], "site": site}))


@pytest.fixture(scope="session")
def sweep():
    variants = [{"name": "<b>", "grid.vmax_pu": 1.08}, {"name": "$x$"}, {"name": "broken", "grid.vmax_pu": 0.5}]
    return run_of(sweep={"variant": variants, "reference": "$x$"})


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield (started := playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM))
        started.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's page as a file. The test fails if the page complains or asks for anything more."""
    faults, pages = [], []

    def open_page(result, width=1100, **options):
        result.save(folder := tmp_path / str(len(pages)))
        address = (folder / "report.html").as_uri()
        pages.append(page := browser.new_page(viewport={"width": width, "height": 800}, **options))
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
