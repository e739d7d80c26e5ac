"""The explorer where people run it, besides JupyterLab: in Notebook 6 and 7."""

import nbformat
from playwright.sync_api import expect

from somlens import Lattice
from tests.browser.lab import Lab, eventually
from tests.browser.screen import Screen, drag, slide
from tests.browser.servers import new_page, serve
from tests.lowest import PYTHON, needs_lowest
from tests.manual import ROOT

EXAMPLES = ROOT / "example_notebooks"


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
        eventually(lambda: chart.locator(".dot").count() == 150 + 96 + 4)
        assert page.complaints == []
        page.close()
