"""Maps whose CONN is exactly what a test asks for."""

import numpy as np

from somlens import Som


def wired(lattice, strengths):
    """Return a map with `strengths[i, j]` rows whose best unit is i and whose second-best is j."""
    corners = np.eye(lattice.size)
    rows = [0.6 * corners[best] + 0.4 * corners[second] for best, second in strengths]
    return Som(lattice, corners).with_data(np.repeat(rows, list(strengths.values()), axis=0))
