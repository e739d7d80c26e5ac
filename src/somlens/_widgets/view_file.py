"""What a view adds to its map's file, so that `explore` reopens all of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from somlens._cluster.cluster import METHODS
from somlens._cluster.clustering import attached, attachment
from somlens._core import Som
from somlens._io.map_file import MALFORMED, read_attachments
from somlens._utils.arrays import PathLike
from somlens._utils.checks import count, one_of, warn
from somlens._utils.files import as_path, naming
from somlens.analysis._unit_sets import checked_units
from somlens.layers._connvis import checked_edge
from somlens.layers._hand_edits import Assignment, HandEdits
from somlens.layers._layer import Layer
from somlens.layers._layers_file import from_entries, to_entries
from somlens.layers._stack import drawn

from .edits import HIGHEST_NUMBER, Stage

_KEY, _VERSION = "view", 1


@dataclass(frozen=True)
class SavedView:
    """What a file holds besides its map."""

    stage: Stage
    layers: list[Layer] | None = None
    selection: Sequence[int] = ()
    left_out: list[str] = field(default_factory=list)
    """Why some of the layers could not be restored."""


def attachments(stage: Stage, layers: Sequence[Layer], selection: Sequence[int]) -> dict[str, Any]:
    """Describe a view in JSON values. A layer that cannot be saved must not cost the clusters."""
    entries = []
    for layer in layers:
        try:
            entries += to_entries([layer])
        except ValueError as error:
            warn(f"The file is saved without the layer {layer.title!r}. {error}")
    view = {
        "version": _VERSION,
        "layers": entries,
        "selection": list(selection),
        "found": attachment(stage.found) if stage.found else {},
        "method": stage.method,
        "cuts": stage.edits.cuts,
        "assignments": stage.edits.assignments,
    }
    return {**(attachment(stage.clustering) if stage.clustering else {}), _KEY: view}


def read(som: Som, path: PathLike) -> SavedView:
    """Read the view that was saved with a map. A plain map's file gives an empty one."""
    found = read_attachments(path)
    with naming(as_path(path)):
        stage = Stage.given(attached(som, found))
        if _KEY not in found:
            return SavedView(stage)
        try:
            if found[_KEY]["version"] <= _VERSION:
                return _view(som, stage, found[_KEY])
        except MALFORMED:
            problem = "The view in it is damaged."
        else:
            problem = "The view in it was saved by a newer somlens. Upgrade somlens to open it."
        raise ValueError(
            f"{problem} somlens.load(path) still gives the map, and Clustering.load its clusters."
        )


def _view(som: Som, stage: Stage, entry: dict[str, Any]) -> SavedView:
    size = som.lattice.size
    edits = HandEdits(
        tuple(checked_edge(som, *pair) for pair in entry["cuts"]),
        tuple(
            Assignment(
                tuple(checked_units(units, size).tolist()),
                count("cluster", number, least=-1, most=HIGHEST_NUMBER),
                bool(new),
            )
            for units, number, new in entry["assignments"]
        ),
    )
    method = None if entry["method"] is None else one_of("method", entry["method"], METHODS)
    stage = replace(stage, found=attached(som, entry["found"]), edits=edits, method=method)
    layers, left_out = [], []
    for described in entry["layers"]:
        try:
            (layer,) = from_entries([described])
            drawn(layer, som)
            layers.append(layer)
        except ValueError as error:
            left_out.append(f"A saved layer is left out. {error}")
    return SavedView(stage, layers, checked_units(entry["selection"], size).tolist(), left_out)
