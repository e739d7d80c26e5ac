import pandas as pd
from playwright.sync_api import expect

import somlens
from somlens import datasets, layers
from tests.browser.lab import eventually
from tests.browser.screen import Screen, download
from tests.browser.servers import new_page

EVIL = "</script><script>window.hit=1</script><!--"


def test_the_export_menu_delivers_each_file(lab):
    page = lab.show("""
        view = somlens.explore(datasets.iris(), labels="species")
        view.select_rows(view.som.labels == "setosa")
        view
    """)
    starts = {"PNG": b"\x89PNG", "SVG": b"<?xml", "PDF": b"%PDF", "HTML": b"<!doctype html>"}
    for label, start in starts.items():
        assert download(page, label).read_bytes().startswith(start)
    assert pd.read_csv(download(page, "Selected rows"))["species"].tolist() == ["setosa"] * 50
    units = lab.value("view.som.best_units().tolist()")
    assert pd.read_csv(download(page, "All rows"))["som_unit"].tolist() == units
    assert somlens.load(download(page, "Map file")).best_units().tolist() == units


def test_the_exported_page_works_offline(browser, tmp_path):
    table = datasets.iris().rename(columns={"sepal_width": EVIL})
    table["species"] = table["species"].astype(str).replace("setosa", EVIL)
    som = somlens.train(table, labels="species", shape=(8, 12))
    view = somlens.MapView(som, [layers.UMatrix(), layers.GradientField(), layers.ClassPies()])
    view.save_html(tmp_path / "map.html", title=EVIL)
    view.close()

    page = new_page(browser, offline=True)
    page.goto((tmp_path / "map.html").as_uri())
    screen = Screen(page, som.lattice)
    arrows = screen.painted("Gradient field")
    page.get_by_label("σ").press("End")
    screen.repainted("Gradient field", arrows)

    unit = int(som.best_units()[0])
    screen.hover(unit)
    expect(page.locator(".somlens-planes")).to_have_attribute("data-hovered", str(unit))
    expect(page.locator(".somlens-tooltip .somlens-line", has_text=EVIL)).to_have_count(2)
    expect(page.locator("h1")).to_have_text(EVIL)

    page.get_by_role("switch", name="Class pies").uncheck()
    expect(screen.canvas("Class pies")).to_have_count(0)
    cells = screen.picture("U-matrix")
    page.get_by_label("Zoom in").click()
    screen.repainted("U-matrix", cells)
    page.locator('.somlens-tile[title="petal_width"]').click()
    screen.painted("petal_width")
    assert page.evaluate("window.hit") is None
    assert page.complaints == []
    page.close()


def test_the_report_tells_all_about_a_map_and_prints_on_white(browser, tmp_path):
    som = somlens.train(datasets.wine(), labels="cultivar", shape=(6, 9), ignore="ash")
    view = somlens.MapView(somlens.cluster(som, 3).rename({0: EVIL}), [layers.UMatrix()])
    view.save_html(tmp_path / "report.html")
    view.close()
    page = new_page(browser, offline=True, color_scheme="dark")
    page.goto((tmp_path / "report.html").as_uri())

    def section(title):
        return page.locator("section", has=page.get_by_role("heading", name=title))

    expect(section("Clusters").locator(".somlens-heatmap")).to_contain_text(EVIL)
    expect(section("Columns").get_by_role("row", name="ash left out")).to_be_visible()
    expect(section("trusted")).to_contain_text("of the variance")
    names = {"somlens": somlens, "data": datasets.wine()}
    exec(section("How it was made").locator("pre").inner_text(), names)
    assert (names["som"].codebook == som.codebook).all()

    # The clusters are outlines, which leave the cells their colour.
    screen = Screen(page, som.lattice)
    screen.painted("Clusters")
    assert screen.color("Clusters", 0)[3] == 0
    lowest = int(somlens.analysis.u_matrix(som).argmin())
    assert screen.color("U-matrix", lowest)[1] < 100
    printed_from_dark = page.pdf()
    page.emulate_media(color_scheme="light")
    eventually(lambda: screen.color("U-matrix", lowest)[1] > 200)
    assert len(page.pdf()) == len(printed_from_dark)  # Only their dates differ.
    assert page.complaints == []
    page.close()


def test_a_page_of_planes_alone(browser, tmp_path):
    grid = somlens.PlaneGrid(somlens.train(datasets.wine()), ["hue", "ash"])
    grid.save_html(tmp_path / "planes.html")
    grid.close()
    page = new_page(browser, offline=True)
    page.goto((tmp_path / "planes.html").as_uri())
    eventually(lambda: page.locator(".somlens-tile").count() == 2)
    page.locator(".somlens-tile canvas").first.hover()
    expect(page.locator(".somlens-tile b").last).not_to_be_empty()
    assert page.complaints == []
    page.close()
