"""One JupyterLab, one kernel and one page serve most browser tests: `lab.show(code)`."""

import pytest
from playwright.sync_api import expect

from tests.browser.lab import Lab
from tests.browser.servers import chromium, serve

expect.set_options(timeout=45_000)

PRELUDE = """
import ipywidgets, numpy as np, pandas as pd, somlens
from somlens import analysis, datasets, layers
"""


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server():
    with serve("jupyterlab") as server:
        yield server


@pytest.fixture(scope="session")
def open_lab(browser, server):
    lab = Lab(browser, server)
    lab.run(PRELUDE)
    yield lab
    lab.close()


@pytest.fixture
def lab(open_lab):
    """The shared notebook. A test fails if the console logs an error or the network is called."""
    open_lab.page.complaints.clear()
    yield open_lab
    complaints = list(open_lab.page.complaints)
    open_lab.page.mouse.move(0, 0)
    open_lab.show("", wait_for=None)
    assert complaints == []
