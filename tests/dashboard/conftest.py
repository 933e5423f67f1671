import uuid

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.helpers import PATIENCE, Project, Tab
from tests.servers import program

# Chromium's own calls home are not the page's, but a test has no business making them.
_NO_OTHER_HOST = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@pytest.fixture(scope="package")
def page():
    """One for all, as a new one is slow. Playwright's event loop must end with this folder."""
    executable = program("chromium", "chromium")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        arguments = [_NO_OTHER_HOST, "--no-proxy-server", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=executable, args=arguments)
        yield browser.new_page(viewport={"width": 1200, "height": 800})


@pytest.fixture
def blank_tab(page):
    tab = Tab(page)
    yield tab
    tab.close()
    tab.check()


@pytest.fixture
def project(embedded):
    """A project of the test's own on the shared server, so its lists start empty."""
    project = Project(embedded, uuid.uuid4().hex)
    with project.client:
        yield project


@pytest.fixture
def tab(blank_tab, project):
    blank_tab.server = project.url
    blank_tab.keep_key(project.key)
    return blank_tab
