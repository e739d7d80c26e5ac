"""The lines that a manifold of two features consists of, within a box of (low, high) corners."""

import numpy as np
from scipy.spatial import Voronoi

from somlens.core.metrics import unit_length
from somlens.support.types import Floats

from .manifold import Manifold


def hyperplane_pieces(manifold: Manifold, box: Floats) -> Floats:
    """Return the (n, 2, 2) stretches of the hyperplanes that lie in their own cells."""
    points = manifold.representatives
    along = unit_length(manifold.normals) @ np.array([[0, 1], [-1, 0]])
    gaps = points[None] - points[:, None]
    # The line leaves its cell where it meets a bisector: t · (along · gap) = |gap|² / 2.
    closing = np.einsum("ma,mka->mk", along, gaps)
    meets = np.square(gaps).sum(axis=2) / 2 / np.where(closing == 0, 1, closing)
    far = np.linalg.norm(np.abs(points[:, None] - box).max(axis=1), axis=1, keepdims=True)
    back = np.where(closing < 0, np.maximum(meets, -far), -far).max(axis=1)
    forth = np.where(closing > 0, np.minimum(meets, far), far).min(axis=1)
    pieces = points[:, None] + np.column_stack([back, forth])[..., None] * along[:, None]
    return np.asarray(pieces[along.any(axis=1)])


def cell_borders(manifold: Manifold, box: Floats) -> Floats:
    """Return the (n, 2, 2) borders between the representatives' cells."""
    centre = box.mean(axis=0)
    reach = np.abs(np.vstack([manifold.representatives, box]) - centre).max()
    # Four distant sites make every border finite, and claim nothing within the box.
    sites = [(manifold.representatives - centre) / reach, 10 * np.eye(2), -10 * np.eye(2)]
    diagram = Voronoi(np.vstack(sites))
    real = (diagram.ridge_points < len(sites[0])).all(axis=1)
    borders: Floats = diagram.vertices[np.array(diagram.ridge_vertices)[real]] * reach + centre
    return borders
