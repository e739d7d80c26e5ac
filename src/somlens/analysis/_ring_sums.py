"""The parts of a gradient field that do not depend on σ, summed once per ring of units.

A kernel depends on lattice distance alone, so units at one distance (a ring) share a weight, and
a field is a weighted sum of ring tables. Large maps have too many rings to keep. There, far rings
are merged into bands, across which the kernel is taken to be a parabola through three nodes.
A band that a kernel's cut-off runs through is summed exactly, when first needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from somlens._core import Lattice, Som, cached, compact_codebook, geometry, kernels, placement_of
from somlens._core.lattice import TOLERANCE
from somlens._search.metrics import pairwise
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.checks import require_memory
from somlens._utils.compiling import worth_compiling
from somlens._utils.progress import track

Totals: TypeAlias = Callable[[int, sparse.csc_array], Floats]
"""From a row and a (places, offsets) matrix of shares, to the (places, cols) sums."""

_BLOCK = 2**15  # So many distances stay in a core's own cache.
_SECONDS_PER_PAIR = 6e-9  # with NumPy
_MOST_LOOPED_FEATURES = 20  # With more, a matrix product is as quick as the compiled loops.

EXACT_ENTRIES = 2**24
"""The largest table that keeps every ring: 64 MB, which a slider's step reads in a few ms."""
_DOUBLE_ENTRIES = 2**21  # A table this small is quick in double precision too.
# Bands 8% wide, with a parabola each, keep the arrows within a thousandth of the longest.
_BAND_RATIO, _NODES, _BINS_PER_BAND = 1.08, 3, 24


def row_totals(som: Som, dtype: Any) -> Totals:
    """Choose how to add up a map's distances. Only large maps are summed in single precision."""
    codebook = compact_codebook(som)
    if som.metric != "euclidean" or dtype is np.float64:
        return _by_arrays(som, dtype, lambda a, b: pairwise(codebook[a], codebook[b], som.metric))
    centred = codebook - np.median(codebook, axis=0)
    # At this scale, single precision holds the squares of any map.
    zoom = np.abs(centred).max() or 1.0
    centred /= zoom
    seconds = _SECONDS_PER_PAIR * len(codebook) ** 2
    if codebook.shape[1] <= _MOST_LOOPED_FEATURES and worth_compiling("fields", seconds):
        totals = _by_loops(centred.reshape(som.lattice.rows, som.lattice.cols, -1))
    else:
        totals = _by_arrays(som, dtype, _by_product(centred, som.lattice.cols))
    return lambda row, spread: totals(row, spread) * dtype(zoom)


def _by_loops(grid: Floats) -> Totals:
    from ._ring_loops import add_row

    planes = np.ascontiguousarray(grid.swapaxes(1, 2), np.float32)

    def totals(row: int, spread: sparse.csc_array) -> Floats:
        found = np.zeros((spread.shape[0], planes.shape[2]), np.float32)
        add_row(planes, row, spread.indptr, spread.indices, spread.data, found)
        return found

    return totals


