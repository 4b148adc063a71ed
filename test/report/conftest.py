import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip(f"no browser on PATH; install one of {', '.join(BROWSERS)}")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        started = playwright.chromium.launch(executable_path=path, args=flags)
        yield started
        started.close()


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for all tests, since starting a renderer costs more than any of them."""
    page = browser.new_page()
    page.set_default_timeout(30_000)
    return page


@pytest.fixture
def show(tab, tmp_path):
    """Open a Report or a written page. The test fails on a console error, dialog or request."""
    path, faults = tmp_path / "report.html", []

    def request(sent):
        if sent.url != path.as_uri():
            faults.append(sent.url)

    def dialog(box):
        faults.append(box.message)
        box.dismiss()

    listeners = {
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(error.stack),
        "request": request,
        "dialog": dialog,
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_report(report, summary=None, width=1280, scheme="light"):
        if isinstance(report, Path):
            shutil.copy(report, path)
        else:
            report.write(path, summary or {})
        tab.mouse.move(0, 0)
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(color_scheme=scheme)
        tab.goto(path.as_uri())
        tab.locator("#clock:not(:empty), #failure:not([hidden])").first.wait_for()
        return tab

    yield open_report
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []
