import pytest
from ipywidgets import Widget

import somlens


@pytest.fixture(scope="session")
def iris():
    return somlens.train(somlens.datasets.iris(), labels="species", shape=(6, 8))


@pytest.fixture(autouse=True)
def _closed_afterwards():
    yield
    Widget.close_all()


@pytest.fixture
def sent(monkeypatch):
    """Every state that any widget sends to the browser from now on, as (widget, state) pairs."""
    messages = []
    monkeypatch.setattr(
        Widget,
        "_send",
        lambda widget, message, buffers=None: messages.append((widget, message.get("state", {}))),
    )
    return messages
