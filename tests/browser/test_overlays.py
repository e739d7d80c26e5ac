import pytest
from playwright.sync_api import expect

from somlens import Lattice
from somlens._widgets.explorer.catalog import BACKGROUNDS, OVERLAYS
from tests.browser.lab import eventually
from tests.browser.screen import Screen, slide

WINE = """
view = somlens.explore(datasets.wine(), labels="cultivar", shape=(8, 10), layers=[layers.UMatrix()])
view
"""
LATTICE = Lattice(8, 10)


def switch(page, title):
    return page.locator(".somlens-switch", has_text=title).locator("input")


def unfold_all(page):
    for heading in list(OVERLAYS)[1:]:
        page.locator(".somlens-group-of-layers > button", has_text=heading).click()


@pytest.mark.parametrize(
    ("title", "control", "setting"),
    [
        ("Metro map", "Lines", "n_lines"),
        ("Grouped fields", "σ", "sigma"),
        ("Neighbourhood graph", "k", "k"),
        ("CONNvis", "Min. strength", "min_strength"),
    ],
)
def test_an_overlays_main_control_redraws_it(lab, title, control, setting):
    page = lab.show(WINE)
    screen = Screen(page, LATTICE)
    unfold_all(page)
    switch(page, title).check()
    before = screen.painted(title)
    assert lab.value(f"view.layers[1].{setting}") is None
    slide(page, control, 0.85)
    screen.repainted(title, before)
    assert lab.value(f"view.layers[1].{setting}") > 1
    switch(page, title).uncheck()
    expect(screen.canvas(title)).to_have_count(0)
    expect(page.locator(".somlens-panel .widget-slider")).to_have_count(0)


def clipped_captions(page):
    return page.locator(".somlens-panel .widget-label, .somlens-caption").evaluate_all(
        "(all) => all.filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.textContent)"
    )


def test_every_layer_paints_with_its_captions_whole(lab):
    page = lab.show(WINE.replace("wine()", "wine().rename(index='wine {}'.format)"))
    screen = Screen(page, LATTICE)
    for kind in (kind for kinds in BACKGROUNDS.values() for kind in kinds):
        page.locator(".somlens-picker").select_option(kind.title)
        screen.painted(kind.title)
        assert clipped_captions(page) == []
    unfold_all(page)
    for kind in (kind for kinds in OVERLAYS.values() for kind in kinds):
        switch(page, kind.title).check()
        screen.painted(kind.title + " text" * (kind.title == "Row names"))
    assert clipped_captions(page) == []
    assert lab.value("view.error") == ""
    assert lab.value("{repr(entry.layer)[-2:] for entry in view._panel._entries}") == {"()"}


def test_a_metro_line_lights_up_its_planes(lab):
    page = lab.show(WINE)
    page.get_by_text("Which features drive them?").click()
    screen = Screen(page, LATTICE)
    calm = screen.painted("Metro map")
    page.locator('.somlens-entry[data-key^="line"]', has_text="flavanoids").first.hover()
    screen.repainted("Metro map", calm)
    expect(page.locator('.somlens-tile[title="flavanoids"]')).to_have_attribute("data-lit", "true")
    assert page.locator('.somlens-tile[data-lit="false"]').count() > 5

    page.mouse.move(0, 0)
    expect(page.locator('.somlens-tile[data-lit="true"]')).to_have_count(0)
    lab.run("view.layers[-1].features = ['hue']")
    lab.settle()
    stop = lab.value(
        "analysis.metro_lines(view.som.select_features(['hue']))[0].points[2].tolist()"
    )
    page.mouse.move(*screen.at(stop))
    expect(page.locator('.somlens-tile[data-lit="true"]')).to_have_attribute("title", "hue")


def test_groups_are_picked_in_the_panel(lab):
    page = lab.show(WINE)
    switch(page, "Grouped fields").check()
    lists = page.locator(".somlens-panel .widget-select-multiple:visible select")
    expect(lists).to_have_count(2)
    lists.nth(0).select_option(["alcohol", "ash"])
    lab.settle()
    lists.nth(1).select_option(["ash", "hue"])
    groups = {"group 1": ["alcohol"], "group 2": ["ash", "hue"]}
    eventually(lambda: lab.value("view.layers[1].groups") == groups)
    page.get_by_role("button", name="Propose").click()
    eventually(lambda: lab.value("view.layers[1].groups") is None)


def test_clustering_by_hand(lab):
    page = lab.show("""
        rows = np.repeat(np.arange(5) + 0.4, 6)[:, None]
        chain = somlens.Som(somlens.Lattice(1, 6, grid="rect"), np.arange(6.0)[:, None])
        view = somlens.Explorer(chain.with_data(rows), [layers.ConnClusters(n_clusters=1)])
        view
    """)
    screen = Screen(page, Lattice(1, 6, grid="rect"))
    screen.painted("CONN clusters")
    page.get_by_role("tab", name="Clusters").click()

    def clustered(*groups):
        find = "[np.flatnonzero(view.clusters == it).tolist() for it in np.unique(view.clusters)]"
        eventually(lambda: sorted(lab.value(find)) == list(groups))

    clustered([0, 1, 2, 3, 4, 5])
    screen.root.locator('button[data-tool="cut"]').click()
    page.mouse.click(*screen.at((1.5, 0)))
    clustered([0, 1], [2, 3, 4, 5])

    screen.root.locator('button[data-tool="select"]').click()
    screen.lasso(3.6, -0.3, 5.3, 0.3)
    page.get_by_role("button", name="New cluster").click()
    clustered([0, 1], [2, 3], [4, 5])
    assert sorted(lab.value("view.row_clusters.value_counts().tolist()")) == [6, 12, 12]

    page.get_by_role("button", name="Undo").click()
    clustered([0, 1], [2, 3, 4, 5])
    page.get_by_role("button", name="Clear edits").click()
    clustered([0, 1, 2, 3, 4, 5])
