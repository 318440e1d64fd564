"""A real server, and Chromium from the PATH or from the variable CHROMIUM."""

import json
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from server import Server

# A first run compiles the kernels, and the machine may be busy.
PATIENCE_MILLISECONDS = 180_000
expect.set_options(timeout=PATIENCE_MILLISECONDS)

# The page opens with this, as if it had been left there, in place of its first example.
QUICK_MODEL = "arrival_rate,service,service.dist,switchover\n0.1,1,exponential,0"


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    """With a profile on disk, which keeps Plotly compiled from one test to the next."""
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "these tests need Chromium: run make test-browser, or set CHROMIUM"
    with sync_playwright() as playwright:
        profile = tmp_path_factory.mktemp("profile")
        browser = playwright.chromium.launch_persistent_context(
            profile, executable_path=path, args=["--disable-gpu"]
        )
        browser.set_default_timeout(PATIENCE_MILLISECONDS)
        browser.add_init_script(f"sessionStorage.model ??= {json.dumps(QUICK_MODEL)}")
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def tab(browser):
    """A test fails if its page raises, breaks the content policy, or asks another host."""
    tab, faults = browser.new_page(), []

    def watch(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(request.url)

    tab.on("request", watch)
    tab.on("pageerror", faults.append)
    tab.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield tab
    tab.close()
    assert faults == []


@pytest.fixture
def page(tab, server):
    tab.goto(str(server.base_url))
    expect(tab.locator("#grid")).to_be_visible()
    return tab
