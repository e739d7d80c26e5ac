"""A layer's signature and the Parameters of its docstring, both made from its traits."""

import inspect
import math
import re
import textwrap
from inspect import Parameter
from typing import Any

import traitlets

_TYPES: dict[type, str] = {
    traitlets.Bool: "bool",
    traitlets.Int: "int",
    traitlets.Float: "float",
    traitlets.Unicode: "str",
    traitlets.Tuple: "tuple",
    traitlets.List: "list",
    traitlets.Dict: "dict",
}
_SECTION = re.compile(r"^(?=\w[\w ]*\n-{3,}$)", re.MULTILINE)
_HEADING = "Parameters\n----------\n"


def signature_of(kind: type) -> inspect.Signature:
    """Return the constructor's own arguments, with a keyword for each trait in `**settings`."""
    written = list(inspect.signature(kind.__init__).parameters.values())[1:]  # type: ignore[misc]
    named = {
        it.name: it.replace(annotation=Parameter.empty)
        for it in written
        if it.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    }
    if any(it.kind is Parameter.VAR_KEYWORD for it in written):
        for name, trait in _traits(kind).items():
            named.setdefault(name, Parameter(name, Parameter.KEYWORD_ONLY, default=_default(trait)))
    return inspect.Signature(list(named.values()))


def documented(kind: type) -> str:
    """Return the class's docstring with an entry for each trait that it does not describe."""
    summary, *sections = _SECTION.split(inspect.cleandoc(kind.__doc__ or ""))
    written = sections.pop(0) if sections and sections[0].startswith(_HEADING) else _HEADING
    traits = _traits(kind)
    entries = [
        _entry(name, traits[name])
        for name in signature_of(kind).parameters
        if name in traits and not re.search(rf"^(\w+, )*{name}\b", written, re.MULTILINE)
    ]
    parameters = "\n".join([written.strip(), *entries]) if entries or written != _HEADING else ""
    return "\n\n".join(filter(None, map(str.strip, [summary, parameters, *sections])))


def _traits(kind: type) -> dict[str, Any]:
    """Return the public traits as they were declared, those of a base class first."""
    members = {name: it for base in kind.__mro__[::-1] for name, it in vars(base).items()}
    return {
        name: member
        for name, member in members.items()
        if isinstance(member, traitlets.TraitType) and not name.startswith("_")
    }


def _default(trait: Any) -> Any:
    value = trait.default()
    return None if value is traitlets.Undefined else value


def _entry(name: str, trait: Any) -> str:
    default = _default(trait)
    heading = [_type_of(trait), "optional" if default is None else f"default {default!r}"]
    text = textwrap.fill(f"{trait.help} {_range_of(trait)}".strip(), 92)
    return f"{name} : {', '.join(filter(None, heading))}\n{textwrap.indent(text, '    ')}".rstrip()


def _type_of(trait: Any) -> str:
    if isinstance(trait, traitlets.Enum):
        return "{" + ", ".join(map(repr, trait.values or ())) + "}"
    if isinstance(trait, traitlets.Union):
        return " or ".join(filter(None, map(_type_of, trait.trait_types)))
    other = getattr(getattr(trait, "klass", None), "__name__", "")
    return next((word for kind, word in _TYPES.items() if isinstance(trait, kind)), other)


def _range_of(trait: Any) -> str:
    low, high = getattr(trait, "min", None), getattr(trait, "max", None)
    if low is None or not math.isfinite(low):
        return ""
    if high is None or not math.isfinite(high):
        return f"It is at least {low:g}."
    return f"It runs from {low:g} to {high:g}."
