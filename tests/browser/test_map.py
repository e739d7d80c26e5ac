import re

import numpy as np
import pytest
from playwright.sync_api import expect

from somlens import Lattice
from somlens.marks._colors import ramp
from tests.browser.lab import Lab, eventually
from tests.browser.screen import Screen, drag, slide, slider

IRIS = """
iris = datasets.iris().sample(frac=1, random_state=0).rename(index=lambda row: f"flower {row}")
view = somlens.explore(iris, labels="species", shape=(8, 12))
view
"""
LATTICE = Lattice(8, 12)


@pytest.fixture
def screen(lab):
    screen = Screen(lab.show(IRIS), LATTICE)
    screen.painted("Gradient field")
    return screen


def test_sigma_by_mouse_and_keyboard_repaints_only_the_arrows(lab, screen):
    arrows, cells = screen.picture("Gradient field"), screen.picture("U-matrix")
    slide(lab.page, "σ", 0.7)
    screen.repainted("Gradient field", arrows)
    lab.settle()
    sigma, dragged = lab.value("view.layers[1].sigma"), screen.picture("Gradient field")
    assert sigma == pytest.approx(0.5 + 0.7 * 5.5, abs=0.25)

    slider(lab.page, "σ").press("ArrowLeft")
    screen.repainted("Gradient field", dragged)
    assert lab.value("view.layers[1].sigma") == pytest.approx(sigma - 0.1)
    assert screen.picture("U-matrix") == cells


def test_code_moves_the_slider_and_the_picture(lab, screen):
    before = screen.picture("Gradient field")
    lab.run("view.layers[1].sigma = 9")
    screen.repainted("Gradient field", before)
    expect(slider(lab.page, "σ")).to_have_attribute("aria-valuenow", "9.0")
    lab.run("view.layers[1].sigma = 2.345")
    expect(slider(lab.page, "σ")).to_have_attribute("aria-valuenow", "2.3")
    lab.settle()
    assert lab.value("view.layers[1].sigma") == 2.345
    lab.run("view.layers[1].sigma = 0.23")
    expect(slider(lab.page, "σ")).to_have_attribute("aria-valuenow", "0.2")
    lab.settle()
    assert lab.value("view.layers[1].sigma") == 0.23


def test_a_dragged_slider_builds_no_queue(lab):
    page = lab.show("""
        import time
        class Slow(layers.GradientField):
            def draw(self, som):
                seen.append(self.sigma)
                time.sleep(0.4)
                return super().draw(som)
        seen = []
        somlens.explore(datasets.iris(), shape=(8, 40), layers=[Slow()])
    """)
    lab.run("seen.clear()")
    slider(page, "σ").evaluate("""async (handle) => {
        for (let step = 0; step < 40; step++) {
            handle.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight"}));
            await new Promise((done) => setTimeout(done, 5));
        }
    }""")
    last = float(slider(page, "σ").get_attribute("aria-valuenow"))
    eventually(lambda: lab.value("seen[-1:]") == [pytest.approx(last)])
    assert last > 4
    assert lab.value("len(seen)") < 20


def test_hover_links_the_views_and_tells_original_units(lab, screen):
    unit = lab.value("int(analysis.hits(view.som).argmax())")
    screen.hover(unit)
    expect(lab.page.locator(".somlens-planes")).to_have_attribute("data-hovered", str(unit))
    width = lab.value(f"float(view.som.prototypes.petal_width[{unit}])")
    hits = lab.value(f"int(analysis.hits(view.som)[{unit}])")
    tooltip = lab.page.locator(".somlens-tooltip")
    expect(tooltip).to_contain_text(f"col {unit % LATTICE.cols} {hits} rows")
    expect(tooltip).to_contain_text(f"petal_width {width:.2f}")
    expect(lab.page.locator('.somlens-tile[title="petal_width"] b')).to_have_text(f"{width:.2f}")

    lab.page.locator(".somlens-tile canvas").first.hover(position={"x": 6, "y": 7})
    expect(screen.root).to_have_attribute("data-hovered", "0")


