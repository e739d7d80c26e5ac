"""A program that was written against a released version keeps working.

released-api.json describes what was released. At a release, and never to make this test pass,
`python -m tests.test_released_api` writes it anew.
"""

import dataclasses
import inspect
import json
from inspect import Parameter
from pathlib import Path

import numpy as np
import pytest
import traitlets

import somlens
from somlens.support import checks

FILE = Path(__file__).with_name("released-api.json")
MODULES = ["analysis", "datasets", "layers", "marks", "quality"]
BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


def public_objects():
    """Return all that is public by name, and the objects that public calls hand out."""
    found = {name: getattr(somlens, name) for name in somlens.__all__ if name not in MODULES}
    for module in MODULES:
        names = getattr(somlens, module).__all__
        found |= {f"{module}.{name}": getattr(getattr(somlens, module), name) for name in names}
    rows = np.random.default_rng(0).normal(size=(60, 3))
    som = somlens.train(rows, shape=(4, 5))
    classifier = somlens.DecisionManifoldClassifier((2,), n_manifolds=1)
    view = somlens.MapView(som)
    found |= {
        "view.edits": view.edits,
        "conn_statistics()": somlens.analysis.conn_statistics(som),
        "distortion()": somlens.quality.distortion(som),
        "metro_lines()[0]": somlens.analysis.metro_lines(som)[0],
        "projection()": somlens.analysis.projection(som),
        "topographic_function()": somlens.quality.topographic_function(som),
        "Lattice()": som.lattice,
        "SelfOrganizingMap.fit()": somlens.SelfOrganizingMap(shape=(2, 2)).fit(rows),
        "DecisionManifoldClassifier.fit()": classifier.fit(rows, rows[:, 0] > 0),
    }
    view.close()
    return found


def facts_about(thing):
    """Return short statements, each of which a program may rely on."""
    if inspect.isfunction(thing):
        return facts_about_call(thing)
    if not inspect.isclass(thing):
        state = [*getattr(thing, "__dict__", ()), *getattr(thing, "_fields", ())]
        facts = [f".{name}" for name in state if not name.startswith("_")]
        return facts + facts_about_members(type(thing))
    return facts_about_call(thing) + facts_about_members(thing)


def facts_about_call(function, prefix=""):
    facts = []
    for position, it in enumerate(inspect.signature(function).parameters.values()):
        if it.kind in BY_POSITION:
            facts.append(f"{prefix}({it.name}) at {position}")
        if it.kind in (*BY_POSITION, Parameter.KEYWORD_ONLY):
            facts.append(f"{prefix}({it.name})")
            default = "is required" if it.default is Parameter.empty else f"= {it.default!r}"
            facts.append(f"{prefix}({it.name}) {default}")
    return facts


def facts_about_members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("somlens.")]
    names = {name for base in own for name in vars(base)}
    names |= (
        {it.name for it in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    )
    facts = []
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        facts.append(f".{name}")
        if inspect.isfunction(member) or inspect.ismethod(member):
            facts += facts_about_call(member, f".{name}")
        elif isinstance(member, traitlets.TraitType):
            facts.append(f".{name} is a trait")
            facts += [f".{name} can be set"] * (not member.read_only)
            facts += [f".{name} takes {value!r}" for value in getattr(member, "values", ())]
            if issubclass(kind, somlens.layers.Layer):
                facts.append(f".{name} = {member.default()!r}")
    return facts


RELEASED = json.loads(FILE.read_text("utf-8")) if FILE.exists() else {}


@pytest.fixture(scope="module")
def present():
    return {name: facts_about(thing) for name, thing in public_objects().items()}


@pytest.mark.parametrize("name", RELEASED)
def test_what_was_released_still_holds(name, present):
    released, now = set(RELEASED[name].split("; ")) - {""}, set(present[name])
    required = {fact for fact in released if fact.endswith(" is required")}
    assert released - required - now == set()
    # A released call breaks if it lacks an argument that has become necessary.
    calls = {"", *(fact.partition("(")[0] for fact in released)}
    needed = {it for it in now if it.endswith(" is required") and it.partition("(")[0] in calls}
    assert needed - required == set()


def test_the_record_covers_the_first_release():
    assert len(RELEASED) >= 117


@pytest.mark.parametrize("home", [somlens, checks])
def test_the_memory_limit_can_be_set_in_either_home(home, monkeypatch):
    monkeypatch.setattr(home, "MEMORY_LIMIT", 1000)
    assert somlens.MEMORY_LIMIT == somlens.support.checks.MEMORY_LIMIT == 1000
    with pytest.raises(MemoryError, match="limit"):
        somlens.train(np.eye(50))


if __name__ == "__main__":
    record = {name: "; ".join(facts_about(thing)) for name, thing in public_objects().items()}
    FILE.write_text(json.dumps(record, indent=0, ensure_ascii=False) + "\n", "utf-8")
