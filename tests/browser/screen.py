"""Pointing at a drawn map, and reading its pixels, as a user's hand and eye would."""

from pathlib import Path

import numpy as np

from somlens._core import geometry
from tests.browser.lab import eventually

MARGIN = 8


class Screen:
    """The `index`-th map on a page, fully zoomed out."""

    def __init__(self, page, lattice, index=0):
        self.page, self.lattice = page, lattice
        self.root = page.locator(".somlens-map").nth(index)
        self.stage = self.root.locator(".somlens-stage")

    def at(self, position):
        """Return the page's pixel for a place on the lattice."""
        self.stage.scroll_into_view_if_needed()
        box = self.stage.bounding_box()
        corners = np.reshape(geometry.bounds(self.lattice), (2, 2))
        size = np.array([box["width"], box["height"]])
        scale = ((size - 2 * MARGIN) / (corners[1] - corners[0])).min()
        offset = (np.asarray(position) - corners.mean(axis=0)) * scale
        return (np.array([box["x"], box["y"]]) + size / 2 + offset).tolist()

    def unit(self, unit):
        return self.at(self.lattice.positions[unit])

    def hover(self, unit):
        self.page.mouse.move(*self.unit(unit))

    def click(self, unit):
        self.page.mouse.click(*self.unit(unit))

    def lasso(self, left, top, right, bottom):
        """Draw a lasso round a box in lattice units."""
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        drag(self.page, *map(self.at, corners))

    def canvas(self, layer):
        return self.root.locator(f'canvas[data-layer="{layer}"]')

    def picture(self, layer):
        return self.canvas(layer).evaluate("(canvas) => canvas.toDataURL()")

    def painted(self, layer):
        """Wait until a layer has put ink on its canvas, and return its picture."""
        inked = """(canvas) => canvas.getContext("2d")
            .getImageData(0, 0, canvas.width, canvas.height).data.some((byte) => byte)"""
        eventually(lambda: self.canvas(layer).evaluate(inked))
        return self.picture(layer)

    def repainted(self, layer, before):
        """Wait until a layer's picture differs from an earlier one, and return it."""
        return eventually(lambda: (now := self.picture(layer)) != before and now)

    def color(self, layer, unit):
        """Return the RGBA of a layer's pixel at a unit's centre."""
        read = """(canvas, [x, y]) => {
            const box = canvas.getBoundingClientRect(), ratio = canvas.width / box.width;
            const [left, top] = [(x - box.left) * ratio, (y - box.top) * ratio];
            return [...canvas.getContext("2d").getImageData(left, top, 1, 1).data];
        }"""
        return self.canvas(layer).evaluate(read, self.unit(unit))


def drag(page, first, *others):
    page.mouse.move(*first)
    page.mouse.down()
    for point in others:
        page.mouse.move(*point, steps=4)
    page.mouse.up()


def slider(page, label):
    """Return the handle of the ipywidgets slider with this caption."""
    caption = page.get_by_text(label, exact=True)
    return page.locator(".widget-slider", has=caption).locator(".noUi-handle").first


def slide(page, label, share):
    """Drag a slider's handle to a share of its track."""
    handle = slider(page, label)
    handle.scroll_into_view_if_needed()
    grip, track = handle.bounding_box(), handle.locator("xpath=../..").bounding_box()
    y = grip["y"] + grip["height"] / 2
    drag(page, (grip["x"] + grip["width"] / 2, y), (track["x"] + share * track["width"], y))


def download(page, label, index=0):
    """Take a file from a map's export menu, and return its path."""
    view = page.locator(".somlens-map").nth(index)
    view.get_by_label("Export").click()
    with page.expect_download() as event:
        view.get_by_role("menuitem", name=label).click()
    return event.value.path()


def open_tab(page, title):
    page.locator(".somlens-tabs").get_by_role("tab", name=title).click()


def text_faults(part):
    """List the text within a part of the page that is cut off, or that lies on other text."""
    return part.evaluate(Path(__file__).with_name("text_faults.js").read_text(encoding="utf-8"))
