"""The example notebooks where people run them: Voila, Notebook 6 and 7, and a side panel."""

import shutil

import nbformat
import pandas as pd
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import somlens
from somlens import Lattice, datasets
from tests.browser.lab import Lab, eventually
from tests.browser.screen import Screen, download, drag, slide
from tests.browser.servers import new_page, serve
from tests.lowest import PYTHON, needs_lowest
from tests.manual import ROOT

EXAMPLES = ROOT / "example_notebooks"


def upload(page, button, path):
    with page.expect_file_chooser() as event:
        page.get_by_role("button", name=button).click()
    event.value.set_files(path)


def test_the_dashboard_under_voila_does_the_whole_job(browser, tmp_path):
    iris = datasets.iris().rename(columns={"species": "class"})
    iris[::2].to_csv(tmp_path / "iris.csv", sep=";", decimal=",", index=False)
    iris[1::2].drop(columns="class").to_csv(tmp_path / "new.csv", index=False)
    (tmp_path / "<b>broken.csv").write_bytes(bytes(range(256)))

    with serve("voila", EXAMPLES / "dashboard.ipynb") as server:
        page = new_page(browser)
        page.goto(f"{server.url}/?token={server.token}")
        status, alert = page.locator(".somlens-map .somlens-status"), page.locator("b[role=alert]")
        expect(status).to_contain_text("178 rows", timeout=180_000)
        # What Voila itself logs while it starts is not ours.
        page.complaints.clear()

        upload(page, "Score a file", tmp_path / "new.csv")
        expect(alert).to_contain_text("no clusters yet")
        upload(page, "Open a table", tmp_path / "<b>broken.csv")
        expect(alert).to_contain_text("<b>broken.csv")
        expect(status).to_contain_text("178 rows")
        upload(page, "Open a table", tmp_path / "iris.csv")
        expect(page.get_by_text("iris.csv is open")).to_be_visible()
        expect(status).to_have_count(0)

        page.get_by_label("sepal_width").select_option(label="leave out")
        page.get_by_label("petal_width").select_option(label="weight 4")
        page.get_by_role("button", name="Train", exact=True).click()
        expect(status).to_contain_text("75 rows")
        page.get_by_role("button", name="Where are the clusters?").click()
        page.get_by_label("Name of cluster 1").fill("small")
        page.keyboard.press("Enter")
        expect(page.locator(".somlens-legend")).to_contain_text("small")
        saved = shutil.copy(download(page, "Map file"), tmp_path / "saved.somlens")
        options = {"labels": "class", "ignore": "sepal_width", "weights": {"petal_width": 4}}
        assert_allclose(somlens.load(saved).codebook, somlens.train(iris[::2], **options).codebook)

        page.get_by_role("button", name="Previous map").click()
        expect(status).to_contain_text("178 rows")
        upload(page, "Open a map", saved)
        expect(page.locator(".somlens-legend")).to_contain_text("small")
        upload(page, "Score a file", tmp_path / "new.csv")
        with page.expect_download() as event:
            page.get_by_role("link", name="Download").click()
        names = pd.read_csv(event.value.path())["som_cluster_name"]
        assert (names == "small").tolist() == (iris["class"][1::2] == "setosa").tolist()
        assert page.complaints == []
        page.close()


def test_the_dashboard_in_a_jupyterlab_side_panel(browser, server):
    lab = Lab(browser, server, EXAMPLES / "dashboard.ipynb")
    lab.run_all()
    lab.page.evaluate(
        "() => { book.content.activeCellIndex = book.content.widgets.findLastIndex("
        "(cell) => cell.model.outputs?.length) }"
    )
    lab.command("notebook:create-output-view")
    panel = lab.page.locator(".jp-LinkedOutputView")
    panel.get_by_role("button", name="Where are the clusters?").click()
    expect(panel.locator(".somlens-cluster")).to_have_count(3)
    assert lab.page.complaints == []
    lab.close()


def test_the_tour_in_notebook_7(browser):
    with serve("notebook") as server:
        lab = Lab(browser, server, EXAMPLES / "01_tour.ipynb", route="notebooks")
        lab.run_all()
        screen = Screen(lab.page, Lattice(16, 24))
        arrows = screen.painted("Gradient field")
        slide(lab.page, "σ", 0.8)
        screen.repainted("Gradient field", arrows)
        screen.click(30)
        expect(screen.root.locator(".somlens-status")).to_contain_text("1 unit selected")
        assert lab.page.complaints == []
        lab.close()


@needs_lowest
def test_the_explorer_on_the_widget_libraries_that_colab_ships(browser):
    code = (
        "import somlens\nsomlens.explore(somlens.datasets.iris(), labels='species', shape=(8, 12))"
    )
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel)
    with serve("notebook", python=str(PYTHON)) as server:
        nbformat.write(book, server.folder / "book.ipynb")
        page = new_page(browser)
        page.goto(f"{server.url}/notebooks/book.ipynb?token={server.token}")
        is_ready = (
            "!!(window.Jupyter?.notebook?.kernel?.info_reply?.status && Jupyter.WidgetManager)"
        )
        page.wait_for_function(is_ready, timeout=180_000)
        page.evaluate("Jupyter.notebook.execute_all_cells()")
        page.complaints.clear()
        screen = Screen(page, Lattice(8, 12))
        arrows = screen.painted("Gradient field")

        grip = page.locator(".somlens-panel .ui-slider-handle").first.bounding_box()
        x, y = grip["x"] + grip["width"] / 2, grip["y"] + grip["height"] / 2
        drag(page, (x, y), (x + 40, y))
        screen.repainted("Gradient field", arrows)

        screen.lasso(-0.4, -0.4, 1.9, 1.2)
        expect(screen.root.locator(".somlens-status")).to_contain_text("4 units selected")
        expect(page.get_by_text("What is here?")).to_be_visible()

        page.get_by_role("tab", name="Charts").click()
        chart = page.locator(".somlens-chart", has_text="PCA projection")
        eventually(lambda: chart.locator(".dot").count() == 154)
        assert page.complaints == []
        page.close()
