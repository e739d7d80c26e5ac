"""Testing whether the density of rows drops between two clusters."""

import numpy as np
import pandas as pd
from scipy import stats

from somlens._core import Som, geometry
from somlens._utils.arrays import Ints

from .finding import _rows, _valley


def border_tests(som: Som, units: Ints) -> pd.DataFrame:
    """Return a row for each pair of clusters that meet on the map, by their numbers."""
    cloud, pairs = (
        _rows(som)[1],
        np.unique(np.sort(units[np.column_stack(geometry.edges(som.lattice)[:2])]), axis=0),
    )
    pairs = pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] != pairs[:, 1])]
    sides = [[cloud.points[units[cloud.units] == number] for number in pair] for pair in pairs]
    p = stats.norm.sf([_valley(a, b) if len(a) and len(b) else -np.inf for a, b in sides])
    columns = {"first": pairs[:, 0], "second": pairs[:, 1], "separated": p < 0.01, "p_value": p}
    return pd.DataFrame(columns)
