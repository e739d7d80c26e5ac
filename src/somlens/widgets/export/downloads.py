"""The files that a view hands out."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from somlens.clustering import Clustering
from somlens.core import Som, placed
from somlens.support.checks import require_memory
from somlens.support.lazy import gathered
from somlens.tables import to_csv_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BYTES_PER_CELL = 60


def figure_bytes(figure: "Figure", kind: str, *, dpi: int = 300) -> bytes:
    """Return a figure as a "png", "svg" or "pdf" file."""
    from somlens.plotting.figure import export

    return export(figure, kind, dpi=dpi)


def rows_csv(som: Som, clustering: Clustering | None, units: Sequence[int] | None) -> bytes:
    """Return the rows on `units`, or all, with their place on the map and their cluster."""
    placement = placed(som)
    size = placement.row_count if units is None else int(placement.hits[list(units)].sum())
    cells = size * (placement.rows.frame.shape[1] + 5)
    require_memory(_BYTES_PER_CELL * cells, "This CSV file", "Write selected_rows in parts.")
    added = gathered(som.assignments)
    if clustering is not None and clustering.names:
        # Unit -1 finds the appended -1.
        added["cluster"] = np.append(clustering.units, -1)[added["unit"]]
        names = {number: name for name, number in clustering.numbers.items()}
        added["cluster_name"] = added["cluster"].map(names)
    labels = placement.rows.labels
    if labels is not None and labels.name not in placement.rows.frame.columns:
        added.insert(0, "label", gathered(som.labels).array)
    frame = gathered(som.data if units is None else placement.rows_on(units))
    if units is not None:
        added = added[added["unit"].isin(units)]
    # The user's own columns are never overwritten, not even those of an earlier export.
    prefix = "som_"
    while added.add_prefix(prefix).columns.isin(frame.columns).any():
        prefix = f"new_{prefix}"
    return to_csv_bytes(pd.concat([frame, added.add_prefix(prefix).set_axis(frame.index)], axis=1))
