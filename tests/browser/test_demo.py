"""TrainingDemo by mouse: in JupyterLab, under Voila, and on the widgets that Colab ships."""

import nbformat
from playwright.sync_api import expect

from tests.browser.lab import eventually
from tests.browser.screen import drag
from tests.browser.servers import new_page, serve
from tests.lowest import PYTHON, needs_lowest

CODE = "import somlens\ndemo = somlens.TrainingDemo(shape=(6, 6))\ndemo"


def press(page, name):
    page.locator(".somlens-demo").get_by_role("button", name=name, exact=True).click()


def steps(page):
    return int(page.locator(".somlens-steps").inner_text().split()[1].replace(",", ""))


def net(page):
    return page.locator('canvas[data-layer="net"]').evaluate("(canvas) => canvas.toDataURL()")


def plays_pauses_and_steps(page):
    expect(page.locator(".somlens-steps")).to_contain_text("Step", timeout=180_000)
    eventually(lambda: steps(page) >= 2)
    press(page, "Pause")
    press(page, "Random")
    expect(page.locator(".somlens-steps")).to_have_text("Step 0")
    page.wait_for_timeout(200)
    before = net(page)
    press(page, "Step")
    expect(page.locator(".somlens-steps")).to_have_text("Step 1")
    expect(page.locator(".somlens-rule")).to_contain_text("A neighbour at d =")
    eventually(lambda: net(page) != before)


def test_it_steps_plays_paints_and_stops(lab):
    page = lab.show(CODE)
    plays_pauses_and_steps(page)

    press(page, "Clear")
    box = page.get_by_role("img", name="Data space").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    drag(page, (x - 100, y - 80), (x - 40, y - 80))
    page.get_by_label("Steps a second", exact=True).press("End")
    press(page, "Play")
    # Code runs while it plays, and sees the net go to the stroke in the top left quarter.
    eventually(lambda: lab.value("bool((abs(demo.codebook - [0.27, 0.76]) < 0.2).all())"))
    lab.run("demo.sigma = 2.5")
    expect(page.get_by_label("Radius σ", exact=True)).to_have_attribute("aria-valuetext", "2.5")
    expect(page.get_by_label("Radius σ falls on schedule")).not_to_be_checked()

    def rests(name):
        lab.settle()
        frames = lab.value(f"{name}._frames")
        page.wait_for_timeout(400)
        return lab.value(f"{name}._frames") == frames

    eventually(lambda: not rests("demo"))
    press(page, "Pause")
    eventually(lambda: rests("demo"), 10)
    press(page, "Play")
    lab.run("first = demo")
    lab.show(CODE)
    eventually(lambda: rests("first"), 10)


def notebook(folder):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CODE)], metadata=kernel)
    nbformat.write(book, folder / "demo.ipynb")
    return folder / "demo.ipynb"


def test_it_works_under_voila(browser, tmp_path):
    with serve("voila", notebook(tmp_path)) as server, new_page(browser) as page:
        page.goto(f"{server.url}/?token={server.token}")
        plays_pauses_and_steps(page)


@needs_lowest
def test_it_works_on_the_widget_libraries_that_colab_ships(browser):
    with serve("notebook", python=str(PYTHON)) as server, new_page(browser) as page:
        page.goto(f"{server.url}/notebooks/{notebook(server.folder).name}?token={server.token}")
        is_ready = (
            "!!(window.Jupyter?.notebook?.kernel?.info_reply?.status && Jupyter.WidgetManager)"
        )
        page.wait_for_function(is_ready, timeout=180_000)
        page.evaluate("Jupyter.notebook.execute_all_cells()")
        plays_pauses_and_steps(page)


def test_it_goes_on_painting_after_being_hidden_between_two_frames(lab):
    page = lab.show(CODE)
    plays_pauses_and_steps(page)
    # JupyterLab hides its shell like this when the theme changes, just after a change of size.
    page.locator(".somlens-demo").evaluate("""(root) => new Promise((done) => {
      const observer = new ResizeObserver(() => {
        observer.disconnect();
        requestAnimationFrame(() => done(root.style.display = ""));
      });
      requestAnimationFrame(() => {
        root.style.width = "900px";
        observer.observe(root);
        requestAnimationFrame(() => root.style.display = "none");
      });
    })""")
    page.wait_for_timeout(600)
    before = net(page)
    press(page, "Step")  # It leaves the size as it is, and so cannot set things right by chance.
    eventually(lambda: net(page) != before, seconds=10)
