"""The example notebooks where people run them: Voila, Notebook 7 and a JupyterLab side panel."""

import pandas as pd
from playwright.sync_api import expect

import somlens
from somlens import Lattice, datasets
from tests.browser.lab import Lab
from tests.browser.screen import Screen, download, slide
from tests.browser.servers import new_page, serve
from tests.manual import ROOT

EXAMPLES = ROOT / "example_notebooks"


def upload(page, button, path):
    with page.expect_file_chooser() as event:
        page.get_by_role("button", name=button).click()
    event.value.set_files(path)


def test_the_dashboard_under_voila_from_upload_to_download(browser, tmp_path):
    iris = datasets.iris()
    iris.to_csv(tmp_path / "iris.csv", sep=";", decimal=",", index=False)
    (tmp_path / "<b>broken.csv").write_bytes(bytes(range(256)))
    somlens.save(somlens.train(iris, labels="species", shape=(5, 7)), tmp_path / "saved.somlens")

    with serve("voila", EXAMPLES / "dashboard.ipynb") as server:
        page = new_page(browser)
        page.goto(f"{server.url}/?token={server.token}")
        status = page.locator(".somlens-map .somlens-status")
        expect(status).to_contain_text("178 rows", timeout=180_000)
        # What Voila itself logs while it starts is not ours.
        page.complaints.clear()

        for button in ("Open a table", "Open a map"):
            upload(page, button, tmp_path / "<b>broken.csv")
            expect(page.locator("b[role=alert]")).to_contain_text("<b>broken.csv")
            expect(status).to_contain_text("178 rows")
            upload(page, "Open a table", tmp_path / "iris.csv")
            expect(page.get_by_text("iris.csv is open")).to_be_visible()

        page.get_by_label("Labels").first.select_option(label="species")
        page.get_by_role("button", name="Train").click()
        expect(status).to_contain_text("150 rows")
        page.get_by_label("Columns").select_option(["petal_length", "petal_width"])
        slide(page, "Size", 0.25)
        page.get_by_role("button", name="Train").click()
        expect(status).to_have_count(3)

        Screen(page, Lattice(8, 12), index=2).lasso(-0.4, -0.5, 4.2, 6.5)
        for view in range(3):
            expect(status.nth(view)).to_contain_text("selected")
        current, previous = (pd.read_csv(download(page, "Selected rows", it)) for it in (0, 1))
        assert 10 < len(current) < 150
        assert len(current.merge(previous[iris.columns].drop_duplicates())) == len(current)

        upload(page, "Open a map", tmp_path / "saved.somlens")
        expect(status).to_have_count(1)
        expect(status).to_contain_text("5 × 7 units · 150 rows")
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
    panel.get_by_role("button", name="Train").click()
    expect(panel.locator(".somlens-map")).to_have_count(3)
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
