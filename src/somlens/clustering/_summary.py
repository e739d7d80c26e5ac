"""The table with a row for each cluster."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from somlens.analysis.clusters.describe import class_mix
from somlens.analysis.clusters.differences import notable
from somlens.analysis.clusters.wording import Difference, percent
from somlens.core import Som, has_labels, has_rows, placed
from somlens.support.types import Ints

_MOST_CLASSES = 3


def summary_table(
    som: Som, units: Ints, numbers: Mapping[str, int], found: Mapping[int, Sequence[Difference]]
) -> pd.DataFrame:
    """Return the table of `Clustering.summary`."""
    weights = placed(som).hits if has_rows(som) else None
    totals = np.bincount(units + 1, weights).astype(np.int64)
    order = list(numbers.values())
    sizes = totals[np.array(order, dtype=np.intp) + 1]
    columns = {
        "number": order,
        "size": sizes,
        "share": sizes / max(totals.sum(), 1),
        "sets_apart": ["; ".join(map(str, notable(found[number]))) for number in order],
    }
    if has_labels(som):
        columns["classes"] = [_classes(som, units == number) for number in order]
    table = pd.DataFrame(columns, pd.Index(list(numbers), name="cluster"))
    table.attrs = {
        "basis": "rows" if has_rows(som) else "units",
        "unassigned": int(totals[0]),
        "note": placed(som).sample_note if has_rows(som) else "",
    }
    return table


def _classes(som: Som, chosen: np.typing.ArrayLike) -> str:
    shares = class_mix(som, chosen)["share"].iloc[:_MOST_CLASSES]
    return ", ".join(f"{name} {percent(share)}" for name, share in shares.items())
