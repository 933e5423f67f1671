import uuid

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.helpers import PATIENCE, Project, Tab
from tests.servers import program

# Chromium's own calls home are not the page's, but a test has no business making them.
_NO_OTHER_HOST = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@pytest.fixture(scope="package")
def browser():
    """Playwright keeps an event loop running, so it stops before any other folder's tests."""
    executable = program("chromium", "chromium")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        arguments = [_NO_OTHER_HOST, "--no-proxy-server", "--disable-gpu"]
        yield playwright.chromium.launch(executable_path=executable, args=arguments)


@pytest.fixture
def blank_tab(browser):
    with browser.new_context(viewport={"width": 1200, "height": 800}) as context:
        tab = Tab(context.new_page())
        yield tab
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
