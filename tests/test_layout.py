"""The rules of the source tree that `lint-imports`, which checks the floors, does not cover."""

import re
from graphlib import TopologicalSorter
from pkgutil import iter_modules

import grimp
import pytest

import somlens
from tests.manual import ROOT


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph("somlens", cache_dir=None)
    return {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}


def test_the_listing_shows_only_what_is_public():
    def listed(package):
        return {module.name for module in iter_modules(package.__path__) if module.name[0] != "_"}

    packages = {"analysis", "datasets", "layers", "marks", "quality"}
    assert listed(somlens) == packages | {"support"}
    assert not any(listed(getattr(somlens, name)) for name in packages)


def test_no_files_import_each_other(imports):
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_the_architecture_page_names_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/.]*)`", page)
    folders = ROOT, ROOT / "src" / "somlens"
    assert len(paths) > 20
    assert [path for path in paths if not any((base / path).exists() for base in folders)] == []
