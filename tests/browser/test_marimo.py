from playwright.sync_api import expect

import somlens
from tests.browser.screen import Screen
from tests.browser.servers import new_page, serve
from tests.manual import ROOT


def test_the_guides_example_is_live_in_marimo(browser, tmp_path):
    guide = (ROOT / "docs" / "guides" / "hosts.md").read_text("utf-8")
    section = guide.split("\n## marimo\n")[1].split("\n## ")[0]
    (tmp_path / "app.md").write_text(section.replace("```python", "```python {.marimo}"), "utf-8")
    som = somlens.train(somlens.datasets.wine(), labels="cultivar", shape=(10, 14))

    with serve("marimo", "run", tmp_path / "app.md") as server, new_page(browser) as page:
        page.goto(f"{server.url}/?access_token={server.token}")
        expect(page.locator(".somlens-map")).to_have_count(2, timeout=180_000)
        expect(page.locator(".somlens-tile")).to_have_count(13)
        explorer, picker = (Screen(page, som.lattice, index) for index in (0, 1))
        arrows = explorer.painted("Gradient field")
        page.get_by_role("slider").press("End")
        explorer.repainted("Gradient field", arrows)
        page.locator("select[data-testid=marimo-plugin-dropdown]").select_option("hue")
        expect(explorer.root.locator(".somlens-legend")).to_contain_text("hue")
        page.locator('.somlens-tile[title="proline"]').click()
        expect(explorer.root.locator(".somlens-legend")).to_contain_text("proline")

        hits = somlens.analysis.hits(som)
        picker.click(int(hits.argmax()))
        expect(page.get_by_text(f"holds {hits.max()} wines")).to_be_visible()
