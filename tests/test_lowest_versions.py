"""The floors in pyproject.toml are true."""

import subprocess

from tests.lowest import PYTHON, needs_lowest

SMOKE = """
import dask.array, numpy as np, pandas as pd, somlens
from importlib.metadata import version
from somlens import analysis, datasets, layers, quality

table = datasets.iris().assign(side=["north", "south", None] * 50, year=[2007, 2008] * 75)
table.to_csv("iris.csv", sep=";", decimal=",", index=False)
view = somlens.explore("iris.csv", labels="species", ignore="year", scale={"petal_width": "log"})
som = view.som
for name in layers.__all__:
    kind = getattr(layers, name)
    if issubclass(kind, layers.Layer) if isinstance(kind, type) else False:
        if name not in ("Layer", "Representatives") and kind().suits(som):
            view.layers = [kind()]
            assert not view.error, view.error
for button in view._questions.values():
    button.click()
view.selection = [0, 1, 2]
for tab in view._tabs.kinds:
    view._tabs.turn_to(tab)
    assert not view.error, view.error
for name in ("map.png", "map.svg"):
    view.save_figure(name)
view.save_html("map.html")
view.save_rows("rows.csv")
view.save("map.somlens")
assert somlens.Clustering.load("map.somlens").predict(table).equals(view.clustering.rows)
assert quality.summary(som)["value"].notna().all()
assert (analysis.predict(som) == table["species"]).mean() > 0.8
assert analysis.impute(som)["side"].notna().all() and analysis.novelty(som).notna().all()

rows = np.random.default_rng(0).normal(size=(300, 4, 4))
images = somlens.train(rows, shape=(3, 4))
somlens.plot_prototypes(images).savefig("prototypes.png")
somlens.USE_NUMBA = True
for same in (rows, dask.array.from_array(rows, 100)):
    assert np.allclose(somlens.train(same, shape=(3, 4)).codebook, images.codebook)
print(*map(version, ["scipy", "ipywidgets", "anywidget", "bqplot", "traitlets"]))
"""


@needs_lowest
def test_the_whole_job_runs_on_the_lowest_versions(tmp_path):
    done = subprocess.run([PYTHON, "-c", SMOKE], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split()[-5:] == ["1.13.0", "7.7.1", "0.9.21", "0.12.47", "5.7.1"]
