import pytest
from playwright.sync_api import expect

from somlens import Lattice
from tests.browser.lab import eventually
from tests.browser.screen import Screen, drag, open_tab, slide

IRIS = """
view = somlens.explore(datasets.iris(), labels="species", shape=(8, 12), epochs=6, record=True)
view
"""
LATTICE = Lattice(8, 12)


@pytest.fixture
def projection(lab):
    open_tab(lab.show(IRIS), "Charts")
    chart = lab.page.locator(".somlens-chart", has_text="PCA projection")
    expect(chart.locator(".dot")).to_have_count(150 + LATTICE.size)
    lab.settle()
    return chart


def test_brushing_the_projection_selects_on_the_map_and_back(lab, projection):
    area = projection.locator(".plotarea_events").bounding_box()
    left, top, width, height = area["x"], area["y"], area["width"], area["height"]
    drag(lab.page, (left + 2, top + 2), (left + 0.29 * width, top + height - 2))
    eventually(lambda: lab.value("len(view.selection)"))
    assert lab.value("view.selected_rows.species.value_counts().setosa.item()") == 50
    assert lab.value("len(view.selected_rows)") == 50
    expect(lab.page.locator(".somlens-map .somlens-status")).to_contain_text("50 rows")

    unit = lab.value("int(view.som.best_units()[-1])")
    Screen(lab.page, LATTICE).click(unit)
    bright = "(dots) => dots.filter((dot) => getComputedStyle(dot).opacity === '1').length"
    rows_and_unit = lab.value(f"int(analysis.hits(view.som)[{unit}])") + 1
    eventually(
        lambda: projection.locator(".dot").evaluate_all(bright) == LATTICE.size + rows_and_unit
    )
    expect(projection.locator("rect.selection")).to_be_hidden()
    assert lab.value("list(view.selection)") == [unit]


def test_playback_unfolds_the_map_and_its_mesh(lab, projection):
    screen, mesh = Screen(lab.page, LATTICE), projection.locator("path.line")
    trained, net = screen.picture("U-matrix"), mesh.get_attribute("d")
    slide(lab.page, "Epoch", 0)
    eventually(lambda: lab.value("view.epoch") == 0)
    screen.repainted("U-matrix", trained)
    expect(mesh).not_to_have_attribute("d", net)

    lab.page.locator(".widget-play button").first.click()
    eventually(lambda: lab.value("view.epoch") == 6)
    eventually(lambda: screen.picture("U-matrix") == trained)
    expect(mesh).to_have_attribute("d", net)


def test_the_selection_and_quality_tabs(lab):
    page = lab.show(IRIS)
    open_tab(page, "Selection")
    expect(page.get_by_text("Click a unit or drag a lasso")).to_be_visible()
    lab.run("view.select_rows(view.som.labels == 'setosa')")
    features, classes, rows = (page.locator(".somlens-table").nth(it) for it in range(3))
    expect(features.locator("tr").nth(1)).to_contain_text("petal_length")
    expect(features.locator("tr").nth(1)).to_contain_text("1.46")
    expect(classes.locator("tr").nth(1)).to_have_text("setosa100%50100%")
    expect(rows.locator("tr")).to_have_count(51)

    page.get_by_text("Can this map be trusted?").click()
    error = lab.value("somlens.quality.quantization_error(view.som).value")
    expect(page.locator(".somlens-measure").first).to_contain_text(f"{error:.4g}")
