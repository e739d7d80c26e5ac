"""What a view adds to its map's file, so that `explore` reopens all of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from somlens._cluster.clustering import Clustering, attached
from somlens._cluster.finding import METHODS
from somlens._cluster.hand_edits import HandEdits
from somlens._core import Som
from somlens._io.files import read_attachments
from somlens._io.map_file import MALFORMED
from somlens._utils.arrays import PathLike
from somlens._utils.checks import one_of, warn
from somlens._utils.files import as_path, naming
from somlens.analysis._unit_sets import checked_units
from somlens.layers._layer import Layer
from somlens.layers._layers_file import from_entries, to_entries
from somlens.layers._stack import drawn

_KEY, _VERSION = "view", 2


@dataclass(frozen=True)
class SavedView:
    """What a file holds besides its map."""

    clustering: Clustering | None = None
    """It may be blank, and hold only cuts."""
    layers: list[Layer] | None = None
    selection: Sequence[int] = ()
    left_out: list[str] = field(default_factory=list)
    """Why some of the layers could not be restored."""


def attachments(
    clustering: Clustering, layers: Sequence[Layer], selection: Sequence[int]
) -> dict[str, Any]:
    """Describe a view in JSON values. A layer that cannot be saved must not cost the clusters."""
    entries = []
    for layer in layers:
        try:
            entries += to_entries([layer])
        except ValueError as error:
            warn(f"The file is saved without the layer {layer.title!r}. {error}")
    view = {"version": _VERSION, "layers": entries, "selection": list(selection)}
    return {**clustering._attachment(), _KEY: view}


def read(som: Som, path: PathLike) -> SavedView:
    """Read the view that was saved with a map. A plain map's file gives an empty one."""
    found = read_attachments(path)
    with naming(as_path(path)):
        clustering = attached(som, found)
        if _KEY not in found:
            return SavedView(clustering)
        try:
            if found[_KEY]["version"] <= _VERSION:
                return _view(som, clustering, found[_KEY])
        except MALFORMED:
            problem = "The view in it is damaged."
        else:
            problem = "The view in it was saved by a newer somlens. Upgrade somlens to open it."
        raise ValueError(
            f"{problem} somlens.load(path) still gives the map, and Clustering.load its clusters."
        )


def _view(som: Som, clustering: Clustering, entry: dict[str, Any]) -> SavedView:
    if entry["version"] == 1:
        _add_edits(clustering, entry)
    layers, left_out = [], []
    for described in entry["layers"]:
        try:
            (layer,) = from_entries([described])
            drawn(layer, som)
            layers.append(layer)
        except ValueError as error:
            left_out.append(f"A saved layer is left out. {error}")
    selection = checked_units(entry["selection"], som.lattice.size).tolist()
    return SavedView(clustering, layers, selection, left_out)


def _add_edits(clustering: Clustering, entry: dict[str, Any]) -> None:
    """Complete a clustering that was just read. In version 1, the view held its edits."""
    found = attached(clustering.som, entry["found"])
    method = one_of("method", entry["method"], [*METHODS, None])
    # "auto" was also written for any clustering that came from code, so it proves nothing.
    known = None if method == "auto" else method
    found._origin = replace(found._origin, method=known, follows_layers=method is None)
    clustering._origin, clustering._edits = found._origin, HandEdits.read(clustering.som, entry)
    clustering._unedited = found if clustering._edits else None