def test_a_lasso_yields_the_users_own_rows(lab, screen):
    screen.lasso(-0.3, -0.4, 3.2, 2.1)
    x, y = LATTICE.positions.T
    units = np.flatnonzero((x < 3.2) & (y < 2.1)).tolist()
    eventually(lambda: lab.value("list(view.selection)") == units)
    expected = f"iris[np.isin(view.som.best_units(iris), {units})]"
    assert lab.value(f"len({expected})") > 3
    assert lab.value(f"view.selected_rows.equals({expected})")


def test_clicks_and_keys_select(lab, screen):
    def selected(units):
        eventually(lambda: lab.value("list(view.selection)") == units)

    screen.click(14)
    selected([14])
    lab.page.keyboard.down("Shift")
    screen.click(40)
    lab.page.keyboard.up("Shift")
    selected([14, 40])
    for key in ("ArrowRight", "ArrowDown", " "):
        lab.page.keyboard.press(key)
    selected([14, 40, 53])
    lab.page.keyboard.press("Escape")
    selected([])

    lab.run("view.selection = np.array([5, 3])")
    expect(screen.root.locator(".somlens-status")).to_contain_text("2 units selected")
    eventually(lambda: screen.color("selection", 90)[3] > 0)
    assert screen.color("selection", 3)[3] == 0
    # A solid line of ink would say that the density drops there.
    has_ink = """(canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
        .data.some((blue, at, all) => at % 4 === 2 && blue < 128 && all[at + 1] > 128)"""
    assert not screen.canvas("selection").evaluate(has_ink)


def test_zoom_needs_ctrl_and_the_map_pans(lab, screen):
    whole = screen.picture("U-matrix")
    wheel = """(stage, ctrlKey) => {
        const event = new WheelEvent("wheel", {deltaY: -100, ctrlKey, cancelable: true});
        return !stage.dispatchEvent(event);
    }"""
    assert not screen.stage.evaluate(wheel, False)
    assert screen.stage.evaluate(wheel, True)
    zoomed = screen.repainted("U-matrix", whole)
    screen.root.locator('button[data-tool="pan"]').click()
    drag(lab.page, screen.unit(53), screen.unit(39))
    screen.repainted("U-matrix", zoomed)
    screen.root.get_by_label("Show the whole map").click()
    eventually(lambda: screen.picture("U-matrix") == whole)


@pytest.mark.parametrize("corner", [4, 15])
def test_a_corner_is_the_same_corner_in_every_view(lab, corner):
    page = lab.show(f"""
        codebook = np.eye(20)[:, [{corner}]]
        som = somlens.Som(somlens.Lattice(4, 5), codebook).with_data([[1.0]] * 3)
        somlens.Explorer(som, [layers.Hits()])
    """)
    screen = Screen(page, Lattice(4, 5))
    screen.painted("Hits")
    colors = [screen.color("Hits", unit) for unit in range(20)]
    assert [unit for unit in range(20) if colors[unit] != colors[7]] == [corner]

    read = """(canvas, [x, y]) => [...canvas.getContext("2d")
        .getImageData(x * canvas.width, y * canvas.height, 1, 1).data]"""
    place = {4: [0.82, 0.15], 15: [0.18, 0.85]}[corner]
    tile = page.locator(".somlens-tile canvas")
    eventually(lambda: tile.evaluate(read, place) == ramp("viridis")[-1].tolist())


def test_a_clicked_plane_becomes_the_background(lab, screen):
    tile = lab.page.locator('.somlens-tile[title="petal_length"]')
    tile.click()
    screen.painted("Component plane")
    expect(screen.root.locator(".somlens-colorbar")).to_contain_text("petal_length")
    expect(lab.page.locator(".somlens-picker")).to_have_value("Component plane")
    tile.click()
    screen.painted("U-matrix")


