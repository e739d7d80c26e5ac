"""`help()` describes what every public function, class and method takes and returns."""

import inspect
import re

import pytest

import somlens
from somlens import analysis, datasets, layers, marks, quality


def public_callables():
    found = {}
    for module in (somlens, analysis, datasets, layers, marks, quality):
        for member in filter(callable, (getattr(module, name) for name in module.__all__)):
            found[member.__qualname__] = member
            is_layer = isinstance(member, type) and layers.Layer in member.__mro__[1:]
            if isinstance(member, type) and not is_layer:
                for name, method in inspect.getmembers(member, inspect.isroutine):
                    ours = (getattr(method, "__module__", "") or "").startswith("somlens")
                    if ours and not re.match(r"_|set_\w+_request", name):
                        found[method.__qualname__] = method
    return found


CALLABLES = public_callables()


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-{{3,}}$|\Z)", text, re.M | re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("name", CALLABLES)
def test_the_help_names_each_parameter_and_what_is_returned(name):
    member = CALLABLES[name]
    text, signature = inspect.getdoc(member), inspect.signature(member)
    assert text
    headings = re.findall(r"^\S[^:\n]*", section(text, "Parameters"), re.M)
    described = set(re.findall(r"\w+", " ".join(headings)))
    # A layer takes `*unnamed` only to explain that its settings go by name.
    assert [it for it in signature.parameters if it not in {"self", "unnamed", *described}] == []
    if not isinstance(member, type) and signature.return_annotation not in (None, "None"):
        assert section(text, "Returns").strip()
