"""The rules of the source tree that `lint-imports`, which checks the floors, does not cover."""

from graphlib import TopologicalSorter

import grimp
import pytest


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph("somlens", cache_dir=None)
    return {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}


def test_a_private_module_serves_only_its_own_folder(imports):
    reaches = [
        (importer, imported)
        for importer, modules in imports.items()
        for imported in modules
        if "._" in imported and not f"{importer}.".startswith(imported.rpartition("._")[0] + ".")
    ]
    assert reaches == []


def test_no_files_import_each_other(imports):
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100
