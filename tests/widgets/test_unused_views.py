"""Views under a real IPython shell. The test plays the browser's part by naming the cells."""

import gc
import weakref

import pytest
from IPython.core.interactiveshell import InteractiveShell
from ipywidgets.widgets.widget import _instances as models


@pytest.fixture
def shell(iris, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setattr("somlens._widgets.display.Displayed._still", lambda *_: {})
    shell = InteractiveShell.instance()
    shell.display_formatter.active_types = shell.display_formatter.format_types
    shell.user_ns["som"] = iris
    run(shell, "import ipywidgets, somlens; from somlens import layers", "imports")
    # What is in memory by now is not looked through at each collection.
    gc.freeze()
    yield shell
    gc.unfreeze()
    shell.cleanup()
    InteractiveShell.clear_instance()


def run(shell, code, cell):
    """Run a cell, and return a weak reference to its value."""
    outcome = shell.run_cell(code, store_history=True, cell_id=cell)
    outcome.raise_error()
    return None if outcome.result is None else weakref.ref(outcome.result)


@pytest.mark.parametrize(
    "code",
    [
        "somlens.explore(som)",
        "view = somlens.explore(som)\nview",
        "display(somlens.explore(som))",
        "somlens.explore(som, layers=[kept])",
        "somlens.MapView(som).layers",
        "somlens.PlaneGrid(som)",
    ],
)
def test_running_a_cell_again_leaves_as_many_models_as_one_run(shell, code):
    run(shell, "kept = layers.GradientField()", "layer")
    counts = []
    for _ in range(5):
        run(shell, code, "cell")
        counts.append(len(models))
    assert counts == counts[:1] * 5


def test_the_freed_view_lets_go_of_its_map(shell):
    code = "somlens.explore(somlens.datasets.iris(), shape=(3, 3))"
    som = weakref.ref(run(shell, code, "cell")().som)
    run(shell, code, "cell")
    gc.collect()
    assert som() is None


@pytest.mark.parametrize(
    "holder",
    ["name = _", "many = {'views': [_]}", "box = ipywidgets.HBox([_])", "_._view_count = 1"],
)
def test_a_view_that_is_held_or_seen_stays_alive_and_still_hears_the_browser(shell, holder):
    first = run(shell, "somlens.MapView(som)", "cell")
    number = shell.execution_count - 1
    run(shell, holder, "holder")
    run(shell, "somlens.MapView(som)", "cell")
    view = first()
    assert models[view.model_id] is view is shell.user_ns["Out"][number]
    update = {"method": "update", "state": {"selection": [3]}}
    view.comm.handle_msg({"content": {"data": update}, "buffers": []})
    assert view.selection == [3]


def test_another_cell_with_the_same_code_frees_nothing(shell):
    views = [run(shell, "somlens.MapView(som)", cell) for cell in ("one", "two", None, None)]
    run(shell, "somlens.MapView(som)", "last")
    assert all(view().comm is not None for view in views)


def test_where_cells_have_no_names_a_view_goes_once_the_browser_has_dropped_it(shell):
    first = run(shell, "somlens.MapView(som)", None)
    first()._view_count = 1
    run(shell, "somlens.MapView(som)", None)
    first()._view_count = 0
    run(shell, "somlens.MapView(som)", None)
    assert first() is None
