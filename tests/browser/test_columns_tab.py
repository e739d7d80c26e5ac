"""A misjudged column is put right by mouse, and the result is saved and opened again."""

import shutil

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.screen import download, open_tab


def test_a_column_is_corrected_and_the_map_trained_again_saved_and_reopened(lab, server):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(300, 4)), columns=[*"abcd"])
    table += 8 * np.eye(4)[np.arange(300) % 3]
    table["line"] = rng.choice([11, 12, 40], 300)
    table["smokes"] = rng.choice([0, 1, 99], 300, p=[0.48, 0.48, 0.04])
    table.to_csv(server.folder / "survey.csv", index=False)

    page = lab.show("view = somlens.explore('survey.csv', shape=(6, 8))\nview")
    expect(page.locator(".jp-OutputArea-output")).to_have_count(1)
    doubt = page.get_by_role("note").filter(has_text="smokes")
    doubt.locator(".somlens-action").click()
    expect(page.get_by_text("The map is trained again")).to_be_visible()
    expect(doubt).to_have_count(0)
    assert lab.value("float(view.som.prototypes['smokes'].max())") <= 1

    lab.run("view.clustering = somlens.cluster(view.som, 3)")
    first = lab.value("int(view.row_clusters[0])")
    lab.run(f"view.clustering = view.clustering.rename({{{first}: 'mine'}})")
    open_tab(page, "Columns")
    page.get_by_label("Role of line").select_option("category")
    code = page.locator(".somlens-code")
    expect(code).to_contain_text("'line': 'category'")
    lab.run(code.inner_text())
    page.get_by_role("button", name="Train again").click()
    expect(page.get_by_text("carried over")).to_be_visible()
    assert lab.value("np.array_equal(som.codebook, view.som.codebook)")
    assert lab.value("view.clustering.rows[0]") == "mine"
    expect(page.locator(".somlens-map")).to_have_count(1)

    shutil.copy(download(page, "Map file"), server.folder / "survey.somlens")
    page.get_by_role("note").get_by_role("button", name="Undo").click()
    expect(page.get_by_label("Role of line")).to_have_value("number")

    open_tab(lab.show("view = somlens.explore('survey.somlens')\nview"), "Columns")
    expect(page.get_by_label("Role of line")).to_have_value("category")
    expect(code).to_contain_text("99")
    assert lab.value("view.clustering.rows[0]") == "mine"
