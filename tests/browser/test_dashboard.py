"""The example dashboard, by mouse: under Voila, and in a side panel of JupyterLab."""

import shutil

import pandas as pd
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import somlens
from somlens import datasets
from tests.browser.lab import Lab, eventually
from tests.browser.screen import download
from tests.browser.servers import new_page, serve
from tests.manual import ROOT

DASHBOARD = ROOT / "example_notebooks" / "dashboard.ipynb"


def upload(scope, button, path):
    button = scope.get_by_role("button", name=button)
    with button.page.expect_file_chooser() as event:
        button.click()
    event.value.set_files(path)


def test_the_dashboard_under_voila_does_the_whole_job(browser, tmp_path):
    iris = datasets.iris().rename(columns={"species": "class"})
    iris[::2].to_csv(tmp_path / "iris.csv", sep=";", decimal=",", index=False)
    iris[1::2].drop(columns="class").to_csv(tmp_path / "new.csv", index=False)
    (tmp_path / "<b>broken.csv").write_bytes(bytes(range(256)))

    with serve("voila", DASHBOARD) as server, new_page(browser) as page:
        page.goto(f"{server.url}/?token={server.token}")
        status, alert = page.locator(".somlens-map .somlens-status"), page.locator("p[role=alert]")
        expect(status).to_contain_text("178 rows", timeout=180_000)
        # What Voila itself logs while it starts is not ours.
        page.complaints.clear()

        upload(page, "Score a file", tmp_path / "new.csv")
        expect(alert).to_contain_text("no clusters yet")
        upload(page, "Open a table", tmp_path / "<b>broken.csv")
        expect(page.get_by_text("<b>broken.csv could not be used")).to_be_visible()
        expect(status).to_contain_text("178 rows")
        upload(page, "Open a table", tmp_path / "iris.csv")
        expect(status).to_contain_text("75 rows")

        page.get_by_role("tab", name="Columns").click()
        page.get_by_label("Role of sepal_width").select_option("left out")
        page.get_by_role("button", name="Train again").click()
        expect(page.get_by_text("The map is trained again")).to_be_visible()
        page.get_by_role("button", name="Where are the clusters?").click()
        with_setosa = page.locator(".somlens-cluster", has_text="setosa 100%")
        with_setosa.get_by_role("textbox").fill("small")
        page.keyboard.press("Enter")
        expect(page.locator(".somlens-legend")).to_contain_text("small")
        saved = shutil.copy(download(page, "Map file"), tmp_path / "saved.somlens")
        expected = somlens.train(iris[::2], labels="class", ignore="sepal_width")
        assert_allclose(somlens.load(saved).codebook, expected.codebook)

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


def test_a_long_training_shows_its_progress_and_stops_in_a_side_panel(browser, server, tmp_path):
    datasets.iris().to_csv(tmp_path / "iris.csv", index=False)
    lab = Lab(browser, server, DASHBOARD)
    lab.run_all()
    lab.page.evaluate(
        "() => { book.content.activeCellIndex = book.content.widgets.findLastIndex("
        "(cell) => cell.model.outputs?.length) }"
    )
    lab.command("notebook:create-output-view")
    panel = lab.page.locator(".jp-LinkedOutputView")
    lab.run("import functools; somlens.explore = functools.partial(somlens.explore, epochs=10**6)")

    upload(panel, "Open a table", tmp_path / "iris.csv")
    expect(panel.locator(".widget-hprogress .progress")).to_be_visible()
    eventually(lambda: lab.value("progress.value") > 0)
    panel.get_by_role("button", name="Stop").click()
    expect(panel.get_by_text("Stopped")).to_be_visible()
    eventually(lambda: not lab.value("Job.latest.is_alive()"))
    assert lab.value("progress.value") < 1
    panel.get_by_role("button", name="Where are the clusters?").click()
    expect(panel.locator(".somlens-legend")).to_contain_text("Clusters")
    expect(panel.locator(".somlens-map .somlens-status")).to_contain_text("178 rows")
    assert lab.page.complaints == []
    lab.close()
