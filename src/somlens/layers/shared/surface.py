"""What the backgrounds share: a value per unit on a colour scale."""

import numpy as np
from numpy.typing import ArrayLike

from somlens.marks import Cells, ColorScale, Drawing, Swatch


def surface(
    values: ArrayLike,
    label: str,
    palette: str = "relief",
    *,
    empty: str = "no rows",
    note: str = "",
) -> Drawing:
    """Colour the cells by `values`. NaN looks empty, and the legend calls it `empty`."""
    cells = Cells(values=values, scale=ColorScale.fit(values, label, palette))
    gaps = np.isnan(np.asarray(values, dtype=float)).any()
    return Drawing([cells], [Swatch(empty, "empty")] if gaps else [], note)
