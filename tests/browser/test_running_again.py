"""Running a cell again, with JupyterLab's own cell names and its count of the views it shows."""

from somlens import Lattice
from tests.browser.screen import Screen

MODELS = "len(ipywidgets.widgets.widget._instances)"


def test_runs_of_one_cell_leave_as_many_models_as_one_and_the_last_view_is_live(lab):
    lab.run("som = somlens.train(datasets.iris(), shape=(4, 5))")
    counts = []
    for _ in range(5):
        page = lab.show("somlens.explore(som)")
        counts.append(lab.value(MODELS))
    # The browser may report the view that it dropped only after the next run has ended.
    one = lab.value("len(list(somlens._widgets.lifetime.family(_)))")
    assert max(counts) <= counts[0] + one

    lab.run("somlens.MapView(som); None")
    Screen(page, Lattice(4, 5)).click(7)
    lab.settle()
    assert lab.value("list(_.selection)") == [7]
