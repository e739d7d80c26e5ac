"""How many rows fall on each unit."""

import pandas as pd

from somlens.core import Som, labelled, placed
from somlens.support.types import Ints


def hits(som: Som) -> Ints:
    """Return the number of rows whose best unit each unit is, (M,)."""
    return placed(som).hits.copy()


def class_hits(som: Som) -> pd.DataFrame:
    """Return the hits by class: a row per unit and a column per class."""
    placement = labelled(som)
    counts = placement.class_hits.toarray()
    return pd.DataFrame(counts, columns=placement.classes).rename_axis("unit")
