"""The hit histogram."""

import numpy as np

from somlens import analysis
from somlens.core import Som
from somlens.marks import Drawing

from .base.layer import Layer
from .shared.surface import surface


class Hits(Layer):
    """The number of rows on each unit."""

    title = "Hits"
    hint = "Crowded units lie inside clusters, and empty ones often between them."
    background = True
    needs = "rows"

    def draw(self, som: Som) -> Drawing:
        hits = analysis.hits(som)
        return surface(np.where(hits > 0, hits, np.nan), "rows per unit", "density")
