import re

import nbformat
import pytest
from ipywidgets import Widget

from somlens import layers
from tests.manual import NOTEBOOKS, PAGES, ROOT, run_notebook, run_page

WITH_CODE = [page for page in PAGES if "```python" in page.read_text("utf-8")]


def by_name(argument, paths):
    return pytest.mark.parametrize(argument, paths, ids=lambda path: path.stem)


@by_name("page", WITH_CODE)
def test_the_code_in_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(list(run_page(page))) == page.read_text("utf-8").count("```python")
    Widget.close_all()


@by_name("path", NOTEBOOKS)
def test_a_notebook_runs_without_errors_or_warnings(path):
    outputs = [output for cell in run_notebook(path).cells for output in cell.get("outputs", [])]
    logged = "".join(output.text for output in outputs if output.get("name") == "stderr")
    assert "Warning" not in logged
    pages = [it.get("data", {}).get("text/html", "") for it in outputs]
    assert path.stem == "dashboard" or any("still picture" in it for it in pages)


@by_name("path", NOTEBOOKS)
def test_a_notebook_is_small_and_has_a_picture_but_no_widget_state(path):
    text = path.read_text("utf-8")
    nbformat.validate(nbformat.reads(text, 4))
    assert len(text) < 100_000
    assert '"image/png"' in text
    assert "application/vnd.jupyter.widget" not in text


@by_name("path", PAGES + NOTEBOOKS)
def test_links_lead_somewhere(path):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", path.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (path.parent / target).exists()] == []


@pytest.mark.parametrize(
    "name", [it for it in layers.__all__ if hasattr(getattr(layers, it), "draw") and it != "Layer"]
)
def test_a_layer_has_a_picture_in_the_gallery(name):
    assert f"layers.{name}(" in (ROOT / "docs" / "gallery.md").read_text("utf-8")
