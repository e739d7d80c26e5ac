"""The parts of a gradient field that do not depend on σ, summed once per ring of units.

A kernel depends on lattice distance alone, so units at one distance (a ring) share a weight, and
a field is a weighted sum of ring tables. Large maps have too many rings to keep. There, far rings
are merged into bands, across which the kernel is taken to be a parabola through three nodes.
A band that a kernel's cut-off runs through is summed exactly, when first needed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from somlens.core import Lattice, Som, cached, geometry, kernels
from somlens.core.lattice import TOLERANCE
from somlens.support.checks import require_memory
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

from ._row_totals import row_totals

EXACT_ENTRIES = 2**24
"""The largest table that keeps every ring."""
_DOUBLE_ENTRIES = 2**21
_BAND_RATIO = 1.08
_NODES, _BINS_PER_BAND = 3, 24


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
    weights = table.sides * kernels.weights(kernel, table.radii, sigma)[table.ring]
    down, across = _reachable(lattice.rows), _reachable(lattice.cols)
    total = np.empty((4, lattice.rows, lattice.cols))
    for parity in range(2):
        total[:, parity::2] = down[parity::2] @ weights[:, parity] @ across.T
    return total.reshape(4, -1)


def _reachable(length: int) -> Floats:
    """Return (length, offsets): 1 where an index plus an offset stays on the map."""
    target = np.arange(length)[:, None] + np.arange(1 - length, length)
    return ((target >= 0) & (target < length)).astype(float)