def _by_arrays(som: Som, dtype: Any, distances: Callable[[slice, slice], Floats]) -> Totals:
    rows, cols, width = som.lattice.rows, som.lattice.cols, 2 * som.lattice.cols - 1
    # by_offset[r, Δcol, c] is filled through a sheared view of it that is indexed [r, c + Δcol, c].
    by_offset = np.zeros((rows, width, cols), dtype)
    plane, line, item = by_offset.strides
    by_unit = np.lib.stride_tricks.as_strided(
        by_offset[:, cols - 1 :], (rows, cols, cols), (plane, line, item - line)
    )

    def totals(row: int, spread: sparse.csc_array) -> Floats:
        own = slice(row * cols, (row + 1) * cols)
        for at in blocks(rows, _BLOCK // cols**2):
            others = slice(at.start * cols, at.stop * cols)
            by_unit[at] = distances(others, own).reshape(-1, cols, cols)
        seen = spread[:, (rows - 1 - row) * width : (2 * rows - 1 - row) * width]
        return np.asarray(seen @ by_offset.reshape(-1, cols))

    return totals


def _by_product(points: Floats, cols: int) -> Callable[[slice, slice], Floats]:
    """Return a function that gives the Euclidean distances from some lattice rows to one."""
    # A little less than the squares, so that rounding leaves equal prototypes at no distance.
    squares = np.square(points).sum(axis=1, keepdims=True) * (1 - 1e-13)
    left = np.hstack([points, squares, np.ones_like(squares)])
    right = np.hstack([-2 * points, np.ones_like(squares), squares]).T.copy()
    zeros = np.zeros((max(_BLOCK // cols, cols), cols), np.float32)

    def distances(first: slice, second: slice) -> Floats:
        found: Floats = (left[first] @ right[:, second]).astype(np.float32)
        np.maximum(found, zeros[: len(found)], out=found)  # Thrice as fast as with a scalar.
        np.sqrt(found, out=found)
        return found

    return distances


@dataclass(frozen=True)
class Rings:
    """Every offset between two units, indexed [parity of the first's row, Δrow, Δcol]."""

    radii: Floats
    """The distinct distances, rising from 0."""
    ring: Ints
    sides: Floats
    """Each offset's share in the directions right, left, down and up, along a first axis."""
    bands: Ints
    """The ring at which each band starts, and then the number of rings."""
    nodes: Floats
    """The distances at which the kernel is sampled."""
    node_band: Ints
    basis: sparse.csr_array
    """(rings, nodes): a ring's weight as a combination of the nodes' weights."""


@cached
def rings(lattice: Lattice) -> Rings:
    """Sort a lattice's offsets into rings and bands."""
    offset = geometry.offset_table(lattice)
    # Squared lattice distances are multiples of a quarter, which makes equal ones exactly equal.
    quarters, ring = np.unique(np.rint(4 * np.square(offset).sum(axis=-1)), return_inverse=True)
    radii, ring = np.sqrt(quarters) / 2, ring.reshape(offset.shape[:-1])

    sides = []
    for axis, period in enumerate(geometry.periods(lattice)):
        share = offset[..., axis] / np.maximum(radii[ring], 0.5)
        halfway = (period > 0) & (np.abs(np.abs(offset[..., axis]) - period / 2) < TOLERANCE)
        sides += [np.where(halfway, abs(share) / 2, np.maximum(way * share, 0)) for way in (1, -1)]

    bands = np.arange(len(radii) + 1)
    if 4 * lattice.size * len(radii) > EXACT_ENTRIES:
        level = np.floor(np.log(np.maximum(radii, 0.5)) / np.log(_BAND_RATIO))
        bands = np.append(np.unique(level, return_index=True)[1], len(radii))
    return Rings(radii, ring, np.array(sides), bands, *_interpolation(radii, bands))


def _interpolation(radii: Floats, bands: Ints) -> tuple[Floats, Ints, sparse.csr_array]:
    if len(bands) > len(radii):
        return radii, bands[:-1], sparse.eye_array(len(radii), format="csr")
    nodes, parts = [], []
    for members in np.split(radii, bands[1:-1]):
        if len(members) <= _NODES:
            nodes.append(members)
            parts.append(np.eye(len(members)))
            continue
        middle, half = (members[0] + members[-1]) / 2, (members[-1] - members[0]) / 2
        points = np.polynomial.chebyshev.chebpts1(_NODES)
        nodes.append(middle + half * points)
        parts.append(
            np.vander((members - middle) / half, _NODES) @ np.linalg.inv(np.vander(points))
        )
    node_band = np.repeat(np.arange(len(nodes)), [len(band) for band in nodes])
    basis = sparse.block_diag([sparse.coo_array(block) for block in parts], format="csr")
    return np.concatenate(nodes), node_band, basis


def _sum_rings(som: Som, bins: Ints, basis: sparse.csr_array) -> Floats:
    """Return (columns of `basis`, 4 sides, M): prototype distances times direction shares.

    Each ring is added to its bin, or to none for -1, and `basis` has a row for each bin.
    """
    lattice, table = som.lattice, rings(som.lattice)
    entries = basis.shape[1] * 4 * lattice.size
    require_memory(4 * entries, "This map's gradient field", "Use a smaller map.")
    dtype: type[np.floating[Any]] = np.float64 if entries <= _DOUBLE_ENTRIES else np.float32
    spreads = [_spread(table, parity, bins, dtype) for parity in range(2)]
    to_nodes, totals_of = basis.T.astype(dtype).tocsr(), row_totals(som, dtype)
    sums = np.empty((basis.shape[1], 4, lattice.rows, lattice.cols), dtype)
    for row in track(range(lattice.rows), "Gradient field"):
        totals = totals_of(row, spreads[row % 2]).reshape(-1, 4 * lattice.cols)
        sums[:, :, row] = (to_nodes @ totals).reshape(-1, 4, lattice.cols)
    return sums.reshape(-1, 4, lattice.size)


def _spread(table: Rings, parity: int, bins: Ints, dtype: Any) -> sparse.csc_array:
    """Return (bins × 4 sides, offsets): each offset's share in each direction of its bin."""
    homes, shares = bins[table.ring[parity].ravel()], table.sides[:, parity].reshape(4, -1)
    side, offset = np.nonzero((shares > 0) & (homes >= 0))
    places = 4 * homes[offset] + side, offset
    shape = 4 * (bins.max() + 1), len(homes)
    return sparse.csc_array((shares[side, offset], places), shape, dtype)


@cached
def _node_sums(som: Som) -> Floats:
    table = rings(som.lattice)
    if len(table.nodes) == len(table.radii):
        return _sum_rings(som, np.arange(len(table.radii)), table.basis)
    # Rings that all but coincide are added up before they are shared among their band's nodes.
    level = np.floor(np.log(np.maximum(table.radii, 0.5)) / np.log(_BAND_RATIO) * _BINS_PER_BAND)
    bins = np.unique(level, return_inverse=True)[1]
    sizes = np.bincount(table.ring.ravel())
    shares = sizes / np.bincount(bins, sizes)[bins]
    means = sparse.csr_array((shares, (bins, np.arange(len(bins)))))
    return _sum_rings(som, bins, means @ table.basis)


@cached
def _exact_sums(som: Som, first: int, last: int) -> Floats:
    bins = np.arange(len(rings(som.lattice).radii)) - first
    bins[last:] = -1
    return _sum_rings(som, bins, sparse.eye_array(last - first, format="csr"))


def _combine(weights: Floats, sums: Floats) -> Floats:
    # Scaling and dropping the vanishing tail keeps single precision clear of slow subnormals.
    largest = weights.max(initial=0)
    used = np.flatnonzero(weights > 1e-14 * largest).max(initial=-1) + 1
    scaled = (weights[:used] / largest).astype(sums.dtype)
    total: Floats = np.tensordot(scaled, sums[:used], axes=1).astype(float) * largest
    return total


def dissimilarity(som: Som, kernel: str, sigma: float) -> Floats:
    """Return ρ, (4, M): kernel-weighted prototype distances to the right, left, below and above."""
    table = rings(som.lattice)
    within = int(np.searchsorted(table.radii, kernels.cutoff(kernel, sigma), side="right"))
    whole = int(np.searchsorted(table.bands, within, side="right")) - 1
    weights = kernels.weights(kernel, table.nodes, sigma)
    total = _combine(weights * (table.node_band < whole) * (table.nodes > 0), _node_sums(som))
    if table.bands[whole] < within:
        first, last = map(int, table.bands[whole : whole + 2])
        weights = kernels.weights(kernel, table.radii[first:last], sigma)
        total += _combine(weights, _exact_sums(som, first, last))
    return total


def presence(lattice: Lattice, kernel: str, sigma: float) -> Floats:
    """Return ω, (4, M): the kernel weight that lies to the right, left, below and above."""
    table = rings(lattice)
    weights = table.sides[:, 0] * kernels.weights(kernel, table.radii, sigma)[table.ring[0]]
    total = _within_map(_within_map(weights).swapaxes(1, 2)).swapaxes(1, 2)
    # An odd row sees the mirror image of what an even row would see in its place.
    total[:, 1::2] = total[[1, 0, 2, 3], 1::2, ::-1]
    return total.reshape(4, -1)


def _within_map(weights: Floats) -> Floats:
    """Sum (4, offsets, n) weights for each place on that axis, over the offsets that stay on it."""
    middle = weights.shape[1] // 2
    total = weights[:, middle::-1].cumsum(axis=1)
    total[:, :-1] += weights[:, middle + 1 :].cumsum(axis=1)[:, ::-1]
    return total


def row_presence(som: Som, kernel: str, sigma: float) -> Floats:
    """Return ω, (4, M), with each unit counted by its hits over the mean hits."""
    rows, cols, table = som.lattice.rows, som.lattice.cols, rings(som.lattice)
    hits = placement_of(som).hits.reshape(rows, cols)
    weights = table.sides * kernels.weights(kernel, table.radii, sigma)[table.ring]
    shares = np.fft.rfft2(hits * hits.size / max(hits.sum(), 1), size := (2 * rows, 2 * cols))
    # A weight depends only on the offset and the row's parity, so the sums are two convolutions.
    sums = np.fft.irfft2(np.fft.rfft2(weights[..., ::-1, ::-1], size) * shares, size)
    sums = sums[..., rows - 1 : -1, cols - 1 : -1]
    total: Floats = np.where(np.arange(rows)[:, None] % 2, sums[:, 1], sums[:, 0])
    return np.where(total > 1e-12 * total.max(), total, 0).reshape(4, -1)
