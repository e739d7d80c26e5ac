"""The Clusters tab on a laptop's screen."""

from functools import partial

import numpy as np
from playwright.sync_api import expect

from tests.browser.screen import text_faults

# The parts that lie outside the tab's page as it is scrolled now, or whose text is cut off.
HIDDEN = """(page, parts) => {
  const room = page.getBoundingClientRect();
  return [...page.querySelectorAll(parts)].filter((part) => {
    const { bottom, right } = part.getBoundingClientRect();
    return bottom > room.bottom + 1 || right > room.right + 1
      || part.scrollWidth > part.clientWidth + 1;
  }).map((part) => part.outerHTML);
}"""


def test_eight_clusters_fit_as_a_list_as_bars_and_as_a_heatmap(lab, request):
    request.addfinalizer(partial(lab.page.set_viewport_size, lab.page.viewport_size))
    lab.page.set_viewport_size({"width": 1366, "height": 768})
    page = lab.show("""
        som = somlens.train(somlens.datasets.wine(), labels="cultivar")
        view = somlens.explore(somlens.cluster(som, 8, method="ward"))
        view.clustering = view.clustering.rename({n: f"wines of kind {n}" for n in range(8)})
        view
    """)
    tab, lines = page.locator(".somlens-pages"), page.locator(".somlens-cluster")
    lines.nth(2).click(position={"x": 60, "y": 8})  # on its name
    expect(lines.nth(2)).to_contain_text("in the other rows")
    expect(lines.first).not_to_contain_text("in the other rows")
    assert lines.count() == 8
    assert tab.evaluate(HIDDEN, ".somlens-cluster, .somlens-action, input") == []

    page.get_by_label("Compare a column").select_option("proline")
    bars = page.locator(".somlens-cluster .somlens-cluster-bar i")
    expect(bars).to_have_count(8)
    assert tab.evaluate(HIDDEN, ".somlens-cluster, .somlens-action") == []
    offsets = lab.value(
        "sorted((som.data.proline - som.data.proline.mean()).groupby(view.row_clusters).mean())"
    )
    lengths, widths = np.abs(offsets[::-1]), [bar.bounding_box()["width"] for bar in bars.all()]
    np.testing.assert_allclose(widths, lengths * max(widths) / lengths.max(), atol=1)

    page.get_by_role("button", name="Heatmap").click()
    expect(page.locator(".somlens-heatmap td").first).to_be_visible()
    assert tab.evaluate(HIDDEN, ".somlens-heatmap tr:nth-child(-n+7) td") == []
    last, names = tab.locator("td").last, tab.locator("th", has_text="wines of kind 7")
    last.scroll_into_view_if_needed()
    for part in (last, names, page.get_by_role("button", name="Split")):
        expect(part).to_be_in_viewport(ratio=0.9)


def test_long_names_can_be_clicked_and_read(lab, request):
    request.addfinalizer(partial(lab.page.set_viewport_size, lab.page.viewport_size))
    lab.page.set_viewport_size({"width": 1366, "height": 768})
    page = lab.show("""
        def named(count):
            found = somlens.cluster(som, count, method="ward")
            return found.rename({n: f"high colour_intensity, low ash_{n}" for n in range(count)})
        som = somlens.train(somlens.datasets.wine(), labels="cultivar")
        view = somlens.explore(named(3))
        view
    """)
    tab, lines = page.locator(".somlens-pages"), page.locator(".somlens-cluster")
    for at in (0, 2):
        lines.nth(at).click(position={"x": 60, "y": 8}, modifiers=["Shift"])  # on its name
        expect(lines.nth(at)).to_have_attribute("aria-current", "true")
    expect(page.get_by_role("button", name="Merge")).to_be_enabled()

    lab.run("view.clustering = named(8); view.selection = view.clusters == 0")
    page.get_by_role("button", name="Heatmap").click()
    expect(page.locator(".somlens-heatmap td").first).to_be_visible()
    assert text_faults(tab) == []
    page.get_by_role("tab", name="Selection").click()
    expect(page.get_by_text("apart?")).to_be_visible()
    assert text_faults(tab) == []
