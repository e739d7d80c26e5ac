"""Saving and restoring layers with their settings, as JSON."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from traitlets import TraitError

import somlens.layers
from somlens._formats.decoding import text_lines
from somlens._utils.arrays import PathLike
from somlens._utils.checks import unknown
from somlens._utils.files import as_path, read_bytes, write_atomically

from ._layer import Layer, is_built_in
from ._stack import checked_layers

_FORMAT, _VERSION = "somlens-layers", 2
_MALFORMED = (ValueError, KeyError, TypeError, OverflowError, RecursionError)
_ARRAY = "$array"
_ARRAY_KINDS = "biufUMm"  # numbers, text and times; an array of objects could hold anything


def save_layers(layers: Iterable[Layer], path: PathLike) -> None:
    """Write layers and all their settings to a JSON file.

    Parameters
    ----------
    layers : list of layers
        Such as a view's `layers`. A setting may hold plain values and NumPy arrays.
    path : str or path
    """
    content = {"format": _FORMAT, "version": _VERSION, "layers": to_entries(layers)}
    write_atomically(path, f"{json.dumps(content, indent=2, ensure_ascii=False)}\n".encode())


def load_layers(path: PathLike) -> list[Layer]:
    """Read the layers that `save_layers` wrote.

    Nothing is imported on a file's word: define or import your own layers before loading them.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    list of layers
    """
    try:
        content = json.loads("\n".join(text_lines(read_bytes(as_path(path)))))
        if content["format"] != _FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        newer = content["version"] > _VERSION
        entries = [] if newer else content["layers"]
    except _MALFORMED as error:
        raise ValueError(
            f"{path} is damaged, or is not a file from save_layers ({error}). "
            "A map file opens with somlens.load."
        ) from error
    if newer:
        raise ValueError(f"{path} was saved by a newer somlens. Upgrade somlens to open it.")
    try:
        return from_entries(entries)
    except ValueError as error:
        raise ValueError(f"Cannot restore the layers in {path}. {error}") from error


def to_entries(layers: Iterable[Layer]) -> list[dict[str, Any]]:
    """Describe layers and their settings in JSON values."""
    entries = [
        {"layer": _name(type(layer)), "settings": layer.trait_values()}
        for layer in checked_layers(layers)
    ]
    try:
        return list(json.loads(json.dumps(entries, default=_written)))
    except TypeError as error:
        raise ValueError(f"A setting cannot be saved: {error}. Use plain values.") from error


def from_entries(entries: Any) -> list[Layer]:
    """Make the layers that `to_entries` described, or raise a ValueError that says why not."""
    try:
        plain = json.loads(json.dumps(entries), object_hook=_read)
        described = [(str(entry["layer"]), {**entry["settings"]}) for entry in plain]
    except _MALFORMED as error:
        raise ValueError(f"Their description is damaged ({error}).") from error
    try:
        return [_restored(name, settings) for name, settings in described]
    except (TypeError, TraitError) as error:
        raise ValueError(str(error)) from error


def _written(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray) or value.dtype.kind not in _ARRAY_KINDS:
        raise TypeError(f"it holds a {type(value).__name__}")
    items = value.astype(np.int64) if value.dtype.kind in "Mm" else value
    dtype = "str" if value.dtype.kind == "U" else value.dtype.name
    return {_ARRAY: items.ravel().tolist(), "dtype": dtype, "shape": value.shape}


def _read(entry: dict[str, Any]) -> object:
    if _ARRAY not in entry:
        return entry
    dtype = np.dtype(entry["dtype"])
    if dtype.kind not in _ARRAY_KINDS or dtype.itemsize > 16:
        raise ValueError(f"an array has the type {dtype}")
    return np.array(entry[_ARRAY], dtype).reshape(entry["shape"])


def _restored(name: str, settings: dict[str, Any]) -> Layer:
    # Built-in layers load on first use. Those that can be shown have a hint, and their bases none.
    for public in dir(somlens.layers):
        getattr(somlens.layers, public)
    # A class that a notebook has defined twice comes last in its latest form.
    known = {
        _name(kind): kind for kind in _descendants(Layer) if kind.hint or not is_built_in(kind)
    }
    if name not in known:
        advice = "If it is a layer of your own, define it first."
        raise ValueError(f"{unknown('layer', name, known)} {advice}")
    return known[name](**settings)


def _name(kind: type[Layer]) -> str:
    """Keep users' layers apart from built-in ones of the same name, now or in a later release."""
    return kind.__name__ if is_built_in(kind) else f"own:{kind.__name__}"


def _descendants(kind: type[Layer]) -> Iterator[type[Layer]]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)
