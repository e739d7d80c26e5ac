"""Maps of MATLAB's SOM Toolbox."""

from typing import Any

import numpy as np

from somlens.core import Som
from somlens.support.alerts import warn
from somlens.tables.programs import toolbox

from .foreign import Foreign, refuse_depth, space_for
from .text_readers import named_like

_GRIDS = {"hexa": "hex", "rect": "rect"}
_WRAPS = {"sheet": "none", "cyl": "cylinder", "toroid": "torus"}


def read_map(variables: dict[str, Any], which: str | int | None) -> Foreign:
    """Return one of the maps among a file's variables."""
    maps = toolbox.structs(variables, "som_map")
    if not maps:
        raise ValueError("It holds no SOM Toolbox map (a struct of type 'som_map').")
    found = toolbox.choose(maps, which, "maps", "which")
    codebook = toolbox.numbers(found, "codebook")
    topology = next(iter(toolbox.inner(found.get("topol"))), {})
    lengths = toolbox.numbers(topology, "msize").ravel()
    if not np.isin(lengths, np.arange(len(codebook) + 1)).all() or lengths.prod() != len(codebook):
        raise ValueError(f"The map's size does not fit its codebook of {len(codebook):,} units.")
    shape = [int(length) for length in lengths]
    if max(shape[2:], default=1) > 1:
        raise refuse_depth(shape)
    lattice, form = toolbox.text(topology.get("lattice")), toolbox.text(topology.get("shape"))
    if lattice not in _GRIDS or form not in _WRAPS:
        raise ValueError(f"The map's topology, {lattice!r} {form!r}, is unknown.")
    mask = found.get("mask")
    if isinstance(mask, np.ndarray) and len(np.unique(mask)) > 1:
        warn("The map's mask weighs the components. somlens does not, so best units may differ.")
    size = codebook.shape[1]
    return Foreign(
        # MATLAB numbers the units down the columns.
        codebook.reshape(-1, shape[0], size).transpose(1, 0, 2),
        space_for(size, toolbox.feature_names(found, size), *toolbox.scaling(found, size)),
        _GRIDS[lattice],
        _WRAPS[form],
    )


def with_rows(som: Som, variables: dict[str, Any]) -> Som:
    """Put the file's data on the map, if exactly one data struct has the map's features."""
    size = len(som.feature_names)
    fitting = [
        struct
        for struct in toolbox.structs(variables, "som_data").values()
        if getattr(struct.get("data"), "shape", ())[1:] == (size,)
    ]
    if len(fitting) != 1:
        return som
    try:
        return som.with_data(named_like(toolbox.table(fitting[0]), som))
    except ValueError as error:
        warn(f"Ignored the data in the map's file. {error}")
        return som
