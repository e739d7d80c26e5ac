"""The energy that batch training lowers at a fixed σ, and its three parts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from somlens._core import Lattice, Som, cached, final_sigma, geometry, kernels, placement_of
from somlens._search.metrics import to_units
from somlens._utils.arrays import Floats, blocks
from somlens._utils.progress import track
from somlens._utils.sparse_rows import group_sums
from somlens._utils.words import sentences
from somlens.analysis._unit_sets import takes_map

from ._errors import Measure, per_row

_BLOCK = 2**20  # numbers at a time, or 8 MB


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Distortion(Measure):
    """The distortion, with the three measures that add up to it."""

    quantization: Measure
    bias: Measure
    variance: Measure
    rows: float
    """The number of complete rows that the sums run over."""


@takes_map
def distortion(som: Som, *, sigma: float | None = None, kernel: str = "gaussian") -> Distortion:
    """Return the distortion Σᵢ Σₖ h(best unit of xᵢ, k)·‖xᵢ − mₖ‖², over the complete rows.

    Take a unit j with nⱼ rows of centroid cⱼ. Let Hⱼ = Σₖ h(j, k), and let m̄ⱼ be the mean of the
    prototypes weighted by h(j, ·). The distortion of the unit's rows is the sum of

        quantization   Hⱼ · Σᵢ ‖xᵢ − cⱼ‖²
        bias           Hⱼ · nⱼ · ‖cⱼ − m̄ⱼ‖²
        variance       nⱼ · Σₖ h(j, k)·‖mₖ − m̄ⱼ‖²

    (Vesanto, Sulkava and Hollmén 2003; Pölzlbauer 2008, eq 2.32 to 2.39). The distances are
    Euclidean whatever the map's metric.

    Parameters
    ----------
    som : Som
        A map with rows.
    sigma : float, optional
        The neighbourhood radius, in units. The default is the last of training, or else 1.
    kernel : str
        The name of the neighbourhood kernel h.

    Returns
    -------
    Measure
        `value` is a sum, not a mean. `quantization`, `bias` and `variance` are measures too.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 2), [[0], [4]]).with_data([[-1], [1]])
    >>> whole = distortion(som, sigma=1, kernel="bubble")
    >>> [f"{part:.0f}" for part in (whole, whole.quantization, whole.bias, whole.variance)]
    ['36', '4', '16', '16']
    """
    sigma = final_sigma(som) if sigma is None else sigma
    placement, smooth = placement_of(som), _smoother(som.lattice, kernel, sigma)
    counts, centroids, scatter = _unit_moments(som)
    if not counts.any():
        raise ValueError(
            "Distortion needs complete rows, and every row misses a value. "
            "Fill the gaps, or leave out the sparsest features with som.select_features."
        )
    sampled = np.count_nonzero(placement.units >= 0)
    skipped = int(sampled - counts.sum())
    left_out = f"Leaves out {skipped:,} of {sampled:,} rows for missing values." if skipped else ""
    note = sentences(left_out, placement.sample_note)
    # Where the rows in memory are a sample, each stands for several.
    weight = float(placement.hits.sum() / sampled)

    def measure(name: str, sums: Floats) -> Measure:
        total = float(weight * sums.sum())
        return Measure(name, total, weight * sums, per_row(sums, counts), note=note)

    reach = smooth(np.ones((len(counts), 1)))[:, 0]
    quantization, (bias, variance) = reach * scatter, np.zeros((2, len(counts)))
    # Both are sums over the features, so a wide codebook is never copied whole. The convolution
    # pads a plane to about eight times its units.
    for at in track(blocks(som.codebook.shape[1], _BLOCK // (8 * len(counts))), "Distortion"):
        middle = som.codebook[:, at].mean(axis=0)  # Squares about it lose no digits.
        planes = som.codebook[:, at] - middle
        means = smooth(planes) / reach[:, None]
        squares = smooth(np.square(planes).sum(axis=1, keepdims=True))[:, 0]
        bias += reach * counts * np.square(centroids[:, at] - middle - means).sum(axis=1)
        variance += counts * np.maximum(squares - reach * np.square(means).sum(axis=1), 0)
    return Distortion(
        **vars(measure("Distortion", quantization + bias + variance)),
        quantization=measure("Distortion from quantization", quantization),
        bias=measure("Distortion from neighbourhood bias", bias),
        variance=measure("Distortion from neighbourhood variance", variance),
        rows=weight * float(counts.sum()),
    )


@cached
def _unit_moments(som: Som) -> tuple[Floats, Floats, Floats]:
    """Return the count, the centroid and the summed squares about it of each unit's rows."""
    values, size = placement_of(som).rows.values, som.lattice.size
    # A NaN spreads through a product, which sparse rows can answer too.
    is_complete = ~np.isnan(values @ np.zeros(values.shape[1], values.dtype))
    units = np.where(is_complete, placement_of(som).units, -1)
    counts = np.bincount(units[is_complete], minlength=size).astype(float)
    centroids = group_sums(values, units, size)
    centroids /= np.maximum(counts, 1)[:, None]
    squares = to_units(values, centroids, units, "euclidean")[is_complete] ** 2
    return counts, centroids, np.bincount(units[is_complete], squares, size).astype(float)


def _smoother(lattice: Lattice, kernel: str, sigma: float) -> Callable[[Floats], Floats]:
    """Return what makes Σₖ h(j, k)·values[k] of (M, K) values: a convolution, with no M×M table."""
    from scipy import fft

    # On a grid of half-columns the shifted rows of a hex lattice fall on whole positions.
    pitch = np.array([0.5 if lattice.grid == "hex" else 1, geometry.row_height(lattice)])
    x, y = np.rint(lattice.positions / pitch).astype(np.intp).T
    # The convolution is circular, so an axis that does not wrap is padded to twice its length.
    shape = [
        round(period) or fft.next_fast_len(2 * int(last) + 1, real=True)
        for period, last in zip(geometry.periods(lattice) / pitch, (x[-1] + 1, y[-1]), strict=True)
    ]
    across, down = (np.minimum(np.arange(side), side - np.arange(side)) for side in shape)
    distance = np.hypot(across[:, None] * pitch[0], down * pitch[1])
    response = fft.rfft2(kernels.weights(kernel, distance, sigma))

    def smooth(values: Floats) -> Floats:
        images = np.zeros((values.shape[1], *shape))
        images[:, x, y] = values.T
        return np.asarray(fft.irfft2(fft.rfft2(images) * response, shape)[:, x, y].T)

    return smooth
