"""The two tests of clusters against chance: of one border, and of a cloud as a whole.

docs/methods/clusters.md says how they were calibrated, and where they fail.
"""

import numpy as np
import pandas as pd
from scipy import sparse, spatial, special
from scipy.sparse import csgraph, linalg

from somlens._core import Som, cached, geometry
from somlens._utils.arrays import Bools, Floats, Ints
from somlens.analysis._rows import at_most

from .sample import SEED, Sample, sample_of

SIGNIFICANT, CONVINCING = 0.05, 0.01
"""The p-values that keep a border, and that show by themselves that there are clusters."""
_LEAST_DROP = 0.8
"""Both tests ask for a drop by a fifth. With many rows, any ripple would be significant."""

# The test of a border. Lengths are in units of the distance between the means of its two sides.
_VALLEY_WIDTHS = np.array([0.08, 0.15, 0.25, 0.4, 0.6, 1, 1.6])[:, None]  # crack to wide saddle
_VALLEY_CENTERS = np.linspace(0.2, 0.8, 13)
_PEAK_WIDTHS = np.maximum(_VALLEY_WIDTHS, 0.4)  # Narrower slices would find chance peaks.
_PEAK_STARTS = np.arange(-4, 5, 0.05)
_SHRINKAGE = 5  # The covariance is blended with a sphere that weighs as five rows per feature.
_GAP_ROWS = 200  # A gap that no link crosses is wide, so its narrowest place need not be exact.

# The test of a cloud.
_LONGEST_CLOUD = 12  # in links. A Gaussian in three dimensions or more is about seven across.
_REFERENCES, _REFERENCE_ROWS = 12, 1000  # These bound the time that the test takes.
_BEYOND_CHANCE = 3  # standard deviations of the references, where Student's p is under 0.01
_MOST_EIGENVALUES = 6  # Further ones add only noise.


def border_tests(som: Som, units: Ints) -> pd.DataFrame:
    """Return a row for each pair of clusters that meet on the map, by their numbers."""
    pairs, p_values = _border_tests(som, units.astype(np.intp).tobytes())
    columns = {"first": pairs[:, 0], "second": pairs[:, 1]}
    return pd.DataFrame(columns | {"separated": p_values < SIGNIFICANT, "p_value": p_values})


@cached
def _border_tests(som: Som, packed_units: bytes) -> tuple[Ints, Floats]:
    units, sample = np.frombuffer(packed_units, np.intp), sample_of(som)
    pairs = np.unique(np.sort(units[np.column_stack(geometry.edges(som.lattice)[:2])]), axis=0)
    pairs = pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] != pairs[:, 1])]
    if sample is None:
        return pairs, np.ones(len(pairs))
    rows = units[sample.units]
    return pairs, np.array([drop_p_value(sample, rows == a, rows == b) for a, b in pairs])


