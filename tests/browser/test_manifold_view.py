"""ManifoldView in JupyterLab."""

from tests.browser.lab import eventually

PICTURE = ".somlens-manifold-picture svg"
VIEW = """
table = datasets.decision_problem("sine", 300)
X, y = table[["x1", "x2"]], table["class"]
model = somlens.DecisionManifoldClassifier(6, n_manifolds=3).fit(X, y)
view = somlens.ManifoldView(model, X, y)
view
"""


def test_scrubbing_the_epochs_redraws_the_manifold(lab):
    page = lab.show(VIEW, wait_for=PICTURE)
    seen = [page.inner_html(PICTURE)]
    track = page.locator(".somlens-playback .noUi-base").bounding_box()
    page.locator(".somlens-playback .noUi-handle").hover()
    page.mouse.down()
    for epoch in (4, 2, 0):
        page.mouse.move(track["x"] + track["width"] * epoch / 6, track["y"], steps=3)
        eventually(lambda epoch=epoch: lab.value("view.epoch") == epoch)
        eventually(lambda: page.inner_html(PICTURE) not in seen)
        seen.append(page.inner_html(PICTURE))
    page.mouse.up()
    error = lab.value("model.manifolds_[2][0].at_epoch(0).mistakes(X.values, y.values - 1.5) / 300")
    page.get_by_text(f"{error:.1%} of these rows wrong").wait_for()

    page.locator(".somlens-playback .widget-play button").first.click()
    eventually(lambda: page.inner_html(PICTURE) == seen[0])
    assert lab.value("view.epoch") == 6
    lab.run("view.close()")
    page.wait_for_selector(PICTURE, state="detached")


def test_the_controls_reach_the_kernel_and_the_ink_follows_the_theme(lab):
    page = lab.show(VIEW, wait_for=PICTURE)
    page.get_by_label("Manifold", exact=True).select_option(index=2)
    page.get_by_role("checkbox", name="Cells").click()
    eventually(lambda: lab.value("(view.manifold, 'cells' in view.parts)") == (2, True))
    lab.settle()

    def ink():
        line = page.locator(f"{PICTURE} [style*='stroke: var(--jp-ui-font-color1)']").first
        stroke = line.evaluate("(it) => getComputedStyle(it).stroke")
        return int(stroke.partition("(")[2].split(",")[0])

    assert ink() < 80
    lab.theme("Dark")
    try:
        assert ink() > 200
    finally:
        lab.theme("Light")
    lab.run("view.close()")
