"""The explorer as a whole: what fits on the screen, and what the keys and buttons round it do."""

import contextlib
import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from somlens import Lattice
from tests.browser.lab import eventually
from tests.browser.screen import Screen, open_tab, text_faults

WINE = """
wine = datasets.wine().assign(cellar=np.resize(["north", "south", "east"], 178))
view = somlens.explore(wine, labels="cultivar", shape=(10, 14))
view
"""
LATTICE = Lattice(10, 14)


@pytest.fixture
def page(lab):
    before = lab.page.viewport_size
    lab.page.set_viewport_size({"width": 1366, "height": 768})
    yield lab.show(WINE)
    lab.page.set_viewport_size(before)


def area(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["width"] * box["height"] if box else 0


def test_the_check_of_text_sees_both_faults(browser):
    page = browser.new_page()
    page.set_content("""<main><p style="width:30px;overflow:hidden">unbreakable</p>
        <p>under</p><p style="margin-top:-32px">over</p><p>fine</p></main>""")
    assert text_faults(page.locator("main")) == [
        "“unbreakable” is cut off",
        "“over” lies on “under”",
    ]
    page.close()


def test_at_every_width_the_map_is_largest_and_all_text_can_be_read(lab, page):
    explorer, faults = page.locator(".somlens-explorer"), {}

    def check(state):
        for width in (820, 1366, 1920):
            page.set_viewport_size({"width": width, "height": 768})
            lab.settle()
            # A chart follows its column's width only after a pause.
            with contextlib.suppress(AssertionError):
                eventually(lambda: not text_faults(explorer), seconds=5)
            faults[state, width] = text_faults(explorer)
            assert area(page, ".somlens-stage") > area(page, ".somlens-pages"), (state, width)

    check("at first")
    for question in page.locator(".somlens-questions .jupyter-button").all():
        question.click()
        check(question.inner_text())
    lab.run("view.selection = range(30)")
    for title in ("Selection", "Columns"):
        open_tab(page, title)
        check(title)
    assert [(state, found) for state, found in faults.items() if found] == []


def test_under_every_question_the_clusters_stay_and_cells_keep_their_bars_colours(lab, page):
    screen = Screen(page, LATTICE)
    for question in page.locator(".somlens-questions .jupyter-button").all():
        question.click()
        lab.settle()
        screen.painted("Clusters")

    page.get_by_role("button", name="Where are the clusters?").click()
    lab.settle()
    page.mouse.move(0, 0)
    bar = pixels(screen.root.locator(".somlens-ramp"))[4]
    # A screenshot holds what the eye gets from all canvases together.
    seen, corner = pixels(screen.stage), screen.stage.bounding_box()
    places = np.array([screen.unit(unit) for unit in range(LATTICE.size)])
    x, y = (places - [corner["x"], corner["y"]]).round().astype(int).T
    gaps = np.abs(seen[y, x][:, None] - bar).max(axis=2).min(axis=1)
    # The clusters' names cover a few units.
    assert np.mean(gaps <= 4) > 0.8


def pixels(part):
    return np.array(Image.open(io.BytesIO(part.screenshot())).convert("RGB"), dtype=int)


def test_height_and_full_screen_give_the_map_more_room(lab, page):
    def height():
        return page.locator(".somlens-stage").bounding_box()["height"]

    lab.run("view.height = 200")
    eventually(lambda: height() == 200)
    page.get_by_label("Full screen").click()
    eventually(lambda: height() > 400)
    assert page.evaluate("document.fullscreenElement.matches('.somlens-explorer')")
    expect(page.locator(".somlens-map .somlens-legend")).to_be_in_viewport(ratio=1)
    page.get_by_label("Full screen").click()
    eventually(lambda: height() == 200)


def test_control_z_over_the_map_undoes_an_edit_and_with_shift_redoes_it(lab, page):
    page.get_by_role("button", name="Where are the clusters?").click()
    lab.settle()
    lab.run("view.edits.assign([0, 1])")
    Screen(page, LATTICE).hover(50)
    page.keyboard.press("Control+z")
    eventually(lambda: lab.value("len(view.edits.assigned)") == 0)
    page.keyboard.press("Control+Shift+Z")
    eventually(lambda: lab.value("len(view.edits.assigned)") == 2)
