"""From a table to named clusters, a file and scored rows, by mouse in a laptop's window."""

import shutil

import pandas as pd
from playwright.sync_api import expect

import somlens
from somlens import Lattice
from tests.browser.lab import Lab, eventually
from tests.browser.screen import Screen, download
from tests.helpers import real_data

MARKUP, FORMULA = "<img src=x onerror=alert(1)>", "=1+1"


def rename(page, number, name):
    box = page.get_by_label(f"Name of cluster {number}")
    box.fill(name)
    box.press("Enter")
    expect(page.locator(".somlens-map .somlens-legend")).to_contain_text(name[:10])


def test_the_penguins_are_clustered_named_edited_saved_and_scored(browser, server):
    table = real_data("tables/penguins.csv")
    lab = Lab(browser, server, width=1366, height=700)
    page = lab.show(f"""
        import somlens
        view = somlens.explore({str(table)!r}, labels="class", ignore="year", shape=(8, 12))
        view
    """)
    page.get_by_role("button", name="Where are the clusters?").click()
    page.get_by_label("Count").select_option("3")
    expect(page.locator(".somlens-cluster")).to_have_count(3)
    rename(page, 0, MARKUP)
    rename(page, 1, FORMULA)

    before = lab.value("view.clusters.tolist()")
    Screen(page, Lattice(8, 12)).lasso(-0.4, -0.4, 1.9, 1.2)
    expect(page.get_by_text("In the lasso")).to_be_visible()
    page.locator(".somlens-explorer").evaluate("(node) => node.scrollIntoView()")
    for part in (".somlens-stage", ".somlens-tile", ".somlens-cluster"):
        expect(page.locator(part).first).to_be_in_viewport(ratio=0.95)
    page.get_by_role("button", name="New cluster").click()
    expect(page.locator(".somlens-cluster")).to_have_count(4)
    rename(page, 3, "corner")
    edited = lab.value("view.clusters.tolist()")
    assert [unit for unit in range(96) if edited[unit] != before[unit]] == [0, 1, 12, 13]

    page.get_by_role("button", name="Can this map be trusted?").click()
    expect(page.get_by_text("of the variance")).to_be_visible()
    eventually(lambda: lab.value("view.clusters.tolist()") == edited)
    rows = pd.read_csv(download(page, "All rows"))
    assert {MARKUP, f"'{FORMULA}", "corner"} < set(rows["som_cluster_name"])
    assert (rows["som_cluster"] >= 0).all()
    saved = shutil.copy(download(page, "Map file"), server.folder / "penguins.somlens")
    assert page.complaints == []
    lab.close()

    lab = Lab(browser, server)
    page = lab.show("import somlens\nview = somlens.explore('penguins.somlens')\nview")
    page.get_by_role("tab", name="Clusters").click()
    expect(page.get_by_label("Name of cluster 0")).to_have_value(MARKUP)
    expect(page.locator(".somlens-explorer img[src=x]")).to_have_count(0)
    assert lab.value("view.clusters.tolist()") == edited
    scored = lab.value(f"view.clustering.predict({str(table)!r}).tolist()")
    assert scored == rows["som_cluster_name"].str.removeprefix("'").tolist()
    assert somlens.Clustering.load(saved).rows.tolist() == scored
    assert page.complaints == []
    lab.close()