def drop_p_value(sample: Sample, first: Bools, second: Bools) -> float:
    """Test whether the density drops on the easiest way from one set of rows to another.

    The test looks along a straight tube through the place where the two touch most. So it suits
    bent shapes too, whose halves would look like two peaks if they were projected whole.
    """
    smaller = min(np.count_nonzero(first), np.count_nonzero(second))
    if smaller < 3:
        return 1.0
    points = sample.points - _crossing(sample, first, second)
    by_distance = np.argsort(np.einsum("nd,nd->n", points, points))
    sides = [by_distance[side[by_distance]] for side in (first, second)]
    # Rows of a third cluster that is wedged between the two fill the valley, but make no peak.
    is_own = first | second
    touches_both = first[sample.neighbors].any(axis=1) & second[sample.neighbors].any(axis=1)
    # A narrow tube sees a gap between thin shapes. One as broad as the border sees a shallow dip.
    k, breadth = sample.neighbors.shape[1], np.count_nonzero(touches_both & is_own)
    p_values = []
    for size in {k, max(k, min(smaller // 3, 2 * breadth))}:
        along, is_inside = _tube(points, sides[0][:size], sides[1][:size])
        own, between = along[is_inside & is_own], along[is_inside & (is_own | touches_both)]
        p_values.append(_valley_p_value(own, between, len(points)))
    return min(p_values)


def _crossing(sample: Sample, first: Bools, second: Bools) -> Floats:
    """Return the place where most links cross the border, or else the middle of the gap."""
    points, neighbors = sample.points, sample.neighbors
    in_first, in_second = first[neighbors].sum(axis=1), second[neighbors].sum(axis=1)
    border = np.flatnonzero(first & (in_second > 0) | second & (in_first > 0))
    if not len(border):
        ends = [points[at_most(np.flatnonzero(side), _GAP_ROWS)] for side in (first, second)]
        start, end = divmod(spatial.distance.cdist(*ends).argmin(), len(ends[1]))
        return np.asarray((ends[0][start] + ends[1][end]) / 2)
    # A row counts by how evenly its neighbours are divided, and by how near they are.
    area = np.square(points[neighbors[border]] - points[border, None]).sum(axis=2).max(axis=1)
    traffic = np.zeros(len(points))
    traffic[border] = (in_first * in_second)[border] / np.maximum(area, 1e-100)
    row = border[(traffic[border] + traffic[neighbors[border]].sum(axis=1)).argmax()]
    across = neighbors[row][(second if first[row] else first)[neighbors[row]]]
    return np.asarray((points[row] + points[across].mean(axis=0)) / 2)


def _tube(points: Floats, first: Ints, second: Ints) -> tuple[Floats, Bools]:
    """Return each point's place along the discriminant of two sets, whose means lie at 0 and 1.

    Also tell which points are in the narrowest tube in that direction which holds both sets.
    """
    start, end = points[first].mean(axis=0), points[second].mean(axis=0)
    within = np.r_[points[first] - start, points[second] - end]
    if not (end - start).any():
        return np.zeros(len(points)), np.ones(len(points), dtype=bool)
    sphere = _SHRINKAGE * np.square(within).mean(axis=0).sum() or 1.0
    way = np.linalg.solve(within.T @ within + sphere * np.eye(len(start)), end - start)
    way /= np.linalg.norm(way)
    offsets = points - (start + end) / 2
    along = offsets @ way
    aside = np.einsum("nd,nd->n", offsets, offsets) - along**2
    # In one dimension, `aside` is only rounding.
    length = way @ (end - start)
    return 0.5 + along / length, aside <= aside[np.r_[first, second]].max() + 1e-9 * length**2


def _valley_p_value(own: Floats, between: Floats, n_rows: int) -> float:
    """Compare slices of the tube between its two ends with the fullest slice on either side."""

    def counts(places: Floats, starts: Floats, widths: Floats) -> Ints:
        return np.searchsorted(places, starts + widths) - np.searchsorted(places, starts)

    starts = _VALLEY_CENTERS - _VALLEY_WIDTHS / 2
    valley = counts(np.sort(between), starts, _VALLEY_WIDTHS)
    slices = counts(np.sort(own), _PEAK_STARTS, _PEAK_WIDTHS)[:, None]
    is_before = (_PEAK_STARTS + _PEAK_WIDTHS)[:, None] <= starts[..., None] + 1e-9
    is_after = (starts + _VALLEY_WIDTHS)[..., None] - 1e-9 <= _PEAK_STARTS
    peak = np.minimum((slices * is_before).max(axis=2), (slices * is_after).max(axis=2))

    # With no drop, each row of the two slices falls in the valley with at least this probability.
    share = _LEAST_DROP * _VALLEY_WIDTHS / (_LEAST_DROP * _VALLEY_WIDTHS + _PEAK_WIDTHS)
    p_values = special.bdtr(valley, valley + peak, share)
    # A border is drawn where the rows look thinnest, of all the slices of this size in the sample.
    places = n_rows / np.maximum(peak * _VALLEY_WIDTHS / _PEAK_WIDTHS, 1)
    return float(min(1, (p_values * np.maximum(places, 1)).min()))


def is_more_than_a_cloud(sample: Sample, rows: Ints, n_groups: int) -> bool:
    """Tell whether some rows fall into groups more readily than one cloud like them would."""
    # Few links cross a long shape anywhere. It has enough rows to show a drop if there is one.
    if _length(sample.graph()[rows][:, rows]) > _LONGEST_CLOUD:
        return False
    values = sample.values[at_most(rows, _REFERENCE_ROWS)]
    n_groups = min(n_groups, _MOST_EIGENVALUES, len(rows) - 1)
    rng = np.random.default_rng(SEED)
    chance = [_log_cut(_one_cloud_like(values, rng), n_groups) for _ in range(_REFERENCES)]
    margin = max(_BEYOND_CHANCE * np.std(chance, ddof=1), -np.log(_LEAST_DROP))
    return bool(_log_cut(values, n_groups) < np.mean(chance) - margin)


def _length(graph: sparse.csr_array) -> float:
    """Return about the most links between two rows: from the row that is furthest from another."""
    furthest = 0
    for _ in range(2):
        steps = csgraph.shortest_path(graph, unweighted=True, indices=furthest)
        furthest = int(np.nan_to_num(steps, posinf=0).argmax())
    return float(steps[furthest])


def _one_cloud_like(values: Floats, rng: np.random.Generator) -> Floats:
    """Return rows with the same values in each column and the same rank correlations.

    This is a Gaussian copula. It keeps a column's skew, whose long tail would pass for a group.
    """
    normal = special.ndtri((values.argsort(axis=0).argsort(axis=0) + 0.5) / len(values))
    _, spreads, axes = np.linalg.svd(normal, full_matrices=False)
    noise = rng.normal(size=(len(values), len(spreads)))
    uncorrelated = np.linalg.qr(noise - noise.mean(axis=0)).Q
    ranks = (uncorrelated * spreads @ axes).argsort(axis=0).argsort(axis=0)
    return np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)


def _log_cut(values: Floats, n_groups: int) -> float:
    """Return the log of the spectral bound on the normalized cut (Shi and Malik 2000)."""
    graph = Sample.of(values, np.arange(len(values))).graph()
    scale = sparse.diags_array(graph.sum(axis=1) ** -0.5)
    start = np.random.default_rng(SEED).random(len(values))
    largest = linalg.eigsh(scale @ graph @ scale, n_groups, which="LA", v0=start, tol=1e-4)[0]
    return float(np.log(max(n_groups - largest.sum(), 1e-6)))
