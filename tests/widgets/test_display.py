"""What a view shows where it cannot be live."""

import sys
from types import SimpleNamespace

import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter

import somlens

WIDGET = "application/vnd.jupyter.widget-view+json"


def test_an_exported_notebook_shows_the_picture_and_says_why_it_is_still(tmp_path):
    code = """import somlens, warnings
warnings.simplefilter("always")
somlens.explore(somlens.datasets.iris(), shape=(4, 5))"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    client = NotebookClient(notebook)
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv[0] = sys.executable
    client.execute(cwd=tmp_path, cleanup_kc=True)
    # Nothing is printed or warned of, not even a dependency's deprecation.
    assert [output.output_type for output in notebook.cells[0].outputs] == ["execute_result"]
    page, _ = HTMLExporter().from_notebook_node(notebook)
    assert f'<script type="{WIDGET}">' not in page
    assert 'src="data:image/png;base64,iVBOR' in page
    assert "run without a browser" in page


def test_a_page_without_widget_support_is_told_what_to_install(iris):
    bundle = somlens.explore(iris)._repr_mimebundle_()
    assert WIDGET in bundle
    assert bundle["image/png"] in bundle["text/html"]
    assert "install anywidget, bqplot and ipywidgets" in bundle["text/html"]


def test_a_still_picture_in_marimo_says_why(iris, monkeypatch):
    monkeypatch.setitem(sys.modules, "marimo", SimpleNamespace(running_in_notebook=lambda: True))
    assert "marimo does not show" in somlens.explore(iris)._repr_mimebundle_()["text/html"]


@pytest.mark.parametrize("kind", [somlens.Explorer, somlens.MapView, somlens.PlaneGrid])
def test_colab_gets_the_address_of_its_widget_manager(iris, kind, monkeypatch):
    output = SimpleNamespace(
        enable_custom_widget_manager=lambda: None, _widgets=SimpleNamespace(_installed_url="here")
    )
    monkeypatch.setitem(sys.modules, "google.colab.output", output)
    _, metadata = kind(iris)._repr_mimebundle_()
    assert metadata[WIDGET]["colab"]["custom_widget_manager"]["url"] == "here"


def test_the_report_of_a_map_from_elsewhere_claims_no_call_and_no_verdict(tmp_path):
    somlens.MapView(somlens.Som(somlens.Lattice(1, 2), [[0], [1]])).save_html(tmp_path / "map.html")
    page = (tmp_path / "map.html").read_text("utf-8")
    assert "is not on record" in page
    assert "somlens.train(" not in page
    assert "trusted" not in page
