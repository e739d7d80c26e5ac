"""The files that a view hands out."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from somlens import analysis
from somlens.core import Som, placed
from somlens.support.types import Ints
from somlens.tables import to_csv_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure_bytes(figure: "Figure", kind: str, *, dpi: int = 300) -> bytes:
    """Return a figure as a "png", "svg" or "pdf" file."""
    from somlens.plotting.figure import export

    return export(figure, kind, dpi=dpi)


def rows_csv(som: Som, clusters: Ints, units: Sequence[int] | None) -> bytes:
    """Return the rows on `units`, or all, with their place on the map and their cluster."""
    placement = placed(som)
    frame, labels = placement.rows.frame, placement.rows.labels
    added = som.assignments
    if (clusters >= 0).any():
        added["cluster"] = analysis.row_clusters(som, clusters).to_numpy()
    if labels is not None and labels.name not in frame.columns:
        added.insert(0, "label", labels.to_numpy())
    # The user's own columns are never overwritten, not even those of an earlier export.
    prefix = "som_"
    while added.add_prefix(prefix).columns.isin(frame.columns).any():
        prefix = f"new_{prefix}"
    table = pd.concat([frame, added.add_prefix(prefix)], axis=1)
    return to_csv_bytes(table if units is None else table[np.isin(placement.units, units)])


def map_file(som: Som) -> bytes:
    """Return the map with its rows, as `somlens.save` writes it."""
    from somlens.formats import save

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.som")
        save(som, path)
        return path.read_bytes()
