import os
import shutil
import subprocess
import sys

import pytest

from tests.manual import ROOT

USE = """
import pathlib, somlens
assert pathlib.Path(somlens.__file__).is_relative_to(pathlib.Path.cwd())
somlens.explore(somlens.datasets.iris(), labels="species").save_html("map.html")
"""
PIP = [sys.executable, "-m", "pip", "--quiet"]
ALONE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_it_installs_and_works_outside_the_checkout_without_node(route, tmp_path):
    if route == "git" and not (ROOT / ".git").exists():
        pytest.skip("this copy is no git checkout")
    tools = tmp_path / "tools"
    tools.mkdir()
    if git := shutil.which("git"):
        (tools / "git").symlink_to(git)
    environment = os.environ | {"PATH": str(tools), "PYTHONPATH": str(tmp_path / "site")}

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(*PIP, "wheel", *ALONE, ROOT)
        (source,) = tmp_path.glob("somlens-*.whl")
    run(*PIP, "install", *ALONE, "--target", "site", source)
    run(sys.executable, "-c", USE)
    assert "somlens-stage" in (tmp_path / "map.html").read_text("utf-8")


def test_training_loads_no_widget_or_plotting_library():
    code = """
import sys, numpy, somlens
somlens.analysis.gradient_field(somlens.train(numpy.eye(5)))
print(*sorted({"anywidget", "bqplot", "dask", "ipywidgets", "matplotlib", "numba", "sklearn"}
              & set(sys.modules)))
"""
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert loaded.stdout.split() == []
