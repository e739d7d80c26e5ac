"""How many rows fall on each unit."""

import pandas as pd

from somlens.core import Som, labelled, placed
from somlens.support.types import Ints


def hits(som: Som) -> Ints:
    """Return the number of rows whose best unit each unit is.

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    array of shape (M,)
    """
    return placed(som).hits.copy()


def class_hits(som: Som) -> pd.DataFrame:
    """Return the hits by class.

    Parameters
    ----------
    som : Som
        A map whose rows have labels.

    Returns
    -------
    DataFrame
        A row for each unit, and a column for each class.
    """
    placement = labelled(som)
    counts = placement.class_hits.toarray()
    return pd.DataFrame(counts, columns=placement.classes).rename_axis("unit")
