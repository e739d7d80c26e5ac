"""The files that a view hands out."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from somlens.clustering import Clustering
from somlens.core import Placement, Som, placed
from somlens.support.checks import require_memory
from somlens.support.lazy import gathered
from somlens.support.types import Ints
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
    labels = None if clustering is None else clustering.units
    numbers = {} if clustering is None else dict(clustering.numbers)
    question = partial(_with_places, som.lattice.cols, labels, numbers, units)
    return to_csv_bytes(gathered(placement.ask(question)))


def _with_places(
    cols: int,
    clusters: Ints | None,
    numbers: Mapping[str, int],
    units: Sequence[int] | None,
    placement: Placement,
) -> pd.DataFrame:
    frame, labels = placement.rows.frame, placement.rows.labels
    added = placement.all_assignments(cols)
    if clusters is not None and numbers:
        # Unit -1 finds the appended -1.
        added["cluster"] = np.append(clusters, -1)[added["unit"]]
        added["cluster_name"] = added["cluster"].map({n: name for name, n in numbers.items()})
    if labels is not None and labels.name not in frame.columns:
        added.insert(0, "label", labels.array)
    # The user's own columns are never overwritten, not even those of an earlier export.
    prefix = "som_"
    while added.add_prefix(prefix).columns.isin(frame.columns).any():
        prefix = f"new_{prefix}"
    table = pd.concat([frame, added.add_prefix(prefix)], axis=1)
    return table if units is None else table[np.isin(placement.units, units)]
