"""Saving and restoring layers with their settings, as JSON."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from traitlets import TraitError

import somlens.layers
from somlens.support.checks import unknown
from somlens.support.decoding import text_lines
from somlens.support.files import as_path, read_bytes, write_atomically
from somlens.support.types import PathLike

from .layer import Layer
from .stack import checked_layers

_FORMAT, _VERSION = "somlens-layers", 1


def save_layers(layers: Iterable[Layer], path: PathLike) -> None:
    """Write layers, such as a view's `layers`, and all their settings to a JSON file."""
    entries = [
        {"layer": _name(type(layer)), "settings": layer.trait_values()}
        for layer in checked_layers(layers)
    ]
    content = {"format": _FORMAT, "version": _VERSION, "layers": entries}
    try:
        text = json.dumps(content, indent=2, ensure_ascii=False)
    except TypeError as error:
        raise ValueError(f"A setting cannot be saved: {error}. Use plain values.") from error
    write_atomically(path, f"{text}\n".encode())


def load_layers(path: PathLike) -> list[Layer]:
    """Read the layers that `save_layers` wrote.

    Nothing is imported on a file's word: define or import your own layers before loading them.
    """
    try:
        content = json.loads("\n".join(text_lines(read_bytes(as_path(path)))))
        if content["format"] != _FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        newer = content["version"] > _VERSION
        entries = [] if newer else [(it["layer"], {**it["settings"]}) for it in content["layers"]]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(
            f"{path} is damaged, or is not a file from save_layers ({error}). "
            "A map file opens with somlens.load."
        ) from error
    if newer:
        raise ValueError(f"{path} was saved by a newer somlens. Upgrade somlens to open it.")
    try:
        return [_restored(str(name), settings) for name, settings in entries]
    except (ValueError, TypeError, TraitError) as error:
        raise ValueError(f"Cannot restore the layers in {path}. {error}") from error


def _restored(name: str, settings: dict[str, Any]) -> Layer:
    built_in = [getattr(somlens.layers, public) for public in dir(somlens.layers)]
    # A class that a notebook has defined twice comes last in its latest form.
    known = {_name(kind): kind for kind in _descendants(Layer) if _is_own(kind) or kind in built_in}
    if name not in known:
        advice = "If it is a layer of your own, define it first."
        raise ValueError(f"{unknown('layer', name, known)} {advice}")
    return known[name](**settings)


def _is_own(kind: type[Layer]) -> bool:
    return not kind.__module__.startswith("somlens.")


def _name(kind: type[Layer]) -> str:
    """Keep users' layers apart from built-in ones of the same name, now or in a later release."""
    return f"own:{kind.__name__}" if _is_own(kind) else kind.__name__


def _descendants(kind: type[Layer]) -> Iterator[type[Layer]]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)
