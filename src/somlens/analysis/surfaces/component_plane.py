"""One feature across the map."""

from somlens.core import Som, feature_indices, space_of
from somlens.support.types import Floats


def component_plane(som: Som, feature: str | int) -> Floats:
    """Return a feature's value on each unit, in original units.

    Parameters
    ----------
    som : Som
    feature : str or int
        The feature's name or position.

    Returns
    -------
    array of shape (M,)
    """
    kept = feature_indices(som, [feature])
    return space_of(som).select(kept).unscale(som.codebook[:, kept])[:, 0]
