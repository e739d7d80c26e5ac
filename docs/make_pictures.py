"""Regenerate every picture: the gallery, the screenshots, those for teaching, and the notebooks'.

`make pictures` does all; `python -m docs.make_pictures gallery` does one of the four.
"""

import base64
import io
import re
import sys

import nbformat
from PIL import Image

from somlens import Lattice
from somlens._plotting.figure import export
from tests.browser.lab import Lab
from tests.browser.screen import Screen, slider
from tests.browser.servers import chromium, serve
from tests.manual import NOTEBOOKS, ROOT, run_notebook, run_page

PICTURES = ROOT / "docs" / "pictures"
DASHBOARD = ROOT / "example_notebooks" / "dashboard.ipynb"
WINE = """
import somlens
from somlens import datasets, layers
view = somlens.explore(datasets.wine(), labels="cultivar", shape=(10, 14))
view
"""
DEMO = """
import somlens
demo = somlens.TrainingDemo("ring", shape=(10, 10))
for _ in range(4000):
    demo.step()
demo.sigma, demo.learning_rate = 1.5, 0.5
demo.step([1, 0.95])
demo
"""
DIGITS = """
from somlens import datasets, layers
field = layers.GradientField(sigma=1)
som = somlens.train(datasets.digits(), labels="digit", shape=(18, 26), scale=None)
somlens.Explorer(som, [layers.UMatrix(), field])
"""
RADII = [1, 1.3, 1.7, 2.2, 2.8, 3.6, 4.6, 6]


def compact(png: bytes, colors: int = 256) -> bytes:
    """Reduce a picture's colours, which keeps the repository small."""
    file = io.BytesIO()
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(colors, Image.Quantize.MAXCOVERAGE, kmeans=2).save(file, "png", optimize=True)
    return file.getvalue()


def gallery() -> None:
    """Save the figure of each code block under the name of the picture above it."""
    for page in ("gallery.md", "papers.md"):
        for text, figure in run_page(ROOT / "docs" / page):
            for name in re.findall(r"\(pictures/(.+?)\)", text)[-1:]:
                (PICTURES / name).write_bytes(compact(export(figure, "png", dpi=80)))


def screenshots() -> None:
    """Photograph the explorer and the dashboard in JupyterLab."""
    with chromium() as browser, serve("jupyterlab") as server:
        lab = Lab(browser, server, width=1366, height=1200, scale=1.25)

        def save(name: str, selector: str = ".somlens-explorer") -> None:
            lab.page.wait_for_timeout(2000)
            lab.page.locator(selector).last.screenshot(path=PICTURES / name)

        page = lab.show(WINE)
        Screen(page, Lattice(10, 14)).painted("Gradient field")
        page.get_by_text("Where are the clusters?").click()
        lab.run("view.layers = [*view.layers, layers.GradientField()]")
        save("explorer.png")
        page.get_by_text("Where are the classes?").click()
        lab.run("view.select_rows(view.som.data['proline'] > 1000)")
        page.get_by_role("tab", name="Charts").click()
        lab.theme("Dark")
        save("explorer-charts.png")
        lab.theme("Light")
        lab.close()

        lab = Lab(browser, server, DASHBOARD, width=1366)
        lab.run_all()
        lab.page.wait_for_selector(".somlens-tile")
        save("dashboard.png", ".jp-OutputArea-output")


def teaching() -> None:
    """Photograph a step of the training demo, and film the σ slider."""
    with chromium() as browser, serve("jupyterlab") as server:
        lab = Lab(browser, server, width=1366, height=1000)
        png = lab.show(DEMO).locator(".somlens-demo").screenshot()
        (PICTURES / "training-demo.png").write_bytes(compact(png))

        screen, frames = Screen(lab.show(DIGITS), Lattice(18, 26)), []
        screen.painted("Gradient field")
        panel, view = (
            lab.page.locator(name).bounding_box() for name in (".somlens-panel", ".somlens-map")
        )
        clip = {**view, "x": panel["x"], "width": view["x"] + view["width"] - panel["x"]}
        slider(lab.page, "σ").focus()
        for radius in RADII:
            lab.run(f"field.sigma = {radius}")
            lab.settle()
            lab.page.wait_for_timeout(500)
            frames.append(Image.open(io.BytesIO(lab.page.screenshot(clip=clip))).convert("RGB"))
    # With one palette for all frames, each stores only the pixels that changed.
    palette = frames[0].quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
    there = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
    first, *others = there + there[-2:0:-1]
    milliseconds = [900, *[220] * (len(RADII) - 2)] * 2
    first.save(
        PICTURES / "sigma.gif", save_all=True, append_images=others, duration=milliseconds, loop=0
    )


def notebooks() -> None:
    """Store the first picture of each notebook in it for static viewers, and no other output."""
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, 4)
        place, png = len(notebook.cells) - 1, (PICTURES / "dashboard.png").read_bytes()
        if path != DASHBOARD:
            place, png = next(
                (place, base64.b64decode(output.data["image/png"]))
                for place, cell in enumerate(run_notebook(path).cells)
                for output in cell.get("outputs", [])
                if "image/png" in output.get("data", {})
            )
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count, cell.metadata = [], None, {}
        data = {"image/png": base64.b64encode(compact(png, 96)).decode()}
        notebook.cells[place].outputs = [nbformat.v4.new_output("display_data", data)]
        nbformat.write(notebook, path)


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    for job in (gallery, screenshots, teaching, notebooks):
        if job.__name__ in (sys.argv[1:] or [job.__name__]):
            job()