def test_hundreds_of_planes_scroll_and_can_be_searched(lab):
    page = lab.show(
        """
        codebook = np.random.default_rng(0).normal(size=(48, 400))
        names = [f"gene {number}" for number in range(400)]
        som = somlens.Som(somlens.Lattice(6, 8), codebook, feature_names=names)
        grid = somlens.PlaneGrid(som, order="table")
        grid
        """,
        wait_for=".somlens-tile",
    )
    inked = """(canvas) => canvas.getContext("2d")
        .getImageData(canvas.width / 2, canvas.height / 2, 1, 1).data[3] > 0"""
    assert page.locator(".somlens-planes").bounding_box()["height"] < 500
    expect(page.locator(".somlens-tile")).to_have_count(300)
    page.locator(".somlens-tile").last.scroll_into_view_if_needed()
    last = page.locator('.somlens-tile[title="gene 399"] canvas')
    assert not last.evaluate(inked)
    last.scroll_into_view_if_needed()
    eventually(lambda: last.evaluate(inked))
    # A new map is sent with only its first planes, and must not leave the others as they were.
    lab.run("grid.som = somlens.Som(som.lattice, codebook + 50, feature_names=names)")
    key = page.locator('.somlens-tile[title="gene 399"] .somlens-range span').first
    expect(key).to_have_text(re.compile(r"^4\d"))
    page.get_by_label("Find a feature").press_sequentially("gene 150")
    expect(page.locator(".somlens-tile")).to_have_count(1)
    eventually(lambda: page.locator(".somlens-tile canvas").evaluate(inked))


def test_planes_write_words_and_shares_whole_and_open_into_categories(lab):
    page = lab.show(
        """
        words = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
        at = np.arange(200) // 40
        table = pd.DataFrame({
            "x": at + np.linspace(0, 1, 200),
            "trust": pd.Categorical.from_codes(at, words, ordered=True),
            "smoker": np.where(at > 2, "Yes", "No"),
            "home": np.take(["owner-occupied", "privately rented", "social", "other", "other"], at),
        })
        som = somlens.train(table, features=["x"], shape=(1, 5), sigma=(2, 0.1))
        grid = somlens.PlaneGrid(som, order="table")
        ipywidgets.VBox([somlens.MapView(som, [layers.ComponentPlane("trust")]), grid],
                        layout={"width": "420px"})
        """
    )
    keys = page.locator(".somlens-range")
    expect(keys).to_have_text([re.compile(text) for text in (r"\d", "disagree", "0%100%", "owner")])
    spills = """(nodes) => nodes.filter((node) => {
        const own = node.getBoundingClientRect();
        const room = node.closest(".somlens-tile, .somlens-legend").getBoundingClientRect();
        return own.left < room.left || own.right > room.right || node.scrollWidth > own.width + 1;
    }).map((node) => node.textContent)"""
    expect(page.locator(".somlens-ticks span").first).to_have_text("Strongly disagree")
    labels = page.locator(":is(.somlens-range, .somlens-ticks) span:visible")
    assert labels.evaluate_all(spills) == []
    page.locator(".somlens-tile canvas").nth(1).hover()
    expect(page.locator(".somlens-tile b").nth(1)).to_have_text("Neutral")
    page.locator(".somlens-tile").last.click()
    expect(page.locator(".somlens-tile[data-nested] .somlens-range")).to_have_text(["0%100%"] * 4)
    expect(keys.nth(3).locator("span:visible")).to_have_count(5)
    expect(keys.nth(3)).to_contain_text("commoner:")
    assert labels.evaluate_all(spills) == []


def test_a_rerun_cell_leaves_nothing_behind(lab, screen):
    session = lab.page.context.new_cdp_session(lab.page)

    def listeners():
        document = session.send("Runtime.evaluate", {"expression": "document"})["result"]
        found = session.send("DOMDebugger.getEventListeners", {"objectId": document["objectId"]})
        return sum(it["type"].startswith("somlens") for it in found["listeners"])

    assert listeners() == 2
    canvases = lab.page.locator(".somlens canvas").count()
    lab.show(IRIS)
    screen.painted("Gradient field")
    assert (listeners(), lab.page.locator(".somlens canvas").count()) == (2, canvases)
    lab.run("view.close()")
    expect(lab.page.locator(".somlens, .somlens-explorer")).to_have_count(0)
    assert listeners() == 0


