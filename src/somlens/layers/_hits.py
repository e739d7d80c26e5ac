"""The hit histogram."""

import numpy as np

from somlens import analysis
from somlens.core import Som
from somlens.marks import Drawing

from .shared.surface import Surface, surface


class Hits(Surface):
    """The number of rows on each unit."""

    title = "Hits"
    hint = "Crowded units lie inside clusters, and empty ones often between them."
    needs = "rows"

    def draw(self, som: Som) -> Drawing:
        hits = analysis.hits(som)
        return surface(
            np.where(hits > 0, hits, np.nan), "rows per unit", "density", limits=self.limits
        )