def test_markup_in_names_and_labels_stays_text(lab):
    page = lab.show("""
        evil = '<img src=x onerror="window.hit=1"><b>$x$</b>'
        table = datasets.iris().rename(columns={"petal_width": evil})
        table["species"] = table["species"].astype(str).replace("setosa", evil + "!")
        stack = [layers.ComponentPlane(evil), layers.ClassPies(), layers.MetroMap()]
        view = somlens.explore(table, labels="species", shape=(8, 12), layers=stack)
        view.select_rows([0])
        view
    """)
    Screen(page, LATTICE).hover(lab.value("view.selection[0]"))
    for part in (".somlens-tooltip", ".somlens-legend", ".somlens-planes"):
        expect(page.locator(part)).to_contain_text("<img src=x")
    for tab in ("Selection", "Charts"):
        page.locator(".somlens-tabs").get_by_text(tab, exact=True).click()
        expect(page.locator(".somlens-chart:visible .tick", has_text="<img")).to_have_count(1)
    expect(page.locator(".somlens-table").first).to_contain_text("<img s")
    assert page.locator(".somlens-explorer img").count() == 0
    assert page.evaluate("window.hit") is None


def test_an_error_shows_and_the_last_good_picture_stays(lab, screen):
    before = screen.picture("U-matrix")
    lab.run("view.layers[0].features = ['petal_lenght']")
    error = screen.root.locator(".somlens-error")
    expect(error).to_contain_text("Did you mean 'petal_length'?")
    assert screen.picture("U-matrix") == before
    lab.run("view.layers[0].features = ['petal_length']")
    expect(error).to_be_empty()
    screen.repainted("U-matrix", before)


def test_the_veil_on_a_plane_follows_the_theme(lab, screen):
    tile = lab.page.locator(".somlens-linked-planes canvas").first
    brightness = """(canvas) => canvas.getContext("2d")
        .getImageData(0, 0, canvas.width, canvas.height)
        .data.reduce((sum, byte) => sum + byte) / canvas.width / canvas.height"""
    lab.run("view.selection = [0]")
    lab.settle()
    light = eventually(lambda: tile.evaluate(brightness))
    try:
        lab.theme("Dark")
        eventually(lambda: 0 < tile.evaluate(brightness) < 0.85 * light)
    finally:
        lab.theme("Light")


def test_the_map_follows_the_theme(lab, screen):
    unit = lab.value("int(analysis.u_matrix(view.som).argmin())")
    assert screen.color("U-matrix", unit) == ramp("relief", "light")[0].tolist()
    try:
        lab.theme("Dark")
        eventually(lambda: screen.color("U-matrix", unit) == ramp("relief", "dark")[0].tolist())
    finally:
        lab.theme("Light")


def test_sharp_on_hidpi_in_a_tab_that_was_hidden_and_after_a_resize(browser, server):
    lab = Lab(browser, server, scale=2)
    page = lab.show("""
        import ipywidgets, somlens
        view = somlens.MapView(somlens.train(somlens.datasets.iris(), shape=(8, 12)))
        ipywidgets.Tab([ipywidgets.Label("first"), view], titles=["One", "Two"])
    """)
    page.get_by_text("Two", exact=True).last.click()
    screen = Screen(page, LATTICE)
    screen.painted("U-matrix")
    ratio = "(canvas) => canvas.width / canvas.getBoundingClientRect().width"
    wide = screen.stage.bounding_box()["width"]
    assert screen.canvas("U-matrix").evaluate(ratio) == pytest.approx(2, abs=0.01)

    page.set_viewport_size({"width": 780, "height": 900})
    eventually(lambda: screen.stage.bounding_box()["width"] < wide - 300)
    eventually(lambda: abs(screen.canvas("U-matrix").evaluate(ratio) - 2) < 0.01)
    screen.hover(50)
    expect(screen.root).to_have_attribute("data-hovered", "50")
    assert page.complaints == []
    lab.close()
